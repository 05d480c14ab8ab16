"""Costs and gradients that are C functions, given as scipy.LowLevelCallable."""

from cpython.pycapsule cimport (
    PyCapsule_CheckExact,
    PyCapsule_GetContext,
    PyCapsule_GetName,
    PyCapsule_GetPointer,
)
from libc.string cimport memcpy, memset

from rcg._minimize.costs.cost cimport GRADIENT, VALUE, Function, Gives
from rcg.manifolds._geometry cimport Point, address

import ctypes
import re

import numpy as np
from scipy import LowLevelCallable


cdef extern from "Python.h":
    # Declared so that Cython passes on the exception, if one is set.
    void* raise_pending_error "PyErr_Occurred"() except *


ctypedef double (*ValueOnly)(int, double*) noexcept nogil
ctypedef double (*ValueWithData)(int, double*, void*) noexcept nogil
ctypedef void (*GradientOnly)(int, double*, double*) noexcept nogil
ctypedef void (*GradientWithData)(int, double*, double*, void*) noexcept nogil
ctypedef double (*BothOnly)(int, double*, double*) noexcept nogil
ctypedef double (*BothWithData)(int, double*, double*, void*) noexcept nogil

SIGNATURES = {
    1: "double (int, double *)",
    2: "void (int, double *, double *)",
    3: "double (int, double *, double *)",
}


def bare(signature):
    """Where long is as wide as int, as on Windows, ctypes calls both of them long."""
    if ctypes.sizeof(ctypes.c_long) == ctypes.sizeof(ctypes.c_int):
        signature = re.sub(r"\blong\b", "int", signature)
    return re.sub(r"\bconst\b|\s", "", signature)


def may_use_python(function):
    """Say whether a function may count on the GIL, which SciPy's own routines hold for it.

    A capsule, as Cython exports, does not tell. ctypes and CFFI release the GIL themselves,
    except for pointers that are marked as using Python's C interface.
    """
    while isinstance(function, LowLevelCallable):
        function = function.function
    if PyCapsule_CheckExact(function):
        return True
    return bool(getattr(function, "_flags_", 0) & ctypes._FUNCFLAG_PYTHONAPI)


cdef class CompiledFunction(Function):
    """It receives a copy of the point, and a gradient that is filled with zeros."""

    cdef object owner, memory
    cdef void* pointer
    cdef void* data
    cdef bint takes_data, needs_gil
    cdef int size
    cdef double* x

    def __init__(self, function, int size, Gives gives):
        super().__init__(gives)
        plain = SIGNATURES[gives]
        with_data = plain[:len(plain) - 1] + ", void *)"
        if bare(function.signature) not in (bare(plain), bare(with_data)):
            raise ValueError(
                f"A compiled {'jac' if gives == GRADIENT else 'fun'} needs the signature "
                f"'{plain}' or '{with_data}' here, not '{function.signature}'."
            )
        capsule = tuple.__getitem__(function, 0)  # where SciPy's own C code looks
        self.pointer = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
        self.data = PyCapsule_GetContext(capsule)
        self.takes_data = bare(function.signature) == bare(with_data)
        self.needs_gil = may_use_python(function)
        self.owner, self.size, self.memory = function, size, np.empty(size)
        self.x = address(self.memory)

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        self.calls += 1
        memcpy(self.x, at.x, self.size * sizeof(double))
        if not self.needs_gil:
            return self.call(gradient)
        with gil:
            value = self.call(gradient)
            raise_pending_error()
            return value

    cdef double call(self, double* gradient) noexcept nogil:
        if self.gives == VALUE:
            if self.takes_data:
                return (<ValueWithData>self.pointer)(self.size, self.x, self.data)
            return (<ValueOnly>self.pointer)(self.size, self.x)
        memset(gradient, 0, self.size * sizeof(double))
        if self.gives == GRADIENT:
            if self.takes_data:
                (<GradientWithData>self.pointer)(self.size, self.x, gradient, self.data)
            else:
                (<GradientOnly>self.pointer)(self.size, self.x, gradient)
            return 0
        if self.takes_data:
            return (<BothWithData>self.pointer)(self.size, self.x, gradient, self.data)
        return (<BothOnly>self.pointer)(self.size, self.x, gradient)
