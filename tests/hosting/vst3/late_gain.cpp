// A mono VST3 with a gain and a latency of 100 to 500 samples, built on Debian's dpf-source.
#include "DistrhoPlugin.hpp"

START_NAMESPACE_DISTRHO

class LateGain : public Plugin {
    enum { GAIN, LATENCY, ROOM = 512 };
    float values[2] = {1, 300}, line[ROOM] = {};
    unsigned at = 0;

  public:
    LateGain() : Plugin(2, 0, 0) { setLatency(values[LATENCY]); }
    const char *getLabel() const override { return "LateGain"; }
    const char *getMaker() const override { return "rt-hpss"; }
    const char *getLicense() const override { return "MIT"; }
    uint32_t getVersion() const override { return 1; }
    int64_t getUniqueId() const override { return d_cconst('r', 'h', 'L', 'G'); }
    float getParameterValue(uint32_t index) const override { return values[index]; }
    void setParameterValue(uint32_t index, float value) override {
        values[index] = value;
        setLatency(values[LATENCY]);
    }
    void initParameter(uint32_t index, Parameter &parameter) override {
        parameter.hints = kParameterIsAutomatable;
        parameter.name = parameter.symbol = index == GAIN ? "Gain" : "Ahead";
        parameter.ranges = index == GAIN ? ParameterRanges(1, 0, 1) : ParameterRanges(300, 100, 500);
    }
    void run(const float **inputs, float **outputs, uint32_t frames) override {
        for (uint32_t i = 0; i < frames; i++, at++) {
            line[at % ROOM] = inputs[0][i];
            outputs[0][i] = values[GAIN] * line[(at - unsigned(values[LATENCY])) % ROOM];
        }
    }
};

Plugin *createPlugin() { return new LateGain; }

END_NAMESPACE_DISTRHO

#include "DistrhoPluginMain.cpp"
