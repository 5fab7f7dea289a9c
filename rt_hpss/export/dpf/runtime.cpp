// The little that DPF needs of C++'s library. The wheels link none, so they suit any host's, and zig builds none.
#ifdef HPSS_NO_CXX_LIBRARY
#include <cstdlib>
#include <new>
#include <vector>

void *operator new(std::size_t bytes) {
    void *memory = std::malloc(bytes ? bytes : 1);
    if (!memory) std::abort();
    return memory;
}

void *operator new[](std::size_t bytes) { return operator new(bytes); }
void operator delete(void *memory) noexcept { std::free(memory); }
void operator delete[](void *memory) noexcept { std::free(memory); }
void operator delete(void *memory, std::size_t) noexcept { std::free(memory); }
void operator delete[](void *memory, std::size_t) noexcept { std::free(memory); }
extern "C" void __cxa_pure_virtual() { std::abort(); }
void std::__libcpp_verbose_abort(const char *, ...) { std::abort(); }

// For Linux, zig also links no crtbegin, which runs a library's exit handlers when it is unloaded. Left for the
// host's own exit, they would crash it.
#ifdef __ELF__
extern "C" {
void __cxa_finalize(void *);
__attribute__((weak, visibility("hidden"))) void *__dso_handle = &__dso_handle;
}

__attribute__((destructor)) static void run_exit_handlers() { __cxa_finalize(__dso_handle); }
#endif
#endif
