/* The sparse kernels: the product, and the conversions that make it faster. */
#ifndef RCG_SPARSE_H
#define RCG_SPARSE_H

#include "rcg/_kernels/level1.h"
#include "rcg/_operators/slicing.h"

enum { RCG_BATCH = 4 * RCG_WINDOW }; /* rows that are summed together */

typedef struct {
    rcg_csr rows;
    rcg_window **windows, **windows_single; /* NULL where a window is not converted */
    double single_factor;                   /* a product in single precision is with this times A */
    const void *shift;                      /* an rcg_shift of the product's precision */
    ptrdiff_t first_row;                    /* where a conversion starts */
} rcg_sparse;

#define RCG_TEMPLATE "rcg/_operators/sparse_product.h"
#include "rcg/_kernels/precisions.h"

RCG_TARGET_VECTOR static void rcg_convert_windows RCG_BLOCK {
    const rcg_sparse *a = arguments;
    for (begin += a->first_row, end += a->first_row; begin < end; begin += RCG_WINDOW) {
        const ptrdiff_t stop = rcg_least(begin + RCG_WINDOW, end);
        a->windows[begin / RCG_WINDOW] = a->rows.is_complex ? rcg_slice_window(&a->rows, begin, stop, 2)
                                                            : rcg_slice_window(&a->rows, begin, stop, 1);
    }
}

/* Without vector registers the sliced layout is no faster, so the rows stay as they are. */
static void rcg_keep_rows RCG_BLOCK {}
static const rcg_kernel rcg_convert[] = {rcg_keep_rows, rcg_convert_windows, rcg_convert_windows};

RCG_INLINE void rcg_round_body(const rcg_sparse *a, ptrdiff_t begin, ptrdiff_t end) {
    for (ptrdiff_t i = begin; i < end; i++)
        if (a->windows[i]) a->windows_single[i] = rcg_round_window(a->windows[i], a->single_factor);
}

RCG_SINGLE_KERNEL(rcg_round_windows, rcg_round_body(arguments, begin, end))

#endif
