/* The last stage of every product. A template; see precisions.h. */

typedef struct {
    RCG_REAL *out;
    const RCG_REAL *vector, *mass_vector;
    double scale, shift;
} RCG_TYPED(rcg_shift);

/* out = scale·product − shift·mass_vector, where product[0] belongs to row `begin`.
 * The sums are vectorᵀout and vectorᵀmass_vector. */
RCG_INLINE void RCG_TYPED(rcg_shift_rows)(const RCG_TYPED(rcg_shift) *s, const RCG_REAL *product,
                                          ptrdiff_t begin, ptrdiff_t end, double *sums) {
    RCG_REAL *out = s->out + begin;
    const RCG_REAL *vector = s->vector + begin, *mass_vector = s->mass_vector + begin;
    const RCG_REAL scale = s->scale, shift = s->shift;
    RCG_REAL curvature = 0, square = 0;
    RCG_SIMD_SUM(curvature, square)
    for (ptrdiff_t i = 0; i < end - begin; i++) {
        RCG_REAL entry = scale * product[i] - shift * mass_vector[i];
        curvature += vector[i] * entry;
        square += vector[i] * mass_vector[i];
        out[i] = entry;
    }
    sums[0] += curvature, sums[1] += square;
}
