/* One pass over a dense matrix that finds its size and how far it is from Hermitian. */
#ifndef RCG_DENSE_CHECK_H
#define RCG_DENSE_CHECK_H

#include "rcg/_kernels/kernel.h"

enum { RCG_BAND_ROWS = 64 };
#define RCG_LAST_BITS 0x1p-50 /* 4 eps: what scaling rows and columns leaves in an entry */

typedef struct {
    const double *entries;
    ptrdiff_t n, first_row;
    int is_complex;
} rcg_band;

/* Compare a band of rows, from the diagonal on, with its mirror image. The "sums" are the largest
 * entry, the largest difference beyond the last bits of its own entry, and 0 if all is finite. */
RCG_INLINE void rcg_band_body(const rcg_band *band, double *sums, int parts) {
    const ptrdiff_t n = band->n, top = band->first_row;
    const ptrdiff_t rows = n - top < RCG_BAND_ROWS ? n - top : RCG_BAND_ROWS;
    double largest[RCG_BAND_ROWS] = {0}, worst[RCG_BAND_ROWS] = {0}, zero[RCG_BAND_ROWS] = {0};
    for (ptrdiff_t column = top; column < n; column++) {
        for (int part = 0; part < parts; part++) {
            const double *down = band->entries + (top * n + column) * parts + part;
            const double *across = band->entries + (column * n + top) * parts + part;
            if (column + 4 < n)
                for (ptrdiff_t i = 0; i < rows * parts; i += 8) __builtin_prefetch(across + 4 * n * parts + i);
#pragma omp simd
            for (ptrdiff_t i = 0; i < rows; i++) {
                const double entry = across[i * parts], mirror = down[i * n * parts];
                const double size = __builtin_fabs(entry);
                const double difference =
                    __builtin_fabs(part ? entry + mirror : entry - mirror) - RCG_LAST_BITS * size;
                largest[i] = size > largest[i] ? size : largest[i];
                worst[i] = difference > worst[i] ? difference : worst[i];
                zero[i] += entry * 0 + mirror * 0;
            }
        }
    }
    for (ptrdiff_t i = 0; i < rows; i++) {
        sums[0] = largest[i] > sums[0] ? largest[i] : sums[0];
        sums[1] = worst[i] > sums[1] ? worst[i] : sums[1];
        sums[2] += zero[i];
    }
}

RCG_KERNEL(rcg_check_band, ((const rcg_band *)arguments)->is_complex
                               ? rcg_band_body(arguments, sums, 2)
                               : rcg_band_body(arguments, sums, 1))

#endif
