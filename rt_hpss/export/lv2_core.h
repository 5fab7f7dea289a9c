/* The one structure of the LV2 core specification that a plugin fills in. It is declared here so that the
 * package builds without LV2's headers, and a test holds it against them. */
#ifndef HPSS_LV2_CORE_H
#define HPSS_LV2_CORE_H
#include <stdint.h>

typedef struct lv2_feature lv2_feature;

typedef struct lv2_entry {
    const char *URI;
    void *(*instantiate)(const struct lv2_entry *entry, double sample_rate, const char *folder,
                         const lv2_feature *const *features);
    void (*connect_port)(void *instance, uint32_t port, void *buffer);
    void (*activate)(void *instance);
    void (*run)(void *instance, uint32_t frames);
    void (*deactivate)(void *instance);
    void (*cleanup)(void *instance);
    const void *(*extension_data)(const char *uri);
} lv2_entry;

#endif
