"""Drives host.cpp. Its VST3 and its CLAP are used alike."""

import subprocess
import sys
import weakref
from pathlib import Path

import cffi
import numpy as np

# The numbers of the parameters in CLAP. VST3's are one more, and its values go from 0 to 1.
IDS = {"music": 0, "drums": 1, "focus": 2, "bypass": 3, "vocals": 4, "bass": 5}
RANGES = dict.fromkeys(IDS, (-60, 12)) | {"focus": (-1, 1), "bypass": (0, 1)}

ffi = cffi.FFI()
ffi.cdef("""
typedef struct { int32_t frame, id; double value; } move;
extern char clap_entry[];
bool ModuleEntry(void *);
void *GetPluginFactory(void);
void *clap_open(void *, const char *, double, bool), *vst3_open(void *, double, bool);
bool vst3_show(void *, int, double);
double vst3_shown(void *, int);
""")
for prefix in ("clap", "vst3"):
    ffi.cdef(f"""
    int {prefix}_latency(void *), {prefix}_save(void *, char *);
    bool {prefix}_load(void *, const char *, int);
    const char *{prefix}_bus(void *, int);
    void {prefix}_reset(void *), {prefix}_close(void *);
    void {prefix}_run(void *, float **, float **, int, int, move *, int);
    """)
_libraries = {}  # never closed


def share(name, value):
    low, high = RANGES[name]
    return (value - low) / (high - low)


def build_host(folder):
    source, library = Path(__file__).with_name("host.cpp"), folder / "host.so"
    subprocess.run(["g++", "-shared", "-fPIC", "-I/usr/share/dpf/distrho", source, "-o", library], check=True)
    return ffi.dlopen(str(library))


def check_unloading(path):
    """As a host's scan does. The process must then end well."""
    binary = path if path.is_file() else next(path.rglob("*.so"))
    script = "import _ctypes, sys; _ctypes.dlclose(_ctypes.dlopen(sys.argv[1]))"
    subprocess.run([sys.executable, "-c", script, binary], check=True)


class Instance:
    """Its `pointer` is NULL if the plugin refuses to load."""

    def __init__(self, host, path, rate=48000, mono=False):
        self._host, self._format, self._values = host, path.suffix[1:], dict.fromkeys(IDS, 0)
        binary = path if path.is_file() else next(path.rglob("*.so"))
        library = _libraries.setdefault(binary, ffi.dlopen(str(binary)))
        if self._format == "clap":
            self.pointer = host.clap_open(library.clap_entry, bytes(path), rate, mono)
        else:
            assert library.ModuleEntry(ffi.NULL)
            self.pointer = host.vst3_open(library.GetPluginFactory(), rate, mono)
        if self.pointer:
            weakref.finalize(self, getattr(host, f"{self._format}_close"), self.pointer).atexit = False

    def call(self, name, *arguments):
        return getattr(self._host, f"{self._format}_{name}")(self.pointer, *arguments)

    def save(self):
        size = self.call("save", room := ffi.new("char[4096]"))
        return ffi.buffer(room)[:size]

    def load(self, state):
        assert self.call("load", state, len(state))

    def buses(self):
        return [ffi.string(self.call("bus", bus)).decode() for bus in range(5)]

    def set(self, **values):
        """As a host does while it is stopped: with a block of no frames."""
        self.process(np.zeros((0, 2), np.float32), [(0, *each) for each in values.items()])

    def process(self, block, moves=(), buses=1):
        """A move is a step, (frame, name, value). In VST3 that takes a point for the old value too."""
        points = []
        for frame, name, value in moves:
            points += [(frame - 1, name, self._values[name])] * (self._format == "vst3" and frame > 0)
            points.append((frame, name, value))
            self._values[name] = value
        return self.process_points(block, points, buses)

    def process_points(self, block, points, buses=1):
        """In place, as most hosts work."""
        audio = np.zeros((2 * buses, len(block)), np.float32)
        audio[:2] = block.T
        channels = [ffi.from_buffer("float[]", channel) for channel in audio]
        if self._format == "clap":
            points = [(frame, IDS[name], value) for frame, name, value in points]
        else:
            points = [(frame, IDS[name] + 1, share(name, value)) for frame, name, value in points]
        self.call("run", channels[:2], channels, buses, len(block), ffi.new("move[]", points), len(points))
        return audio.T
