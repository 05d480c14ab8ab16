/* Forward and backward substitution with the panels of L. The vectors are interleaved: each row of
 * x is one real number, or one or two packs that hold an entry of each vector. */
#ifndef RCG_SWEEPS_H
#define RCG_SWEEPS_H

#include "rcg/_kernels/kernel.h"
#include "rcg/_kernels/lanes.h"

enum { RCG_PANEL = 128, RCG_STRIP = 512 };

/* `width` columns of `height` entries. The top square is a triangle with its diagonal inverted. */
typedef struct {
    const void *values;
    const int32_t *rows;
    int32_t width, height;
} rcg_panel;

typedef struct {
    double diagonal, coupling[2];
    int32_t partner, sign;
} rcg_pivot;

enum { RCG_TRIANGLE = 1, RCG_RECTANGLE = 2 };

typedef struct {
    const rcg_panel *panels;
    void *x;
    int parts, packs; /* no packs: one real vector */
    int is_backward;
    int pieces;       /* which of the two above */
    int32_t from, to; /* of the rectangle, if to > 0: its rows going forward, and columns going back */
} rcg_sweep;

#define RCG_TEMPLATE "rcg/_sparse/sweep_bodies.h"
#include "rcg/_kernels/precisions.h"

#endif
