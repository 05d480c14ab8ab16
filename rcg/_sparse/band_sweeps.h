/* Solve LLᴴx = b with a banded L, for one real vector or for a panel. */
#ifndef RCG_BAND_SWEEPS_H
#define RCG_BAND_SWEEPS_H

#include "rcg/_kernels/panels.h"

typedef struct {
    ptrdiff_t size, stride;
    const int32_t *order;  /* the caller's row for each of L's */
    const int32_t *counts; /* of the entries below each diagonal one */
    const double *values;  /* columns lie `stride` apart, and open with 1 over the diagonal entry */
    double *panel;
    rcg_stack vectors, out;
} rcg_band;

RCG_INLINE void rcg_solve_vector(const rcg_band *t) {
    double *x = t->panel;
    for (ptrdiff_t j = 0; j < t->size; j++) x[j] = t->vectors.entries[t->order[j]];
    for (ptrdiff_t j = 0; j < t->size; j++) {
        const double *column = t->values + j * t->stride, y = x[j] *= column[0];
        const ptrdiff_t count = t->counts[j];
        if (count < 4) {
            for (ptrdiff_t i = 1; i <= count; i++) x[j + i] -= column[i] * y;
        } else {
            RCG_SIMD_LENGTH(8)
            for (ptrdiff_t i = 1; i <= count; i++) x[j + i] -= column[i] * y;
        }
    }
    for (ptrdiff_t j = t->size - 1; j >= 0; j--) {
        const double *column = t->values + j * t->stride;
        ptrdiff_t i = t->counts[j]; /* from the far end, so the newest x is needed last */
        double sum = x[j];
        if (i >= 8) {
            rcg_pack first = {0}, second = {0};
            for (; i >= 8; i -= 8) {
                const rcg_pack *l = (const rcg_pack *)(column + i - 7);
                const rcg_pack *run = (const rcg_pack *)(x + j + i - 7);
                RCG_ADD_PRODUCT(first, l[0], run[0]);
                RCG_ADD_PRODUCT(second, l[1], run[1]);
            }
            RCG_ADD_TO(first, second);
            sum -= RCG_TOTAL(first);
        }
        for (; i > 0; i--) sum -= column[i] * x[j + i];
        t->out.entries[t->order[j]] = x[j] = sum * column[0];
    }
}

/* A row of the panel is `width` packs. */
RCG_INLINE void rcg_solve_lanes(const rcg_band *t, int parts, int width) {
    double *lanes[8];
    rcg_pack *x = (rcg_pack *)t->panel;
    rcg_find_lanes(&t->vectors, 0, 4 * width, lanes);
    for (ptrdiff_t j = 0; j < t->size; j++)
        RCG_UNROLLED for (int q = 0; q < width; q++)
            x[width * j + q] = RCG_READ_LANES(lanes + 4 * q, (ptrdiff_t)parts * t->order[j]);

    for (ptrdiff_t j = 0; j < t->size; j++) {
        const double *column = t->values + parts * j * t->stride;
        const ptrdiff_t count = t->counts[j];
        rcg_pack y[2];
        RCG_UNROLLED for (int q = 0; q < width; q++)
            y[q] = x[width * j + q] = RCG_SCALE(column[0], x[width * j + q]);
        const rcg_pack turned[2] = {RCG_TIMES_I(y[0]), RCG_TIMES_I(y[width - 1])};
        RCG_UNROLL(4)
        for (ptrdiff_t i = 1; i <= count; i++) {
            rcg_pack *target = x + width * (j + i);
            const double real = column[parts * i], imaginary = column[parts * i + parts - 1];
            RCG_UNROLLED for (int q = 0; q < width; q++) {
                rcg_pack rest = RCG_SUB(target[q], RCG_SCALE(real, y[q]));
                if (parts == 2) rest = RCG_SUB(rest, RCG_SCALE(imaginary, turned[q]));
                target[q] = rest;
            }
        }
    }

    rcg_find_lanes(&t->out, 0, 4 * width, lanes);
    for (ptrdiff_t j = t->size - 1; j >= 0; j--) {
        const double *column = t->values + parts * j * t->stride;
        rcg_pack sums[4][2] = {0}; /* for four real entries, or the parts of two complex ones */
        ptrdiff_t i = t->counts[j];
#define RCG_TAKE(sum, at, part)                     \
    RCG_UNROLLED for (int q = 0; q < width; q++)      \
        RCG_ADD_SCALED(sums[sum][q], column[parts * (at) + (part)], x[width * (j + (at)) + q])
        for (; i >= 4 / parts; i -= 4 / parts)
            RCG_UNROLLED for (int s = 0; s < 4; s++) RCG_TAKE(s, i - s / parts, s % parts);
        for (; i > 0; i--)
            RCG_UNROLLED for (int s = 0; s < parts; s++) RCG_TAKE(s, i, s);
#undef RCG_TAKE
        RCG_UNROLLED for (int q = 0; q < width; q++) {
            const rcg_pack odd = RCG_ADD(sums[1][q], sums[3][q]);
            rcg_pack y = RCG_SUB(x[width * j + q], RCG_ADD(sums[0][q], sums[2][q]));
            if (parts == 2) RCG_ADD_TO(y, RCG_TIMES_I(odd));
            else y = RCG_SUB(y, odd);
            x[width * j + q] = y = RCG_SCALE(column[0], y);
            RCG_WRITE_LANES(lanes + 4 * q, (ptrdiff_t)parts * t->order[j], y);
        }
    }
}

RCG_INLINE void rcg_solve_shapes(const rcg_band *t) {
    const ptrdiff_t lanes = t->out.count * t->out.parts;
    if (lanes == 1) rcg_solve_vector(t);
    else if (t->out.parts == 1 && lanes <= 4) rcg_solve_lanes(t, 1, 1);
    else if (t->out.parts == 1) rcg_solve_lanes(t, 1, 2);
    else if (lanes <= 4) rcg_solve_lanes(t, 2, 1);
    else rcg_solve_lanes(t, 2, 2);
}

RCG_KERNEL(rcg_solve_band, rcg_solve_shapes(arguments))

#endif
