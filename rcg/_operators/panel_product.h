/* The product of compressed sparse rows with a panel of four or eight doubles in each row. */
#ifndef RCG_PANEL_PRODUCT_H
#define RCG_PANEL_PRODUCT_H

#include "rcg/_kernels/panels.h"

typedef struct {
    const int32_t *starts, *columns;
    const double *values;
    double scale;
    double *panel;
    rcg_stack vectors, out;
    int width; /* registers in a row of the panel */
} rcg_panel_product;

RCG_INLINE void rcg_interleave_body(const rcg_panel_product *p, ptrdiff_t begin, ptrdiff_t end) {
    double *lanes[8];
    rcg_pack *panel = (rcg_pack *)p->panel;
    rcg_find_lanes(&p->vectors, 0, 8, lanes);
    for (ptrdiff_t row = begin, parts = p->vectors.parts, width = p->width; row < end; row++) {
        panel[width * row] = RCG_READ_LANES(lanes, parts * row);
        if (width == 2) panel[2 * row + 1] = RCG_READ_LANES(lanes + 4, parts * row);
    }
}

RCG_KERNEL(rcg_interleave, rcg_interleave_body(arguments, begin, end))

RCG_INLINE void rcg_panel_rows(const rcg_panel_product *p, ptrdiff_t begin, ptrdiff_t end, int width,
                               int parts) {
    double *lanes[8];
    const rcg_pack *panel = (const rcg_pack *)p->panel;
    const int32_t *columns = p->columns;
    const double *values = p->values, scale = p->scale;
    rcg_find_lanes(&p->out, 0, 8, lanes);
    for (ptrdiff_t row = begin; row < end; row++) {
        rcg_pack first[2] = {0}, second[2] = {0}; /* imaginary parts, or every other entry */
        ptrdiff_t at = p->starts[row];
        const ptrdiff_t stop = p->starts[row + 1];
        for (; at + 2 - parts < stop; at += 3 - parts) {
            const rcg_pack *v = panel + width * (ptrdiff_t)columns[at];
            const rcg_pack *w = panel + width * (ptrdiff_t)columns[at + 2 - parts];
            RCG_UNROLLED for (int q = 0; q < width; q++) {
                RCG_ADD_SCALED(first[q], values[parts * at], v[q]);
                RCG_ADD_SCALED(second[q], values[parts * at + 1], w[q]);
            }
        }
        if (parts == 1 && at < stop)
            RCG_UNROLLED for (int q = 0; q < width; q++)
                RCG_ADD_SCALED(first[q], values[at], panel[width * (ptrdiff_t)columns[at] + q]);
        RCG_UNROLLED for (int q = 0; q < width; q++) {
            if (parts == 2) second[q] = RCG_TIMES_I(second[q]);
            const rcg_pack sum = RCG_SCALE(scale, RCG_ADD(first[q], second[q]));
            RCG_WRITE_LANES(lanes + 4 * q, parts * row, sum);
        }
    }
}

RCG_INLINE void rcg_panel_body(const rcg_panel_product *p, ptrdiff_t begin, ptrdiff_t end) {
    RCG_FOR_SHAPE(p->width, p->out.parts, rcg_panel_rows, p, begin, end);
}

RCG_KERNEL(rcg_multiply_panel, rcg_panel_body(arguments, begin, end))

#endif
