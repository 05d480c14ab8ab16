/* Operations on packs, for the loops that a compiler does not vectorise by itself. They are built
 * from those in compiler.h. */
#ifndef RCG_LANES_H
#define RCG_LANES_H

#include "rcg/_kernels/compiler.h"

/* sum += a, and sum += s·a for a number s. */
#define RCG_ADD_TO(sum, a) ((sum) = RCG_ADD(sum, a))
#define RCG_ADD_TO_single(sum, a) ((sum) = RCG_ADD_single(sum, a))
#define RCG_ADD_SCALED(sum, s, a) RCG_ADD_TO(sum, RCG_SCALE(s, a))
#define RCG_ADD_SCALED_single(sum, s, a) RCG_ADD_TO_single(sum, RCG_SCALE_single(s, a))

/* sum += a·b, lane by lane. */
#define RCG_ADD_PRODUCT(sum, a, b) RCG_ADD_TO(sum, RCG_MUL(a, b))
#define RCG_ADD_PRODUCT_single(sum, a, b) RCG_ADD_TO_single(sum, RCG_MUL_single(a, b))

#define RCG_TOTAL(a) ((RCG_AT(a, 0) + RCG_AT(a, 2)) + (RCG_AT(a, 1) + RCG_AT(a, 3)))

/* Exchange the two parts of each complex number. */
#define RCG_SWAP(a) RCG_SHUFFLE(a, a, 1, 0, 3, 2)
#define RCG_SWAP_single(a) RCG_SHUFFLE_single(a, a, 1, 0, 3, 2, 5, 4, 7, 6)

/* Complex products from sums of (aᵣvᵣ, aᵢvᵢ) and of (aᵢvᵣ, aᵣvᵢ). */
#define RCG_MEET(straight, crossed) \
    RCG_SHUFFLE(RCG_SUB(straight, RCG_SWAP(straight)), RCG_ADD(crossed, RCG_SWAP(crossed)), 0, 5, 2, 7)
#define RCG_MEET_single(straight, crossed)                                  \
    RCG_SHUFFLE_single(RCG_SUB_single(straight, RCG_SWAP_single(straight)), \
                       RCG_ADD_single(crossed, RCG_SWAP_single(crossed)), 0, 9, 2, 11, 4, 13, 6, 15)

/* One complex number in every place. */
#define RCG_REPEAT(re, im) RCG_PACK(re, im, re, im)
#define RCG_REPEAT_single(re, im) RCG_PACK_single(re, im, re, im, re, im, re, im)

/* Floats as a pack of either precision. */
#define RCG_FROM_FLOATS(p) RCG_PACK((p)[0], (p)[1], (p)[2], (p)[3])
#define RCG_FROM_FLOATS_single(p) (*(const rcg_pack_single *)(p))

#endif
