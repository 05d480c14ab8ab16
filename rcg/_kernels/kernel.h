/* What a kernel is. Each has a version for every instruction set. */
#ifndef RCG_KERNEL_H
#define RCG_KERNEL_H

#include <stddef.h>

#include "rcg/_kernels/compiler.h"

enum { RCG_MAX_SUMS = 10 };

/* Work on the items [begin, end), and add this block's share to the sums. */
typedef void (*rcg_kernel)(const void *arguments, ptrdiff_t begin, ptrdiff_t end, double *sums);

RCG_INLINE ptrdiff_t rcg_least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

#define RCG_BLOCK (const void *arguments, ptrdiff_t begin, ptrdiff_t end, double *sums)

/* A table of the kernels that threads can share, which all run `call`. */
#define RCG_KERNEL(name, call) RCG_VERSIONS(void, name, RCG_BLOCK, call;)

/* The same for single precision, where numbers below 1e-38 are common, negligible and, unless they
 * are flushed to zero, very slow on some x86 processors. */
#define RCG_SINGLE_KERNEL(name, call) RCG_VERSIONS(void, name, RCG_BLOCK, RCG_FLUSHING_TO_ZERO(call);)

#endif
