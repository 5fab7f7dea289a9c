/* A bundle has the settings among its resources. A plugin that is one file has them at its end. */
#define _GNU_SOURCE /* for dladdr */
#include "own_settings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_PATH = 4096 };
static settings *loaded;

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#define SEPARATOR "\\"

static int find_library(char *path) {
    HMODULE module;
    wchar_t wide[LONGEST_PATH];
    DWORD how = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    return GetModuleHandleExW(how, (LPCWSTR)&loaded, &module) && GetModuleFileNameW(module, wide, LONGEST_PATH) &&
           WideCharToMultiByte(CP_UTF8, 0, wide, -1, path, LONGEST_PATH, NULL, NULL);
}
#else
#include <dlfcn.h>
#define SEPARATOR "/"

static int find_library(char *path) {
    Dl_info library;
    return dladdr(&loaded, &library) && realpath(library.dli_fname, path);
}
#endif

static void unload(void) { free(loaded); }

__attribute__((constructor)) static void load(void) {
    char path[LONGEST_PATH + sizeof "/Resources"];
    atexit(unload);
    if (!find_library(path) || (loaded = settings_at_end_of(path))) return;
    for (int level = 0; level < 2; level++) { /* the library is Contents/SYSTEM/NAME */
        char *last = strrchr(path, *SEPARATOR);
        if (last) *last = 0;
    }
    loaded = settings_in_folder(strcat(path, SEPARATOR "Resources"));
}

const settings *own_settings(void) { return loaded; }

int own_settings_loaded(void) {
    if (!loaded) fputs("rt-hpss: the plugin's weights do not load; install it again, and restart the host\n", stderr);
    return loaded != NULL;
}
