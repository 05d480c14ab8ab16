/* The two passes of conjugate gradients on the complement of a basis, on panels of singles.
 * The basis lies in panels of eight lanes. Rows are taken a few at a time, while in the cache. */
#ifndef RCG_CORRECTION_H
#define RCG_CORRECTION_H

#include "rcg/_eigen/methods/block/single_pencil.h"

enum { RCG_ROWS_AT_ONCE = 96 };

typedef struct {
    const rcg_single_pencil *pencil;
    ptrdiff_t rows, span;     /* the second of one work item */
    const float *basis;
    ptrdiff_t panels, stride; /* of the basis */
    float *table;             /* 16 floats for each lane of the basis, and 16 more */
    float *u, *v, *sum;
    const float *direction;
    float a[16], b[16];
    int multiplies;
} rcg_correction;

/* If it `multiplies`, v = (A − θB)u. Then each item adds basisᵀv and uᵀv to a table of its own. */
RCG_INLINE void rcg_measure_rows(const rcg_correction *c, ptrdiff_t item, int width, int parts) {
    const rcg_single_pencil pencil = *c->pencil;
    const rcg_pack_single *u = (const rcg_pack_single *)c->u;
    rcg_pack_single *v = (rcg_pack_single *)c->v;
    rcg_pack_single *table = (rcg_pack_single *)c->table + item * 2 * (8 * c->panels + 1);
    const ptrdiff_t end = rcg_least((item + 1) * c->span, c->rows);
    for (ptrdiff_t first = item * c->span; first < end; first += RCG_ROWS_AT_ONCE) {
        const ptrdiff_t stop = rcg_least(first + RCG_ROWS_AT_ONCE, end);
        rcg_pack_single dots[2] = {0};
        for (ptrdiff_t row = first; row < stop; row++) {
            rcg_pack_single image[2];
            if (c->multiplies) rcg_pencil_row(&pencil, row, u, image, width, parts);
            RCG_UNROLLED for (int q = 0; q < width; q++) {
                if (c->multiplies) v[width * row + q] = image[q];
                RCG_ADD_PRODUCT_single(dots[q], u[width * row + q], v[width * row + q]);
            }
        }
        for (int q = 0; q < width; q++) {
            RCG_ADD_TO_single(table[16 * c->panels + q], dots[q]);
            for (ptrdiff_t panel = 0; panel < c->panels; panel++) {
                const float *x = c->basis + panel * c->stride;
                rcg_pack_single sums[8] = {0};
                for (ptrdiff_t row = first; row < stop; row++) {
                    const rcg_pack_single entry = v[width * row + q];
                    RCG_UNROLLED for (int i = 0; i < 8; i++) RCG_ADD_SCALED_single(sums[i], x[8 * row + i], entry);
                }
                RCG_UNROLLED for (int i = 0; i < 8; i++) RCG_ADD_TO_single(table[2 * (8 * panel + i) + q], sums[i]);
            }
        }
    }
}

RCG_INLINE void rcg_measure_body(const rcg_correction *c, ptrdiff_t begin, ptrdiff_t end) {
    for (; begin < end; begin++) RCG_FOR_SHAPE(c->pencil->width, c->pencil->parts, rcg_measure_rows, c, begin);
}

RCG_SINGLE_KERNEL(rcg_correction_measure, rcg_measure_body(arguments, begin, end))

/* u = a·u + b·(v − basis·table), and if there is a sum, sum −= b·direction. */
RCG_INLINE void rcg_update_body(const rcg_correction *shared, ptrdiff_t begin, ptrdiff_t end) {
    const rcg_correction c = *shared;
    const ptrdiff_t width = c.pencil->width;
    rcg_pack_single *u = (rcg_pack_single *)c.u, *sum = (rcg_pack_single *)c.sum;
    for (; begin < end; begin += RCG_ROWS_AT_ONCE)
        for (int q = 0; q < width; q++) {
            const ptrdiff_t stop = rcg_least(begin + RCG_ROWS_AT_ONCE, end);
            const rcg_pack_single a = RCG_LANES(c.a, q), b = RCG_LANES(c.b, q);
            for (ptrdiff_t at = width * begin + q; at < width * stop; at += width) {
                u[at] = RCG_ADD_single(RCG_MUL_single(a, u[at]), RCG_MUL_single(b, RCG_LANES(c.v, at)));
                if (sum) sum[at] = RCG_SUB_single(sum[at], RCG_MUL_single(b, RCG_LANES(c.direction, at)));
            }
            for (ptrdiff_t panel = 0; panel < c.panels; panel++) {
                const float *x = c.basis + panel * c.stride;
                rcg_pack_single weights[8];
                RCG_UNROLLED for (int i = 0; i < 8; i++)
                    weights[i] = RCG_MUL_single(b, RCG_LANES(c.table, 2 * (8 * panel + i) + q));
                for (ptrdiff_t row = begin; row < stop; row++) {
                    rcg_pack_single even = RCG_SCALE_single(x[8 * row], weights[0]);
                    rcg_pack_single odd = RCG_SCALE_single(x[8 * row + 1], weights[1]);
                    RCG_UNROLLED for (int i = 2; i < 8; i += 2) {
                        RCG_ADD_SCALED_single(even, x[8 * row + i], weights[i]);
                        RCG_ADD_SCALED_single(odd, x[8 * row + i + 1], weights[i + 1]);
                    }
                    u[width * row + q] = RCG_SUB_single(u[width * row + q], RCG_ADD_single(even, odd));
                }
            }
        }
}

RCG_SINGLE_KERNEL(rcg_correction_update, rcg_update_body(arguments, begin, end))

#endif
