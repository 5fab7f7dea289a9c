// What the VST3 tells a host that scans it. vst3.cpp includes this after DPF.
#pragma once

START_NAMESPACE_DISTRHO

// Cubase leaves out a plugin whose version of the SDK is in other words, as DPF's is.
static const char SDK_VERSION[] = "VST 3.7.4";

// Windows reads a class id as a GUID, whose first 4, 2 and 2 bytes are backwards. They are turned round there, so that
// a project moves between systems. Projects from before that name DPF's own bytes, and a host looks only for a class
// that is listed, so that one comes second.
#ifdef _WIN32
static const int32_t CLASSES = 2;
static const uint8_t ID_ORDER[sizeof(v3_tuid)] = {3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15};
#else
static const int32_t CLASSES = 1;
static const uint8_t ID_ORDER[sizeof(v3_tuid)] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
#endif
static const char *const VENDORS[] = {"rt_hpss", "rt_hpss (old projects)"};

static const uint8_t *dpf_class_id() { return reinterpret_cast<const uint8_t *>(dpf_tuid_class); }

static void write_class_id(v3_tuid id) {
    for (size_t i = 0; i < sizeof(v3_tuid); i++) id[i] = dpf_class_id()[ID_ORDER[i]];
}

static const uint8_t *class_for_dpf(const v3_tuid asked) {
    v3_tuid ours;
    write_class_id(ours);
    return v3_tuid_match(asked, ours) ? dpf_class_id() : asked;
}

template <size_t room> static void write_text(char (&to)[room], const char *text) { strncpy(to, text, room); }
template <size_t room> static void write_text(int16_t (&to)[room], const char *text) { strncpy_utf16(to, text, room); }

template <class Info, v3_result(V3_API *from_dpf)(void *, int32_t, Info *)>
static v3_result V3_API describe_class(void *self, int32_t index, Info *info) {
    if (index < 0 || index >= CLASSES) return V3_INVALID_ARG;
    const v3_result result = from_dpf(self, 0, info);
    if (index == 0) write_class_id(info->class_id);
    if constexpr (!std::is_same_v<Info, v3_class_info>) {
        write_text(info->sdk_version, SDK_VERSION);
        write_text(info->vendor, VENDORS[index]);
    }
    return result;
}

static int32_t V3_API count_classes(void *) { return CLASSES; }

static void list_classes(dpf_factory &calls) {
    calls.v1.num_classes = count_classes;
    calls.v1.get_class_info = describe_class<v3_class_info, dpf_factory::get_class_info>;
    calls.v2.get_class_info_2 = describe_class<v3_class_info_2, dpf_factory::get_class_info_2>;
    calls.v3.get_class_info_utf16 = describe_class<v3_class_info_3, dpf_factory::get_class_info_utf16>;
}

END_NAMESPACE_DISTRHO
