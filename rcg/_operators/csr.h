/* The plain product with compressed sparse rows, for either index width, real or complex. */
#ifndef RCG_CSR_H
#define RCG_CSR_H

#include <stdint.h>

#include "rcg/_kernels/kernel.h"

typedef struct {
    const void *starts, *columns; /* both int64_t if `wide`, else int32_t */
    const double *values;
    int wide, is_complex;
} rcg_csr;

RCG_INLINE ptrdiff_t rcg_index(const void *indices, ptrdiff_t at, int wide) {
    return wide ? ((const int64_t *)indices)[at] : ((const int32_t *)indices)[at];
}

RCG_INLINE void rcg_csr_body(const rcg_csr *a, const double *vector, double *out, ptrdiff_t begin,
                             ptrdiff_t end, int wide, int is_complex) {
    const double *values = a->values;
    const void *columns = a->columns;
    ptrdiff_t at = rcg_index(a->starts, begin, wide);
    for (ptrdiff_t row = begin; row < end; row++) {
        const ptrdiff_t stop = rcg_index(a->starts, row + 1, wide);
        if (is_complex) {
            double rr = 0, ii = 0, ri = 0, ir = 0;
            for (; at < stop; at++) {
                const double *entry = values + 2 * at, *v = vector + 2 * rcg_index(columns, at, wide);
                rr += entry[0] * v[0], ri += entry[0] * v[1];
                ir += entry[1] * v[0], ii += entry[1] * v[1];
            }
            *out++ = rr - ii;
            *out++ = ri + ir;
        } else {
            double sum = 0;
            for (; at < stop; at++) sum += values[at] * vector[rcg_index(columns, at, wide)];
            *out++ = sum;
        }
    }
}

/* Rows [begin, end) of A·vector; out[0] belongs to row `begin`. */
RCG_INLINE void rcg_csr_rows(const rcg_csr *a, const double *vector, double *out, ptrdiff_t begin,
                             ptrdiff_t end) {
    if (a->is_complex && a->wide) rcg_csr_body(a, vector, out, begin, end, 1, 1);
    else if (a->is_complex) rcg_csr_body(a, vector, out, begin, end, 0, 1);
    else if (a->wide) rcg_csr_body(a, vector, out, begin, end, 1, 0);
    else rcg_csr_body(a, vector, out, begin, end, 0, 0);
}

#endif
