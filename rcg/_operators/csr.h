/* Compressed sparse rows, of either index width, real or complex. */
#ifndef RCG_CSR_H
#define RCG_CSR_H

#include <stdint.h>

#include "rcg/_kernels/kernel.h"

typedef struct {
    const void *starts, *columns; /* both int64_t if `wide`, else int32_t */
    const double *values;
    int wide, is_complex;
} rcg_csr;

RCG_INLINE ptrdiff_t rcg_index(const void *indices, ptrdiff_t at, int wide) {
    return wide ? ((const int64_t *)indices)[at] : ((const int32_t *)indices)[at];
}

#define RCG_TEMPLATE "rcg/_operators/csr_product.h"
#include "rcg/_kernels/precisions.h"

#endif
