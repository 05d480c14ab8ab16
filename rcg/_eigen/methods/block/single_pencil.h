/* Rows of (A − θB)w in single precision, on a panel in which each lane has its own θ. */
#ifndef RCG_SINGLE_PENCIL_H
#define RCG_SINGLE_PENCIL_H

#include "rcg/_sparse/single.h"

typedef struct {
    rcg_single_rows matrix, mass; /* the matrix's diagonal has a common shift σ taken out */
    float values[16], shifts[16]; /* θ and θ − σ */
    int width, parts;
} rcg_single_pencil;

#define RCG_LANES(numbers, q) ((const rcg_pack_single *)(numbers))[q]

RCG_INLINE void rcg_pencil_row(const rcg_single_pencil *p, ptrdiff_t row, const rcg_pack_single *w,
                               rcg_pack_single *product, int width, int parts) {
    rcg_single_row(&p->matrix, row, w, product, width, parts);
    if (p->mass.values) {
        rcg_pack_single mass_product[2];
        rcg_single_row(&p->mass, row, w, mass_product, width, parts);
        RCG_UNROLLED for (int q = 0; q < width; q++)
            product[q] = RCG_SUB_single(product[q], RCG_MUL_single(RCG_LANES(p->values, q), mass_product[q]));
    }
    const float diagonal = p->matrix.diagonal[row], mass = p->mass.diagonal[row];
    RCG_UNROLLED for (int q = 0; q < width; q++) {
        const rcg_pack_single shifted =
            RCG_SUB_single(RCG_REPEAT_single(diagonal, diagonal), RCG_SCALE_single(mass, RCG_LANES(p->shifts, q)));
        RCG_ADD_PRODUCT_single(product[q], shifted, w[width * row + q]);
    }
}

#endif
