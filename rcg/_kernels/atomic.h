/* A counter that threads share. Plain C has none, and so only its owner may use it. */
#ifndef RCG_ATOMIC_H
#define RCG_ATOMIC_H

#include "rcg/_kernels/compiler.h"

/* Return what it held before. */
#ifndef RCG_PLAIN_C
enum { RCG_HAS_ATOMICS = 1 };
RCG_INLINE int rcg_fetch_add(int *counter, int step) { return __atomic_fetch_add(counter, step, __ATOMIC_RELAXED); }
#else
enum { RCG_HAS_ATOMICS = 0 };
RCG_INLINE int rcg_fetch_add(int *counter, int step) { return (*counter += step) - step; }
#endif

#endif
