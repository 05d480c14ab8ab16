"""Conversion between the user's points (arrays, or tuples of them) and flat arrays of doubles."""

from cpython.buffer cimport (
    PyBUF_RECORDS_RO,
    PyBUF_WRITABLE,
    PyBuffer_IsContiguous,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from libc.float cimport DBL_EPSILON
from libc.string cimport memcpy

import math

import numpy as np

from rcg._arrays import precision_of, read_array
from rcg._kernels.blas import LARGEST_SIZE
from rcg._points import split, stack, unstack

cdef object empty = np.empty, ndarray = np.ndarray


def checked_size(size):
    if size > LARGEST_SIZE:
        raise ValueError(
            f"The manifold is too large: a point would hold {size} real numbers, and the "
            f"integers of SciPy's BLAS allow {LARGEST_SIZE}."
        )
    return size


cdef class Layout:
    cdef object wrap(self, const double* data):
        raise NotImplementedError

    cdef double read(self, object value, double* out, str name) except -1:
        raise NotImplementedError

    def flatten(self, value, str name):
        """Return `value` as a new flat array. `name` is what an error calls it."""
        flat = empty(self.size)
        cdef double[::1] view = flat
        self.read(value, &view[0], name)
        return flat

    def unflatten(self, const double[::1] flat not None):
        if flat.shape[0] != self.size:
            raise ValueError(f"Expected {self.size} real numbers, not {flat.shape[0]}.")
        return self.wrap(&flat[0])


cdef class ArrayLayout(Layout):
    """One array, in C order."""

    cdef readonly tuple shape
    cdef readonly bint is_complex
    cdef object dtype

    def __init__(self, tuple shape, bint is_complex=False):
        self.shape, self.is_complex = shape, is_complex
        self.dtype = np.dtype(complex if is_complex else float)
        self.size = checked_size(math.prod(shape) * (1 + is_complex))
        if self.size == 0:
            raise ValueError(f"A point cannot be empty, but its shape is {shape}.")

    cdef object wrap(self, const double* data):
        cdef Py_buffer view
        array = empty(self.shape, self.dtype)
        PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)
        memcpy(view.buf, data, view.len)
        PyBuffer_Release(&view)
        return array

    cdef double read(self, object value, double* out, str name) except -1:
        if type(value) is ndarray and value.dtype is self.dtype and value.shape == self.shape:
            if self.copy_plain(value, out):
                return DBL_EPSILON
        array = read_array(value, name)
        if array.shape != self.shape and not array.size == math.prod(self.shape) == 1:
            raise ValueError(
                f"{name} has shape {array.shape}, but the manifold's points have shape "
                f"{self.shape}."
            )
        if array.dtype.kind == "c" and not self.is_complex:
            raise TypeError(
                f"{name} is complex ({array.dtype}), but the manifold's points are real (float64)."
            )
        self.copy_plain(np.require(array, self.dtype, "CA"), out)
        return precision_of(array.dtype)

    cdef bint copy_plain(self, object array, double* out) except -1:
        """Copy an array of the right shape and type, unless its layout is unusual."""
        cdef Py_buffer view
        cdef bint copied = True
        PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
        if PyBuffer_IsContiguous(&view, b"C"):
            memcpy(out, view.buf, view.len)
        elif view.ndim == 2 and not self.is_complex and PyBuffer_IsContiguous(&view, b"F"):
            transpose(view.shape[0], view.shape[1], <double*>view.buf, out)
        else:
            copied = False
        PyBuffer_Release(&view)
        return copied


cdef void transpose(Py_ssize_t m, Py_ssize_t n, const double* columns, double* rows) noexcept nogil:
    cdef Py_ssize_t first = 0, i, j
    while first < n:  # in bands of columns that stay in the cache
        for i in range(m):
            for j in range(first, min(first + 32, n)):
                rows[i * n + j] = columns[j * m + i]
        first += 32


cdef class TupleLayout(Layout):
    """A tuple, one part after another."""

    cdef readonly tuple parts

    def __init__(self, parts):
        self.parts = tuple(parts)
        self.size = checked_size(sum([part.size for part in self.parts]))

    cdef object wrap(self, const double* data):
        cdef Layout part
        values = []
        for part in self.parts:
            values.append(part.wrap(data))
            data += part.size
        return tuple(values)

    cdef double read(self, object value, double* out, str name) except -1:
        cdef Layout part
        cdef double epsilon = 0
        values = split(value, len(self.parts), name)
        for index, part in enumerate(self.parts):
            epsilon = max(epsilon, part.read(values[index], out, f"{name}[{index}]"))
            out += part.size
        return epsilon


cdef class StackedLayout(Layout):
    """Tuples one after another, which the user sees as one tuple of stacked arrays."""

    cdef Layout base
    cdef Py_ssize_t count

    def __init__(self, Layout base not None, count):
        self.size = checked_size(int(base.size) * count)
        self.base, self.count = base, count

    cdef object wrap(self, const double* data):
        cdef Py_ssize_t i
        return stack([self.base.wrap(data + i * self.base.size) for i in range(self.count)])

    cdef double read(self, object value, double* out, str name) except -1:
        cdef Py_ssize_t i
        cdef double epsilon = 0
        values = unstack(with_tuples(self.base, value, name), self.count, name)
        for i in range(self.count):
            epsilon = max(epsilon, self.base.read(values[i], out + i * self.base.size, name))
        return epsilon


cdef object with_tuples(Layout layout, object value, str name):
    """Return `value` with a tuple wherever the layout has one."""
    if isinstance(layout, StackedLayout):
        return with_tuples((<StackedLayout>layout).base, value, name)
    if not isinstance(layout, TupleLayout):
        return read_array(value, name)
    pairs = zip(layout.parts, split(value, len(layout.parts), name))
    return tuple([with_tuples(part, entry, name) for part, entry in pairs])


cdef bint is_part(object entry) except -1:
    """Tell a part of a point, which may be another library's array, from a row or a number."""
    return isinstance(entry, (ndarray, tuple)) or getattr(entry, "ndim", 0) > 0


def layout_of(point, str name):
    """Return the layout of an array, or of a tuple of arrays."""
    if isinstance(point, tuple) and any([is_part(part) for part in point]):
        return TupleLayout([layout_of(part, name) for part in point])
    array = read_array(point, name)
    return ArrayLayout(array.shape, array.dtype.kind == "c")


def stacked(Layout base not None, count):
    """Return the layout of `count` points stacked along a first axis."""
    if isinstance(base, ArrayLayout):
        return ArrayLayout((count, *base.shape), base.is_complex)
    return StackedLayout(base, count)
