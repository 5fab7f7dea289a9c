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
void std::__libcpp_verbose_abort(const char *, ...) noexcept { std::abort(); }
#endif
