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
from rcg._points import split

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

    cdef TupleLayout seen  # the user's view
    cdef list positions  # for each of its arrays, where the numbers lie in the flat one
    cdef Py_ssize_t[::1] order  # the same, joined

    def __init__(self, Layout base not None, count):
        self.size = checked_size(int(base.size) * count)
        self.seen = with_first_axis(base, count)
        starts = base.size * np.arange(count, dtype=np.intp)[:, None]
        self.positions = [(starts + within).ravel() for within in positions_in(base)]
        self.order = np.concatenate(self.positions)

    cdef object wrap(self, const double* data):
        cdef double[::1] gathered = empty(self.size)
        cdef Py_ssize_t i
        for i in range(self.size):
            gathered[i] = data[self.order[i]]
        return self.seen.wrap(&gathered[0])

    cdef double read(self, object value, double* out, str name) except -1:
        cdef double[::1] gathered = empty(self.size)
        cdef double epsilon = self.seen.read(as_stacks(self.seen, value, name), &gathered[0], name)
        cdef Py_ssize_t i
        for i in range(self.size):
            out[self.order[i]] = gathered[i]
        return epsilon


cdef Layout with_first_axis(Layout layout, object count):
    if isinstance(layout, StackedLayout):
        return with_first_axis((<StackedLayout>layout).seen, count)
    if isinstance(layout, TupleLayout):
        return TupleLayout([with_first_axis(part, count) for part in layout.parts])
    return ArrayLayout((count, *layout.shape), layout.is_complex)


cdef list positions_in(Layout layout):
    """Return, for each array that the user sees, where its numbers lie in the flat one."""
    if isinstance(layout, StackedLayout):
        return (<StackedLayout>layout).positions
    if not isinstance(layout, TupleLayout):
        return [np.arange(layout.size, dtype=np.intp)]
    positions, start = [], 0
    for part in layout.parts:
        positions += [start + within for within in positions_in(part)]
        start += part.size
    return positions


cdef object as_stacks(Layout layout, object value, str name):
    """Return `value` as tuples of arrays. In a stack too, a number may stand for one entry."""
    if isinstance(layout, TupleLayout):
        pairs = zip(layout.parts, split(value, len(layout.parts), name))
        return tuple([as_stacks(part, entry, name) for part, entry in pairs])
    array = read_array(value, name)
    if array.shape == layout.shape[:array.ndim] and array.size == math.prod(layout.shape):
        return array.reshape(layout.shape)
    return array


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
        return with_first_axis(base, count)
    return StackedLayout(base, count)
