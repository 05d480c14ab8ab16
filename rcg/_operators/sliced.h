/* A layout for sparse rows that vector instructions can use.
 *
 * A window of rows is cut into slices of eight. A *run* is a stretch of a diagonal that crosses a
 * whole slice: it needs one column index and no gather, and if it is *flat* only one value. What
 * remains of the rows is sorted by length and padded in groups of eight, as in the SELL-C-σ format
 * of Kreutzer, Hager, Wellein, Fehske and Bishop (2014). A complex value is a pair of reals. */
#ifndef RCG_SLICED_H
#define RCG_SLICED_H

#include <stdint.h>
#include <string.h>

#include "rcg/_kernels/kernel.h"
#include "rcg/_kernels/lanes.h"

enum { RCG_LANES = 8, RCG_WINDOW = 256, RCG_SLICES = RCG_WINDOW / RCG_LANES };

/* One allocation holds this header and the three arrays. `indices` is read in order:
 *   for each slice: the counts of flat and of other runs, then each run's first column;
 *   for each group: its width, its eight rows, then eight columns for each step of the width.
 * A window for single precision has floats throughout, and borrows what it can from its original. */
typedef struct {
    int slices, groups;
    int flat_count, count; /* of reals in the two arrays of values */
    int narrow;            /* `values` are floats; for double precision, all of them fit exactly */
    const int32_t *indices;
    const void *flat_values, *values;
} rcg_window;

#define RCG_TEMPLATE "rcg/_operators/sliced_product.h"
#include "rcg/_kernels/precisions.h"

#endif
