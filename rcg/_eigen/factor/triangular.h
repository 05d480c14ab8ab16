/* Solve LLᴴx = b, for one real vector or for a panel. L may be dense, banded or sparse. */
#ifndef RCG_TRIANGULAR_H
#define RCG_TRIANGULAR_H

#include "rcg/_kernels/panels.h"

typedef struct {
    ptrdiff_t size;
    const int32_t *order;  /* the caller's row for each of L's */
    const int64_t *starts; /* of each column in `values`; it opens with 1 over the diagonal entry */
    const int32_t *counts; /* of the entries below that */
    const int32_t *rows;   /* beside `values`, or NULL if each column's rows are consecutive */
    const double *values;
    double *panel;
    rcg_stack vectors, out;
    int width; /* registers in a row of a panel: two, or one for each of two threads */
} rcg_triangle;

RCG_INLINE void rcg_solve_vector(const rcg_triangle *t, int is_sparse) {
    double *x = t->panel;
    for (ptrdiff_t j = 0; j < t->size; j++) x[j] = t->vectors.entries[t->order[j]];
    for (ptrdiff_t j = 0; j < t->size; j++) {
        const double *column = t->values + t->starts[j], y = x[j] *= column[0];
        const int32_t *rows = is_sparse ? t->rows + t->starts[j] : NULL;
        const ptrdiff_t count = t->counts[j];
        if (is_sparse || count < 4) {
            for (ptrdiff_t i = 1; i <= count; i++) x[is_sparse ? rows[i] : j + i] -= column[i] * y;
        } else {
            RCG_SIMD_LENGTH(8)
            for (ptrdiff_t i = 1; i <= count; i++) x[j + i] -= column[i] * y;
        }
    }
    for (ptrdiff_t j = t->size - 1; j >= 0; j--) {
        const double *column = t->values + t->starts[j];
        const int32_t *rows = is_sparse ? t->rows + t->starts[j] : NULL;
        ptrdiff_t i = t->counts[j]; /* from the far end, so the newest x is needed last */
        double sum = x[j];
        if (i >= 8) {
            rcg_pack first = {0}, second = {0};
            for (; i >= 8; i -= 8) {
                const int32_t *r = is_sparse ? rows + i - 7 : NULL;
                const rcg_pack *l = (const rcg_pack *)(column + i - 7);
                const rcg_pack *run = (const rcg_pack *)(x + (is_sparse ? 0 : j + i - 7));
                RCG_ADD_PRODUCT(first, l[0], is_sparse ? RCG_PACK(x[r[0]], x[r[1]], x[r[2]], x[r[3]]) : run[0]);
                RCG_ADD_PRODUCT(second, l[1], is_sparse ? RCG_PACK(x[r[4]], x[r[5]], x[r[6]], x[r[7]]) : run[1]);
            }
            RCG_ADD_TO(first, second);
            sum -= RCG_TOTAL(first);
        }
        for (; i > 0; i--) sum -= column[i] * x[is_sparse ? rows[i] : j + i];
        t->out.entries[t->order[j]] = x[j] = sum * column[0];
    }
}

RCG_KERNEL(rcg_solve_one, ((const rcg_triangle *)arguments)->rows ? rcg_solve_vector(arguments, 1)
                                                                   : rcg_solve_vector(arguments, 0))

/* Each lane sees the same operations whatever the width, so threads change no bit. */
RCG_INLINE void rcg_solve_lanes(const rcg_triangle *t, int item, int is_sparse, int parts, int width) {
    double *lanes[8];
    rcg_pack *x = (rcg_pack *)t->panel + item * t->size;
    rcg_find_lanes(&t->vectors, 4 * item, 4 * width, lanes);
    for (ptrdiff_t j = 0; j < t->size; j++)
        RCG_UNROLLED for (int q = 0; q < width; q++)
            x[width * j + q] = RCG_READ_LANES(lanes + 4 * q, (ptrdiff_t)parts * t->order[j]);

    for (ptrdiff_t j = 0; j < t->size; j++) {
        const double *column = t->values + parts * t->starts[j];
        const int32_t *rows = is_sparse ? t->rows + t->starts[j] : NULL;
        const ptrdiff_t count = t->counts[j];
        rcg_pack y[2];
        RCG_UNROLLED for (int q = 0; q < width; q++)
            y[q] = x[width * j + q] = RCG_SCALE(column[0], x[width * j + q]);
        const rcg_pack turned[2] = {RCG_TIMES_I(y[0]), RCG_TIMES_I(y[width - 1])};
        RCG_UNROLL(4)
        for (ptrdiff_t i = 1; i <= count; i++) {
            rcg_pack *target = x + width * (is_sparse ? rows[i] : j + i);
            const double real = column[parts * i], imaginary = column[parts * i + parts - 1];
            RCG_UNROLLED for (int q = 0; q < width; q++) {
                rcg_pack rest = RCG_SUB(target[q], RCG_SCALE(real, y[q]));
                if (parts == 2) rest = RCG_SUB(rest, RCG_SCALE(imaginary, turned[q]));
                target[q] = rest;
            }
        }
    }

    rcg_find_lanes(&t->out, 4 * item, 4 * width, lanes);
    for (ptrdiff_t j = t->size - 1; j >= 0; j--) {
        const double *column = t->values + parts * t->starts[j];
        const int32_t *rows = is_sparse ? t->rows + t->starts[j] : NULL;
        rcg_pack sums[4][2] = {0}; /* for four real entries, or the parts of two complex ones */
        ptrdiff_t i = t->counts[j];
#define RCG_TAKE(sum, at, part)                     \
    RCG_UNROLLED for (int q = 0; q < width; q++)      \
        RCG_ADD_SCALED(sums[sum][q], column[parts * (at) + (part)], x[width * (is_sparse ? rows[at] : j + (at)) + q])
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

RCG_INLINE void rcg_solve_widths(const rcg_triangle *t, int item, int is_sparse, int parts) {
    if (t->width == 2) rcg_solve_lanes(t, item, is_sparse, parts, 2);
    else rcg_solve_lanes(t, item, is_sparse, parts, 1);
}

RCG_INLINE void rcg_solve_cases(const rcg_triangle *t, int item) {
    if (t->rows && t->out.parts == 2) rcg_solve_widths(t, item, 1, 2);
    else if (t->rows) rcg_solve_widths(t, item, 1, 1);
    else if (t->out.parts == 2) rcg_solve_widths(t, item, 0, 2);
    else rcg_solve_widths(t, item, 0, 1);
}

RCG_KERNEL(rcg_solve_panel, for (; begin < end; begin++) rcg_solve_cases(arguments, (int)begin))

#endif
