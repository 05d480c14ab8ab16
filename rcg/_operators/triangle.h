/* The strict lower triangle of a dense Hermitian matrix in single precision, and the product with
 * it, which reads each entry once and in order.
 *
 * A *panel* is four rows, interleaved eight floats at a time and padded with zeros from the
 * diagonal on. A *share* is a range of panels with its own output, so threads never write to the
 * same place, and the order of the sums does not depend on them. */
#ifndef RCG_TRIANGLE_H
#define RCG_TRIANGLE_H

#include <string.h>

#include "rcg/_kernels/kernel.h"
#include "rcg/_kernels/lanes.h"

enum { RCG_PANEL = 4, RCG_FLOATS = 8 };

typedef struct {
    const double *entries; /* the whole matrix, row by row */
    double factor;         /* on each entry that is copied */
    int conjugated, parts;
    ptrdiff_t rows, shares;
    ptrdiff_t stride;      /* the floats of a padded vector */
    float *panels;
    const float *vector;   /* padded with zeros */
    float *outputs;        /* one padded vector for each share */
} rcg_triangle;

/* The packs that one row of a panel takes. */
RCG_INLINE ptrdiff_t rcg_panel_packs(ptrdiff_t panel, int parts) {
    return parts == 2 ? panel + 1 : panel / 2 + 1;
}

/* The floats in all the panels before this one. */
RCG_INLINE ptrdiff_t rcg_panel_start(ptrdiff_t panel, int parts) {
    const ptrdiff_t packs = parts == 2 ? panel * (panel + 1) / 2 : (panel + 1) * (panel + 1) / 4;
    return packs * RCG_PANEL * RCG_FLOATS;
}

/* The first panel of a share. The shares have equal areas. */
RCG_INLINE ptrdiff_t rcg_share_start(const rcg_triangle *t, ptrdiff_t share) {
    const ptrdiff_t panels = (t->rows + RCG_PANEL - 1) / RCG_PANEL;
    return (ptrdiff_t)(panels * sqrt((double)share / t->shares));
}

/* Copy the panels of some shares. The sum is that of the squares of the entries. */
RCG_INLINE void rcg_fill_body(const rcg_triangle *t, ptrdiff_t begin, ptrdiff_t end, double *sums) {
    const double factor = t->factor, odd_factor = t->conjugated ? -factor : factor;
    const rcg_pack factors = RCG_REPEAT(factor, odd_factor);
    for (ptrdiff_t panel = rcg_share_start(t, begin); panel < rcg_share_start(t, end); panel++) {
        const ptrdiff_t padded = rcg_panel_packs(panel, t->parts) * RCG_FLOATS;
        rcg_pack low_squares = {0}, high_squares = {0};
        for (ptrdiff_t line = 0, row = panel * RCG_PANEL; line < RCG_PANEL; line++, row++) {
            const ptrdiff_t count = row < t->rows ? row * t->parts : 0;
            const double *source = t->entries + count * t->rows;
            float *target = t->panels + rcg_panel_start(panel, t->parts) + line * RCG_FLOATS;
            ptrdiff_t i = 0;
            for (; i + RCG_FLOATS <= count; i += RCG_FLOATS) {
                const rcg_pack low = RCG_MUL(factors, *(const rcg_pack *)(source + i));
                const rcg_pack high = RCG_MUL(factors, *(const rcg_pack *)(source + i + 4));
                RCG_STORE_FLOATS(target + i * RCG_PANEL, low);
                RCG_STORE_FLOATS(target + i * RCG_PANEL + 4, high);
                RCG_ADD_PRODUCT(low_squares, low, low), RCG_ADD_PRODUCT(high_squares, high, high);
            }
            for (; i < padded; i++) {
                const double entry = i < count ? RCG_AT(factors, i % 2) * source[i] : 0;
                target[(i - i % RCG_FLOATS) * RCG_PANEL + i % RCG_FLOATS] = (float)entry;
                sums[0] += entry * entry;
            }
        }
        for (int lane = 0; lane < 4; lane++) sums[0] += RCG_AT(low_squares, lane) + RCG_AT(high_squares, lane);
    }
}

RCG_SINGLE_KERNEL(rcg_fill_triangle, rcg_fill_body(arguments, begin, end, sums))

/* out += (P + Pᴴ)·vector, where P holds one panel. */
RCG_INLINE void rcg_panel_body(const rcg_triangle *t, ptrdiff_t panel, float *out, int parts) {
    const rcg_pack_single *entries = (const rcg_pack_single *)(t->panels + rcg_panel_start(panel, parts));
    const rcg_pack_single *vector = (const rcg_pack_single *)t->vector;
    const float *own = t->vector + panel * RCG_PANEL * parts;
    rcg_pack_single straight[RCG_PANEL], crossed[RCG_PANEL];
    const rcg_pack_single signs = RCG_REPEAT_single(1, parts == 2 ? -1 : 1);
    float real[RCG_PANEL], imaginary[RCG_PANEL];
    RCG_UNROLLED for (int line = 0; line < RCG_PANEL; line++) {
        straight[line] = crossed[line] = RCG_PACK_single(0);
        real[line] = own[line * parts];
        imaginary[line] = own[line * parts + parts - 1];
    }
    for (ptrdiff_t pack = 0; pack < rcg_panel_packs(panel, parts); pack++, entries += RCG_PANEL) {
        const rcg_pack_single v = vector[pack];
        rcg_pack_single mirrored = {0}; /* conj(a)·own */
        RCG_PREFETCH(entries + 64), RCG_PREFETCH(entries + 66);
        RCG_UNROLLED for (int line = 0; line < RCG_PANEL; line++) {
            const rcg_pack_single a = entries[line];
            RCG_ADD_PRODUCT_single(straight[line], a, v);
            RCG_ADD_PRODUCT_single(mirrored, a, RCG_SCALE_single(real[line], signs));
            if (parts == 2) {
                RCG_ADD_PRODUCT_single(crossed[line], RCG_SWAP_single(a), v);
                RCG_ADD_SCALED_single(mirrored, imaginary[line], RCG_SWAP_single(a));
            }
        }
        RCG_ADD_TO_single(((rcg_pack_single *)out)[pack], mirrored);
    }
    out += panel * RCG_PANEL * parts;
    RCG_UNROLLED for (int line = 0; line < RCG_PANEL; line++) {
        rcg_pack_single sum = straight[line];
        if (parts == 2) sum = RCG_MEET_single(sum, crossed[line]);
        RCG_ADD_TO_single(sum, RCG_SHUFFLE_single(sum, sum, 4, 5, 6, 7, 0, 1, 2, 3));
        RCG_ADD_TO_single(sum, RCG_SHUFFLE_single(sum, sum, 2, 3, 0, 1, 6, 7, 4, 5));
        out[line * parts] += RCG_AT(sum, 0);
        out[line * parts + parts - 1] += RCG_AT(sum, 1);
    }
}

RCG_INLINE void rcg_shares_body(const rcg_triangle *triangle, ptrdiff_t begin, ptrdiff_t end) {
    const rcg_triangle t = *triangle;
    for (ptrdiff_t share = begin; share < end; share++) {
        float *out = t.outputs + share * t.stride;
        const ptrdiff_t stop = rcg_share_start(&t, share + 1);
        memset(out, 0, t.stride * sizeof *out);
        for (ptrdiff_t panel = rcg_share_start(&t, share); panel < stop; panel++) {
            if (t.parts == 2) rcg_panel_body(&t, panel, out, 2);
            else rcg_panel_body(&t, panel, out, 1);
        }
    }
}

RCG_SINGLE_KERNEL(rcg_multiply_shares, rcg_shares_body(arguments, begin, end))

/* Add every share's output to the first. */
RCG_INLINE void rcg_merge_body(const rcg_triangle *t, ptrdiff_t begin, ptrdiff_t end) {
    float *total = t->outputs;
    for (ptrdiff_t share = 1; share < t->shares; share++) {
        const float *out = t->outputs + share * t->stride;
        RCG_SIMD
        for (ptrdiff_t i = begin; i < end; i++) total[i] += out[i];
    }
}

RCG_SINGLE_KERNEL(rcg_merge_shares, rcg_merge_body(arguments, begin, end))

#endif
