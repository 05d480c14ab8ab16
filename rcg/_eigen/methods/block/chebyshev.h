/* Chebyshev's recurrence for (A − θB)w = r. Each lane has its own coefficients. */
#ifndef RCG_CHEBYSHEV_H
#define RCG_CHEBYSHEV_H

#include "rcg/_eigen/methods/block/single_pencil.h"

typedef struct {
    const rcg_single_pencil *pencil;
    float *current, *right_side;
    float *previous;                      /* becomes the next */
    const float *keep, *forget, *descend; /* w₊ = keep·w − forget·w₋ + descend·(r − (A − θB)w) */
} rcg_chebyshev;

RCG_INLINE void rcg_chebyshev_rows(const rcg_chebyshev *shared, ptrdiff_t begin, ptrdiff_t end,
                                   int width, int parts) {
    const rcg_chebyshev c = *shared;
    const rcg_single_pencil pencil = *c.pencil;
    const rcg_pack_single *w = (const rcg_pack_single *)c.current, *r = (const rcg_pack_single *)c.right_side;
    rcg_pack_single *previous = (rcg_pack_single *)c.previous;
    for (ptrdiff_t row = begin; row < end; row++) {
        rcg_pack_single product[2];
        rcg_pencil_row(&pencil, row, w, product, width, parts);
        RCG_UNROLLED for (int q = 0; q < width; q++) {
            const ptrdiff_t at = width * row + q;
            const rcg_pack_single kept = RCG_MUL_single(RCG_LANES(c.keep, q), w[at]);
            rcg_pack_single next = RCG_SUB_single(kept, RCG_MUL_single(RCG_LANES(c.forget, q), previous[at]));
            previous[at] = RCG_ADD_PRODUCT_single(next, RCG_LANES(c.descend, q), RCG_SUB_single(r[at], product[q]));
        }
    }
}

RCG_INLINE void rcg_chebyshev_body(const rcg_chebyshev *c, ptrdiff_t begin, ptrdiff_t end) {
    RCG_FOR_SHAPE(c->pencil->width, c->pencil->parts, rcg_chebyshev_rows, c, begin, end);
}

RCG_KERNEL(rcg_chebyshev_step, rcg_chebyshev_body(arguments, begin, end))

/* The first step, from w = 0. */
RCG_INLINE void rcg_chebyshev_start_body(const rcg_chebyshev *c, ptrdiff_t begin, ptrdiff_t end) {
    const int width = c->pencil->width;
    for (ptrdiff_t at = width * begin; at < width * end; at++) {
        ((rcg_pack_single *)c->current)[at] =
            RCG_MUL_single(RCG_LANES(c->right_side, at), RCG_LANES(c->descend, at & (width - 1)));
        ((rcg_pack_single *)c->previous)[at] = RCG_PACK_single(0);
    }
}

RCG_KERNEL(rcg_chebyshev_start, rcg_chebyshev_start_body(arguments, begin, end))

#endif
