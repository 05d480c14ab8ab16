/* Include the header that RCG_TEMPLATE names twice, for double and for single precision. In it,
 * RCG_REAL is the type, and RCG_TYPED(name) is `name` for doubles and `name_single` for floats. */
#include "rcg/_kernels/kernel.h"

#define RCG_REAL double
#define RCG_TYPED(name) name
#define RCG_TYPED_KERNEL(name, call) RCG_KERNEL(name, call)
#include RCG_TEMPLATE
#undef RCG_REAL
#undef RCG_TYPED
#undef RCG_TYPED_KERNEL

#define RCG_REAL float
#define RCG_TYPED(name) name##_single
#define RCG_TYPED_KERNEL(name, call) RCG_SINGLE_KERNEL(name##_single, call)
#include RCG_TEMPLATE
#undef RCG_REAL
#undef RCG_TYPED
#undef RCG_TYPED_KERNEL

#undef RCG_TEMPLATE
