// A small host for what pedalboard cannot ask of a plugin: CLAP, extra outputs, and moves inside a block.
// hosts.py drives it. Audio is planar, and outputs that are not asked for get no buffers.
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <string>

#include "src/clap/entry.h"
#include "src/clap/ext/audio-ports.h"
#include "src/clap/ext/latency.h"
#include "src/clap/ext/params.h"
#include "src/clap/ext/state.h"
#include "src/clap/plugin-factory.h"
#include "src/travesty/audio_processor.h"
#include "src/travesty/component.h"
#include "src/travesty/edit_controller.h"
#include "src/travesty/factory.h"

struct Move {
    int32_t frame, id;
    double value;
};

static thread_local Move *moves;
static thread_local int move_count;

// A stream may move fewer bytes than it is asked to, and these always do.
static std::string saved;

static int64_t write_some(const void *bytes, uint64_t count) {
    saved.append(static_cast<const char *>(bytes), count = count < 7 ? count : 7);
    return count;
}

static int64_t read_some(void *bytes, uint64_t count) {
    std::memset(bytes, 0, count);
    saved.erase(0, count = saved.copy(static_cast<char *>(bytes), count < 7 ? count : 7));
    return count;
}

template <class Extension> static const Extension *extension(const clap_plugin_t *plugin, const char *id) {
    return static_cast<const Extension *>(plugin->get_extension(plugin, id));
}

// CLAP's audio-ports-config, written out apart from the plugin's own header, so that a slip in that one shows.
struct Config {
    clap_id id;
    char name[256];
    uint32_t ports_in, ports_out;
    bool has_in;
    uint32_t channels_in;
    const char *type_in;
    bool has_out;
    uint32_t channels_out;
    const char *type_out;
};

struct Configs {
    uint32_t (*count)(const clap_plugin_t *);
    bool (*get)(const clap_plugin_t *, uint32_t, Config *);
    bool (*select)(const clap_plugin_t *, clap_id);
};

static bool select_mono(const clap_plugin_t *plugin) {
    auto *configs = extension<Configs>(plugin, "clap.audio-ports-config");
    Config config;
    for (uint32_t i = 0; i < configs->count(plugin) && configs->get(plugin, i, &config); i++)
        if (config.channels_in == 1 && config.channels_out == 1 && !std::strcmp(config.type_out, CLAP_PORT_MONO))
            return config.ports_out == 5 && configs->select(plugin, config.id);
    return false;
}

static int clap_channels(const clap_plugin_t *plugin, int bus, bool input) {
    clap_audio_port_info_t info = {};
    extension<clap_plugin_audio_ports_t>(plugin, CLAP_EXT_AUDIO_PORTS)->get(plugin, bus, input, &info);
    return info.channel_count;
}

// One queue for each parameter's id, which filters the moves.
struct Queue {
    v3_param_value_queue_cpp *calls;
    int id;
    Move *point(int index) {
        for (Move *move = moves; move < moves + move_count; move++)
            if (move->id == id && !index--) return move;
        return nullptr;
    }
};

extern "C" {

const clap_plugin_t *clap_open(const clap_plugin_entry_t *entry, const char *path, double rate, bool mono) {
    static clap_host_t host = {CLAP_VERSION, nullptr, "test", "", "", "1"};
    host.get_extension = [](const clap_host_t *, const char *) -> const void * { return nullptr; };
    host.request_restart = host.request_process = host.request_callback = [](const clap_host_t *) { std::abort(); };
    if (!entry->init(path)) return nullptr;
    auto *factory = static_cast<const clap_plugin_factory_t *>(entry->get_factory(CLAP_PLUGIN_FACTORY_ID));
    const clap_plugin_t *plugin = factory->create_plugin(factory, &host, "rt-hpss.plugin");
    if (!plugin->init(plugin) || (mono && !select_mono(plugin))) return nullptr;
    return plugin->activate(plugin, rate, 1, 1 << 20) ? plugin : nullptr;
}

int clap_latency(const clap_plugin_t *plugin) {
    return extension<clap_plugin_latency_t>(plugin, CLAP_EXT_LATENCY)->get(plugin);
}

const char *clap_bus(const clap_plugin_t *plugin, int bus) {
    static clap_audio_port_info_t info;
    auto *ports = extension<clap_plugin_audio_ports_t>(plugin, CLAP_EXT_AUDIO_PORTS);
    return ports->get(plugin, bus, false, &info) ? info.name : "";
}

void clap_reset(const clap_plugin_t *plugin) { plugin->reset(plugin); }

int clap_save(const clap_plugin_t *plugin, char *room) {
    saved.clear();
    clap_ostream_t out = {nullptr, [](auto *, const void *bytes, uint64_t count) { return write_some(bytes, count); }};
    return extension<clap_plugin_state_t>(plugin, CLAP_EXT_STATE)->save(plugin, &out) ? saved.copy(room, 4096) : 0;
}

bool clap_load(const clap_plugin_t *plugin, const char *state, int size) {
    saved.assign(state, size);
    clap_istream_t in = {nullptr, [](auto *, void *bytes, uint64_t count) { return read_some(bytes, count); }};
    return extension<clap_plugin_state_t>(plugin, CLAP_EXT_STATE)->load(plugin, &in);
}

void clap_run(const clap_plugin_t *plugin, float **in, float **out, int buses, int frames, Move *some, int count) {
    moves = some, move_count = count;
    clap_input_events_t events = {
        nullptr, [](const clap_input_events_t *) -> uint32_t { return move_count; },
        [](const clap_input_events_t *, uint32_t i) -> const clap_event_header_t * {
            static clap_event_param_value_t event;
            event.header = {sizeof event, uint32_t(moves[i].frame), CLAP_CORE_EVENT_SPACE_ID, CLAP_EVENT_PARAM_VALUE};
            event.param_id = moves[i].id, event.value = moves[i].value;
            return &event.header;
        }};
    clap_audio_buffer_t input = {in, nullptr, uint32_t(clap_channels(plugin, 0, true))}, outputs[5];
    for (int bus = 0; bus < buses; bus++)
        outputs[bus] = {out + 2 * bus, nullptr, uint32_t(clap_channels(plugin, bus, false))};
    clap_process_t block = {-1, uint32_t(frames), nullptr, &input, outputs, 1, uint32_t(buses), &events};
    plugin->process(plugin, &block);
}

void clap_close(const clap_plugin_t *plugin) {
    plugin->deactivate(plugin);
    plugin->destroy(plugin);
}

struct Vst3 {
    v3_component **component;
    v3_audio_processor **processor;
    v3_edit_controller **controller;
};

// DPF's headers would look for a component's calls before its base's.
static v3_component_cpp *calls_of(Vst3 *plugin) { return *reinterpret_cast<v3_component_cpp **>(plugin->component); }

static int vst3_channels(Vst3 *plugin, int bus, int direction) {
    v3_bus_info info = {};
    calls_of(plugin)->comp.get_bus_info(plugin->component, V3_AUDIO, direction, bus, &info);
    return info.channel_count;
}

Vst3 *vst3_open(v3_plugin_factory **factory, double rate, bool mono) {
    Vst3 *plugin = new Vst3;
    v3_class_info info;
    v3_cpp_obj(factory)->get_class_info(factory, 0, &info);
    if (v3_cpp_obj(factory)->create_instance(factory, info.class_id, v3_component_iid, (void **)&plugin->component))
        return nullptr;
    calls_of(plugin)->base.initialize(plugin->component, nullptr);
    v3_cpp_obj_query_interface(plugin->component, v3_audio_processor_iid, &plugin->processor);
    v3_cpp_obj_query_interface(plugin->component, v3_edit_controller_iid, &plugin->controller);
    v3_speaker_arrangement speakers[] = {mono ? V3_SPEAKER_M : 3u, 3, 3};
    v3_process_setup setup = {V3_OFFLINE, V3_SAMPLE_32, 1 << 20, rate};
    v3_audio_processor *calls = v3_cpp_obj(plugin->processor);
    if (calls->set_bus_arrangements(plugin->processor, speakers, 1, speakers, 3)) return nullptr;
    calls->setup_processing(plugin->processor, &setup);
    calls_of(plugin)->comp.set_active(plugin->component, true);
    return plugin;
}

int vst3_latency(Vst3 *plugin) { return v3_cpp_obj(plugin->processor)->get_latency_samples(plugin->processor); }

const char *vst3_bus(Vst3 *plugin, int bus) {
    static std::string name;
    v3_bus_info info = {};
    calls_of(plugin)->comp.get_bus_info(plugin->component, V3_AUDIO, V3_OUTPUT, bus, &info);
    name.assign(info.bus_name, info.bus_name + 128);
    return info.bus_type == (bus ? V3_AUX : V3_MAIN) ? name.c_str() : "";
}

void vst3_reset(Vst3 *plugin) {
    for (bool on : {false, true}) v3_cpp_obj(plugin->processor)->set_processing(plugin->processor, on);
}

static struct {
    v3_funknown unknown;
    v3_bstream calls;
} stream_calls = {{},
                  {[](void *, void *bytes, int32_t count, int32_t *done) { return *done = read_some(bytes, count), 0; },
                   [](void *, void *bytes, int32_t count, int32_t *done) { return *done = write_some(bytes, count), 0; }}},
  *stream = &stream_calls;

int vst3_save(Vst3 *plugin, char *room) {
    saved.clear();
    return calls_of(plugin)->comp.get_state(plugin->component, (v3_bstream **)&stream) ? 0 : saved.copy(room, 4096);
}

bool vst3_load(Vst3 *plugin, const char *state, int size) {
    saved.assign(state, size);
    return !calls_of(plugin)->comp.set_state(plugin->component, (v3_bstream **)&stream);
}

static v3_edit_controller &controls_of(Vst3 *plugin) {
    return (*reinterpret_cast<v3_edit_controller_cpp **>(plugin->controller))->ctrl;
}

bool vst3_show(Vst3 *plugin, int id, double share) {
    return !controls_of(plugin).set_parameter_normalised(plugin->controller, id, share);
}

double vst3_shown(Vst3 *plugin, int id) { return controls_of(plugin).get_parameter_normalised(plugin->controller, id); }

void vst3_run(Vst3 *plugin, float **in, float **out, int buses, int frames, Move *some, int count) {
    moves = some, move_count = count;
    static v3_param_value_queue_cpp queue;
    queue.queue.get_param_id = [](void *self) -> v3_param_id { return static_cast<Queue *>(self)->id; };
    queue.queue.get_point_count = [](void *self) {
        int points = 0;
        while (static_cast<Queue *>(self)->point(points)) points++;
        return points;
    };
    queue.queue.get_point = [](void *self, int32_t index, int32_t *frame, double *value) -> v3_result {
        Move *move = static_cast<Queue *>(self)->point(index);
        *frame = move->frame, *value = move->value;
        return V3_OK;
    };
    static Queue queues[] = {{&queue, 0}, {&queue, 1}, {&queue, 2}, {&queue, 3}, {&queue, 4}, {&queue, 5}, {&queue, 6}};
    v3_param_changes_cpp changes, *list = &changes;
    changes.changes.get_param_count = [](void *) { return 7; };
    changes.changes.get_param_data = [](void *, int32_t i) { return (v3_param_value_queue **)&queues[i]; };
    v3_audio_bus_buffers input = {vst3_channels(plugin, 0, V3_INPUT), 0, {in}}, outputs[5];
    for (int bus = 0; bus < buses; bus++) outputs[bus] = {vst3_channels(plugin, bus, V3_OUTPUT), 0, {out + 2 * bus}};
    v3_process_data block = {V3_OFFLINE, V3_SAMPLE_32, frames, 1, buses, &input, outputs, (v3_param_changes **)&list};
    v3_cpp_obj(plugin->processor)->process(plugin->processor, &block);
}

void vst3_close(Vst3 *plugin) {
    calls_of(plugin)->comp.set_active(plugin->component, false);
    calls_of(plugin)->base.terminate(plugin->component);
    v3_cpp_obj_unref(plugin->processor);
    v3_cpp_obj_unref(plugin->controller);
    v3_cpp_obj_unref(plugin->component);
    delete plugin;
}
}
