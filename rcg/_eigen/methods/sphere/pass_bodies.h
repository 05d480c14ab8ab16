/* The passes of passes.h. A template; see precisions.h. x and Bx are double in either case. */

typedef struct {
    double *x, *mass_x;                    /* Bx is the same as x without B */
    RCG_REAL *direction, *mass_direction;  /* η and Bη, likewise */
    RCG_REAL *residual;
    RCG_REAL *image;                       /* (A − ρB)η; after a move, the old residual */
    RCG_REAL *preconditioned;              /* z = weights∘preconditioned; may be the residual */
    const RCG_REAL *weights;               /* or NULL */
    double step, shrink, fall;             /* α, s and ρ₊ − ρ of a move */
    double image_step;                     /* α again, unless the vectors have different units */
    double along_z, along_direction, along_x; /* the next direction's coefficients */
} RCG_TYPED(rcg_vectors);

/* With `moving`: x₊ = s(x + αη) and r₊ = s(r + α·image) − (ρ₊ − ρ)Bx₊, written over the image.
 * Without: only the sums, for the vectors as they stand. */
RCG_INLINE void RCG_TYPED(rcg_state_body)(const RCG_TYPED(rcg_vectors) *v, ptrdiff_t begin,
                                          ptrdiff_t end, double *sums, int moving, int massive,
                                          int weighted) {
    double *x = v->x, *mass_x = v->mass_x;
    RCG_REAL *image = v->image;
    const RCG_REAL *residual = v->residual, *direction = v->direction, *weights = v->weights;
    const RCG_REAL *mass_direction = v->mass_direction, *preconditioned = v->preconditioned;
    const RCG_REAL shrink = v->shrink, image_step = v->shrink * v->image_step, fall = v->fall;
    const double step = v->shrink * v->step;
    const int z_is_r = moving && !weighted;
    RCG_REAL rr = 0, xr = 0, xb = 0, bb = 0, bd = 0, rd = 0, rz = 0, bz = 0, zo = 0;
    RCG_SIMD_SUM(rr, xr, xb, bb, bd, rd, rz, bz, zo)
    for (ptrdiff_t i = begin; i < end; i++) {
        RCG_REAL d = direction[i], xi, b, r, z, o;
        if (moving) {
            o = residual[i];
            xi = x[i] = shrink * x[i] + step * d;
            b = massive ? (mass_x[i] = shrink * mass_x[i] + step * mass_direction[i]) : xi;
            image[i] = z = r = shrink * o + image_step * image[i] - fall * b;
        } else {
            xi = x[i], b = mass_x[i];
            o = image[i], r = residual[i], z = preconditioned[i];
        }
        if (weighted) z *= weights[i];
        rr += r * r;
        xr += xi * r;
        xb += xi * b;
        bd += b * d;
        rd += r * d;
        zo += z * o;
        if (massive) bb += b * b;
        if (!z_is_r) rz += r * z;
        if (!z_is_r || massive) bz += b * z;
    }
    sums[RCG_RR] = rr, sums[RCG_XR] = xr, sums[RCG_XB] = xb;
    sums[RCG_BD] = bd, sums[RCG_RD] = rd, sums[RCG_ZO] = zo;
    sums[RCG_BB] = massive ? bb : xb;
    sums[RCG_RZ] = z_is_r ? rr : rz;
    sums[RCG_BZ] = z_is_r && !massive ? xr : bz;
}

/* Constant flags let the compiler drop what each case does not need. */
RCG_INLINE void RCG_TYPED(rcg_state_cases)(const RCG_TYPED(rcg_vectors) *v, ptrdiff_t begin,
                                           ptrdiff_t end, double *sums, int moving) {
    int massive = !moving || v->mass_x != v->x;
    if (massive && v->weights) RCG_TYPED(rcg_state_body)(v, begin, end, sums, moving, 1, 1);
    else if (massive) RCG_TYPED(rcg_state_body)(v, begin, end, sums, moving, 1, 0);
    else if (v->weights) RCG_TYPED(rcg_state_body)(v, begin, end, sums, moving, 0, 1);
    else RCG_TYPED(rcg_state_body)(v, begin, end, sums, moving, 0, 0);
}

RCG_TYPED_KERNEL(rcg_move, RCG_TYPED(rcg_state_cases)(arguments, begin, end, sums, 1))

/* η ← a combination of z, η and x. The sums are rᵀη and ηᵀη. */
RCG_INLINE void RCG_TYPED(rcg_turn_body)(const RCG_TYPED(rcg_vectors) *v, ptrdiff_t begin,
                                         ptrdiff_t end, double *sums, int weighted) {
    RCG_REAL *direction = v->direction;
    const double *x = v->x;
    const RCG_REAL *residual = v->residual, *z = v->preconditioned, *weights = v->weights;
    const RCG_REAL along_z = v->along_z, along_direction = v->along_direction, along_x = v->along_x;
    RCG_REAL rd = 0, dd = 0;
    RCG_SIMD_SUM(rd, dd)
    for (ptrdiff_t i = begin; i < end; i++) {
        RCG_REAL zi = weighted ? weights[i] * z[i] : z[i];
        RCG_REAL d = along_z * zi + along_direction * direction[i] + along_x * (RCG_REAL)x[i];
        rd += residual[i] * d;
        dd += d * d;
        direction[i] = d;
    }
    sums[0] = rd, sums[1] = dd;
}

RCG_TYPED_KERNEL(rcg_turn, ((const RCG_TYPED(rcg_vectors) *)arguments)->weights
                               ? RCG_TYPED(rcg_turn_body)(arguments, begin, end, sums, 1)
                               : RCG_TYPED(rcg_turn_body)(arguments, begin, end, sums, 0))
