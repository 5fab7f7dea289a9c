/* Sliding-window HPNMF. A frame's magnitudes V are modelled as M = W W' U + D A, where D is the drum
 * dictionary and U is V, or by default only its steady part: a projection of all of V swallows drums.
 *
 * Each hop fits A to one frame, then updates one column of W from the window of recent frames, so every
 * hop costs the same. With Z = V M^(beta - 2) and P = M^(beta - 1):
 *     A <- A (D' Z) / (D' P)
 *     W <- W sqrt((Z U' W + U Z' W) / (P U' W + U P' W)) */
#include "medians.h"
#include "rows.h"

enum { COST, RANK, FITS, PROJECT, TIME, HEADROOM, MARGIN, MASK };
enum { U, Z, P, KEPT }; /* what the window keeps of each frame */
enum { WINDOW = 64, HALF = WINDOW / 2, MOST_ATOMS = 128 };

/* Frames are scaled to a mean of one, so these floors hold at any level. */
#define FLOOR 1e-5f
#define LEAST_WEIGHT 1e-6f

/* The sums over and under the line, in the update of a column of W. */
typedef struct {
    float *pull, *push;
} ratio;

typedef struct {
    pool memory;
    hpss_layout layout;
    int width, beta, rank, atoms, frame, column;
    int heard; /* frames so far, up to `rank` */
    time_median along_time;
    float *dictionary, *w, *first_w; /* a row for each atom or column */
    float *window[KEPT];             /* a row for each frame: the even ones, then the odd */
    float *projected[KEPT];          /* W' times each of those rows: [rank][WINDOW] */
    float *v, *median, *harmonic, *drums, *first_drums;
    ratio updates[2]; /* for even frames and for odd */
} hpnmf;

/* W starts as narrow bands that widen with frequency. From a random start it takes minutes to settle. */
static void start_as_bands(hpnmf *m) {
    int bins = m->layout.bins;
    for (int r = 0, low = 0; r < m->rank; r++) {
        double from = low > 1 ? low : 1;
        int high = (int)(from * pow(bins / from, 1.0 / (m->rank - r)) + 0.5);
        high = high > low ? high : low + 1;
        for (int k = 0; k < bins; k++)
            m->first_w[r * m->width + k] = k >= low && k < high ? 1 / sqrtf((float)(high - low)) : LEAST_WEIGHT;
        low = high;
    }
}

static float first_activation(const hpnmf *m) { return 0.25f * (float)m->layout.bins / (float)m->atoms; }

static void *create(const hpss_layout *layout, const float *parameters, const void *data, size_t bytes) {
    size_t atom_bytes = (size_t)layout->bins * sizeof(float), atoms = bytes / atom_bytes;
    hpnmf *m = atoms >= 1 && atoms <= MOST_ATOMS ? instance_new(sizeof *m) : NULL;
    if (!m) return NULL;
    pool *p = &m->memory;
    int width = m->width = whole_lanes(layout->bins);
    m->layout = *layout;
    m->beta = (int)parameters[COST];
    m->rank = (int)parameters[RANK];
    m->atoms = (int)atoms;
    time_median_init(&m->along_time, p, frames_in(layout, parameters[TIME]), width);
    m->dictionary = pool_floats(p, m->atoms * width);
    m->w = pool_floats(p, m->rank * width);
    m->first_w = pool_floats(p, m->rank * width);
    for (int i = 0; i < KEPT; i++) {
        m->window[i] = pool_floats(p, WINDOW * width);
        m->projected[i] = pool_floats(p, m->rank * WINDOW);
    }
    float **rows[] = {&m->v, &m->median, &m->harmonic, &m->drums, &m->first_drums};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) *rows[i] = pool_floats(p, width);
    for (int i = 0; i < 2; i++) m->updates[i] = (ratio){pool_floats(p, width), pool_floats(p, width)};
    if (!p->failed) {
        for (size_t a = 0; a < atoms; a++) {
            float *atom = m->dictionary + a * (size_t)width;
            memcpy(atom, (const char *)data + a * atom_bytes, atom_bytes);
            add_scaled(m->first_drums, atom, first_activation(m), width);
        }
        start_as_bands(m);
    }
    return instance_or_null(m);
}

static void reset(void *instance) {
    hpnmf *m = instance;
    time_median_reset(&m->along_time);
    copy(m->w, m->first_w, m->rank * m->width);
    for (int i = 0; i < KEPT; i++) clear(m->projected[i], m->rank * WINDOW); /* which mutes the window */
    clear(m->updates[0].pull, m->width);
    clear(m->updates[0].push, m->width);
    m->frame = m->column = m->heard = 0;
}

/* Under KL every frame's P is the same, so all share one row, which stays in the cache. */
static int stride_of(const hpnmf *m, int what) { return what == P && m->beta == 1 ? 0 : m->width; }

/* This frame's, in the window. */
static int place_of(const hpnmf *m) { return m->frame % 2 * HALF + m->frame / 2; }

static float *row_of(const hpnmf *m, int what) { return m->window[what] + place_of(m) * stride_of(m, what); }

static void take_magnitudes(hpnmf *m, const hpss_spectrum *x) {
    mean_powers_of(m->v, x, &m->layout);
    for (int k = 0; k < m->width; k++) m->v[k] = sqrtf(m->v[k]);
}

static void take_frame(hpnmf *m, const hpss_frame *frame, const float *parameters) {
    int bins = m->layout.bins;
    take_magnitudes(m, &frame->newest);
    time_median_push(&m->along_time, m->v, m->median);
    if (m->layout.lookahead) take_magnitudes(m, &frame->target);
    float scale = (float)bins / (sum_of(m->v, m->width) + 1e-15f), *u = row_of(m, U);
    float headroom = parameters[HEADROOM];
    const float *limit = parameters[PROJECT] != 0 ? m->v : m->median;
    if (parameters[PROJECT] != 0) headroom = 1;
    HPSS_INDEPENDENT
    for (int k = 0; k < bins; k++) {
        u[k] = scale * lesser(m->v[k], headroom * limit[k]);
        m->v[k] = scale * m->v[k] + FLOOR;
    }
}

/* This frame's Z and P. */
static void weigh_model(hpnmf *m, const float *drums) {
    int bins = m->layout.bins, beta = m->beta;
    float *z = row_of(m, Z), *p = row_of(m, P);
    HPSS_INDEPENDENT
    for (int k = 0; k < bins; k++) {
        float model = m->harmonic[k] + drums[k] + FLOOR, inverse = 1 / model;
        p[k] = beta == 0 ? inverse : beta == 1 ? 1 : model;
        z[k] = m->v[k] * p[k] * inverse;
    }
}

/* Fills in W W' U. */
static void project_frame(hpnmf *m) {
    int width = m->width;
    float weights[TOGETHER];
    clear(m->harmonic, width);
    for (int first = 0; first < m->rank; first += TOGETHER) {
        int count = next_rows(first, m->rank);
        dot_rows(weights, m->w + first * width, count, row_of(m, U), width);
        add_rows(m->harmonic, m->w + first * width, count, weights, width);
        for (int r = 0; r < count; r++) m->projected[U][(first + r) * WINDOW + place_of(m)] = weights[r];
    }
}

/* Fills in D A. A starts afresh: drums change too fast for the last frame's to help. */
static void fit_drums(hpnmf *m, int fits) {
    int width = m->width;
    float activations[MOST_ATOMS], pulls[TOGETHER], pushes[MOST_ATOMS];
    for (int a = 0; a < m->atoms; a++) activations[a] = first_activation(m);
    weigh_model(m, m->first_drums);
    for (int i = 0; i < fits; i++) {
        clear(m->drums, width);
        for (int first = 0; first < m->atoms; first += TOGETHER) {
            const float *atoms = m->dictionary + first * width;
            int count = next_rows(first, m->atoms);
            dot_rows(pulls, atoms, count, row_of(m, Z), width);
            if (i == 0 || stride_of(m, P)) dot_rows(pushes + first, atoms, count, row_of(m, P), width);
            for (int a = 0; a < count; a++) activations[first + a] *= pulls[a] / (pushes[first + a] + HPSS_TINY);
            add_rows(m->drums, atoms, count, activations + first, width);
        }
        weigh_model(m, m->drums);
    }
}

/* Adds the shares of TOGETHER rows of the window, from `first` on, to a column's update. */
static void add_frames(const hpnmf *m, int column, int first, int p_stride, ratio update) {
    int width = m->width, at = column * WINDOW + first;
    const float *u = m->window[U] + first * width, *z = m->window[Z] + first * width;
    const float *p = m->window[P] + first * p_stride;
    float wu[TOGETHER], wz[TOGETHER], wp[TOGETHER];
    copy(wu, m->projected[U] + at, TOGETHER);
    copy(wz, m->projected[Z] + at, TOGETHER);
    copy(wp, m->projected[P] + at, TOGETHER);
    HPSS_INDEPENDENT
    for (int k = 0; k < width; k++) {
        float up = update.pull[k], down = update.push[k];
        for (int t = 0; t < TOGETHER; t++) {
            up += z[t * width + k] * wu[t] + u[t * width + k] * wz[t];
            down += (p_stride ? p[t * width + k] : 1) * wu[t] + u[t * width + k] * wp[t];
        }
        update.pull[k] = up;
        update.push[k] = down;
    }
}

/* Projects the Z and P of those rows on a column, now that they are needed and in the cache. Only the newest
 * `fresh` frames came after the column's last update. The others keep the projections that they had then. */
static void project_frames(hpnmf *m, int column, int first, int fresh, float shared_wp) {
    int width = m->width;
    const float *w = m->w + column * width;
    float wz[TOGETHER], wp[TOGETHER];
    for (int t = 0; t < TOGETHER; t++) wp[t] = shared_wp;
    dot_rows(wz, m->window[Z] + first * width, TOGETHER, w, width);
    if (stride_of(m, P)) dot_rows(wp, m->window[P] + first * width, TOGETHER, w, width);
    for (int t = 0; t < TOGETHER; t++) {
        int age = 2 * ((place_of(m) - first - t + HALF) % HALF);
        if (age >= fresh) continue;
        m->projected[Z][column * WINDOW + first + t] = wz[t];
        m->projected[P][column * WINDOW + first + t] = wp[t];
    }
}

/* Fetching the window is what takes the time. So a hop reads only the half that holds its own frame, which the
 * next hop leaves alone. That finishes this column's sums, and begins those of the next. */
static void sum_half_window(hpnmf *m) {
    int width = m->width, half = m->frame % 2, columns[] = {m->column, (m->column + 1) % m->rank};
    float shared_wp[2];
    for (int i = 0; i < 2; i++) shared_wp[i] = dot(m->window[P], m->w + columns[i] * width, width);
    clear(m->updates[!half].pull, width);
    clear(m->updates[!half].push, width);
    m->heard += m->heard < m->rank;
    for (int first = half * HALF; first < (half + 1) * HALF; first += TOGETHER)
        for (int i = 0; i < 2; i++) {
            project_frames(m, columns[i], first, m->heard < m->rank ? m->heard : m->rank - i, shared_wp[i]);
            if (stride_of(m, P)) add_frames(m, columns[i], first, width, m->updates[half ^ i]);
            else add_frames(m, columns[i], first, 0, m->updates[half ^ i]);
        }
}

static void update_column(hpnmf *m) {
    int width = m->width, bins = m->layout.bins;
    float *w = m->w + m->column * width;
    const float *pull = m->updates[m->frame % 2].pull, *push = m->updates[m->frame % 2].push;
    sum_half_window(m);
    /* Silence leaves W as it is, and no column grows past the unit length of a projection. */
    HPSS_INDEPENDENT
    for (int k = 0; k < bins; k++) w[k] *= sqrtf((pull[k] + FLOOR) / (push[k] + FLOOR));
    float shrink = 1 / greater(sqrtf(dot(w, w, width)), 1);
    for (int k = 0; k < bins; k++) w[k] = greater(shrink * w[k], LEAST_WEIGHT);
}

HPSS_HOT static void process(void *instance, const hpss_frame *frame, const float *parameters,
                             const hpss_spectrum *out) {
    hpnmf *m = instance;
    int bins = m->layout.bins, by_power = parameters[MASK] != 0;
    float margin = parameters[MARGIN];
    take_frame(m, frame, parameters);
    project_frame(m);
    fit_drums(m, (int)parameters[FITS]);
    for (int c = 0; c < m->layout.channels; c++) {
        HPSS_INDEPENDENT
        for (int k = 0; k < bins; k++) {
            float drums = m->drums[k], rest = margin * m->harmonic[k];
            drums *= by_power ? drums : 1;
            rest *= by_power ? rest : 1;
            float mask = drums / (drums + rest + HPSS_TINY);
            out->re[c][k] = mask * frame->target.re[c][k];
            out->im[c][k] = mask * frame->target.im[c][k];
        }
    }
    update_column(m);
    m->frame = (m->frame + 1) % WINDOW;
    m->column = (m->column + 1) % m->rank;
}

HPSS_EXPORT const hpss_separator hpss_separator_hpnmf = {HPSS_ABI, create, instance_free, reset, process};
