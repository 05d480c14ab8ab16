/* The sums that judge a pair (θ, x) by its residual r. D holds the scales of the rows. */
#ifndef RCG_JUDGE_H
#define RCG_JUDGE_H

#include "rcg/_kernels/kernel.h"

typedef struct {
    const double *x, *mass_x, *residual;
    const double *matrix_sums, *mass_sums; /* for each double; D = matrix_sums + value·mass_sums */
    double value, floor;
} rcg_pair_sums;

/* xᵀr, rᵀr, (Bx)ᵀBx, rᵀD⁻¹r and xᵀDx. */
RCG_INLINE void rcg_judge_body(const rcg_pair_sums *p, ptrdiff_t begin, ptrdiff_t end, double *sums,
                               int has_mass) {
    double along = 0, square = 0, mass = 0, scaled = 0, size = 0;
    const double value = p->value, floor = p->floor;
    RCG_SIMD_SUM(along, square, mass, scaled, size)
    for (ptrdiff_t i = begin; i < end; i++) {
        const double x = p->x[i], r = p->residual[i];
        const double sum = p->matrix_sums[i] + (has_mass ? value * p->mass_sums[i] : value);
        const double scale = sum > floor ? sum : floor;
        along += x * r, square += r * r, mass += p->mass_x[i] * p->mass_x[i];
        scaled += r * r / scale, size += x * x * scale;
    }
    sums[0] += along, sums[1] += square, sums[2] += mass, sums[3] += scaled, sums[4] += size;
}

RCG_KERNEL(rcg_judge, ((const rcg_pair_sums *)arguments)->mass_sums ? rcg_judge_body(arguments, begin, end, sums, 1)
                                                                    : rcg_judge_body(arguments, begin, end, sums, 0))

#endif
