/* Small vector kernels. They are ours, not BLAS's, so that they sum in fixed blocks and wake no
 * second thread pool. */
#ifndef RCG_LEVEL1_H
#define RCG_LEVEL1_H

#include <stdint.h>

#include "rcg/_kernels/kernel.h"

#define RCG_TEMPLATE "rcg/_kernels/shift.h"
#include "rcg/_kernels/precisions.h"

RCG_KERNEL(rcg_shift_in_place, rcg_shift_rows(arguments, ((const rcg_shift *)arguments)->out + begin,
                                              begin, end, sums))

typedef struct {
    double *target;
    const double *source;
    double real, imaginary;
} rcg_pair;

/* sourceᵀtarget; with `imaginary` set, sourceᴴtarget as two sums. */
RCG_INLINE void rcg_dot_body(const rcg_pair *p, ptrdiff_t begin, ptrdiff_t end, double *sums) {
    const double *a = p->source, *b = p->target;
    double real = 0, imaginary = 0;
    RCG_SIMD_SUM(real)
    for (ptrdiff_t i = begin; i < end; i++) real += a[i] * b[i];
    if (p->imaginary != 0) {
        RCG_SIMD_SUM(imaginary)
        for (ptrdiff_t i = begin; i < end; i += 2) imaginary += a[i] * b[i + 1] - a[i + 1] * b[i];
    }
    sums[0] = real, sums[1] = imaginary;
}

RCG_KERNEL(rcg_dot, rcg_dot_body(arguments, begin, end, sums))

/* target += (real + i·imaginary)·source */
RCG_INLINE void rcg_add_body(const rcg_pair *p, ptrdiff_t begin, ptrdiff_t end) {
    double *target = p->target;
    const double *source = p->source, real = p->real, imaginary = p->imaginary;
    RCG_SIMD
    for (ptrdiff_t i = begin; i < end; i++) target[i] += real * source[i];
    if (imaginary != 0) {
        RCG_SIMD
        for (ptrdiff_t i = begin; i < end; i += 2) {
            target[i] -= imaginary * source[i + 1];
            target[i + 1] += imaginary * source[i];
        }
    }
}

RCG_KERNEL(rcg_add, rcg_add_body(arguments, begin, end))

enum { RCG_NARROW, RCG_WIDEN, RCG_COMPARE };

typedef struct {
    double *doubles;
    float *floats; /* doubles = unit·floats */
    double unit;
    int job;
} rcg_conversion;

/* Write the floats and sum their squares; write the doubles; or sum the squared differences. */
RCG_INLINE void rcg_conversion_body(const rcg_conversion *c, ptrdiff_t begin, ptrdiff_t end,
                                    double *sums, int job) {
    double *doubles = c->doubles, square = 0;
    float *floats = c->floats;
    const double unit = c->unit, inverse = 1 / c->unit;
    RCG_SIMD_SUM(square)
    for (ptrdiff_t i = begin; i < end; i++) {
        double entry = 0;
        if (job == RCG_WIDEN) doubles[i] = unit * floats[i];
        else entry = inverse * doubles[i];
        if (job == RCG_NARROW) floats[i] = (float)entry;
        if (job == RCG_COMPARE) entry -= floats[i];
        square += entry * entry;
    }
    sums[0] = square;
}

RCG_INLINE void rcg_conversion_cases(const rcg_conversion *c, ptrdiff_t begin, ptrdiff_t end,
                                     double *sums) {
    if (c->job == RCG_NARROW) rcg_conversion_body(c, begin, end, sums, RCG_NARROW);
    else if (c->job == RCG_WIDEN) rcg_conversion_body(c, begin, end, sums, RCG_WIDEN);
    else rcg_conversion_body(c, begin, end, sums, RCG_COMPARE);
}

RCG_SINGLE_KERNEL(rcg_change_precision, rcg_conversion_cases(arguments, begin, end, sums))

typedef struct {
    double *out;
    const double *sizes; /* or NULL */
    uint64_t key;        /* entry i depends on key + i alone, however the rows are shared out */
} rcg_random;

/* Uniform entries in (−1, 1), or random signs on `sizes`, from SplitMix64's mixing function
 * (Steele, Lea and Flood, 2014). */
RCG_INLINE void rcg_random_body(const rcg_random *n, ptrdiff_t begin, ptrdiff_t end) {
    for (ptrdiff_t i = begin; i < end; i++) {
        uint64_t bits = (n->key + (uint64_t)i) * 0x9E3779B97F4A7C15u;
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9u;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBu;
        double uniform = (double)(int64_t)((bits ^ (bits >> 31)) | 1) * 0x1p-63;
        n->out[i] = n->sizes ? copysign(n->sizes[i], uniform) : uniform;
    }
}

RCG_KERNEL(rcg_fill_random, rcg_random_body(arguments, begin, end))

#endif
