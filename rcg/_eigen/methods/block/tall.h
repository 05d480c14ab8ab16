/* Inner products and linear combinations of many long vectors. They are ours, not BLAS's, which
 * spends most of its time copying such thin matrices, and would wake a second thread pool. */
#ifndef RCG_TALL_H
#define RCG_TALL_H

#include <string.h>

#include "rcg/_kernels/panels.h"

enum { RCG_CHUNK = 384 }; /* doubles of each vector that are handled while they are in the cache */
enum { RCG_STREAMS = 8 }; /* vectors that are read together: the ways of the first cache */

typedef struct {
    const double *vectors;
    double *others;
    ptrdiff_t length, count, other_count; /* the length is in doubles */
    ptrdiff_t span;                       /* of one work item */
    double *scratch;                      /* a zeroed table, or room for a chunk, for each item */
    const double *weights;                /* count × other_count, real or complex */
    int parts, subtracts;
} rcg_tall;

/* table[i, j] += vᵢᵀwⱼ over one chunk, for three i and `width` j. */
RCG_INLINE void rcg_overlap_tile(const rcg_tall *t, ptrdiff_t i, ptrdiff_t j, ptrdiff_t at,
                                 ptrdiff_t stop, double *table, int width) {
    const double *v[3], *w[4];
    rcg_pack sums[3][4] = {0};
    RCG_UNROLLED for (int a = 0; a < 3; a++) v[a] = t->vectors + rcg_least(i + a, t->count - 1) * t->length;
    RCG_UNROLLED for (int b = 0; b < width; b++)
        w[b] = t->others + rcg_least(j + b, t->other_count - 1) * t->length;
    for (; at + 4 <= stop; at += 4) {
        RCG_UNROLLED for (int b = 0; b < width; b++) {
            const rcg_pack other = *(const rcg_pack *)(w[b] + at);
            RCG_UNROLLED for (int a = 0; a < 3; a++)
                RCG_ADD_PRODUCT(sums[a][b], *(const rcg_pack *)(v[a] + at), other);
        }
    }
    RCG_UNROLLED for (int a = 0; a < 3; a++) RCG_UNROLLED for (int b = 0; b < width; b++) {
        double sum = RCG_TOTAL(sums[a][b]);
        for (ptrdiff_t rest = at; rest < stop; rest++) sum += v[a][rest] * w[b][rest];
        if (i + a < t->count && j + b < t->other_count) table[(i + a) * t->other_count + j + b] += sum;
    }
}

RCG_INLINE void rcg_overlaps_body(const rcg_tall *t, ptrdiff_t item) {
    double *table = t->scratch + item * t->count * t->other_count;
    const ptrdiff_t end = rcg_least((item + 1) * t->span, t->length);
    for (ptrdiff_t at = item * t->span; at < end; at += 2 * RCG_CHUNK) {
        const ptrdiff_t stop = rcg_least(at + 2 * RCG_CHUNK, end);
        for (ptrdiff_t i = 0; i < t->count; i += 3)
            for (ptrdiff_t j = 0; j < t->other_count; j += 4) {
                if (j + 1 == t->other_count) rcg_overlap_tile(t, i, j, at, stop, table, 1);
                else if (j + 2 == t->other_count) rcg_overlap_tile(t, i, j, at, stop, table, 2);
                else rcg_overlap_tile(t, i, j, at, stop, table, 4);
            }
    }
}

RCG_KERNEL(rcg_overlaps, for (; begin < end; begin++) rcg_overlaps_body(arguments, begin))

/* Add the vectors [first, stop) to `width` sums. Twelve entries of each stay in registers. */
RCG_INLINE void rcg_combine_tile(const rcg_tall *t, ptrdiff_t first, ptrdiff_t stop, ptrdiff_t j,
                                 ptrdiff_t at, ptrdiff_t size, double *sums, int width) {
    const ptrdiff_t columns = t->other_count * t->parts, length = t->length;
    const double *weights = t->weights + j, *vectors = t->vectors + at;
    const int fetches = j == 0 && at + 2 * RCG_CHUNK <= length;
    ptrdiff_t e = 0;
    for (sums += j * RCG_CHUNK; e + 12 <= size; e += 12) {
        rcg_pack s[4][3] = {0};
        if (first)
            RCG_UNROLLED for (int b = 0; b < width; b++) RCG_UNROLLED for (int q = 0; q < 3; q++)
                s[b][q] = ((const rcg_pack *)(sums + b * RCG_CHUNK + e))[q];
        for (ptrdiff_t i = first; i < stop; i++) {
            const rcg_pack *v = (const rcg_pack *)(vectors + i * length + e);
            const rcg_pack x = v[0], y = v[1], z = v[2];
            if (fetches) RCG_PREFETCH(v + 12);
            RCG_UNROLLED for (int b = 0; b < width; b++) {
                const double c = weights[i * columns + b];
                RCG_ADD_SCALED(s[b][0], c, x), RCG_ADD_SCALED(s[b][1], c, y), RCG_ADD_SCALED(s[b][2], c, z);
            }
        }
        RCG_UNROLLED for (int b = 0; b < width; b++) RCG_UNROLLED for (int q = 0; q < 3; q++)
            ((rcg_pack *)(sums + b * RCG_CHUNK + e))[q] = s[b][q];
    }
    for (; e < size; e++)
        for (int b = 0; b < width; b++) {
            double sum = first ? sums[b * RCG_CHUNK + e] : 0;
            for (ptrdiff_t i = first; i < stop; i++) sum += weights[i * columns + b] * vectors[i * length + e];
            sums[b * RCG_CHUNK + e] = sum;
        }
}

/* wⱼ = Σ weights[i, j]·vᵢ, or wⱼ minus that. The w may be among the v. */
RCG_INLINE void rcg_combine_body(const rcg_tall *t, ptrdiff_t item) {
    const ptrdiff_t columns = t->other_count * t->parts;
    const ptrdiff_t end = rcg_least((item + 1) * t->span, t->length);
    double *sums = t->scratch + item * columns * RCG_CHUNK;
    for (ptrdiff_t at = item * t->span; at < end; at += RCG_CHUNK) {
        const ptrdiff_t size = rcg_least(RCG_CHUNK, end - at);
        for (ptrdiff_t i = 0; i < t->count; i += RCG_STREAMS) {
            const ptrdiff_t stop = rcg_least(i + RCG_STREAMS, t->count);
            ptrdiff_t j = 0;
            for (; j + 4 <= columns; j += 4) rcg_combine_tile(t, i, stop, j, at, size, sums, 4);
            if (j + 2 <= columns) rcg_combine_tile(t, i, stop, j, at, size, sums, 2), j += 2;
            if (j < columns) rcg_combine_tile(t, i, stop, j, at, size, sums, 1);
        }
        for (ptrdiff_t j = 0; j < t->other_count; j++) {
            double *sum = sums + j * t->parts * RCG_CHUNK, *out = t->others + j * t->length + at;
            if (t->parts == 2) /* the next sum has the imaginary weights */
                for (ptrdiff_t e = 0; e < size; e += 2)
                    sum[e] -= sum[RCG_CHUNK + e + 1], sum[e + 1] += sum[RCG_CHUNK + e];
            if (t->subtracts) {
                RCG_SIMD
                for (ptrdiff_t e = 0; e < size; e++) out[e] -= sum[e];
            } else {
                memcpy(out, sum, size * sizeof *out);
            }
        }
    }
}

RCG_KERNEL(rcg_combine, for (; begin < end; begin++) rcg_combine_body(arguments, begin))

#endif
