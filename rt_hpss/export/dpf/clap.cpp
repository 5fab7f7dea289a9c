// DPF's CLAP, with a few of its calls replaced. DPF 1.6 cannot refuse to load, needs a buffer for every output,
// takes no mono track, ignores a reset, tells its latency by asking for a restart, reads a saved project in the
// host's locale, and needs a stream that moves all its bytes at once.
#define DISTRHO_PLUGIN_TARGET_CLAP
#define DISTRHO_NAMESPACE hpss_clap
#define STATIC_BUILD // or on Windows both formats would define DllMain
#define clap_entry dpf_clap_entry
#include "plugin.hpp"
#undef clap_entry

#include "clap_layouts.h"
#include "src/clap/ext/latency.h"

START_NAMESPACE_DISTRHO

static thread_local Splitter *newest; // DPF has no other way to reach it

Plugin *createPlugin() { return newest = new Splitter; }

// DPF's calls use only `plugin_data`, so they take this copy for their own.
struct Instance : clap_plugin_t {
    const clap_plugin_t *original;
    const clap_host_t *host;
    Splitter *splitter;
};

static const Instance &instance_of(const clap_plugin_t *plugin) { return *static_cast<const Instance *>(plugin); }

static void CLAP_ABI destroy(const clap_plugin_t *plugin) {
    clap_plugin_destroy(instance_of(plugin).original);
    delete &instance_of(plugin);
}

static bool CLAP_ABI activate(const clap_plugin_t *plugin, double rate, uint32_t fewest, uint32_t most) {
    const Instance &self = instance_of(plugin);
    const int before = self.splitter->latency();
    clap_plugin_activate(plugin, rate, fewest, most);
    auto *host = static_cast<const clap_host_latency_t *>(self.host->get_extension(self.host, CLAP_EXT_LATENCY));
    if (host && self.splitter->latency() != before) host->changed(self.host);
    if (!self.splitter->isReady()) clap_plugin_deactivate(plugin);
    return self.splitter->isReady();
}

static void CLAP_ABI reset(const clap_plugin_t *plugin) { instance_of(plugin).splitter->activate(); }

static clap_process_status CLAP_ABI process(const clap_plugin_t *plugin, const clap_process_t *block) {
    Splitter &splitter = *instance_of(plugin).splitter;
    Buffers buffers = {};
    if (block->audio_inputs_count) buffers.takeInput(block->audio_inputs->data32, block->audio_inputs->channel_count);
    for (uint32_t bus = 0; bus < block->audio_outputs_count; bus++) {
        clap_audio_buffer_t &output = block->audio_outputs[bus];
        buffers.takeOutput(bus, output.data32, output.channel_count);
        output.constant_mask = 0;
    }
    uint32_t now = 0;
    const clap_input_events_t *events = block->in_events;
    for (uint32_t i = 0, count = events ? events->size(events) : 0; i < count; i++) {
        const clap_event_header_t *event = events->get(events, i);
        if (event->space_id != CLAP_CORE_EVENT_SPACE_ID || event->type != CLAP_EVENT_PARAM_VALUE) continue;
        const uint32_t next = std::min(std::max(event->time, now), block->frames_count);
        splitter.play(buffers, now, next);
        now = next;
        auto *change = reinterpret_cast<const clap_event_param_value_t *>(event);
        splitter.automate(change->param_id, (float)change->value, 0);
    }
    splitter.play(buffers, now, block->frames_count);
    return CLAP_PROCESS_CONTINUE;
}

static uint32_t CLAP_ABI get_latency(const clap_plugin_t *plugin) {
    return (uint32_t)instance_of(plugin).splitter->latency();
}

static int64_t CLAP_ABI write_all(const clap_ostream_t *self, const void *bytes, uint64_t count) {
    auto *host = static_cast<const clap_ostream_t *>(self->ctx);
    auto step = [=](char *at, int64_t left) { return host->write(host, at, (uint64_t)left); };
    return transfer_all(bytes, (int64_t)count, step) == (int64_t)count ? (int64_t)count : -1;
}

static int64_t CLAP_ABI read_all(const clap_istream_t *self, void *bytes, uint64_t count) {
    auto *host = static_cast<const clap_istream_t *>(self->ctx);
    auto step = [=](char *at, int64_t left) { return host->read(host, at, (uint64_t)left); };
    return transfer_all(bytes, (int64_t)count, step);
}

static bool CLAP_ABI save_state(const clap_plugin_t *plugin, const clap_ostream_t *stream) {
    const clap_ostream_t whole = {(void *)stream, write_all};
    return clap_plugin_state_save(plugin, &whole);
}

static bool CLAP_ABI load_state(const clap_plugin_t *plugin, const clap_istream_t *stream) {
    const ScopedSafeLocale decimal_point;
    const clap_istream_t whole = {(void *)stream, read_all};
    return clap_plugin_state_load(plugin, &whole);
}

static bool CLAP_ABI describe(const clap_plugin_t *plugin, clap_id id, double value, char *text, uint32_t room) {
    if (!is_control(id)) return clap_plugin_params_value_to_text(plugin, id, value, text, room);
    char number[32];
    Splitter::describe(id, value, number, sizeof number);
    return std::snprintf(text, room, id == CONTROL_FOCUS ? "%s" : "%s dB", number) > 0;
}

// A host may keep a layout's id, which is its count of channels. The stems' outputs are stereo in both.
static const port_layout LAYOUTS[] = {
    {2, "Stereo", 1, OUTPUTS, {true, 2, CLAP_PORT_STEREO}, {true, 2, CLAP_PORT_STEREO}},
    {1, "Mono", 1, OUTPUTS, {true, 1, CLAP_PORT_MONO}, {true, 1, CLAP_PORT_MONO}},
};

static uint32_t CLAP_ABI count_layouts(const clap_plugin_t *) { return ARRAY_SIZE(LAYOUTS); }

static bool CLAP_ABI get_layout(const clap_plugin_t *, uint32_t index, port_layout *layout) {
    if (index >= ARRAY_SIZE(LAYOUTS)) return false;
    *layout = LAYOUTS[index];
    return true;
}

static bool CLAP_ABI select_layout(const clap_plugin_t *plugin, clap_id id) {
    if (id != 1 && id != 2) return false;
    instance_of(plugin).splitter->channels = (int)id;
    return true;
}

static bool CLAP_ABI get_port(const clap_plugin_t *plugin, uint32_t index, bool input, clap_audio_port_info_t *port) {
    if (!clap_plugin_audio_ports_get(plugin, index, input, port)) return false;
    if (index == 0 && instance_of(plugin).splitter->channels == 1) {
        port->channel_count = 1;
        port->port_type = CLAP_PORT_MONO;
    }
    return true;
}

static const void *CLAP_ABI get_extension(const clap_plugin_t *plugin, const char *id) {
    static const clap_plugin_audio_ports_t ports = {clap_plugin_audio_ports_count, get_port};
    static const port_layouts layouts = {count_layouts, get_layout, select_layout};
    static const clap_plugin_latency_t latency = {get_latency};
    static const clap_plugin_state_t state = {save_state, load_state};
    static const clap_plugin_params_t params = {clap_plugin_params_count, clap_plugin_params_get_info,
                                                clap_plugin_params_get_value, describe,
                                                clap_plugin_params_text_to_value, clap_plugin_params_flush};
    if (!std::strcmp(id, CLAP_EXT_AUDIO_PORTS)) return &ports;
    if (!std::strcmp(id, PORT_LAYOUTS)) return &layouts;
    if (!std::strcmp(id, CLAP_EXT_PARAMS)) return &params;
    if (!std::strcmp(id, CLAP_EXT_LATENCY)) return &latency;
    return std::strcmp(id, CLAP_EXT_STATE) ? clap_plugin_get_extension(plugin, id) : &state;
}

static const clap_plugin_t *CLAP_ABI create(const clap_plugin_factory_t *factory, const clap_host_t *host,
                                            const char *id) {
    if (std::strcmp(id, DISTRHO_PLUGIN_CLAP_ID)) return nullptr;
    const clap_plugin_t *original = clap_create_plugin(factory, host, id);
    if (!original) return nullptr;
    Instance *self = new Instance{*original, original, host, newest};
    self->destroy = destroy;
    self->activate = activate;
    self->reset = reset;
    self->process = process;
    self->get_extension = get_extension;
    return self;
}

static bool CLAP_ABI init(const char *path) { return own_settings_loaded() && clap_plugin_entry_init(path); }

static const void *CLAP_ABI get_factory(const char *id) {
    static const clap_plugin_factory_t factory = {clap_get_plugin_count, clap_get_plugin_descriptor, create};
    return own_settings() && clap_plugin_entry_get_factory(id) ? &factory : nullptr;
}

END_NAMESPACE_DISTRHO

DISTRHO_PLUGIN_EXPORT const clap_plugin_entry_t clap_entry = {CLAP_VERSION, hpss_clap::init,
                                                              hpss_clap::clap_plugin_entry_deinit,
                                                              hpss_clap::get_factory};
