"""The VST3 and CLAP plugin, on the DISTRHO Plugin Framework. One library holds both."""
