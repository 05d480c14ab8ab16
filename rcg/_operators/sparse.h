/* The sparse kernels: each window of rows is multiplied in whichever layout it has, and shifted
 * and summed while it is still in the cache. */
#ifndef RCG_SPARSE_H
#define RCG_SPARSE_H

#include "rcg/_kernels/level1.h"
#include "rcg/_operators/slicing.h"

enum { RCG_BATCH = 4 * RCG_WINDOW }; /* rows that are summed together */

RCG_INLINE ptrdiff_t rcg_least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

typedef struct {
    rcg_csr rows;
    rcg_window **windows; /* NULL where a window is not converted */
    const rcg_shift *shift;
    ptrdiff_t first_row;  /* where a conversion starts */
} rcg_sparse;

RCG_INLINE void rcg_multiply_body(const rcg_sparse *a, ptrdiff_t begin, ptrdiff_t end, double *sums) {
    double product[2 * RCG_BATCH] __attribute__((aligned(64)));
    const int parts = a->rows.is_complex ? 2 : 1;
    for (; begin < end; begin += RCG_BATCH) {
        const ptrdiff_t stop = rcg_least(begin + RCG_BATCH, end);
        for (ptrdiff_t row = begin; row < stop; row += RCG_WINDOW) {
            const rcg_window *window = a->windows[row / RCG_WINDOW];
            double *out = product + parts * (row - begin);
            if (window) rcg_sliced_rows(window, a->shift->vector, out);
            else rcg_csr_rows(&a->rows, a->shift->vector, out, row, rcg_least(row + RCG_WINDOW, stop));
        }
        rcg_shift_rows(a->shift, product, parts * begin, parts * stop, sums);
    }
}

RCG_KERNEL(rcg_multiply, rcg_multiply_body(arguments, begin, end, sums))

static void rcg_convert_body(const rcg_sparse *a, ptrdiff_t begin, ptrdiff_t end) {
    for (begin += a->first_row, end += a->first_row; begin < end; begin += RCG_WINDOW) {
        const ptrdiff_t stop = rcg_least(begin + RCG_WINDOW, end);
        a->windows[begin / RCG_WINDOW] = rcg_slice_window(&a->rows, begin, stop);
    }
}

static void rcg_convert_windows RCG_BLOCK { rcg_convert_body(arguments, begin, end); }
/* Without wide vector registers the sliced layout is no faster, so the rows stay as they are. */
static void rcg_keep_rows RCG_BLOCK {}
static const rcg_kernel rcg_convert[] = {rcg_keep_rows, rcg_convert_windows, rcg_convert_windows};

#endif
