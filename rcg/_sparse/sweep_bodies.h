/* A template; see sweeps.h and precisions.h. Columns are taken four real numbers at a time. For a
 * complex entry l, l·x = Re l·x + Im l·(ix), so two complex columns are four real ones. */
#define PACK RCG_TYPED(rcg_pack)
#define ADD_SCALED RCG_TYPED(RCG_ADD_SCALED)
#define SCALE RCG_TYPED(RCG_SCALE)
#define ZERO RCG_TYPED(RCG_REPEAT)(0, 0)
#define TIMES_I(a) RCG_TYPED(RCG_MUL)(RCG_TYPED(RCG_SWAP)(a), RCG_TYPED(RCG_REPEAT)(-1, 1))
#define ROW(i) (x + (ptrdiff_t)panel->rows[i] * packs)
#define COLUMN(j) ((const RCG_REAL *)panel->values + (ptrdiff_t)(j) * panel->height * parts)
#define SHAPE const rcg_panel *panel, PACK *x, const int parts, const int packs
#define EACH_PACK RCG_UNROLLED for (int p = 0; p < packs; p++)
#define EACH_TERM RCG_UNROLLED for (int t = 0; t < 4; t++)

/* Subtract the group of columns from j, as far as `end`, from the rows [from, to). */
RCG_INLINE void RCG_TYPED(rcg_push)(SHAPE, int j, int end, int from, int to) {
    const RCG_REAL *l[4], *next = COLUMN(j + 4 / parts);
    PACK factors[4][2];
    EACH_TERM {
        const int is_used = j + t / parts < end, column = is_used ? j + t / parts : j;
        l[t] = COLUMN(column) + t % parts;
        EACH_PACK {
            const PACK known = SCALE((RCG_REAL)-is_used, ROW(column)[p]);
            factors[t][p] = known;
            if (t % parts) factors[t][p] = TIMES_I(known);
        }
    }
    for (ptrdiff_t i = from; i < to; i++) {
        PACK *row = ROW(i);
        RCG_PREFETCH(next + 4 * i);
        EACH_PACK {
            PACK sum = row[p];
            EACH_TERM ADD_SCALED(sum, l[t][i * parts], factors[t][p]);
            row[p] = sum;
        }
    }
}

/* Its adjoint. */
RCG_INLINE void RCG_TYPED(rcg_pull)(SHAPE, int j, int end, int from, int to) {
    const RCG_REAL *l[4], *next = COLUMN(j - 4 / parts);
    PACK sums[4][2];
    EACH_TERM {
        l[t] = COLUMN(j + t / parts < end ? j + t / parts : j) + t % parts;
        EACH_PACK sums[t][p] = ZERO;
    }
    for (ptrdiff_t i = to - 1; i >= from; i--) {
        const PACK *row = ROW(i);
        RCG_PREFETCH(next + 4 * i);
        EACH_PACK EACH_TERM ADD_SCALED(sums[t][p], l[t][i * parts], row[p]);
    }
    EACH_TERM if (j + t / parts < end) EACH_PACK {
        PACK *unknown = ROW(j + t / parts) + p;
        if (t % parts) RCG_TYPED(RCG_ADD_TO)(*unknown, TIMES_I(sums[t][p]));
        else ADD_SCALED(*unknown, (RCG_REAL)-1, sums[t][p]);
    }
}

/* Row `to` −= l·(row `from`), or with the conjugate of l if `sign` is −1. */
RCG_INLINE void RCG_TYPED(rcg_subtract)(SHAPE, int to, int from, const RCG_REAL *l, RCG_REAL sign) {
    EACH_PACK {
        ADD_SCALED(ROW(to)[p], -l[0], ROW(from)[p]);
        if (parts == 2) ADD_SCALED(ROW(to)[p], -sign * l[1], TIMES_I(ROW(from)[p]));
    }
}

RCG_INLINE void RCG_TYPED(rcg_forward)(SHAPE, int pieces, int from, int to) {
    const int group = 4 / parts, width = panel->width;
    for (int j = 0; j < width; j += group) {
        const int end = (int)rcg_least(j + group, width);
        if (pieces & RCG_TRIANGLE)
            for (int k = j; k < end; k++) {
                EACH_PACK ROW(k)[p] = SCALE(COLUMN(k)[k * parts], ROW(k)[p]);
                for (int i = k + 1; i < end; i++)
                    RCG_TYPED(rcg_subtract)(panel, x, parts, packs, i, k, COLUMN(k) + i * parts, 1);
            }
        RCG_TYPED(rcg_push)(panel, x, parts, packs, j, end, pieces & RCG_TRIANGLE ? end : from,
                            pieces & RCG_RECTANGLE ? to : width);
    }
}

RCG_INLINE void RCG_TYPED(rcg_backward)(SHAPE, int pieces, int from, int to) {
    const int group = 4 / parts, width = panel->width;
    for (int j = (to - 1) / group * group; j >= from; j -= group) {
        const int end = (int)rcg_least(j + group, width);
        RCG_TYPED(rcg_pull)(panel, x, parts, packs, j, end, pieces & RCG_TRIANGLE ? end : width,
                            pieces & RCG_RECTANGLE ? panel->height : width);
        if (pieces & RCG_TRIANGLE)
            for (int k = end - 1; k >= j; k--) {
                for (int i = k + 1; i < end; i++)
                    RCG_TYPED(rcg_subtract)(panel, x, parts, packs, k, i, COLUMN(k) + i * parts, -1);
                EACH_PACK ROW(k)[p] = SCALE(COLUMN(k)[k * parts], ROW(k)[p]);
            }
    }
}

/* One real vector is gathered a strip at a time, so that the loops run along the columns. */
RCG_INLINE void RCG_TYPED(rcg_forward_one)(const rcg_panel *panel, RCG_REAL *x, int pieces, int from, int to) {
    const int parts = 1, width = panel->width;
    RCG_REAL known[RCG_PANEL + 4], strip[RCG_STRIP];
    for (int j = 0; j < width; j++) known[j] = x[panel->rows[j]];
    if (pieces & RCG_TRIANGLE)
        for (int j = 0; j < width; j++) {
            const RCG_REAL *l = COLUMN(j), value = known[j] *= l[j];
            x[panel->rows[j]] = value;
            RCG_SIMD for (int i = j + 1; i < width; i++) known[i] -= l[i] * value;
        }
    EACH_TERM known[width + t] = 0;
    for (int first = from; pieces & RCG_RECTANGLE && first < to; first += RCG_STRIP) {
        const int count = (int)rcg_least(RCG_STRIP, to - first);
        for (int i = 0; i < count; i++) strip[i] = x[panel->rows[first + i]];
        for (int j = 0; j < width; j += 4) {
            const RCG_REAL *l[4], a = known[j], b = known[j + 1], c = known[j + 2], d = known[j + 3];
            EACH_TERM l[t] = COLUMN(j + t < width ? j + t : j) + first;
            RCG_SIMD for (int i = 0; i < count; i++) strip[i] -= (l[0][i] * a + l[1][i] * b) + (l[2][i] * c + l[3][i] * d);
        }
        for (int i = 0; i < count; i++) x[panel->rows[first + i]] = strip[i];
    }
}

RCG_INLINE void RCG_TYPED(rcg_backward_one)(const rcg_panel *panel, RCG_REAL *x, int pieces, int from, int to) {
    const int parts = 1, width = panel->width;
    RCG_REAL unknown[RCG_PANEL + 4], strip[RCG_STRIP];
    for (int j = from; j < to; j++) unknown[j] = x[panel->rows[j]];
    EACH_TERM unknown[to + t] = 0;
    for (int first = width; pieces & RCG_RECTANGLE && first < panel->height; first += RCG_STRIP) {
        const int count = (int)rcg_least(RCG_STRIP, panel->height - first);
        for (int i = 0; i < count; i++) strip[i] = x[panel->rows[first + i]];
        for (int j = from; j < to; j += 4) {
            const RCG_REAL *l[4];
            RCG_REAL a = 0, b = 0, c = 0, d = 0;
            EACH_TERM l[t] = COLUMN(j + t < width ? j + t : j) + first;
            RCG_SIMD_SUM(a, b, c, d) for (int i = 0; i < count; i++)
                a += l[0][i] * strip[i], b += l[1][i] * strip[i], c += l[2][i] * strip[i], d += l[3][i] * strip[i];
            unknown[j] -= a, unknown[j + 1] -= b, unknown[j + 2] -= c, unknown[j + 3] -= d;
        }
    }
    if (pieces & RCG_TRIANGLE)
        for (int j = width - 1; j >= 0; j--) {
            const RCG_REAL *l = COLUMN(j);
            RCG_REAL sum = 0;
            if (width - j > 8) {
                RCG_SIMD_SUM(sum) for (int i = j + 1; i < width; i++) sum += l[i] * unknown[i];
            } else
                for (int i = width - 1; i > j; i--) sum += l[i] * unknown[i];
            unknown[j] = (unknown[j] - sum) * l[j];
        }
    for (int j = from; j < to; j++) x[panel->rows[j]] = unknown[j];
}

RCG_INLINE void RCG_TYPED(rcg_sweep_shaped)(const rcg_sweep *s, ptrdiff_t begin, ptrdiff_t end, const int parts,
                                            const int packs) {
    for (ptrdiff_t step = begin; step < end; step++) {
        const rcg_panel *panel = s->panels + (s->is_backward ? begin + end - 1 - step : step);
        const int from = s->to ? s->from : s->is_backward ? 0 : panel->width;
        const int to = s->to ? s->to : s->is_backward ? panel->width : panel->height;
        if (packs == 0 && s->is_backward) RCG_TYPED(rcg_backward_one)(panel, s->x, s->pieces, from, to);
        else if (packs == 0) RCG_TYPED(rcg_forward_one)(panel, s->x, s->pieces, from, to);
        else if (s->is_backward) RCG_TYPED(rcg_backward)(panel, s->x, parts, packs, s->pieces, from, to);
        else RCG_TYPED(rcg_forward)(panel, s->x, parts, packs, s->pieces, from, to);
    }
}

RCG_INLINE void RCG_TYPED(rcg_sweep_any)(const rcg_sweep *s, ptrdiff_t begin, ptrdiff_t end) {
    if (s->packs == 0) RCG_TYPED(rcg_sweep_shaped)(s, begin, end, 1, 0);
    else if (s->parts == 1 && s->packs == 1) RCG_TYPED(rcg_sweep_shaped)(s, begin, end, 1, 1);
    else if (s->parts == 1) RCG_TYPED(rcg_sweep_shaped)(s, begin, end, 1, 2);
    else if (s->packs == 1) RCG_TYPED(rcg_sweep_shaped)(s, begin, end, 2, 1);
    else RCG_TYPED(rcg_sweep_shaped)(s, begin, end, 2, 2);
}

RCG_TYPED_KERNEL(rcg_sweep_panels, RCG_TYPED(rcg_sweep_any)(arguments, begin, end))

#undef PACK
#undef ADD_SCALED
#undef SCALE
#undef ZERO
#undef TIMES_I
#undef ROW
#undef COLUMN
#undef SHAPE
#undef EACH_PACK
#undef EACH_TERM
