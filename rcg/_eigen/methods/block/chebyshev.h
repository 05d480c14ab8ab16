/* One step of Chebyshev's recurrence for (A − θB)w = r, in single precision, on a panel of 8 or 16
 * lanes. Each lane has its own θ and coefficients. */
#ifndef RCG_CHEBYSHEV_H
#define RCG_CHEBYSHEV_H

#include "rcg/_kernels/panels.h"

enum { RCG_AHEAD = 24 };

typedef struct {
    const int32_t *starts, *columns;
    const float *values; /* with zeros on the diagonal; NULL if there is nothing else */
    const float *diagonal;
    ptrdiff_t fetch_until; /* up to this entry, the rows that later ones need are fetched ahead */
} rcg_single_rows;

typedef struct {
    rcg_single_rows matrix, mass; /* the matrix's diagonal has a common shift σ taken out */
    const float *current, *right_side;
    float *previous;                      /* becomes the next */
    const float *values, *shifts;         /* θ and θ − σ */
    const float *keep, *forget, *descend; /* w₊ = keep·w − forget·w₋ + descend·(r − (A − θB)w) */
    int width, parts;                     /* registers in a row, and floats in a number */
    rcg_stack vectors;
    const double *row_scales, *lane_scales;
} rcg_chebyshev;

RCG_INLINE void rcg_single_row(const rcg_single_rows *a, ptrdiff_t row, const rcg_pack_single *w,
                               rcg_pack_single *sums, int width, int parts) {
    rcg_pack_single first[2] = {0}, second[2] = {0}; /* imaginary parts, or every other entry */
    const int32_t *columns = a->columns;
    const float *values = a->values;
    const ptrdiff_t stop = a->starts[row + 1];
    ptrdiff_t at = a->starts[row];
    for (; at + 2 - parts < stop; at += 3 - parts) {
        if (at < a->fetch_until) {
            RCG_PREFETCH(w + width * (ptrdiff_t)columns[at + RCG_AHEAD]);
            RCG_PREFETCH(w + width * (ptrdiff_t)columns[at + RCG_AHEAD + 1]);
        }
        const rcg_pack_single *u = w + width * (ptrdiff_t)columns[at];
        const rcg_pack_single *v = w + width * (ptrdiff_t)columns[at + 2 - parts];
        RCG_UNROLLED for (int q = 0; q < width; q++) {
            RCG_ADD_SCALED_single(first[q], values[parts * at], u[q]);
            RCG_ADD_SCALED_single(second[q], values[parts * at + 1], v[q]);
        }
    }
    if (parts == 1 && at < stop)
        RCG_UNROLLED for (int q = 0; q < width; q++)
            RCG_ADD_SCALED_single(first[q], values[at], w[width * (ptrdiff_t)columns[at] + q]);
    RCG_UNROLLED for (int q = 0; q < width; q++) {
        if (parts == 2) second[q] = RCG_TIMES_I_single(second[q]);
        sums[q] = RCG_ADD_single(first[q], second[q]);
    }
}

RCG_INLINE void rcg_chebyshev_rows(const rcg_chebyshev *shared, ptrdiff_t begin, ptrdiff_t end,
                                   int width, int parts) {
    const rcg_chebyshev c = *shared;
    const rcg_pack_single *w = (const rcg_pack_single *)c.current, *r = (const rcg_pack_single *)c.right_side;
    rcg_pack_single *previous = (rcg_pack_single *)c.previous;
#define RCG_LANE(name) ((const rcg_pack_single *)c.name)[q]
    for (ptrdiff_t row = begin; row < end; row++) {
        rcg_pack_single product[2], mass_product[2];
        rcg_single_row(&c.matrix, row, w, product, width, parts);
        if (c.mass.values) {
            rcg_single_row(&c.mass, row, w, mass_product, width, parts);
            RCG_UNROLLED for (int q = 0; q < width; q++)
                product[q] = RCG_SUB_single(product[q], RCG_MUL_single(RCG_LANE(values), mass_product[q]));
        }
        const float diagonal = c.matrix.diagonal[row], mass = c.mass.diagonal[row];
        RCG_UNROLLED for (int q = 0; q < width; q++) {
            const ptrdiff_t at = width * row + q;
            const rcg_pack_single own = w[at];
            const rcg_pack_single shifted =
                RCG_SUB_single(RCG_REPEAT_single(diagonal, diagonal), RCG_SCALE_single(mass, RCG_LANE(shifts)));
            const rcg_pack_single error =
                RCG_SUB_single(RCG_SUB_single(r[at], RCG_MUL_single(shifted, own)), product[q]);
            const rcg_pack_single kept = RCG_MUL_single(RCG_LANE(keep), own);
            rcg_pack_single next = RCG_SUB_single(kept, RCG_MUL_single(RCG_LANE(forget), previous[at]));
            previous[at] = RCG_ADD_PRODUCT_single(next, RCG_LANE(descend), error);
        }
    }
#undef RCG_LANE
}

RCG_INLINE void rcg_chebyshev_cases(const rcg_chebyshev *c, ptrdiff_t begin, ptrdiff_t end) {
    if (c->parts == 2 && c->width == 2) rcg_chebyshev_rows(c, begin, end, 2, 2);
    else if (c->parts == 2) rcg_chebyshev_rows(c, begin, end, 1, 2);
    else if (c->width == 2) rcg_chebyshev_rows(c, begin, end, 2, 1);
    else rcg_chebyshev_rows(c, begin, end, 1, 1);
}

RCG_KERNEL(rcg_chebyshev_step, rcg_chebyshev_cases(arguments, begin, end))

/* Scale the vectors into the right side, and take the first step, from w = 0. */
RCG_INLINE void rcg_chebyshev_load_body(const rcg_chebyshev *c, ptrdiff_t begin, ptrdiff_t end) {
    const int lanes = 8 * c->width;
    double *starts[16];
    float *r = (float *)c->right_side, *w = (float *)c->current;
    rcg_find_lanes(&c->vectors, 0, lanes, starts);
    for (ptrdiff_t row = begin; row < end; row++)
        for (int first = 0; first < lanes; first += 8) {
            const ptrdiff_t at = lanes * row + first;
            const rcg_pack *scales = (const rcg_pack *)(c->lane_scales + first);
            const double scale = c->row_scales[row];
            rcg_pack low = RCG_MUL(RCG_READ_LANES(starts + first, c->parts * row), scales[0]);
            rcg_pack high = RCG_MUL(RCG_READ_LANES(starts + first + 4, c->parts * row), scales[1]);
            low = RCG_SCALE(scale, low), high = RCG_SCALE(scale, high);
            const rcg_pack_single side =
                RCG_PACK_single(RCG_AT(low, 0), RCG_AT(low, 1), RCG_AT(low, 2), RCG_AT(low, 3),
                                RCG_AT(high, 0), RCG_AT(high, 1), RCG_AT(high, 2), RCG_AT(high, 3));
            *(rcg_pack_single *)(r + at) = side;
            *(rcg_pack_single *)(w + at) = RCG_MUL_single(side, *(const rcg_pack_single *)(c->descend + first));
            *(rcg_pack_single *)(c->previous + at) = RCG_PACK_single(0);
        }
}

RCG_KERNEL(rcg_chebyshev_load, rcg_chebyshev_load_body(arguments, begin, end))

RCG_INLINE void rcg_chebyshev_store_body(const rcg_chebyshev *c, ptrdiff_t begin, ptrdiff_t end) {
    const ptrdiff_t lanes = 8 * c->width, parts = c->parts, used = c->vectors.count * parts;
    double *starts[16];
    rcg_find_lanes(&c->vectors, 0, (int)lanes, starts);
    for (; begin < end; begin += 128)
        for (ptrdiff_t lane = 0; lane < used; lane++)
            for (ptrdiff_t row = begin; row < end && row < begin + 128; row++)
                starts[lane][parts * row] = c->row_scales[row] * c->current[lanes * row + lane];
}

RCG_KERNEL(rcg_chebyshev_store, rcg_chebyshev_store_body(arguments, begin, end))

#endif
