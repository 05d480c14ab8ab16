/* A layout for real sparse rows that vector instructions can use, and the product with it.
 *
 * A window of rows is cut into slices of eight. A *run* is a stretch of a diagonal that crosses a
 * whole slice: it needs one column index and no gather, and if it is *flat* only one value. What
 * remains of the rows is sorted by length and padded in groups of eight, as in the SELL-C-σ format
 * of Kreutzer, Hager, Wellein, Fehske and Bishop (2014). */
#ifndef RCG_SLICED_H
#define RCG_SLICED_H

#include <stdint.h>
#include <string.h>

#include "rcg/_kernels/kernel.h"

enum { RCG_LANES = 8, RCG_WINDOW = 256, RCG_SLICES = RCG_WINDOW / RCG_LANES };

/* One allocation holds this header and the three arrays. `indices` is read in order:
 *   for each slice: the counts of flat and of other runs, then each run's first column;
 *   for each group: its width, its eight rows, then eight columns for each step of the width. */
typedef struct {
    int slices, groups;
    int narrow; /* `values` are floats, because all of them fit exactly */
    const int32_t *indices;
    const double *flat_values;
    const void *values;
} rcg_window;

typedef double rcg_quad __attribute__((vector_size(32), aligned(8), may_alias));

#define RCG_QUAD(p) ((rcg_quad){(p)[0], (p)[1], (p)[2], (p)[3]})
#define RCG_VALUES(w, at, narrow)                             \
    ((narrow) ? RCG_QUAD((const float *)(w)->values + (at))   \
              : *(const rcg_quad *)((const double *)(w)->values + (at)))
/* Four loads, not a gather instruction: that measured two to three times slower. */
#define RCG_GATHER(v, c) ((rcg_quad){(v)[(c)[0]], (v)[(c)[1]], (v)[(c)[2]], (v)[(c)[3]]})

RCG_INLINE void rcg_sliced_body(const rcg_window *window, const double *vector, double *out,
                                int narrow) {
    const rcg_window w = *window;
    const int32_t *index = w.indices;
    const double *flat = w.flat_values;
    ptrdiff_t at = 0;

    for (int slice = 0; slice < w.slices; slice++) {
        const int flat_runs = *index++, other_runs = *index++;
        rcg_quad low = {0}, high = {0};
        for (int run = 0; run < flat_runs; run++, flat++) {
            const rcg_quad *stretch = (const rcg_quad *)(vector + *index++);
            low += *flat * stretch[0];
            high += *flat * stretch[1];
        }
        for (int run = 0; run < other_runs; run++, at += RCG_LANES) {
            const rcg_quad *stretch = (const rcg_quad *)(vector + *index++);
            if (!narrow) __builtin_prefetch((const double *)w.values + at + 256);
            low += RCG_VALUES(&w, at, narrow) * stretch[0];
            high += RCG_VALUES(&w, at + 4, narrow) * stretch[1];
        }
        ((rcg_quad *)out)[2 * slice] = low;
        ((rcg_quad *)out)[2 * slice + 1] = high;
    }
    if (w.slices < RCG_SLICES)
        memset(out + w.slices * RCG_LANES, 0, (RCG_SLICES - w.slices) * RCG_LANES * sizeof *out);

    out[RCG_WINDOW] = 0;
    for (int group = 0; group < w.groups; group++) {
        const int width = *index++;
        const int32_t *rows = index;
        rcg_quad low = {0}, high = {0};
        index += RCG_LANES;
        for (int step = 0; step < width; step++, index += RCG_LANES, at += RCG_LANES) {
            low += RCG_VALUES(&w, at, narrow) * RCG_GATHER(vector, index);
            high += RCG_VALUES(&w, at + 4, narrow) * RCG_GATHER(vector, index + 4);
        }
#pragma GCC unroll 4
        for (int lane = 0; lane < 4; lane++) {
            out[rows[lane]] += low[lane];
            out[rows[lane + 4]] += high[lane];
        }
    }
}

/* The window's rows of A·vector. `out` has RCG_WINDOW + 1 entries; unused lanes go to the last. */
RCG_INLINE void rcg_sliced_rows(const rcg_window *window, const double *vector, double *out) {
    if (window->narrow) rcg_sliced_body(window, vector, out, 1);
    else rcg_sliced_body(window, vector, out, 0);
}

#endif
