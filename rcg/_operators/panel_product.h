/* The product of compressed sparse rows with a panel of eight doubles in each row. */
#ifndef RCG_PANEL_PRODUCT_H
#define RCG_PANEL_PRODUCT_H

#include "rcg/_kernels/panels.h"

typedef struct {
    const int32_t *starts, *columns;
    const double *values;
    double scale;
    double *panel;
    rcg_stack vectors, out;
} rcg_panel_product;

RCG_INLINE void rcg_interleave_body(const rcg_panel_product *p, ptrdiff_t begin, ptrdiff_t end) {
    double *lanes[8];
    rcg_pack *panel = (rcg_pack *)p->panel;
    rcg_find_lanes(&p->vectors, 0, 8, lanes);
    for (ptrdiff_t row = begin, parts = p->vectors.parts; row < end; row++) {
        panel[2 * row] = RCG_READ_LANES(lanes, parts * row);
        panel[2 * row + 1] = RCG_READ_LANES(lanes + 4, parts * row);
    }
}

RCG_KERNEL(rcg_interleave, rcg_interleave_body(arguments, begin, end))

RCG_INLINE void rcg_panel_rows(const rcg_panel_product *p, ptrdiff_t begin, ptrdiff_t end, int parts) {
    double *lanes[8];
    const rcg_pack *panel = (const rcg_pack *)p->panel;
    const int32_t *columns = p->columns;
    const double *values = p->values, scale = p->scale;
    rcg_find_lanes(&p->out, 0, 8, lanes);
    for (ptrdiff_t row = begin; row < end; row++) {
        /* The second sums take the imaginary parts, or every other real entry. */
        rcg_pack low = {0}, high = {0}, second_low = {0}, second_high = {0};
        ptrdiff_t at = p->starts[row];
        const ptrdiff_t stop = p->starts[row + 1];
        for (; at + 2 - parts < stop; at += 3 - parts) {
            const rcg_pack *v = panel + 2 * (ptrdiff_t)columns[at];
            const rcg_pack *w = panel + 2 * (ptrdiff_t)columns[at + 2 - parts];
            RCG_ADD_SCALED(low, values[parts * at], v[0]), RCG_ADD_SCALED(high, values[parts * at], v[1]);
            RCG_ADD_SCALED(second_low, values[parts * at + 1], w[0]);
            RCG_ADD_SCALED(second_high, values[parts * at + 1], w[1]);
        }
        if (parts == 2) {
            second_low = RCG_TIMES_I(second_low), second_high = RCG_TIMES_I(second_high);
        } else if (at < stop) {
            const rcg_pack *v = panel + 2 * (ptrdiff_t)columns[at];
            RCG_ADD_SCALED(low, values[at], v[0]), RCG_ADD_SCALED(high, values[at], v[1]);
        }
        low = RCG_SCALE(scale, RCG_ADD(low, second_low)), high = RCG_SCALE(scale, RCG_ADD(high, second_high));
        RCG_WRITE_LANES(lanes, parts * row, low);
        RCG_WRITE_LANES(lanes + 4, parts * row, high);
    }
}

RCG_KERNEL(rcg_multiply_panel, ((const rcg_panel_product *)arguments)->out.parts == 2
                                   ? rcg_panel_rows(arguments, begin, end, 2)
                                   : rcg_panel_rows(arguments, begin, end, 1))

#endif
