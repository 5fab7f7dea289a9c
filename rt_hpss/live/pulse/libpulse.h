/* The parts of libpulse and libpipewire that are used, for cffi. Each info struct is only the start of the real one. */
typedef struct { int format; uint32_t rate; uint8_t channels; } pa_sample_spec;
typedef struct { uint8_t channels; int map[32]; } pa_channel_map;
typedef struct { uint8_t channels; uint32_t values[32]; } pa_cvolume;
typedef struct { uint32_t maxlength, tlength, prebuf, minreq, fragsize; } pa_buffer_attr;

/* Sinks and sources begin alike. */
typedef struct {
    const char *name;
    uint32_t index;
    const char *description;
    pa_sample_spec sample_spec;
    pa_channel_map channel_map;
    uint32_t owner_module;
    pa_cvolume volume;
    int mute;
    uint32_t monitor;
    const char *monitor_name; /* a sink's monitor, or the sink that a source monitors */
    uint64_t latency;
    const char *driver;
    int flags;
    void *proplist;
} pa_card_side;

typedef struct {
    const char *user_name, *host_name, *server_version, *server_name;
    pa_sample_spec sample_spec;
    const char *default_sink_name, *default_source_name;
} pa_server_info;

typedef struct {
    uint32_t index;
    const char *name;
    uint32_t owner_module, client, sink;
    pa_sample_spec sample_spec;
    pa_channel_map channel_map;
    pa_cvolume volume;
    uint64_t buffer_usec, sink_usec;
    const char *resample_method, *driver;
    int mute;
    void *proplist;
} pa_sink_input_info;

void *pa_mainloop_new(void);
void *pa_mainloop_get_api(void *loop);
int pa_mainloop_prepare(void *loop, int microseconds);
int pa_mainloop_poll(void *loop);
int pa_mainloop_dispatch(void *loop);
int pa_mainloop_run(void *loop, int *result);
void pa_mainloop_free(void *loop);

void *pa_context_new(void *api, const char *name);
int pa_context_connect(void *context, const char *server, int flags, void *spawn);
int pa_context_get_state(void *context);
int pa_context_errno(void *context);
void pa_context_disconnect(void *context);
void pa_context_unref(void *context);
const char *pa_strerror(int error);
int pa_operation_get_state(void *operation);
void pa_operation_unref(void *operation);
const char *pa_proplist_gets(void *proplist, const char *key);
char *pa_channel_map_snprint(char *text, size_t room, const pa_channel_map *map);
pa_channel_map *pa_channel_map_parse(pa_channel_map *map, const char *text);

void *pa_context_get_server_info(void *context, void *callback, void *data);
void *pa_context_get_sink_info_list(void *context, void *callback, void *data);
void *pa_context_get_source_info_list(void *context, void *callback, void *data);
void *pa_context_get_sink_input_info_list(void *context, void *callback, void *data);
void *pa_context_load_module(void *context, const char *name, const char *arguments, void *callback, void *data);
void *pa_context_unload_module(void *context, uint32_t module, void *callback, void *data);
void *pa_context_set_default_sink(void *context, const char *name, void *callback, void *data);
void *pa_context_set_sink_volume_by_name(void *context, const char *name, pa_cvolume *to, void *callback, void *data);
void *pa_context_set_sink_mute_by_name(void *context, const char *name, int mute, void *callback, void *data);
void *pa_context_move_sink_input_by_index(void *context, uint32_t input, uint32_t sink, void *callback, void *data);
void *pa_context_move_sink_input_by_name(void *context, uint32_t input, const char *sink, void *callback, void *data);

void *pa_stream_new(void *context, const char *name, const pa_sample_spec *spec, const pa_channel_map *map);
int pa_stream_connect_playback(void *stream, const char *sink, const pa_buffer_attr *buffer, int flags, void *volume,
                               void *in_step_with);
int pa_stream_connect_record(void *stream, const char *source, const pa_buffer_attr *buffer, int flags);
int pa_stream_get_state(void *stream);
uint32_t pa_stream_get_index(void *stream);
void pa_stream_set_state_callback(void *stream, void *callback, void *data);
void pa_stream_set_read_callback(void *stream, void *callback, void *data);
void pa_stream_set_write_callback(void *stream, void *callback, void *data);
void pa_stream_set_underflow_callback(void *stream, void *callback, void *data);
int pa_stream_write(void *stream, const void *data, size_t bytes, void (*release)(void *), int64_t offset, int seek);
int pa_stream_peek(void *stream, const void **data, size_t *bytes);
int pa_stream_drop(void *stream);

void pw_init(void *argc, void *argv);
void *pw_thread_loop_new(const char *name, void *properties);
void *pw_thread_loop_get_loop(void *loop);
int pw_thread_loop_start(void *loop);
void *pw_properties_new_string(const char *text);
void *pw_context_new(void *loop, void *properties, size_t room);
void *pw_context_load_module(void *context, const char *name, const char *arguments, void *properties);
