/* The fused vector passes of the quadratic problem. A complex vector is a real one of twice the
 * length: every inner product here is a real part, and every coefficient is real. */
#ifndef RCG_PASSES_H
#define RCG_PASSES_H

#include "rcg/_kernels/kernel.h"

typedef struct {
    double *x, *residual, *direction;
    double *image;                    /* (A − ρB)η; after a move, the old residual */
    double *mass_x, *mass_direction;  /* Bx and Bη; the same as x and η without B */
    double *preconditioned;           /* z = weights∘preconditioned; may be the residual */
    const double *weights;            /* or NULL */
    double step, shrink, fall;        /* α, s and ρ₊ − ρ of a move */
    double along_z, along_direction, along_x; /* the next direction's coefficients */
} rcg_vectors;

/* The sums of a move or a measure; b stands for Bx, d for η and o for the old residual. */
enum { RCG_RR, RCG_XR, RCG_XB, RCG_BB, RCG_BD, RCG_RD, RCG_RZ, RCG_BZ, RCG_ZO, RCG_STATE_SUMS };

/* With `moving`: x₊ = s(x + αη) and r₊ = s(r + α·image) − (ρ₊ − ρ)Bx₊, written over the image.
 * Without: only the sums, for the vectors as they stand. */
RCG_INLINE void rcg_state_body(const rcg_vectors *v, ptrdiff_t begin, ptrdiff_t end, double *sums,
                               int moving, int massive, int weighted) {
    double *x = v->x, *mass_x = v->mass_x, *image = v->image;
    const double *residual = v->residual, *direction = v->direction, *weights = v->weights;
    const double *mass_direction = v->mass_direction, *preconditioned = v->preconditioned;
    const double shrink = v->shrink, step = v->shrink * v->step, fall = v->fall;
    double rr = 0, xr = 0, xb = 0, bb = 0, bd = 0, rd = 0, rz = 0, bz = 0, zo = 0;
#pragma omp simd reduction(+ : rr, xr, xb, bb, bd, rd, rz, bz, zo)
    for (ptrdiff_t i = begin; i < end; i++) {
        double d = direction[i], xi = x[i], b = massive ? mass_x[i] : xi, r, z, o;
        if (moving) {
            o = residual[i];
            xi = shrink * xi + step * d;
            b = massive ? shrink * b + step * mass_direction[i] : xi;
            z = r = shrink * o + step * image[i] - fall * b;
            x[i] = xi;
            if (massive) mass_x[i] = b;
            image[i] = r;
        } else {
            o = image[i];
            r = residual[i];
            z = preconditioned[i];
        }
        if (weighted) z *= weights[i];
        rr += r * r;
        xr += xi * r;
        xb += xi * b;
        bb += b * b;
        bd += b * d;
        rd += r * d;
        rz += r * z;
        bz += b * z;
        zo += z * o;
    }
    sums[RCG_RR] = rr, sums[RCG_XR] = xr, sums[RCG_XB] = xb;
    sums[RCG_BB] = bb, sums[RCG_BD] = bd, sums[RCG_RD] = rd;
    sums[RCG_RZ] = rz, sums[RCG_BZ] = bz, sums[RCG_ZO] = zo;
}

/* Constant flags let the compiler drop what each case does not need. */
RCG_INLINE void rcg_state_cases(const rcg_vectors *v, ptrdiff_t begin, ptrdiff_t end, double *sums,
                                int moving) {
    int massive = !moving || v->mass_x != v->x;
    if (massive && v->weights) rcg_state_body(v, begin, end, sums, moving, 1, 1);
    else if (massive) rcg_state_body(v, begin, end, sums, moving, 1, 0);
    else if (v->weights) rcg_state_body(v, begin, end, sums, moving, 0, 1);
    else rcg_state_body(v, begin, end, sums, moving, 0, 0);
}

RCG_KERNEL(rcg_move, rcg_state_cases(arguments, begin, end, sums, 1))
RCG_KERNEL(rcg_measure, rcg_state_cases(arguments, begin, end, sums, 0))

/* η ← a combination of z, η and x. The sums are rᵀη and ηᵀη. */
RCG_INLINE void rcg_turn_body(const rcg_vectors *v, ptrdiff_t begin, ptrdiff_t end, double *sums,
                              int weighted) {
    double *direction = v->direction;
    const double *x = v->x, *residual = v->residual, *z = v->preconditioned, *weights = v->weights;
    const double along_z = v->along_z, along_direction = v->along_direction, along_x = v->along_x;
    double rd = 0, dd = 0;
#pragma omp simd reduction(+ : rd, dd)
    for (ptrdiff_t i = begin; i < end; i++) {
        double zi = weighted ? weights[i] * z[i] : z[i];
        double d = along_z * zi + along_direction * direction[i] + along_x * x[i];
        rd += residual[i] * d;
        dd += d * d;
        direction[i] = d;
    }
    sums[0] = rd, sums[1] = dd;
}

RCG_KERNEL(rcg_turn, ((const rcg_vectors *)arguments)->weights
                         ? rcg_turn_body(arguments, begin, end, sums, 1)
                         : rcg_turn_body(arguments, begin, end, sums, 0))

#endif
