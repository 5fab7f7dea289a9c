// DPF's VST3, with a few of its calls replaced. DPF 1.6 cannot refuse to load, takes no mono track, fills only the
// first output bus, ignores a value that is set on its controller, reads a saved project in the host's locale, and
// needs a stream that moves all its bytes at once.
#define DISTRHO_PLUGIN_TARGET_VST3
#define DISTRHO_NAMESPACE hpss_vst3
#define DISTRHO_PLUGIN_WANT_LATENCY 1
#define GetPluginFactory dpf_plugin_factory
#include "plugin.hpp"
#undef GetPluginFactory

#include "vst3_classes.hpp"

START_NAMESPACE_DISTRHO

Plugin *createPlugin() { return new Splitter; }

static const v3_speaker_arrangement MONO = V3_SPEAKER_M, STEREO = V3_SPEAKER_L | V3_SPEAKER_R;

// `self` is a dpf_component, a dpf_audio_processor or a dpf_edit_controller. Null until the host has initialised it.
template <class Interface> static Splitter *splitter_of(void *self) {
    PluginVst3 *vst3 = (*static_cast<Interface **>(self))->vst3;
    return vst3 ? static_cast<Splitter *>(static_cast<Plugin *>(vst3->getInstancePointer())) : nullptr;
}

// The main output follows the input. The stems' outputs are stereo even then.
static v3_result V3_API set_bus_arrangements(void *self, v3_speaker_arrangement *inputs, int32_t input_count,
                                             v3_speaker_arrangement *outputs, int32_t output_count) {
    Splitter *splitter = splitter_of<dpf_audio_processor>(self);
    if (!splitter || input_count != 1 || output_count < 1) return V3_FALSE;
    splitter->channels = inputs[0] == MONO && outputs[0] == MONO ? 1 : 2;
    bool fits = splitter->channels == 1 || (inputs[0] == STEREO && outputs[0] == STEREO);
    for (int32_t bus = 1; bus < output_count; bus++) fits &= outputs[bus] == STEREO || !outputs[bus];
    return fits ? V3_OK : V3_FALSE;
}

static v3_result V3_API get_bus_arrangement(void *self, int32_t direction, int32_t bus, v3_speaker_arrangement *to) {
    const v3_result result = dpf_audio_processor::get_bus_arrangement(self, direction, bus, to);
    if (result == V3_OK && bus == 0 && splitter_of<dpf_audio_processor>(self)->channels == 1) *to = MONO;
    return result;
}

static v3_result V3_API get_bus_info(void *self, int32_t media, int32_t direction, int32_t bus, v3_bus_info *info) {
    const v3_result result = dpf_component::get_bus_info(self, media, direction, bus, info);
    if (result == V3_OK && bus == 0) info->channel_count = splitter_of<dpf_component>(self)->channels;
    return result;
}

// The host's stream, as DPF is given it. DPF only reads and writes.
struct WholeStream {
    v3_funknown unknown = {};
    v3_bstream stream = {transfer<false>, transfer<true>, nullptr, nullptr};
    v3_bstream **host;

    explicit WholeStream(v3_bstream **given) : host(given) {}

    template <bool writes> static v3_result V3_API transfer(void *self, void *bytes, int32_t count, int32_t *done) {
        v3_bstream **host = (*static_cast<WholeStream **>(self))->host;
        *done = (int32_t)transfer_all(bytes, count, [=](char *at, int64_t left) {
            int32_t moved = 0;
            (writes ? v3_cpp_obj(host)->write : v3_cpp_obj(host)->read)(host, at, (int32_t)left, &moved);
            return moved;
        });
        return writes && *done < count ? V3_INTERNAL_ERR : V3_OK;
    }
};

static v3_result V3_API get_state(void *self, v3_bstream **stream) {
    WholeStream whole(stream), *calls = &whole;
    return dpf_component::get_state(self, (v3_bstream **)&calls);
}

static v3_result V3_API set_state(void *self, v3_bstream **stream) {
    const ScopedSafeLocale decimal_point;
    WholeStream whole(stream), *calls = &whole;
    return dpf_component::set_state(self, (v3_bstream **)&calls);
}

static double V3_API get_share(void *self, v3_param_id id) {
    const uint32_t index = id - kVst3InternalParameterCount;
    Splitter *splitter = splitter_of<dpf_edit_controller>(self);
    if (!splitter || index >= PARAMETERS) return dpf_edit_controller::get_parameter_normalised(self, id);
    return Splitter::shareOf(index, splitter->getParameterValue(index));
}

static v3_result V3_API set_share(void *self, v3_param_id id, double share) {
    const v3_result result = dpf_edit_controller::set_parameter_normalised(self, id, share);
    const uint32_t index = id - kVst3InternalParameterCount;
    if (result == V3_OK && index < PARAMETERS)
        splitter_of<dpf_edit_controller>(self)->show(index, Splitter::valueAt(index, share));
    return result;
}

static v3_result V3_API describe(void *self, v3_param_id id, double share, v3_str_128 to) {
    const uint32_t index = id - kVst3InternalParameterCount;
    if (!is_control(index)) return dpf_edit_controller::get_parameter_string_for_value(self, id, share, to);
    char text[32];
    Splitter::describe(index, dpf_edit_controller::normalised_parameter_to_plain(self, id, share), text, sizeof text);
    strncpy_utf16(to, text, 128);
    return V3_OK;
}

// How far a block's points for one parameter have been followed: their count, and the frame after the last.
struct Progress {
    int32_t points, frame;
};

// A parameter runs straight to each point from the one before, or from the end of the last block. A switch waits for
// its point. This starts the runs that begin by frame `now`, and returns the frame of the next, or `end`.
static int32_t follow(Splitter &splitter, v3_param_changes **changes, Progress *progress, int32_t now, int32_t end) {
    int32_t next = end, frame;
    for (int32_t i = 0, count = changes ? v3_cpp_obj(changes)->get_param_count(changes) : 0; i < count; i++) {
        v3_param_value_queue **queue = v3_cpp_obj(changes)->get_param_data(changes, i);
        const uint32_t index = queue ? v3_cpp_obj(queue)->get_param_id(queue) - kVst3InternalParameterCount : ~0u;
        if (index >= PARAMETERS) continue;
        Progress &done = progress[index];
        double share;
        for (int32_t points = v3_cpp_obj(queue)->get_point_count(queue); done.points < points; done.points++) {
            if (v3_cpp_obj(queue)->get_point(queue, done.points, &frame, &share) != V3_OK) break;
            frame = std::min(frame, end - 1);
            const int32_t start = index == BYPASS ? frame : done.frame;
            if (start > now) {
                next = std::min(next, start);
                break;
            }
            done.frame = std::max(frame + 1, now);
            splitter.automate(index, Splitter::valueAt(index, share), done.frame - now);
        }
    }
    return next;
}

static v3_result V3_API process(void *self, v3_process_data *data) {
    Splitter *splitter = splitter_of<dpf_audio_processor>(self);
    if (!splitter || data->symbolic_sample_size != V3_SAMPLE_32) return V3_INVALID_ARG;
    Buffers buffers = {};
    if (data->num_input_buses > 0 && data->inputs)
        buffers.takeInput(data->inputs->channel_buffers_32, (uint32_t)data->inputs->num_channels);
    for (int32_t bus = 0; data->outputs && bus < data->num_output_buses; bus++) {
        v3_audio_bus_buffers &output = data->outputs[bus];
        buffers.takeOutput((uint32_t)bus, output.channel_buffers_32, (uint32_t)output.num_channels);
        output.channel_silence_bitset = 0;
    }
    Progress progress[PARAMETERS] = {};
    for (int32_t now = 0, next;; now = next) {
        next = follow(*splitter, data->input_params, progress, now, data->nframes);
        if (now >= data->nframes) return V3_OK;
        splitter->play(buffers, (uint32_t)now, (uint32_t)next);
    }
}

static v3_result V3_API query_interface(void *self, const v3_tuid iid, void **found) {
    const v3_result result = dpf_component::query_interface_component(self, iid, found);
    if (result == V3_OK && v3_tuid_match(iid, v3_audio_processor_iid)) {
        v3_audio_processor &calls = (*static_cast<dpf_audio_processor **>(*found))->proc;
        calls.set_bus_arrangements = set_bus_arrangements;
        calls.get_bus_arrangement = get_bus_arrangement;
        calls.process = process;
    }
    if (result == V3_OK && v3_tuid_match(iid, v3_edit_controller_iid)) {
        v3_edit_controller &calls = (*static_cast<dpf_edit_controller **>(*found))->ctrl;
        calls.get_parameter_string_for_value = describe;
        calls.get_parameter_normalised = get_share;
        calls.set_parameter_normalised = set_share;
    }
    return result;
}

static v3_result V3_API create_instance(void *self, const v3_tuid class_id, const v3_tuid iid, void **instance) {
    *instance = nullptr;
    if (!own_settings_loaded()) return V3_NOT_INITIALIZED;
    const v3_result result = dpf_factory::create_instance(self, class_for_dpf(class_id), iid, instance);
    if (result == V3_OK) {
        dpf_component *component = *static_cast<dpf_component **>(*instance);
        component->query_interface = query_interface;
        component->comp.get_bus_info = get_bus_info;
        component->comp.get_state = get_state;
        component->comp.set_state = set_state;
    }
    return result;
}

END_NAMESPACE_DISTRHO

DISTRHO_PLUGIN_EXPORT const void *GetPluginFactory(void) {
    const void *factory = dpf_plugin_factory();
    hpss_vst3::dpf_factory &calls = **static_cast<hpss_vst3::dpf_factory *const *>(factory);
    hpss_vst3::list_classes(calls);
    calls.v1.create_instance = hpss_vst3::create_instance;
    return factory;
}
