/* The plain product with compressed rows. A template; see precisions.h. */

RCG_INLINE void RCG_TYPED(rcg_csr_body)(const rcg_csr *a, double factor, const RCG_REAL *vector,
                                        RCG_REAL *out, ptrdiff_t begin, ptrdiff_t end, int wide,
                                        int is_complex) {
    const double *values = a->values;
    const void *columns = a->columns;
    ptrdiff_t at = rcg_index(a->starts, begin, wide);
    for (ptrdiff_t row = begin; row < end; row++) {
        const ptrdiff_t stop = rcg_index(a->starts, row + 1, wide);
        if (is_complex) {
            double rr = 0, ii = 0, ri = 0, ir = 0;
            for (; at < stop; at++) {
                const double *entry = values + 2 * at;
                const RCG_REAL *v = vector + 2 * rcg_index(columns, at, wide);
                rr += entry[0] * v[0], ri += entry[0] * v[1];
                ir += entry[1] * v[0], ii += entry[1] * v[1];
            }
            *out++ = factor * (rr - ii);
            *out++ = factor * (ri + ir);
        } else {
            double sum = 0;
            for (; at < stop; at++) sum += values[at] * vector[rcg_index(columns, at, wide)];
            *out++ = factor * sum;
        }
    }
}

/* Rows [begin, end) of factor·A·vector; out[0] belongs to row `begin`. */
RCG_INLINE void RCG_TYPED(rcg_csr_rows)(const rcg_csr *a, double factor, const RCG_REAL *vector,
                                        RCG_REAL *out, ptrdiff_t begin, ptrdiff_t end) {
    if (a->is_complex && a->wide) RCG_TYPED(rcg_csr_body)(a, factor, vector, out, begin, end, 1, 1);
    else if (a->is_complex) RCG_TYPED(rcg_csr_body)(a, factor, vector, out, begin, end, 0, 1);
    else if (a->wide) RCG_TYPED(rcg_csr_body)(a, factor, vector, out, begin, end, 1, 0);
    else RCG_TYPED(rcg_csr_body)(a, factor, vector, out, begin, end, 0, 0);
}
