/* What a kernel is, and how one body becomes a version for each instruction set. */
#ifndef RCG_KERNEL_H
#define RCG_KERNEL_H

#include <stddef.h>

enum { RCG_PORTABLE, RCG_AVX2, RCG_AVX512, RCG_INSTRUCTION_SETS };
enum { RCG_MAX_SUMS = 10 };

/* Work on the items [begin, end), and add this block's share to the sums. */
typedef void (*rcg_kernel)(const void *arguments, ptrdiff_t begin, ptrdiff_t end, double *sums);

#define RCG_INLINE static inline __attribute__((always_inline))

RCG_INLINE ptrdiff_t rcg_least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

#if defined(__x86_64__)
#define RCG_TARGET_AVX2 __attribute__((target("avx2,fma")))
#define RCG_TARGET_AVX512 __attribute__((target("avx2,fma,avx512f,avx512vl")))
static inline int rcg_best_instruction_set(void) {
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return RCG_PORTABLE;
    if (!(__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl"))) return RCG_AVX2;
    return RCG_AVX512;
}
#define RCG_VECTOR_NAME "avx2"
#else
#define RCG_TARGET_AVX2
#define RCG_TARGET_AVX512
#define RCG_VECTOR_NAME "neon"
#if defined(__aarch64__) /* every such processor has NEON, which takes the place of AVX2 */
static inline int rcg_best_instruction_set(void) { return RCG_AVX2; }
#else
static inline int rcg_best_instruction_set(void) { return RCG_PORTABLE; }
#endif
#endif

/* Define name[instruction set], a table of functions that differ only in their target. */
#define RCG_VERSIONS(result, name, parameters, ...)                                          \
    static result name##_portable parameters { __VA_ARGS__ }                                 \
    RCG_TARGET_AVX2 static result name##_avx2 parameters { __VA_ARGS__ }                     \
    RCG_TARGET_AVX512 static result name##_avx512 parameters { __VA_ARGS__ }                 \
    static result(*const name[]) parameters __attribute__((unused)) = {                      \
        name##_portable, name##_avx2, name##_avx512};

#define RCG_BLOCK (const void *arguments, ptrdiff_t begin, ptrdiff_t end, double *sums)

/* A table of the kernels that threads can share, which all run `call`. */
#define RCG_KERNEL(name, call) RCG_VERSIONS(void, name, RCG_BLOCK, call;)

/* The same for single precision, where numbers below 1e-38 are common, negligible and, unless they
 * are flushed to zero, very slow on some x86 processors. */
#if defined(__x86_64__)
enum { RCG_FLUSH_TO_ZERO = 0x8000 };
#define RCG_SINGLE_KERNEL(name, call)                                         \
    RCG_VERSIONS(void, name, RCG_BLOCK, unsigned mode = __builtin_ia32_stmxcsr(); \
                 __builtin_ia32_ldmxcsr(mode | RCG_FLUSH_TO_ZERO); call; __builtin_ia32_ldmxcsr(mode);)
#else
#define RCG_SINGLE_KERNEL(name, call) RCG_KERNEL(name, call)
#endif

#endif
