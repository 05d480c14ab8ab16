/* Each window of rows is multiplied in whichever layout it has, and shifted and summed while it is
 * still in the cache. A template; see precisions.h. */

RCG_INLINE void RCG_TYPED(rcg_multiply_body)(const rcg_sparse *a, ptrdiff_t begin, ptrdiff_t end,
                                             double *sums) {
    RCG_REAL product[2 * (RCG_BATCH + 1)] RCG_CACHE_ALIGNED;
    const RCG_TYPED(rcg_shift) *shift = a->shift;
    const int is_complex = a->rows.is_complex, parts = is_complex ? 2 : 1;
    const double factor = sizeof(RCG_REAL) == sizeof(float) ? a->single_factor : 1;
    for (; begin < end; begin += RCG_BATCH) {
        const ptrdiff_t stop = rcg_least(begin + RCG_BATCH, end);
        for (ptrdiff_t row = begin; row < stop; row += RCG_WINDOW) {
            const rcg_window *window = a->RCG_TYPED(windows)[row / RCG_WINDOW];
            const ptrdiff_t last = rcg_least(row + RCG_WINDOW, stop);
            RCG_REAL *out = product + parts * (row - begin);
            if (window) RCG_TYPED(rcg_sliced_rows)(window, shift->vector, out, is_complex);
            else RCG_TYPED(rcg_csr_rows)(&a->rows, factor, shift->vector, out, row, last);
        }
        RCG_TYPED(rcg_shift_rows)(shift, product, parts * begin, parts * stop, sums);
    }
}

RCG_TYPED_KERNEL(rcg_multiply, RCG_TYPED(rcg_multiply_body)(arguments, begin, end, sums))
