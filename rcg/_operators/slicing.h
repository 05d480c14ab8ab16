/* Convert one window of sorted compressed rows to the layout of sliced.h. */
#ifndef RCG_SLICING_H
#define RCG_SLICING_H

#include <stdlib.h>

#include "rcg/_operators/csr.h"
#include "rcg/_operators/sliced.h"

/* Longer windows stay as they are, which bounds the scratch memory. */
enum { RCG_MAX_WINDOW_ENTRIES = 1 << 18 };

typedef struct {
    ptrdiff_t starts[RCG_WINDOW + 1]; /* of each row in `columns` and `values` */
    ptrdiff_t lengths[RCG_WINDOW + 1]; /* without what went into runs; the last row is empty */
    int32_t *columns, *indices;
    double *values, *flat_values, *lane_values;
    ptrdiff_t index_count, flat_count, lane_count; /* of entries, each of `parts` doubles */
} rcg_draft;

RCG_INLINE void rcg_copy_entry(double *to, ptrdiff_t place, const double *from, ptrdiff_t at, int parts) {
    for (int part = 0; part < parts; part++) to[place * parts + part] = from[at * parts + part];
}

RCG_INLINE int rcg_same_entry(const double *a, ptrdiff_t i, const double *b, ptrdiff_t j, int parts) {
    return (a[i * parts] == b[j * parts]) & (a[(i + 1) * parts - 1] == b[(j + 1) * parts - 1]);
}

static const double rcg_zero[2] = {0, 0};

/* Move every run out of the slice that starts at row `first`, zeroing the entries that it takes. */
RCG_INLINE void rcg_take_runs(rcg_draft *d, int first, int parts) {
    ptrdiff_t cursors[RCG_LANES], other_count = 0;
    int32_t *counts = d->indices + d->index_count;
    int32_t *flat_columns = counts + 2;
    /* Columns of the other runs wait beyond the most that the flat ones can fill. */
    int32_t *other_columns = flat_columns + (d->starts[first + 1] - d->starts[first]);
    memcpy(cursors, d->starts + first, sizeof cursors);
    counts[0] = 0;

    for (; cursors[0] < d->starts[first + 1]; cursors[0]++) {
        const int32_t column = d->columns[cursors[0]];
        int lane = 1, flat = 1;
        for (; lane < RCG_LANES; lane++) {
            const ptrdiff_t stop = d->starts[first + lane + 1];
            while (cursors[lane] < stop && d->columns[cursors[lane]] - lane < column) cursors[lane]++;
            if (cursors[lane] == stop || d->columns[cursors[lane]] - lane != column) break;
            flat &= rcg_same_entry(d->values, cursors[lane], d->values, cursors[0], parts);
        }
        if (lane < RCG_LANES) continue;
        if (flat) {
            flat_columns[counts[0]++] = column;
            rcg_copy_entry(d->flat_values, d->flat_count++, d->values, cursors[0], parts);
        } else {
            other_columns[other_count++] = column;
        }
        for (lane = 0; lane < RCG_LANES; lane++) {
            if (!flat) rcg_copy_entry(d->lane_values, d->lane_count++, d->values, cursors[lane], parts);
            rcg_copy_entry(d->values, cursors[lane], rcg_zero, 0, parts);
        }
    }
    counts[1] = (int32_t)other_count;
    memmove(flat_columns + counts[0], other_columns, other_count * sizeof *other_columns);
    d->index_count += 2 + counts[0] + other_count;
}

/* Squeeze the zeros out of each row, and list the rows that keep entries, longest first. */
RCG_INLINE int rcg_sort_rows(rcg_draft *d, int rows, int32_t *order, int parts) {
    enum { LONGEST = 255 }; /* longer rows need not be in order among themselves */
    int places[LONGEST + 1] = {0}, count = 0;
    for (int row = 0; row < rows; row++) {
        ptrdiff_t kept = d->starts[row];
        for (ptrdiff_t at = kept; at < d->starts[row + 1]; at++) {
            const int is_zero = rcg_same_entry(d->values, at, rcg_zero, 0, parts);
            d->columns[kept] = d->columns[at];
            rcg_copy_entry(d->values, kept, d->values, at, parts);
            kept += !is_zero;
        }
        d->lengths[row] = kept - d->starts[row];
        places[d->lengths[row] < LONGEST ? d->lengths[row] : LONGEST]++;
    }
    for (int length = LONGEST; length > 0; length--) {
        const int here = places[length];
        places[length] = count;
        count += here;
    }
    for (int row = 0; row < rows; row++)
        if (d->lengths[row]) order[places[d->lengths[row] < LONGEST ? d->lengths[row] : LONGEST]++] = row;
    d->lengths[RCG_WINDOW] = 0;
    for (int lane = 0; lane < RCG_LANES; lane++) order[count + lane] = RCG_WINDOW;
    return (count + RCG_LANES - 1) / RCG_LANES;
}

/* Append a group of eight rows. Return 0 if padding would take `lane_values` past `capacity`. */
RCG_INLINE int rcg_take_group(rcg_draft *d, const int32_t *rows, ptrdiff_t capacity, int parts) {
    ptrdiff_t width = 0;
    for (int lane = 0; lane < RCG_LANES; lane++)
        if (d->lengths[rows[lane]] > width) width = d->lengths[rows[lane]];
    if (d->lane_count + width * RCG_LANES > capacity) return 0;

    d->indices[d->index_count++] = (int32_t)width;
    memcpy(d->indices + d->index_count, rows, RCG_LANES * sizeof *rows);
    d->index_count += RCG_LANES;
    int32_t *columns = d->indices + d->index_count;
    double *values = d->lane_values + d->lane_count * parts;
    const int32_t padding = d->columns[d->starts[rows[0]]];
    for (int lane = 0; lane < RCG_LANES; lane++) {
        const ptrdiff_t length = d->lengths[rows[lane]], start = length ? d->starts[rows[lane]] : 0;
        ptrdiff_t step = 0;
        for (; step < length; step++) {
            columns[step * RCG_LANES + lane] = d->columns[start + step];
            rcg_copy_entry(values, step * RCG_LANES + lane, d->values, start + step, parts);
        }
        for (; step < width; step++) {
            columns[step * RCG_LANES + lane] = padding;
            rcg_copy_entry(values, step * RCG_LANES + lane, rcg_zero, 0, parts);
        }
    }
    d->index_count += width * RCG_LANES, d->lane_count += width * RCG_LANES;
    return 1;
}

RCG_INLINE rcg_window *rcg_pack_window(const rcg_draft *d, int slices, int groups, int parts) {
    const int flat_count = (int)d->flat_count * parts, count = (int)d->lane_count * parts;
    double loss = 0;
    RCG_SIMD_SUM(loss)
    for (ptrdiff_t i = 0; i < count; i++)
        loss += fabs((float)d->lane_values[i] - d->lane_values[i]);
    const int narrow = loss == 0;
    const size_t flat_bytes = flat_count * sizeof(double);
    const size_t lane_bytes = count * (narrow ? sizeof(float) : sizeof(double));
    const size_t index_bytes = d->index_count * sizeof(int32_t);
    rcg_window *window = malloc(sizeof *window + flat_bytes + lane_bytes + index_bytes);
    if (!window) return NULL;

    char *flat = (char *)(window + 1), *values = flat + flat_bytes, *indices = values + lane_bytes;
    memcpy(flat, d->flat_values, flat_bytes);
    memcpy(indices, d->indices, index_bytes);
    if (narrow) {
        RCG_SIMD
        for (ptrdiff_t i = 0; i < count; i++) ((float *)values)[i] = (float)d->lane_values[i];
    } else {
        memcpy(values, d->lane_values, lane_bytes);
    }
    *window = (rcg_window){slices, groups, flat_count, count, narrow, (int32_t *)indices, flat, values};
    return window;
}

/* Return rows [begin, end) as a window for the caller to free, or NULL where the layout would not
 * pay or there is no memory for it. */
RCG_INLINE rcg_window *rcg_slice_window(const rcg_csr *a, ptrdiff_t begin, ptrdiff_t end, int parts) {
    const ptrdiff_t first = rcg_index(a->starts, begin, a->wide);
    const ptrdiff_t entries = rcg_index(a->starts, end, a->wide) - first;
    const ptrdiff_t capacity = 2 * entries + RCG_WINDOW;
    const ptrdiff_t index_capacity = capacity + 2 * entries + RCG_SLICES * (RCG_LANES + 3);
    const int rows = (int)(end - begin);
    if (entries > RCG_MAX_WINDOW_ENTRIES) return NULL;

    rcg_draft d;
    d.values = malloc((2 * entries + capacity) * parts * sizeof(double) +
                      (entries + index_capacity) * sizeof(int32_t));
    if (!d.values) return NULL;
    d.flat_values = d.values + entries * parts, d.lane_values = d.flat_values + entries * parts;
    d.columns = (int32_t *)(d.lane_values + capacity * parts), d.indices = d.columns + entries;
    d.index_count = d.flat_count = d.lane_count = 0;
    for (int row = 0; row <= rows; row++) d.starts[row] = rcg_index(a->starts, begin + row, a->wide) - first;
    if (a->wide)
        for (ptrdiff_t i = 0; i < entries; i++) d.columns[i] = (int32_t)rcg_index(a->columns, first + i, 1);
    else if (entries)
        memcpy(d.columns, (const int32_t *)a->columns + first, entries * sizeof(int32_t));
    if (entries) memcpy(d.values, a->values + first * parts, entries * parts * sizeof(double));

    int slices = rows / RCG_LANES;
    for (int slice = 0; slice < slices; slice++) rcg_take_runs(&d, slice * RCG_LANES, parts);
    if (d.flat_count + d.lane_count == 0) slices = 0, d.index_count = 0;

    int32_t order[RCG_WINDOW + RCG_LANES];
    const int groups = rcg_sort_rows(&d, rows, order, parts);
    int group = 0;
    while (group < groups && rcg_take_group(&d, order + group * RCG_LANES, capacity, parts)) group++;

    rcg_window *window = group == groups ? rcg_pack_window(&d, slices, groups, parts) : NULL;
    free(d.values);
    return window;
}

/* Return factor·window in single precision, for the caller to free; NULL if there is no memory. */
RCG_INLINE rcg_window *rcg_round_window(const rcg_window *window, double factor) {
    const rcg_window w = *window;
    const int count = w.narrow && factor == 1 ? 0 : w.count;
    rcg_window *single = malloc(sizeof w + (w.flat_count + count) * sizeof(float));
    if (!single) return NULL;

    float *flat = (float *)(single + 1), *values = flat + w.flat_count;
    for (int i = 0; i < w.flat_count; i++) flat[i] = (float)(factor * ((const double *)w.flat_values)[i]);
    if (w.narrow) {
        for (int i = 0; i < count; i++) values[i] = (float)(factor * ((const float *)w.values)[i]);
    } else {
        RCG_SIMD
        for (int i = 0; i < count; i++) values[i] = (float)(factor * ((const double *)w.values)[i]);
    }
    *single = w;
    single->narrow = 1, single->flat_values = flat, single->values = count ? values : w.values;
    return single;
}

#endif
