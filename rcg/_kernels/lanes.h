/* Explicit vectors of 32 bytes, for the loops that a compiler does not vectorise by itself.
 * They are macros, because a function that passes such a vector needs AVX. */
#ifndef RCG_LANES_H
#define RCG_LANES_H

#include <stdint.h>

typedef double rcg_pack __attribute__((vector_size(32), aligned(8), may_alias));
typedef float rcg_pack_single __attribute__((vector_size(32), aligned(4), may_alias));
typedef int64_t rcg_mask __attribute__((vector_size(32)));
typedef int32_t rcg_mask_single __attribute__((vector_size(32)));

/* Lanes of a followed by b, in the given order. */
#ifdef __clang__
#define RCG_SHUFFLE(mask, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define RCG_SHUFFLE(mask, a, b, ...) __builtin_shuffle(a, b, (mask){__VA_ARGS__})
#endif

/* Exchange the two parts of each complex number. */
#define RCG_SWAP(a) RCG_SHUFFLE(rcg_mask, a, a, 1, 0, 3, 2)
#define RCG_SWAP_single(a) RCG_SHUFFLE(rcg_mask_single, a, a, 1, 0, 3, 2, 5, 4, 7, 6)

/* The even lanes of a, with the odd lanes of b. */
#define RCG_WEAVE(a, b) RCG_SHUFFLE(rcg_mask, a, b, 0, 5, 2, 7)
#define RCG_WEAVE_single(a, b) RCG_SHUFFLE(rcg_mask_single, a, b, 0, 9, 2, 11, 4, 13, 6, 15)

/* One complex number in every place. */
#define RCG_REPEAT(re, im) ((rcg_pack){re, im, re, im})
#define RCG_REPEAT_single(re, im) ((rcg_pack_single){re, im, re, im, re, im, re, im})

/* Floats as a pack of either precision. */
#define RCG_FROM_FLOATS(p) ((rcg_pack){(p)[0], (p)[1], (p)[2], (p)[3]})
#define RCG_FROM_FLOATS_single(p) (*(const rcg_pack_single *)(p))

/* v[c[0]], v[c[1]], …, by plain loads: a gather instruction measured two to three times slower.
 * Loads are what limits this, so the 32-bit indices are read two at a time. */
typedef uint64_t rcg_index_pair __attribute__((aligned(4), may_alias));
enum { RCG_FIRST_HALF = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 0 : 32 };
#define RCG_TWO(v, c, i)                                                    \
    (v)[(uint32_t)(((const rcg_index_pair *)(c))[i] >> RCG_FIRST_HALF)],    \
    (v)[(uint32_t)(((const rcg_index_pair *)(c))[i] >> (32 - RCG_FIRST_HALF))]
#define RCG_GATHER(v, c) ((rcg_pack){RCG_TWO(v, c, 0), RCG_TWO(v, c, 1)})
#define RCG_GATHER_single(v, c) \
    ((rcg_pack_single){RCG_TWO(v, c, 0), RCG_TWO(v, c, 1), RCG_TWO(v, c, 2), RCG_TWO(v, c, 3)})

/* The same for complex numbers, each moved as one piece. */
typedef double rcg_complex __attribute__((vector_size(16), aligned(8), may_alias));
typedef double rcg_complex_single __attribute__((aligned(4), may_alias));
#define RCG_COMPLEX_AT(v, c) (((const rcg_complex *)(v))[c])
#define RCG_GATHER_COMPLEX(v, c)                                                   \
    ((rcg_pack){RCG_COMPLEX_AT(v, (c)[0])[0], RCG_COMPLEX_AT(v, (c)[0])[1],        \
                RCG_COMPLEX_AT(v, (c)[1])[0], RCG_COMPLEX_AT(v, (c)[1])[1]})
#define RCG_GATHER_COMPLEX_single(v, c) ((rcg_pack_single)RCG_GATHER((const rcg_complex_single *)(v), c))

#define RCG_UNROLLED _Pragma("GCC unroll 8")

#endif
