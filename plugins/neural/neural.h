/* One instance of the separator, for neural.c and training.c. */
#ifndef NEURAL_H
#define NEURAL_H
#include "memory.h"

typedef struct {
    pool pool;
    _Alignas(64) memory memory;
    _Alignas(64) network_state states[2]; /* at half the network's hop, the two take turns */
    _Alignas(64) float features[FEATURES][BANDS];
    frame_masks causal_masks, delayed_masks;
    trunk trunk;
    head causal_head, lookahead_head;
    hpss_layout layout;
    feature_extractor extractor;
    window analysis;
    hpss_spectrum mixture, drums;
    int turns, turn;
} neural;

extern const hpss_separator hpss_separator_neural;

#endif
