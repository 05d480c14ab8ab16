/* One pass over a dense matrix that finds its size and how far it is from Hermitian. */
#ifndef RCG_DENSE_CHECK_H
#define RCG_DENSE_CHECK_H

#include "rcg/_kernels/kernel.h"
#include "rcg/_kernels/lanes.h"

enum { RCG_BAND_ROWS = 256, RCG_BLOCKS_AHEAD = 3 };
#define RCG_LAST_BITS 0x1p-50 /* 4 eps: what scaling rows and columns leaves in an entry */

typedef struct {
    const double *entries;
    ptrdiff_t n, first_row;
    int is_complex;
} rcg_band;

typedef struct {
    rcg_pack largest, worst, zero;
} rcg_findings;

/* Compare a block that is one pack wide with the conjugate transpose of its mirror image. */
RCG_INLINE void rcg_compare_block(const double *block, const double *image, ptrdiff_t stride,
                                  int parts, rcg_findings *found) {
    rcg_pack lines[4] = {0}, pairs[4] = {0}, sizes = {0}, excesses = {0}, zero = {0};
    RCG_UNROLLED for (int i = 0; i < 4 / parts; i++) lines[i] = *(const rcg_pack *)(image + i * stride);
    if (parts == 2) {
        pairs[0] = RCG_MUL(lines[0], RCG_REPEAT(1, -1)), pairs[1] = RCG_MUL(lines[1], RCG_REPEAT(1, -1));
    } else {
        RCG_UNROLLED for (int i = 0; i < 2; i++) {
            pairs[i] = RCG_SHUFFLE(lines[2 * i], lines[2 * i + 1], 0, 4, 2, 6);
            pairs[i + 2] = RCG_SHUFFLE(lines[2 * i], lines[2 * i + 1], 1, 5, 3, 7);
        }
    }
    RCG_UNROLLED for (int i = 0; i < 4 / parts; i++) {
        const rcg_pack *pair = pairs + (parts == 2 ? 0 : i % 2 * 2);
        const rcg_pack entry = *(const rcg_pack *)(block + i * stride), size = RCG_ABS(entry);
        rcg_pack mirror = RCG_SHUFFLE(pair[0], pair[1], 0, 1, 4, 5);
        if (i * parts >= 2) mirror = RCG_SHUFFLE(pair[0], pair[1], 2, 3, 6, 7);
        const rcg_pack excess = RCG_SUB(RCG_ABS(RCG_SUB(entry, mirror)), RCG_SCALE(RCG_LAST_BITS, size));
        if (i == 0) sizes = size, excesses = excess;
        else rcg_raise(&sizes, &size), rcg_raise(&excesses, &excess);
        RCG_ADD_SCALED(zero, 0, entry), RCG_ADD_SCALED(zero, 0, mirror);
    }
    rcg_raise(&found->largest, &sizes), rcg_raise(&found->worst, &excesses);
    RCG_ADD_TO(found->zero, zero);
}

/* Compare a band of rows, from the diagonal on, with its mirror image. The "sums" are the largest
 * entry, the largest difference beyond the last bits of its own entry, and 0 if all is finite. */
RCG_INLINE void rcg_band_body(const rcg_band *band, double *sums, int parts) {
    const ptrdiff_t side = 4 / parts, top = band->first_row;
    const double *entries = band->entries;
    ptrdiff_t n = band->n;
    double padded[4 * 4] = {0};
    if (n < side) {
        for (ptrdiff_t i = 0; i < n * n * parts; i++) padded[i / (n * parts) * 4 + i % (n * parts)] = entries[i];
        entries = padded, n = side;
    }
    /* The last blocks overlap their neighbours, which changes no maximum. */
    const ptrdiff_t last = n - side, stride = n * parts, bottom = rcg_least(top + RCG_BAND_ROWS, n);
    rcg_findings found = {0};
    for (ptrdiff_t left = top; left < n; left += side) {
        const ptrdiff_t column = rcg_least(left, last);
        for (ptrdiff_t next = top; next < bottom; next += side) {
            const ptrdiff_t row = rcg_least(next, last);
            const double *block = entries + column * stride + row * parts;
            const double *image = entries + row * stride + column * parts;
            /* A cache line spans two blocks, which share the fetching of the lines to come. */
            if (left + RCG_BLOCKS_AHEAD * side <= last) {
                RCG_UNROLLED for (int i = 0; i < side; i += 2) {
                    RCG_PREFETCH(block + ((RCG_BLOCKS_AHEAD - 1) * side + i + next / side % 2) * stride);
                    RCG_PREFETCH(image + (i + left / side % 2) * stride + 4 * RCG_BLOCKS_AHEAD);
                }
            }
            rcg_compare_block(block, image, stride, parts, &found);
        }
    }
    for (int lane = 0; lane < 4; lane++) {
        sums[0] = RCG_AT(found.largest, lane) > sums[0] ? RCG_AT(found.largest, lane) : sums[0];
        sums[1] = RCG_AT(found.worst, lane) > sums[1] ? RCG_AT(found.worst, lane) : sums[1];
        sums[2] += RCG_AT(found.zero, lane);
    }
}

RCG_KERNEL(rcg_check_band, ((const rcg_band *)arguments)->is_complex
                               ? rcg_band_body(arguments, sums, 2)
                               : rcg_band_body(arguments, sums, 1))

#endif
