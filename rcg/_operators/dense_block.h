/* The product of a real symmetric matrix with four interleaved vectors. It reads one triangle once. */
#ifndef RCG_DENSE_BLOCK_H
#define RCG_DENSE_BLOCK_H

#include "rcg/_kernels/kernel.h"
#include "rcg/_kernels/lanes.h"

enum { RCG_STRIP = 6 }; /* rows whose x and y fill twelve of sixteen registers */

typedef struct {
    const double *entries, *vectors;
    ptrdiff_t n;
    ptrdiff_t items; /* each takes every items-th strip */
    double *sums;    /* n × 4 zeros for each item */
} rcg_dense_block;

/* These rows left of column `first`, and their mirror image. */
RCG_INLINE void rcg_strip(const double *a, const rcg_pack *x, rcg_pack *y, ptrdiff_t n,
                          ptrdiff_t first) {
    rcg_pack dots[RCG_STRIP] = {0}, own[RCG_STRIP];
    RCG_UNROLLED for (int i = 0; i < RCG_STRIP; i++) own[i] = x[first + i];
    for (ptrdiff_t column = 0; column < first; column++) {
        const rcg_pack other = x[column];
        rcg_pack sum = y[column];
        RCG_UNROLLED for (int i = 0; i < RCG_STRIP; i++) {
            const double entry = a[(first + i) * n + column];
            RCG_ADD_SCALED(dots[i], entry, other), RCG_ADD_SCALED(sum, entry, own[i]);
        }
        y[column] = sum;
    }
    RCG_UNROLLED for (int i = 0; i < RCG_STRIP; i++) RCG_ADD_TO(y[first + i], dots[i]);
}

/* One row from column `at` to the diagonal. */
RCG_INLINE void rcg_row_end(const double *a, const rcg_pack *x, rcg_pack *y, ptrdiff_t row, ptrdiff_t at) {
    rcg_pack dot = RCG_SCALE(a[row], x[row]);
    for (; at < row; at++) RCG_ADD_SCALED(dot, a[at], x[at]), RCG_ADD_SCALED(y[at], a[at], x[row]);
    RCG_ADD_TO(y[row], dot);
}

RCG_INLINE void rcg_dense_block_body(const rcg_dense_block *d, ptrdiff_t item) {
    const ptrdiff_t n = d->n;
    const rcg_pack *x = (const rcg_pack *)d->vectors;
    rcg_pack *y = (rcg_pack *)d->sums + item * n;
    for (ptrdiff_t first = item * RCG_STRIP; first < n; first += d->items * RCG_STRIP) {
        const int is_whole = first + RCG_STRIP <= n;
        if (is_whole) rcg_strip(d->entries, x, y, n, first);
        for (ptrdiff_t row = first; row < first + RCG_STRIP && row < n; row++)
            rcg_row_end(d->entries + row * n, x, y, row, is_whole ? first : 0);
    }
}

RCG_KERNEL(rcg_multiply_dense_block, for (; begin < end; begin++) rcg_dense_block_body(arguments, begin))

#endif
