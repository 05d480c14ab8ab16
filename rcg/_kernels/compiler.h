/* Everything that is not standard C: the extensions of GCC and Clang, and what depends on the
 * processor or the system. Other compilers get plain C99, which defining RCG_PLAIN_C forces. */
#ifndef RCG_COMPILER_H
#define RCG_COMPILER_H

#include <math.h>
#include <stdint.h>
#include <time.h>

#if !defined(__GNUC__) && !defined(RCG_PLAIN_C)
#define RCG_PLAIN_C
#endif

/* Hints, which change only the speed and the order of a sum. */
#ifndef RCG_PLAIN_C
#define RCG_INLINE static inline __attribute__((always_inline))
#define RCG_MAYBE_UNUSED __attribute__((unused))
#define RCG_CACHE_ALIGNED __attribute__((aligned(64)))
#define RCG_PREFETCH(address) __builtin_prefetch(address)
#define RCG_PREFETCH_FAR(address) __builtin_prefetch(address, 0, 2) /* into the second cache */
#define RCG_PRAGMA(...) _Pragma(#__VA_ARGS__)
#else
#define RCG_INLINE static inline
#define RCG_MAYBE_UNUSED
#define RCG_CACHE_ALIGNED
#define RCG_PREFETCH(address) ((void)(address))
#define RCG_PREFETCH_FAR(address) ((void)(address))
#define RCG_PRAGMA(...)
#endif

#define RCG_SIMD RCG_PRAGMA(omp simd)
#define RCG_SIMD_LENGTH(lanes) RCG_PRAGMA(omp simd simdlen(lanes))
#define RCG_SIMD_SUM(...) RCG_PRAGMA(omp simd reduction(+ : __VA_ARGS__))
#define RCG_UNROLL(times) RCG_PRAGMA(GCC unroll times)
#define RCG_UNROLLED RCG_UNROLL(8)

/* Instruction sets. RCG_VECTOR is AVX2 or NEON. RCG_VERSIONS defines name[instruction set], a table
 * of functions that differ only in their target. */
enum { RCG_PORTABLE, RCG_VECTOR, RCG_AVX512 };

#if defined(__x86_64__) && !defined(RCG_PLAIN_C)
#define RCG_VECTOR_NAME "avx2"
#define RCG_TARGET_VECTOR __attribute__((target("avx2,fma")))
#define RCG_TARGET_AVX512 __attribute__((target("avx2,fma,avx512f,avx512vl")))
static inline int rcg_best_instruction_set(void) {
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return RCG_PORTABLE;
    if (!(__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl"))) return RCG_VECTOR;
    return RCG_AVX512;
}
#define RCG_VERSIONS(result, name, parameters, ...)                          \
    static result name##_portable parameters { __VA_ARGS__ }                 \
    RCG_TARGET_VECTOR static result name##_avx2 parameters { __VA_ARGS__ }   \
    RCG_TARGET_AVX512 static result name##_avx512 parameters { __VA_ARGS__ } \
    static result(*const name[]) parameters RCG_MAYBE_UNUSED = {name##_portable, name##_avx2, name##_avx512};
RCG_INLINE unsigned rcg_rounding_mode(void) { return __builtin_ia32_stmxcsr(); }
RCG_INLINE void rcg_set_rounding_mode(unsigned mode) { __builtin_ia32_ldmxcsr(mode); }
#else
#define RCG_VECTOR_NAME "neon"
#define RCG_TARGET_VECTOR
#if defined(__aarch64__) && !defined(RCG_PLAIN_C) /* every such processor has NEON */
static inline int rcg_best_instruction_set(void) { return RCG_VECTOR; }
#else
static inline int rcg_best_instruction_set(void) { return RCG_PORTABLE; }
#endif
#define RCG_VERSIONS(result, name, parameters, ...)      \
    static result name##_only parameters { __VA_ARGS__ } \
    static result(*const name[]) parameters RCG_MAYBE_UNUSED = {name##_only, name##_only};
RCG_INLINE unsigned rcg_rounding_mode(void) { return 0; }
RCG_INLINE void rcg_set_rounding_mode(unsigned mode) { (void)mode; }
#endif

/* On x86, turn results that underflow into zeros. Return the mode that this replaces. */
RCG_INLINE unsigned rcg_flush_to_zero(void) {
    const unsigned mode = rcg_rounding_mode();
    rcg_set_rounding_mode(mode | 0x8000);
    return mode;
}
#define RCG_FLUSHING_TO_ZERO(call)             \
    const unsigned mode = rcg_flush_to_zero(); \
    call;                                      \
    rcg_set_rounding_mode(mode)

/* Packs: four doubles or eight floats, which may lie anywhere in an array of such numbers.
 *   RCG_PACK(…)               a pack of these numbers
 *   RCG_AT(a, i)              one lane
 *   RCG_ADD, _SUB, _MUL       lane by lane; RCG_SCALE(s, a) multiplies by a number
 *   RCG_SHUFFLE(a, b, …)      lanes of a followed by b, in the given order
 *   RCG_GATHER(v, c)          v[c[0]], v[c[1]], …; RCG_GATHER_COMPLEX moves pairs
 *   RCG_ABS, rcg_raise        |a|, and most = max(most, other), for doubles only
 *   RCG_STORE_FLOATS(p, a)    round four doubles into p[0…3] */
#ifndef RCG_PLAIN_C
/* These are macros, because a function that passes such a vector needs AVX. */
typedef double rcg_pack __attribute__((vector_size(32), aligned(8), may_alias));
typedef float rcg_pack_single __attribute__((vector_size(32), aligned(4), may_alias));
typedef float rcg_half_pack __attribute__((vector_size(16), aligned(4), may_alias));
typedef int64_t rcg_mask __attribute__((vector_size(32)));
typedef int32_t rcg_mask_single __attribute__((vector_size(32)));

#define RCG_PACK(...) ((rcg_pack){__VA_ARGS__})
#define RCG_PACK_single(...) ((rcg_pack_single){__VA_ARGS__})
#define RCG_AT(a, i) ((a)[i])
#define RCG_ADD(a, b) ((a) + (b))
#define RCG_SUB(a, b) ((a) - (b))
#define RCG_MUL(a, b) ((a) * (b))
#define RCG_SCALE(s, a) ((s) * (a))
#define RCG_ADD_single RCG_ADD
#define RCG_SUB_single RCG_SUB
#define RCG_MUL_single RCG_MUL
#define RCG_SCALE_single RCG_SCALE
#define RCG_ABS(a) ((rcg_pack)((rcg_mask)(a) & INT64_MAX))
#define RCG_STORE_FLOATS(p, a) (*(rcg_half_pack *)(p) = __builtin_convertvector(a, rcg_half_pack))

#ifdef __clang__
#define RCG_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#define RCG_SHUFFLE_single RCG_SHUFFLE
#else
#define RCG_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (rcg_mask){__VA_ARGS__})
#define RCG_SHUFFLE_single(a, b, ...) __builtin_shuffle(a, b, (rcg_mask_single){__VA_ARGS__})
#endif

RCG_INLINE void rcg_raise(rcg_pack *most, const rcg_pack *other) {
    const rcg_mask is_more = *other > *most;
    *most = (rcg_pack)(((rcg_mask)*other & is_more) | ((rcg_mask)*most & ~is_more));
}

/* Plain loads: a gather instruction measured two to three times slower. Loads are what limits
 * this, so the 32-bit indices are read two at a time, and a complex number is moved as one piece. */
typedef uint64_t rcg_index_pair __attribute__((aligned(4), may_alias));
typedef double rcg_complex __attribute__((vector_size(16), aligned(8), may_alias));
typedef double rcg_complex_single __attribute__((aligned(4), may_alias));
enum { RCG_FIRST_HALF = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 0 : 32 };
#define RCG_TWO(v, c, i)                                                    \
    (v)[(uint32_t)(((const rcg_index_pair *)(c))[i] >> RCG_FIRST_HALF)],    \
    (v)[(uint32_t)(((const rcg_index_pair *)(c))[i] >> (32 - RCG_FIRST_HALF))]
#define RCG_PARTS(v, c, i) ((const rcg_complex *)(v))[(c)[i]][0], ((const rcg_complex *)(v))[(c)[i]][1]
#define RCG_GATHER_COMPLEX_single(v, c) ((rcg_pack_single)RCG_GATHER((const rcg_complex_single *)(v), c))
#else
typedef struct { double lanes[4]; } rcg_pack;
typedef struct { float lanes[8]; } rcg_pack_single;

#define RCG_LANEWISE(pack, width, name, parameters, lane)  \
    static inline pack name parameters {                   \
        pack out;                                          \
        for (int i = 0; i < width; i++) out.lanes[i] = lane; \
        return out;                                        \
    }
#define RCG_ARITHMETIC(pack, real, width)                                              \
    RCG_LANEWISE(pack, width, pack##_add, (pack a, pack b), a.lanes[i] + b.lanes[i])   \
    RCG_LANEWISE(pack, width, pack##_sub, (pack a, pack b), a.lanes[i] - b.lanes[i])   \
    RCG_LANEWISE(pack, width, pack##_mul, (pack a, pack b), a.lanes[i] * b.lanes[i])   \
    RCG_LANEWISE(pack, width, pack##_scale, (real s, pack a), s * a.lanes[i])          \
    RCG_LANEWISE(pack, width, pack##_shuffle, (pack a, pack b, const int *order),      \
                 order[i] < width ? a.lanes[order[i] % width] : b.lanes[order[i] % width])
RCG_ARITHMETIC(rcg_pack, double, 4)
RCG_ARITHMETIC(rcg_pack_single, float, 8)
RCG_LANEWISE(rcg_pack, 4, rcg_pack_abs, (rcg_pack a), fabs(a.lanes[i]))

#define RCG_PACK(...) ((rcg_pack){{__VA_ARGS__}})
#define RCG_PACK_single(...) ((rcg_pack_single){{__VA_ARGS__}})
#define RCG_AT(a, i) ((a).lanes[i])
#define RCG_ADD rcg_pack_add
#define RCG_SUB rcg_pack_sub
#define RCG_MUL rcg_pack_mul
#define RCG_SCALE rcg_pack_scale
#define RCG_ADD_single rcg_pack_single_add
#define RCG_SUB_single rcg_pack_single_sub
#define RCG_MUL_single rcg_pack_single_mul
#define RCG_SCALE_single rcg_pack_single_scale
#define RCG_ABS rcg_pack_abs
#define RCG_STORE_FLOATS rcg_store_floats
#define RCG_SHUFFLE(a, b, ...) rcg_pack_shuffle(a, b, (const int[]){__VA_ARGS__})
#define RCG_SHUFFLE_single(a, b, ...) rcg_pack_single_shuffle(a, b, (const int[]){__VA_ARGS__})

static inline void rcg_store_floats(float *out, rcg_pack a) {
    for (int i = 0; i < 4; i++) out[i] = (float)a.lanes[i];
}

static inline void rcg_raise(rcg_pack *most, const rcg_pack *other) {
    for (int i = 0; i < 4; i++)
        if (other->lanes[i] > most->lanes[i]) most->lanes[i] = other->lanes[i];
}

#define RCG_TWO(v, c, i) (v)[(c)[2 * (i)]], (v)[(c)[2 * (i) + 1]]
#define RCG_PARTS(v, c, i) (v)[2 * (int64_t)(c)[i]], (v)[2 * (int64_t)(c)[i] + 1]
#define RCG_GATHER_COMPLEX_single(v, c) \
    RCG_PACK_single(RCG_PARTS(v, c, 0), RCG_PARTS(v, c, 1), RCG_PARTS(v, c, 2), RCG_PARTS(v, c, 3))
#endif

#define RCG_GATHER(v, c) RCG_PACK(RCG_TWO(v, c, 0), RCG_TWO(v, c, 1))
#define RCG_GATHER_single(v, c) \
    RCG_PACK_single(RCG_TWO(v, c, 0), RCG_TWO(v, c, 1), RCG_TWO(v, c, 2), RCG_TWO(v, c, 3))
#define RCG_GATHER_COMPLEX(v, c) RCG_PACK(RCG_PARTS(v, c, 0), RCG_PARTS(v, c, 1))

/* Seconds from an arbitrary origin, by the best clock that the C library has. */
static inline double rcg_now(void) {
#if defined(CLOCK_MONOTONIC) && !defined(RCG_PLAIN_C)
    struct timespec moment;
    clock_gettime(CLOCK_MONOTONIC, &moment);
    return (double)moment.tv_sec + 1e-9 * (double)moment.tv_nsec;
#elif defined(TIME_UTC)
    struct timespec moment;
    timespec_get(&moment, TIME_UTC);
    return (double)moment.tv_sec + 1e-9 * (double)moment.tv_nsec;
#else
    return (double)clock() / CLOCKS_PER_SEC;
#endif
}

#endif
