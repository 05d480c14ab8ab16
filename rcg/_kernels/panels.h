/* Panels: several vectors interleaved, so that one entry of a matrix serves them all. A complex
 * number takes two neighbouring lanes. */
#ifndef RCG_PANELS_H
#define RCG_PANELS_H

#include "rcg/_kernels/kernel.h"
#include "rcg/_kernels/lanes.h"

/* Multiply each complex number by i. */
#define RCG_TIMES_I(v) RCG_MUL(RCG_SWAP(v), RCG_REPEAT(-1, 1))
#define RCG_TIMES_I_single(v) RCG_MUL_single(RCG_SWAP_single(v), RCG_REPEAT_single(-1, 1))

/* Up to `lanes` real vectors, or half as many complex ones, that follow each other in memory. */
typedef struct {
    double *entries;
    ptrdiff_t rows, count;
    int parts; /* doubles in a number */
} rcg_stack;

/* Where each lane starts. Spare lanes repeat the last vector, and so give the same results. */
RCG_INLINE void rcg_find_lanes(const rcg_stack *s, int first, int lanes, double **starts) {
    for (int lane = 0; lane < lanes; lane++) {
        const ptrdiff_t vector = (first + lane) / s->parts;
        starts[lane] = s->entries + (first + lane) % s->parts +
                       (vector < s->count ? vector : s->count - 1) * s->rows * s->parts;
    }
}

/* Call a function whose last arguments are `width` and `parts` with constants for them. */
#define RCG_FOR_SHAPE(width, parts, function, ...)                   \
    if ((parts) == 2 && (width) == 2) function(__VA_ARGS__, 2, 2); \
    else if ((parts) == 2) function(__VA_ARGS__, 1, 2);            \
    else if ((width) == 2) function(__VA_ARGS__, 2, 1);            \
    else function(__VA_ARGS__, 1, 1)

#define RCG_READ_LANES(starts, at) \
    RCG_PACK((starts)[0][at], (starts)[1][at], (starts)[2][at], (starts)[3][at])
#define RCG_WRITE_LANES(starts, at, v)                               \
    ((starts)[0][at] = RCG_AT(v, 0), (starts)[1][at] = RCG_AT(v, 1), \
     (starts)[2][at] = RCG_AT(v, 2), (starts)[3][at] = RCG_AT(v, 3))

#endif
