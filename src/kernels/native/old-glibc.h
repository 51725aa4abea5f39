/*
 * The build puts this before every source. glibc gave these functions new symbol versions after 2.28, and the linker
 * picks the newest. Asking for the first ones lets a binary that was packed on a recent system load on RHEL 8.
 */
#if defined(__linux__)
#include <features.h>
#endif

#if defined(__GLIBC__) && (defined(__x86_64__) || defined(__aarch64__))
#if defined(__x86_64__)
#define FIRST_VERSION_OF(name) __asm__(".symver " #name "," #name "@GLIBC_2.2.5")
#else
#define FIRST_VERSION_OF(name) __asm__(".symver " #name "," #name "@GLIBC_2.17")
#endif
FIRST_VERSION_OF(exp);
FIRST_VERSION_OF(exp2);
FIRST_VERSION_OF(fmod);
FIRST_VERSION_OF(hypot);
FIRST_VERSION_OF(log);
FIRST_VERSION_OF(log2);
FIRST_VERSION_OF(pow);
#endif
