/* Products of real matrices so small that entering a BLAS costs more than the arithmetic. */
#ifndef RCG_MATRICES_H
#define RCG_MATRICES_H

#include "rcg/_kernels/kernel.h"

#define NARROW_COLUMNS 6 /* two rows of sums this long stay in registers */
#define NARROW_LOOP(j, N) RCG_UNROLL(6) for (int j = 0; j < N; j++)

#define NARROW_STORE(N, sums, row)                                                      \
    if (beta == 0) { /* c may hold anything */                                          \
        NARROW_LOOP(j, N) c[(row) * N + j] = alpha * sums[j];                           \
    } else {                                                                            \
        NARROW_LOOP(j, N) c[(row) * N + j] = alpha * sums[j] + beta * c[(row) * N + j]; \
    }

#define NARROW_CASE(N)                                                                  \
    case N:                                                                             \
        for (ptrdiff_t i = 0; i < m; i += 2) {                                          \
            const double *first = a + i * down, *second = i + 1 < m ? first + down : first; \
            double upper[N] = {0}, lower[N] = {0};                                      \
            for (ptrdiff_t l = 0; l < k; l++) {                                         \
                NARROW_LOOP(j, N) upper[j] += first[l * across] * b[l * N + j];         \
                NARROW_LOOP(j, N) lower[j] += second[l * across] * b[l * N + j];        \
            }                                                                           \
            NARROW_STORE(N, upper, i)                                                   \
            if (i + 1 < m) { NARROW_STORE(N, lower, i + 1) }                            \
        }                                                                               \
        break;

/* C = alpha AB + beta C, with n <= NARROW_COLUMNS. `down` and `across` are the strides of A. */
RCG_VERSIONS(void, narrow_product, (
    ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, double alpha, const double *a, ptrdiff_t down,
    ptrdiff_t across, const double *b, double beta, double *c
),
    switch (n) {
        NARROW_CASE(1) NARROW_CASE(2) NARROW_CASE(3) NARROW_CASE(4) NARROW_CASE(5) NARROW_CASE(6)
    }
)

#endif
