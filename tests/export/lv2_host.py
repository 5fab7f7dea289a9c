"""A small host that meets an LV2 bundle through lilv as Mixxx does."""

import cffi
import numpy as np

ffi = cffi.FFI()
ffi.cdef("""
typedef struct {
    const char *uri;
    void *instantiate;
    void (*connect_port)(void *, uint32_t, void *);
    void (*activate)(void *);
    void (*run)(void *, uint32_t);
    void (*deactivate)(void *);
} descriptor;
typedef struct { descriptor *calls; void *handle; } instance;
void *lilv_world_new(void);
void lilv_world_load_bundle(void *, void *);
void *lilv_world_get_all_plugins(void *);
void *lilv_new_uri(void *, const char *);
void *lilv_plugins_get_by_uri(void *, void *);
uint32_t lilv_plugin_get_num_ports(void *);
void *lilv_plugin_get_port_by_index(void *, uint32_t);
void lilv_plugin_get_port_ranges_float(void *, float *, float *, float *);
void *lilv_plugin_get_required_features(void *);
unsigned lilv_nodes_size(void *);
bool lilv_plugin_has_latency(void *);
uint32_t lilv_plugin_get_latency_port_index(void *);
bool lilv_port_is_a(void *, void *, void *);
void *lilv_port_get_symbol(void *, void *);
const char *lilv_node_as_string(void *);
instance *lilv_plugin_instantiate(void *, double, void *);
void lilv_instance_free(instance *);
""")
lilv = ffi.dlopen("liblilv-0.so.0")


class Plugin:
    def __init__(self, bundle, variant):
        self._world, self._instance, self._buffers = lilv.lilv_world_new(), None, {}
        lilv.lilv_world_load_bundle(self._world, self._uri(f"{bundle.as_uri()}/"))
        plugins = lilv.lilv_world_get_all_plugins(self._world)
        self._plugin = plugin = lilv.lilv_plugins_get_by_uri(plugins, self._uri(f"urn:rt-hpss:{variant}"))
        assert plugin
        count = lilv.lilv_plugin_get_num_ports(plugin)
        ports = [lilv.lilv_plugin_get_port_by_index(plugin, index) for index in range(count)]
        symbols = [lilv.lilv_node_as_string(lilv.lilv_port_get_symbol(plugin, port)) for port in ports]
        self._ports = {ffi.string(name).decode(): port for name, port in zip(symbols, ports, strict=True)}
        ranges = np.zeros((3, count), np.float32)
        lilv.lilv_plugin_get_port_ranges_float(plugin, *(ffi.from_buffer("float[]", row) for row in ranges))
        self.ranges = dict(zip(self._ports, ranges.T.tolist(), strict=True))  # low, high and default
        self.required_features = lilv.lilv_nodes_size(lilv.lilv_plugin_get_required_features(plugin))
        assert lilv.lilv_plugin_has_latency(plugin)
        self.latency_port = list(self._ports)[lilv.lilv_plugin_get_latency_port_index(plugin)]

    def _uri(self, text):
        return lilv.lilv_new_uri(self._world, text.encode())

    def ports(self, *kinds):
        """In the order of their indices."""
        classes = [self._uri(f"http://lv2plug.in/ns/lv2core#{kind}Port") for kind in kinds]
        return [
            name
            for name, port in self._ports.items()
            if all(lilv.lilv_port_is_a(self._plugin, port, kind) for kind in classes)
        ]

    def start(self, rate=48000):
        """None if the plugin refuses. It is given no features, and its latency port stays unconnected."""
        if not (instance := lilv.lilv_plugin_instantiate(self._plugin, rate, ffi.NULL)):
            return None
        self._instance = ffi.gc(instance, lilv.lilv_instance_free)
        self.set(**{name: self.ranges[name][2] for name in self.ports("Control", "Input")})
        self.call("activate")
        return self

    def call(self, name, *arguments):
        getattr(self._instance.calls, name)(self._instance.handle, *arguments)

    def connect(self, name, buffer):
        self._buffers[name] = buffer
        self.call("connect_port", list(self._ports).index(name), ffi.from_buffer(buffer))

    def set(self, **values):
        for name, value in values.items():
            self.connect(name, np.float32([value]))

    def latency(self):
        self.connect(self.latency_port, reported := np.zeros(1, np.float32))
        self.process(np.zeros((0, 2), np.float32))
        return reported[0]

    def process(self, block, inputs_in=None):
        """`inputs_in` names the two outputs whose buffers also hold the input."""
        outputs = {name: np.zeros(len(block), np.float32) for name in self.ports("Audio", "Output")}
        for channel, name in enumerate(self.ports("Audio", "Input")):
            buffer = outputs[inputs_in[channel]] if inputs_in else np.zeros(len(block), np.float32)
            buffer[:] = block[:, channel]
            self.connect(name, buffer)
        for name, buffer in outputs.items():
            self.connect(name, buffer)
        self.call("run", len(block))
        return np.stack(list(outputs.values()), axis=1)
