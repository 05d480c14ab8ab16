/* The product of a real symmetric matrix with a few vectors, which reads one triangle once. */
#ifndef RCG_DENSE_BLOCK_H
#define RCG_DENSE_BLOCK_H

#include "rcg/_kernels/kernel.h"
#include "rcg/_kernels/lanes.h"

enum { RCG_STRIP = 3, RCG_STRIPS_TOGETHER = 4 };

typedef struct {
    const double *entries, *vectors;
    ptrdiff_t n, count;
    ptrdiff_t items; /* each takes every items-th group of strips */
    double *sums;    /* count × n zeros for each item */
} rcg_dense_block;

/* Rows [row, row + 3) left of their diagonal block, and their mirror image, for `width` vectors. */
RCG_INLINE void rcg_strip(const double *a, const double *x, double *y, ptrdiff_t n, ptrdiff_t row,
                          int width) {
    rcg_pack dots[RCG_STRIP][2] = {{{0}}};
    double own[RCG_STRIP][2];
    ptrdiff_t at = 0;
    RCG_UNROLLED for (int i = 0; i < RCG_STRIP; i++)
        RCG_UNROLLED for (int v = 0; v < width; v++) own[i][v] = x[v * n + row + i];
    for (; at + 4 <= row; at += 4)
        RCG_UNROLLED for (int v = 0; v < width; v++) {
            const rcg_pack other = *(const rcg_pack *)(x + v * n + at);
            rcg_pack sum = *(rcg_pack *)(y + v * n + at);
            RCG_UNROLLED for (int i = 0; i < RCG_STRIP; i++) {
                const rcg_pack entry = *(const rcg_pack *)(a + (row + i) * n + at);
                dots[i][v] += entry * other, sum += entry * own[i][v];
            }
            *(rcg_pack *)(y + v * n + at) = sum;
        }
    RCG_UNROLLED for (int i = 0; i < RCG_STRIP; i++)
        RCG_UNROLLED for (int v = 0; v < width; v++)
            y[v * n + row + i] += (dots[i][v][0] + dots[i][v][2]) + (dots[i][v][1] + dots[i][v][3]);
}

/* One row from column `at` to the diagonal. */
RCG_INLINE void rcg_row_end(const double *a, const double *x, double *y, ptrdiff_t row, ptrdiff_t at) {
    double dot = a[row] * x[row];
    for (; at < row; at++) dot += a[at] * x[at], y[at] += a[at] * x[row];
    y[row] += dot;
}

RCG_INLINE void rcg_dense_block_body(const rcg_dense_block *d, ptrdiff_t item) {
    const ptrdiff_t n = d->n, group = RCG_STRIP * RCG_STRIPS_TOGETHER;
    double *y = d->sums + item * d->count * n;
    for (ptrdiff_t first = item * group; first < n; first += d->items * group)
        for (ptrdiff_t row = first; row < first + group && row < n; row += RCG_STRIP) {
            const int is_whole = row + RCG_STRIP <= n;
            for (ptrdiff_t v = 0; is_whole && v < d->count; v += 2) {
                if (v + 1 < d->count) rcg_strip(d->entries, d->vectors + v * n, y + v * n, n, row, 2);
                else rcg_strip(d->entries, d->vectors + v * n, y + v * n, n, row, 1);
            }
            for (ptrdiff_t i = row; i < row + RCG_STRIP && i < n; i++)
                for (ptrdiff_t v = 0; v < d->count; v++)
                    rcg_row_end(d->entries + i * n, d->vectors + v * n, y + v * n, i, is_whole ? row / 4 * 4 : 0);
        }
}

RCG_KERNEL(rcg_multiply_dense_block, for (; begin < end; begin++) rcg_dense_block_body(arguments, begin))

#endif
