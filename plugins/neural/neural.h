/* One instance of the separator, for neural.c and training.c. */
#ifndef NEURAL_H
#define NEURAL_H
#include "memory.h"

typedef struct {
    pool pool;
    _Alignas(64) memory memory;
    _Alignas(64) mind minds[2]; /* at half the network's hop, the two take turns */
    _Alignas(64) float features[FEATURES][BANDS];
    decision prompt_decision;
    trunk trunk;
    head prompt, patient;
    hpss_layout layout;
    listener ears;
    window analysis;
    hpss_spectrum mixture, drums;
    decision *decisions; /* the patient head's, in a ring, until their frames are due */
    int decision_count, next_decision, turns, turn;
} neural;

extern const hpss_separator hpss_separator_neural;

#endif
