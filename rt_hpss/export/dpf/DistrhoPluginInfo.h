/* DPF reads this. Projects find the plugin again by its ids, and by getUniqueId, so they are permanent. */
#define DISTRHO_PLUGIN_NAME "rt-hpss"
#define DISTRHO_PLUGIN_URI "urn:rt-hpss:plugin"
#define DISTRHO_PLUGIN_CLAP_ID "rt-hpss.plugin"
#define DISTRHO_PLUGIN_CLAP_FEATURES "audio-effect", "utility", "mixing", "stereo", "mono"
#define DISTRHO_PLUGIN_VST3_CATEGORIES "Fx|Tools"
#define DISTRHO_PLUGIN_NUM_INPUTS 2
#define DISTRHO_PLUGIN_NUM_OUTPUTS 10
#define DISTRHO_PLUGIN_WANT_STATE 1
#define DISTRHO_PLUGIN_IS_RT_SAFE 1
