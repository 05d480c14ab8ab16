/* Passes over plain arrays of doubles, for the manifolds. They run on the calling thread: a BLAS
   would wake its own pool, which then fights the one that the user's NumPy code is using.
   Sums keep sixteen partial sums, and setup.py forbids fused multiply-adds here, so every
   instruction set gives the same bits. */
#ifndef RCG_ARRAYS_H
#define RCG_ARRAYS_H

#include <math.h>

#include "rcg/_kernels/kernel.h"

#define ARRAY_LOOP(i, n) RCG_SIMD for (ptrdiff_t i = 0; i < (n); i++)

/* Return the sum over i < n of TERM(i), in four groups of four lanes. */
#define ARRAY_SUM(TERM)                                                                 \
    double s0[4] = {0}, s1[4] = {0}, s2[4] = {0}, s3[4] = {0}, total = 0;               \
    ptrdiff_t i = 0;                                                                    \
    for (; i + 16 <= n; i += 16) {                                                      \
        ARRAY_LOOP(k, 4) {                                                              \
            s0[k] += TERM(i + k);                                                       \
            s1[k] += TERM(i + k + 4);                                                   \
            s2[k] += TERM(i + k + 8);                                                   \
            s3[k] += TERM(i + k + 12);                                                  \
        }                                                                               \
    }                                                                                   \
    for (; i < n; i++) total += TERM(i);                                                \
    for (int k = 0; k < 4; k++) total += (s0[k] + s1[k]) + (s2[k] + s3[k]);             \
    return total

#define ARRAY_PRODUCT(i) (u[i] * v[i])
#define ARRAY_ABSOLUTE_PRODUCT(i) fabs(u[i] * v[i])

RCG_VERSIONS(double, array_dot, (ptrdiff_t n, const double *u, const double *v),
    ARRAY_SUM(ARRAY_PRODUCT);
)

RCG_VERSIONS(double, array_absolute_dot, (ptrdiff_t n, const double *u, const double *v),
    ARRAY_SUM(ARRAY_ABSOLUTE_PRODUCT);
)

RCG_VERSIONS(void, array_scale, (ptrdiff_t n, double a, const double *u, double *out),
    ARRAY_LOOP(i, n) out[i] = a * u[i];
)

RCG_VERSIONS(void, array_combine, (
    ptrdiff_t n, double a, const double *u, double b, const double *v, double *out
),
    ARRAY_LOOP(i, n) out[i] = a * u[i] + b * v[i];
)

RCG_VERSIONS(int, array_invert_roots, (ptrdiff_t n, double *u),
    double total = 0;
    RCG_SIMD_SUM(total) for (ptrdiff_t i = 0; i < n; i++) {
        double inverse = 1 / sqrt(u[i]);
        total += inverse * u[i]; /* NaN for 0 and for infinity */
        u[i] = inverse;
    }
    return isfinite(total);
)

RCG_VERSIONS(void, array_column_dots, (
    ptrdiff_t m, ptrdiff_t n, const double *u, const double *v, double *sums
),
    ptrdiff_t i = n;
    ARRAY_LOOP(j, n) sums[j] = u[j] * v[j];
    for (; i + 3 * n <= m * n; i += 3 * n) { /* three rows for each store */
        ARRAY_LOOP(j, n) {
            sums[j] = sums[j] + ARRAY_PRODUCT(i + j) + ARRAY_PRODUCT(i + n + j)
                + ARRAY_PRODUCT(i + 2 * n + j);
        }
    }
    for (; i < m * n; i += n) {
        ARRAY_LOOP(j, n) sums[j] += u[i + j] * v[i + j];
    }
)

RCG_VERSIONS(void, array_scale_columns, (ptrdiff_t m, ptrdiff_t n, const double *a, double *u),
    for (ptrdiff_t i = 0; i < m * n; i += n) {
        ARRAY_LOOP(j, n) u[i + j] *= a[j];
    }
)

RCG_VERSIONS(void, array_reduce_columns, (
    ptrdiff_t m, ptrdiff_t n, const double *u, const double *a, const double *v, const double *b,
    double *out
),
    for (ptrdiff_t i = 0; i < m * n; i += n) {
        if (b) {
            ARRAY_LOOP(j, n) out[i + j] = (u[i + j] - a[j] * v[i + j]) * b[j];
        } else {
            ARRAY_LOOP(j, n) out[i + j] = u[i + j] - a[j] * v[i + j];
        }
    }
)

RCG_VERSIONS(int, array_all_finite, (ptrdiff_t n, const double *u),
    double zero = 0;
    RCG_SIMD_SUM(zero) for (ptrdiff_t i = 0; i < n; i++) zero += 0 * u[i];
    return zero == 0;
)

#endif
