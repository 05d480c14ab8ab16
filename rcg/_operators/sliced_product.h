/* The product with a window of sliced.h. A template; see precisions.h.
 *
 * Eight rows fill one to four packs. For complex numbers, `straight` sums (aᵣvᵣ, aᵢvᵢ) and
 * `crossed` sums (aᵢvᵣ, aᵣvᵢ), and the two meet only at the end of the rows. */

#define PACK RCG_TYPED(rcg_pack)
#define WIDTH ((int)(sizeof(PACK) / sizeof(RCG_REAL)))
#define EACH_PACK RCG_UNROLLED for (int p = 0; p < RCG_LANES * parts / WIDTH; p++)
#define VALUES(p)                                                                     \
    (narrow ? RCG_TYPED(RCG_FROM_FLOATS)((const float *)w.values + at + (p) * WIDTH)  \
            : ((const PACK *)((const RCG_REAL *)w.values + at))[p])
#define ADD_PRODUCT(p, values, entries)                                                    \
    do {                                                                                   \
        const PACK a = (values), v = (entries);                                            \
        RCG_TYPED(RCG_ADD_PRODUCT)(straight[p], a, v);                                     \
        if (parts == 2) RCG_TYPED(RCG_ADD_PRODUCT)(crossed[p], RCG_TYPED(RCG_SWAP)(a), v); \
    } while (0)
#define MEET(p) if (parts == 2) straight[p] = RCG_TYPED(RCG_MEET)(straight[p], crossed[p])

RCG_INLINE void RCG_TYPED(rcg_sliced_body)(const rcg_window *window, const RCG_REAL *vector,
                                           RCG_REAL *out, int narrow, int parts) {
    const rcg_window w = *window;
    const int32_t *index = w.indices;
    const RCG_REAL *flat = w.flat_values;
    const int span = RCG_LANES * parts;
    ptrdiff_t at = 0;
    PACK straight[4] = {0}, crossed[4] = {0};

    for (int slice = 0; slice < w.slices; slice++) {
        const int flat_runs = *index++, other_runs = *index++;
        EACH_PACK straight[p] = crossed[p] = RCG_TYPED(RCG_PACK)(0);
        for (int run = 0; run < flat_runs; run++, flat += parts) {
            const PACK *stretch = (const PACK *)(vector + (ptrdiff_t)*index++ * parts);
            const PACK value = RCG_TYPED(RCG_REPEAT)(flat[0], flat[parts - 1]);
            EACH_PACK ADD_PRODUCT(p, value, stretch[p]);
        }
        for (int run = 0; run < other_runs; run++, at += span) {
            const PACK *stretch = (const PACK *)(vector + (ptrdiff_t)*index++ * parts);
            if (!narrow) RCG_PREFETCH((const double *)w.values + at + 256);
            EACH_PACK ADD_PRODUCT(p, VALUES(p), stretch[p]);
        }
        EACH_PACK {
            MEET(p);
            ((PACK *)(out + slice * span))[p] = straight[p];
        }
    }
    if (w.slices < RCG_SLICES)
        memset(out + w.slices * span, 0, (RCG_SLICES - w.slices) * span * sizeof *out);

    out[RCG_WINDOW * parts] = out[RCG_WINDOW * parts + parts - 1] = 0;
    for (int group = 0; group < w.groups; group++) {
        const int width = *index++;
        const int32_t *rows = index;
        EACH_PACK straight[p] = crossed[p] = RCG_TYPED(RCG_PACK)(0);
        index += RCG_LANES;
        for (int step = 0; step < width; step++, index += RCG_LANES, at += span) {
            EACH_PACK {
                const int32_t *columns = index + p * WIDTH / parts;
                if (parts == 1) ADD_PRODUCT(p, VALUES(p), RCG_TYPED(RCG_GATHER)(vector, columns));
                else ADD_PRODUCT(p, VALUES(p), RCG_TYPED(RCG_GATHER_COMPLEX)(vector, columns));
            }
        }
        EACH_PACK {
            MEET(p);
            const PACK total = straight[p];
            RCG_UNROLLED for (int i = 0; i < WIDTH; i++)
                out[rows[(p * WIDTH + i) / parts] * parts + i % parts] += RCG_AT(total, i);
        }
    }
}

/* The window's rows of A·vector. `out` has RCG_WINDOW + 1 rows; unused lanes go to the last. */
RCG_INLINE void RCG_TYPED(rcg_sliced_rows)(const rcg_window *window, const RCG_REAL *vector,
                                           RCG_REAL *out, int is_complex) {
    const int narrow = sizeof(RCG_REAL) == sizeof(float) || window->narrow;
    if (is_complex && narrow) RCG_TYPED(rcg_sliced_body)(window, vector, out, 1, 2);
    else if (is_complex) RCG_TYPED(rcg_sliced_body)(window, vector, out, 0, 2);
    else if (narrow) RCG_TYPED(rcg_sliced_body)(window, vector, out, 1, 1);
    else RCG_TYPED(rcg_sliced_body)(window, vector, out, 0, 1);
}

#undef PACK
#undef WIDTH
#undef EACH_PACK
#undef VALUES
#undef ADD_PRODUCT
#undef MEET
