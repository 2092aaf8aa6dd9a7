#pragma once

/// Compiles a function, and all that it calls inline, a second time for AVX2, which is chosen when
/// the program loads. For plain loops that need no kernel of their own. The results are the same.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && \
    !defined(__SANITIZE_THREAD__)
#define SAGFIT_WIDE_VECTORS [[gnu::target_clones("avx2", "default"), gnu::flatten]]
#else
#define SAGFIT_WIDE_VECTORS
#endif
