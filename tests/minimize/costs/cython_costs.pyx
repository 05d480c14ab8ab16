"""Costs that count on the GIL, as scipy.integrate.quad allows."""

import numpy as np


cdef api double with_numpy(int n, double* x) except? -1:
    return np.dot([x[0], x[1]], [-3.0, -4.0])


cdef api void gradient_with_numpy(int n, double* x, double* gradient) except *:
    gradient[0], gradient[1] = np.negative([3.0, 4.0])


cdef api double dividing_by_zero(int n, double* x) except? -1:
    return x[0] / (n - 2)


cdef api void failing_gradient(int n, double* x, double* gradient) except *:
    raise KeyError("from the gradient")
