// The extension by which a CLAP host chooses mono or stereo. DPF 1.6 has no header for it, so this gives its ABI.
#pragma once

#include "src/clap/plugin.h"
#include "src/clap/string-sizes.h"

#define PORT_LAYOUTS "clap.audio-ports-config"

struct port_layout {
    clap_id id;
    char name[CLAP_NAME_SIZE];
    uint32_t inputs, outputs;
    struct {
        bool exists;
        uint32_t channels;
        const char *type;
    } main_input, main_output;
};

struct port_layouts {
    uint32_t(CLAP_ABI *count)(const clap_plugin_t *);
    bool(CLAP_ABI *get)(const clap_plugin_t *, uint32_t index, port_layout *);
    bool(CLAP_ABI *select)(const clap_plugin_t *, clap_id); // only while the plugin is not active
};
