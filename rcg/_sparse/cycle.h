/* The one pass of a multigrid cycle: out = a·first + b·second + c·M·source, on panels. */
#ifndef RCG_CYCLE_H
#define RCG_CYCLE_H

#include "rcg/_sparse/single.h"

typedef struct {
    rcg_single_rows matrix;
    const float *source, *first, *second; /* the last two may be NULL */
    float *out;
    float a, b, c;
    int width, parts; /* a width of 0 stands for one real vector */
} rcg_sweep;

RCG_INLINE void rcg_sweep_rows(const rcg_sweep *shared, ptrdiff_t begin, ptrdiff_t end, int width, int parts) {
    const rcg_sweep s = *shared;
    const rcg_pack_single *source = (const rcg_pack_single *)s.source;
    for (ptrdiff_t row = begin; row < end; row++) {
        rcg_pack_single sums[2];
        rcg_single_row(&s.matrix, row, source, sums, width, parts);
        RCG_UNROLLED for (int q = 0; q < width; q++) {
            const ptrdiff_t at = width * row + q;
            if (s.matrix.diagonal) RCG_ADD_SCALED_single(sums[q], s.matrix.diagonal[row], source[at]);
            rcg_pack_single total = RCG_SCALE_single(s.c, sums[q]);
            if (s.first) RCG_ADD_SCALED_single(total, s.a, ((const rcg_pack_single *)s.first)[at]);
            if (s.second) RCG_ADD_SCALED_single(total, s.b, ((const rcg_pack_single *)s.second)[at]);
            ((rcg_pack_single *)s.out)[at] = total;
        }
    }
}

RCG_INLINE void rcg_sweep_vector(const rcg_sweep *shared, ptrdiff_t begin, ptrdiff_t end) {
    const rcg_sweep s = *shared;
    for (ptrdiff_t row = begin; row < end; row++) {
        float even = s.matrix.diagonal ? s.matrix.diagonal[row] * s.source[row] : 0, odd = 0;
        const ptrdiff_t stop = s.matrix.starts[row + 1];
        ptrdiff_t at = s.matrix.starts[row];
        for (; at + 1 < stop; at += 2) {
            even += s.matrix.values[at] * s.source[s.matrix.columns[at]];
            odd += s.matrix.values[at + 1] * s.source[s.matrix.columns[at + 1]];
        }
        if (at < stop) even += s.matrix.values[at] * s.source[s.matrix.columns[at]];
        s.out[row] = s.c * (even + odd) + (s.first ? s.a * s.first[row] : 0) + (s.second ? s.b * s.second[row] : 0);
    }
}

RCG_INLINE void rcg_sweep_body(const rcg_sweep *s, ptrdiff_t begin, ptrdiff_t end) {
    if (!s->width) rcg_sweep_vector(s, begin, end);
    else RCG_FOR_SHAPE(s->width, s->parts, rcg_sweep_rows, s, begin, end);
}

RCG_SINGLE_KERNEL(rcg_cycle_sweep, rcg_sweep_body(arguments, begin, end))

#endif
