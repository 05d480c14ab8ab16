/* A real rectangular matrix S times four interleaved vectors: y = scale·Sx, z = Sᵀy, or both in
 * turn for a few rows at a time, which reads S from memory once. */
#ifndef RCG_RECTANGLE_H
#define RCG_RECTANGLE_H

#include "rcg/_kernels/kernel.h"
#include "rcg/_kernels/lanes.h"

enum { RCG_BAND = 8 }; /* dense rows: enough sums to hide the latency, and few enough for registers */

typedef struct {
    const int32_t *starts, *indices; /* null if S is dense */
    const void *values; /* doubles, or floats if it is_single */
    int is_single;
    ptrdiff_t rows, columns, items;
    double scale;
    const double *x; /* null if y is given */
    double *y;
    double *z; /* columns × 4 zeros for each item, or null */
} rcg_rectangle;

#define RCG_VALUE(at) (is_single ? (double)((const float *)values)[at] : ((const double *)values)[at])
#define RCG_PLACE(at) ((const char *)values + (is_single ? 4 : 8) * (at))

RCG_INLINE void rcg_dense_band(const rcg_rectangle *s, ptrdiff_t row, int height, rcg_pack *z, int is_single) {
    const ptrdiff_t n = s->columns;
    const void *values = s->values;
    values = RCG_PLACE(row * n);
    const rcg_pack *x = (const rcg_pack *)s->x;
    rcg_pack *y = (rcg_pack *)s->y + row;
    if (x) {
        rcg_pack dots[RCG_BAND] = {0};
        for (ptrdiff_t column = 0; column < n; column++) {
            const rcg_pack entry = x[column];
            RCG_UNROLLED for (int i = 0; i < height; i++) RCG_ADD_SCALED(dots[i], RCG_VALUE(i * n + column), entry);
        }
        RCG_UNROLLED for (int i = 0; i < height; i++) y[i] = RCG_SCALE(s->scale, dots[i]);
    }
    if (z) {
        const ptrdiff_t ahead = s->items * RCG_BAND; /* fetch that band while this one is in the cache */
        const ptrdiff_t next = row + ahead + height <= s->rows ? ahead * n : 0;
        rcg_pack own[RCG_BAND];
        RCG_UNROLLED for (int i = 0; i < height; i++) own[i] = y[i];
        for (ptrdiff_t column = 0; column < n; column++) {
            rcg_pack sums[2] = {z[column], RCG_PACK(0)};
            RCG_PREFETCH_FAR(RCG_PLACE(next + height * column));
            RCG_UNROLLED for (int i = 0; i < height; i++) RCG_ADD_SCALED(sums[i % 2], RCG_VALUE(i * n + column), own[i]);
            z[column] = RCG_ADD(sums[0], sums[1]);
        }
    }
}

RCG_INLINE void rcg_sparse_row(const rcg_rectangle *s, ptrdiff_t row, rcg_pack *z, int is_single) {
    const int32_t *indices = s->indices;
    const void *values = s->values;
    const rcg_pack *x = (const rcg_pack *)s->x;
    rcg_pack *y = (rcg_pack *)s->y + row;
    const ptrdiff_t first = s->starts[row], stop = s->starts[row + 1];
    if (x) {
        rcg_pack dots[4] = {0};
        ptrdiff_t at = first;
        for (; at + 4 <= stop; at += 4)
            RCG_UNROLLED for (int i = 0; i < 4; i++) RCG_ADD_SCALED(dots[i], RCG_VALUE(at + i), x[indices[at + i]]);
        for (; at < stop; at++) RCG_ADD_SCALED(dots[0], RCG_VALUE(at), x[indices[at]]);
        *y = RCG_SCALE(s->scale, RCG_ADD(RCG_ADD(dots[0], dots[1]), RCG_ADD(dots[2], dots[3])));
    }
    if (z) {
        const rcg_pack own = *y;
        ptrdiff_t at = first;
        for (; at + 4 <= stop; at += 4) {
            RCG_PREFETCH(RCG_PLACE(stop + (at - first))), RCG_PREFETCH(indices + stop + (at - first));
            RCG_UNROLLED for (int i = 0; i < 4; i++) RCG_ADD_SCALED(z[indices[at + i]], RCG_VALUE(at + i), own);
        }
        for (; at < stop; at++) RCG_ADD_SCALED(z[indices[at]], RCG_VALUE(at), own);
    }
}

/* The items take the bands in turn, as the long rows of a sparse matrix often come together. */
RCG_INLINE void rcg_rectangle_body(const rcg_rectangle *s, ptrdiff_t item, int is_single) {
    rcg_pack *z = s->z ? (rcg_pack *)s->z + item * s->columns : 0;
    const ptrdiff_t span = s->starts ? 32 * RCG_BAND : RCG_BAND;
    for (ptrdiff_t first = item * span; first < s->rows; first += s->items * span) {
        const ptrdiff_t stop = first + span < s->rows ? first + span : s->rows;
        if (s->starts) for (ptrdiff_t row = first; row < stop; row++) rcg_sparse_row(s, row, z, is_single);
        else if (stop - first == RCG_BAND) rcg_dense_band(s, first, RCG_BAND, z, is_single);
        else for (ptrdiff_t row = first; row < stop; row++) rcg_dense_band(s, row, 1, z, is_single);
    }
}

RCG_KERNEL(rcg_multiply_rectangle, for (; begin < end; begin++) ((const rcg_rectangle *)arguments)->is_single
                                       ? rcg_rectangle_body(arguments, begin, 1)
                                       : rcg_rectangle_body(arguments, begin, 0))

#endif
