/* Sparse rows in single precision, and the panels of 8 or 16 lanes that they multiply. */
#ifndef RCG_SINGLE_H
#define RCG_SINGLE_H

#include "rcg/_kernels/panels.h"

enum { RCG_AHEAD = 24 };

typedef struct {
    const int32_t *starts, *columns;
    const float *values;   /* NULL if there is nothing but the diagonal */
    const float *diagonal; /* kept apart, with zeros in its place; NULL for a rectangle */
    ptrdiff_t fetch_until; /* up to this entry, the rows that later ones need are fetched ahead */
} rcg_single_rows;

/* Without the diagonal. A panel has `width` registers in a row, and `parts` floats in a number. */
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

/* Between vectors of doubles and a panel, with a scale for each row. */
typedef struct {
    rcg_stack vectors;
    float *panel;
    int width;
    const double *row_scales, *lane_scales; /* the second only on the way in */
} rcg_transfer;

RCG_INLINE void rcg_load_body(const rcg_transfer *t, ptrdiff_t begin, ptrdiff_t end) {
    const int lanes = 8 * t->width, parts = t->vectors.parts;
    double *starts[16];
    rcg_find_lanes(&t->vectors, 0, lanes, starts);
    for (int first = 0; first < lanes; first += 8)
        for (ptrdiff_t row = begin; row < end; row++) {
            const rcg_pack *scales = (const rcg_pack *)(t->lane_scales + first);
            const double scale = t->row_scales[row];
            const rcg_pack low = RCG_MUL(RCG_READ_LANES(starts + first, parts * row), scales[0]);
            const rcg_pack high = RCG_MUL(RCG_READ_LANES(starts + first + 4, parts * row), scales[1]);
            RCG_STORE_FLOATS(t->panel + lanes * row + first, RCG_SCALE(scale, low));
            RCG_STORE_FLOATS(t->panel + lanes * row + first + 4, RCG_SCALE(scale, high));
        }
}

RCG_KERNEL(rcg_load_panel, rcg_load_body(arguments, begin, end))

RCG_INLINE void rcg_store_body(const rcg_transfer *t, ptrdiff_t begin, ptrdiff_t end) {
    const ptrdiff_t lanes = 8 * t->width, parts = t->vectors.parts, used = t->vectors.count * parts;
    double *starts[16];
    rcg_find_lanes(&t->vectors, 0, (int)lanes, starts);
    for (; begin < end; begin += 128)
        for (ptrdiff_t lane = 0; lane < used; lane++)
            for (ptrdiff_t row = begin; row < end && row < begin + 128; row++)
                starts[lane][parts * row] = t->row_scales[row] * t->panel[lanes * row + lane];
}

RCG_KERNEL(rcg_store_panel, rcg_store_body(arguments, begin, end))

#endif
