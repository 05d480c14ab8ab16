"""Three of the manifold problems again, with costs compiled by Numba."""

import numba
import numpy as np
from numba import types
from scipy import LowLevelCallable

POINTER = types.CPointer(types.double)


def compiled(fun, jac):
    cost = numba.cfunc(types.double(types.intc, POINTER), fastmath=True)(fun)
    gradient = numba.cfunc(types.void(types.intc, POINTER, POINTER), fastmath=True)(jac)
    # The pointers do not keep alive the large arrays that the compiled code refers to.
    cost.ctypes.owner, gradient.ctypes.owner = cost, gradient
    return LowLevelCallable(cost.ctypes), LowLevelCallable(gradient.ctypes)


def rayleigh(d):
    def fun(n, x):
        total = 0.0
        for i in range(n):
            total += d[i] * x[i] * x[i]
        return total

    def jac(n, x, out):
        for i in range(n):
            out[i] = 2 * d[i] * x[i]

    return compiled(fun, jac)


def stability_number(A):
    def fun(n, x):
        total = 0.0
        for i in range(n):
            for j in range(n):
                total += A[i, j] * x[i] ** 2 * x[j] ** 2
        return total

    def jac(n, x, out):
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += A[i, j] * x[j] ** 2
            out[i] = 4 * x[i] * total

    return compiled(fun, jac)


def brockett(S):
    shape, d = (len(S), 5), np.arange(1.0, 6)

    def fun(n, x):
        X = numba.carray(x, shape)
        return np.sum(X * d * (S @ X))

    def jac(n, x, out):
        numba.carray(out, shape)[:] = 2 * (S @ numba.carray(x, shape)) * d

    return compiled(fun, jac)


COMPILED = {
    "Rayleigh quotient": rayleigh,
    "Stability number": stability_number,
    "Brockett": brockett,
}
