#include "settings.h"

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#endif

enum { SETTINGS_VERSION = 1, LARGEST_SETTINGS = 1 << 28, LONGEST_PATH = 4096 };

/* 64 bits hold both sums for LARGEST_SETTINGS bytes. */
static uint32_t adler32_of(const unsigned char *bytes, size_t count) {
    uint64_t sum = 1, sum_of_sums = 0;
    for (size_t i = 0; i < count; i++) sum_of_sums += sum += bytes[i];
    return (uint32_t)(sum_of_sums % 65521 << 16 | sum % 65521);
}

static int are_whole(const settings *s, size_t bytes) {
    size_t unchecked = offsetof(settings, span_count);
    uint64_t needed = sizeof *s + (uint64_t)s->span_count * sizeof(rate_span) +
                      (uint64_t)s->slot_count * sizeof(float) + s->data_bytes;
    return !memcmp(s->magic, "rt-hpss", sizeof s->magic) && s->version == SETTINGS_VERSION && needed == bytes &&
           s->checksum == adler32_of((const unsigned char *)s + unchecked, bytes - unchecked);
}

/* On Windows, fopen takes the system's old code page, and some LV2 hosts give a path in that. */
static FILE *open_file(const char *path) {
#ifdef _WIN32
    wchar_t wide[LONGEST_PATH];
    if (MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, wide, LONGEST_PATH)) return _wfopen(wide, L"rb");
#endif
    return fopen(path, "rb");
}

/* Those that begin `from_end` bytes before the end. Closes the file. */
static settings *read_from(FILE *file, long from_end, long bytes) {
    int fits = bytes >= (long)sizeof(settings) && bytes <= LARGEST_SETTINGS && !fseek(file, -from_end, SEEK_END);
    settings *s = fits ? malloc((size_t)bytes) : NULL;
    int whole = s && fread(s, (size_t)bytes, 1, file) == 1 && are_whole(s, (size_t)bytes);
    fclose(file);
    if (whole) return s;
    free(s);
    return NULL;
}

settings *settings_in_folder(const char *folder) {
    char path[LONGEST_PATH];
    FILE *file = snprintf(path, sizeof path, "%s/engine.bin", folder) < LONGEST_PATH ? open_file(path) : NULL;
    if (!file) return NULL;
    long bytes = fseek(file, 0, SEEK_END) ? 0 : ftell(file);
    return read_from(file, bytes, bytes);
}

/* They are followed by their length. */
settings *settings_at_end_of(const char *path) {
    FILE *file = open_file(path);
    if (!file) return NULL;
    uint32_t bytes;
    if (fseek(file, -4, SEEK_END) || fread(&bytes, 4, 1, file) != 1 || bytes > LARGEST_SETTINGS) bytes = 0;
    return read_from(file, (long)bytes + 4, (long)bytes);
}

control_range settings_range(const settings *s, int index) {
    const control *c = &s->controls[index];
    return (control_range){c->low, c->high, settings_slots(s)[c->slot]};
}

double settings_nearest_rate(const settings *s, double sample_rate) {
    return fmin(fmax(sample_rate, s->spans[0].lowest), s->spans[s->span_count - 1].highest);
}

int settings_latency(const settings *s, double sample_rate) { return settings_span(s, sample_rate)->latency; }
