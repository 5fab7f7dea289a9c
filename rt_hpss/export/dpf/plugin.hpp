// The plugin as DPF sees it. vst3.cpp and clap.cpp each include this once, in a namespace of their own.
#include <atomic>

#include "DistrhoPluginMain.cpp"
#include "extra/ScopedSafeLocale.hpp"

extern "C" {
#include "own_settings.h"
}

START_NAMESPACE_DISTRHO

// Automation goes by a parameter's number, and a saved project by its symbol. Both are permanent.
enum { BYPASS = CONTROL_VOCALS, PARAMETERS = CONTROLS + 1 };
static const char *const SYMBOLS[CONTROLS] = {"harmonic", "percussive", "focus", "vocals", "bass"};
static const char *const NAMES[CONTROLS] = {"Music", "Drums", "Focus", "Vocals", "Bass"};
static const int STEM_CONTROLS[OUTPUTS - 1] = {CONTROL_HARMONIC, CONTROL_PERCUSSIVE, CONTROL_VOCALS, CONTROL_BASS};

static bool is_control(uint32_t index) { return index < PARAMETERS && index != BYPASS; }
static int control_of(uint32_t index) { return (int)index - (index > BYPASS); }

// A host's buffers for one block. Those that it does not give are null.
struct Buffers {
    const float *inputs[2];
    float *outputs[2 * OUTPUTS];

    void takeInput(float *const *channels, uint32_t count) {
        for (uint32_t c = 0; channels && count && c < 2; c++) inputs[c] = channels[c % count];
    }

    void takeOutput(uint32_t bus, float *const *channels, uint32_t count) {
        for (uint32_t c = 0; channels && bus < OUTPUTS && c < count && c < 2; c++) outputs[2 * bus + c] = channels[c];
    }
};

// A host's stream may move fewer bytes than it is asked to. DPF 1.6 would then write from the start again, or misread.
// `step` moves some, and returns how many, or less than 1. This returns that if it moved none.
template <class Step> static int64_t transfer_all(const void *bytes, int64_t count, Step step) {
    int64_t done = 0;
    for (int64_t moved; done < count; done += moved)
        if ((moved = step((char *)bytes + done, count - done)) < 1) return done ? done : moved;
    return done;
}

class Splitter : public Plugin {
public:
    int channels = 2; // from the next activation on

    Splitter() : Plugin(PARAMETERS, 0, 1) {
        for (int i = 0; i < PARAMETERS; i++) values[i] = range(i).first, waiting[i] = automated[i] = false;
        sampleRateChanged(getSampleRate());
    }

    ~Splitter() override { effect_destroy(deck); }

    int latency() const { return own_settings() ? settings_latency(own_settings(), rate) : 0; }
    bool isReady() const { return deck != nullptr; }

    // Hosts call this again on the audio thread, when nothing has changed, and then it does not allocate.
    void activate() override {
        if (rate != deckRate || channels != deckChannels) {
            effect_destroy(deck);
            deck = effect_create(own_settings(), deckRate = rate, deckChannels = channels, false);
        }
        if (deck) effect_reset(deck);
        for (auto &each : waiting) each = true;
    }

    float getParameterValue(uint32_t index) const override { return values[index]; }

    // On any thread. The next block takes it as a step.
    void setParameterValue(uint32_t index, float value) override {
        if (keep(index, value)) waiting[index] = true;
    }

    // A VST3 host also tells its controls what it has sent with the audio, and later. That is not to be heard again.
    void show(uint32_t index, float value) {
        if (keep(index, value) && !automated[index]) waiting[index] = true;
    }

    // On the audio thread, as for `effect_move`.
    void automate(uint32_t index, float value, int frames) {
        catchUp();
        if (!keep(index, value)) return;
        automated[index] = true;
        pass(index, value, frames);
    }

    static float valueAt(uint32_t index, double share) {
        const control_range limits = range((int)index);
        return (float)(limits.low + share * (limits.high - limits.low));
    }

    static double shareOf(uint32_t index, double value) {
        const control_range limits = range((int)index);
        return (value - limits.low) / (limits.high - limits.low);
    }

    // DPF would show six decimals, and unity as -0.000001.
    static void describe(uint32_t index, double value, char *text, size_t room) {
        if (index != CONTROL_FOCUS && value <= range((int)index).low) std::snprintf(text, room, "-inf");
        else std::snprintf(text, room, "%.2f", std::round(value * 100) / 100 + 0.0);
    }

    void play(const Buffers &buffers, uint32_t start, uint32_t end) {
        if (!deck) {
            for (float *output : buffers.outputs)
                if (output) std::fill(output + start, output + end, 0.f);
            return;
        }
        catchUp();
        effect_run(deck, buffers.inputs, buffers.outputs, start, end);
    }

protected:
    const char *getLabel() const override { return "rt_hpss"; }
    const char *getDescription() const override { return "Splits sound into drums, vocals, bass and the rest"; }
    const char *getMaker() const override { return "rt_hpss"; }
    const char *getLicense() const override { return "MIT"; }
    uint32_t getVersion() const override { return d_version(1, 0, 0); }
    int64_t getUniqueId() const override { return d_cconst('H', 'P', 'S', 'S'); }

    // To DPF, an output that is not the main one is a sidechain. A stem's group is named as its control is.
    void initAudioPort(bool input, uint32_t index, AudioPort &port) override {
        Plugin::initAudioPort(input, index, port);
        port.groupId = index < 2 ? (uint32_t)kPortGroupStereo : index / 2 - 1;
        port.hints = index < 2 ? 0 : kAudioPortIsSidechain;
    }

    void initPortGroup(uint32_t id, PortGroup &group) override {
        group.name = NAMES[STEM_CONTROLS[id]];
        group.symbol = SYMBOLS[STEM_CONTROLS[id]];
    }

    void initParameter(uint32_t index, Parameter &parameter) override {
        if (index == BYPASS) return parameter.initDesignation(kParameterDesignationBypass);
        const control_range limits = range((int)index);
        parameter.hints = kParameterIsAutomatable;
        parameter.name = parameter.shortName = NAMES[control_of(index)];
        parameter.symbol = SYMBOLS[control_of(index)];
        parameter.unit = index == CONTROL_FOCUS ? "" : "dB";
        parameter.ranges = ParameterRanges(limits.first, limits.low, limits.high);
    }

    // A project holds the parameters and this. Without a state, DPF 1.6 would have a CLAP host save nothing.
    void initState(uint32_t, State &state) override {
        state.key = "version";
        state.defaultValue = "1";
    }

    void setState(const char *, const char *) override {}

    // Beyond the engine's rates, the model hears the music at another pitch, which is better than no plugin.
    void sampleRateChanged(double sampleRate) override {
        if (own_settings()) rate = settings_nearest_rate(own_settings(), sampleRate);
#if DISTRHO_PLUGIN_WANT_LATENCY
        setLatency((uint32_t)latency());
#endif
    }

    // Each format calls `play` itself, since DPF 1.6 moves a parameter only between blocks.
    void run(const float **, float **, uint32_t) override {}

private:
    std::atomic<float> values[PARAMETERS];                        // what the host is shown, and saves
    std::atomic<bool> waiting[PARAMETERS], automated[PARAMETERS]; // not heard yet; has come with the audio
    effect *deck = nullptr;
    double rate = 0, deckRate = 0;
    int deckChannels = 0;

    bool keep(uint32_t index, float value) {
        if (index >= PARAMETERS || std::isnan(value)) return false;
        const control_range limits = range((int)index);
        values[index] = index == BYPASS ? value > 0.5f : std::min(std::max(value, limits.low), limits.high);
        return true;
    }

    // VST3 gives a share of the range, which must come back as exactly 0 dB for the remix to be the input.
    void pass(uint32_t index, float value, int frames) {
        if (deck && index == BYPASS) effect_bypass(deck, value > 0.5f);
        else if (deck) effect_move(deck, control_of(index), std::round(value * 1000) / 1000, frames);
    }

    void catchUp() {
        for (uint32_t i = 0; i < PARAMETERS; i++)
            if (waiting[i].exchange(false)) pass(i, values[i], 0);
    }

    // DPF makes one instance to read its name from, even if the settings did not load.
    static control_range range(int index) {
        if (!is_control((uint32_t)index) || !own_settings()) return control_range{0, 1, 0};
        return settings_range(own_settings(), control_of((uint32_t)index));
    }
};

END_NAMESPACE_DISTRHO
