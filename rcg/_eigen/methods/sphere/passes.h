/* The fused vector passes of the quadratic problem. A complex vector is a real one of twice the
 * length: every inner product here is a real part, and every coefficient is real. */
#ifndef RCG_PASSES_H
#define RCG_PASSES_H

#include "rcg/_kernels/kernel.h"

/* The sums of a move or a measure; b stands for Bx, d for η and o for the old residual. */
enum { RCG_RR, RCG_XR, RCG_XB, RCG_BB, RCG_BD, RCG_RD, RCG_RZ, RCG_BZ, RCG_ZO, RCG_STATE_SUMS };

#define RCG_TEMPLATE "rcg/_eigen/methods/sphere/pass_bodies.h"
#include "rcg/_kernels/precisions.h"

RCG_KERNEL(rcg_measure, rcg_state_cases(arguments, begin, end, sums, 0))

#endif
