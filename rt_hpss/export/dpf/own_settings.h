#ifndef HPSS_OWN_SETTINGS_H
#define HPSS_OWN_SETTINGS_H
#include "../effect.h"

/* [any thread] Read once, as the library loads, so that an export under a running host cannot pair it with
 * another release's. NULL if they did not load. */
const settings *own_settings(void);

/* [main] Says so on standard error if they did not. */
int own_settings_loaded(void);

#endif
