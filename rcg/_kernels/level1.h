/* Small vector kernels. They are ours, not BLAS's, so that they sum in fixed blocks and wake no
 * second thread pool. */
#ifndef RCG_LEVEL1_H
#define RCG_LEVEL1_H

#include <stdint.h>

#include "rcg/_kernels/kernel.h"

typedef struct {
    double *out;
    const double *vector, *mass_vector;
    double scale, shift;
} rcg_shift;

/* out = scale·product − shift·mass_vector, where product[0] belongs to row `begin`.
 * The sums are vectorᵀout and vectorᵀmass_vector. */
RCG_INLINE void rcg_shift_rows(const rcg_shift *s, const double *product, ptrdiff_t begin,
                               ptrdiff_t end, double *sums) {
    double *out = s->out + begin;
    const double *vector = s->vector + begin, *mass_vector = s->mass_vector + begin;
    const double scale = s->scale, shift = s->shift;
    double curvature = 0, square = 0;
#pragma omp simd reduction(+ : curvature, square)
    for (ptrdiff_t i = 0; i < end - begin; i++) {
        double entry = scale * product[i] - shift * mass_vector[i];
        curvature += vector[i] * entry;
        square += vector[i] * mass_vector[i];
        out[i] = entry;
    }
    sums[0] += curvature, sums[1] += square;
}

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
#pragma omp simd reduction(+ : real)
    for (ptrdiff_t i = begin; i < end; i++) real += a[i] * b[i];
    if (p->imaginary != 0) {
#pragma omp simd reduction(+ : imaginary)
        for (ptrdiff_t i = begin; i < end; i += 2) imaginary += a[i] * b[i + 1] - a[i + 1] * b[i];
    }
    sums[0] = real, sums[1] = imaginary;
}

RCG_KERNEL(rcg_dot, rcg_dot_body(arguments, begin, end, sums))

/* target += (real + i·imaginary)·source */
RCG_INLINE void rcg_add_body(const rcg_pair *p, ptrdiff_t begin, ptrdiff_t end) {
    double *target = p->target;
    const double *source = p->source, real = p->real, imaginary = p->imaginary;
#pragma omp simd
    for (ptrdiff_t i = begin; i < end; i++) target[i] += real * source[i];
    if (imaginary != 0) {
#pragma omp simd
        for (ptrdiff_t i = begin; i < end; i += 2) {
            target[i] -= imaginary * source[i + 1];
            target[i + 1] += imaginary * source[i];
        }
    }
}

RCG_KERNEL(rcg_add, rcg_add_body(arguments, begin, end))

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
        n->out[i] = n->sizes ? __builtin_copysign(n->sizes[i], uniform) : uniform;
    }
}

RCG_KERNEL(rcg_fill_random, rcg_random_body(arguments, begin, end))

#endif
