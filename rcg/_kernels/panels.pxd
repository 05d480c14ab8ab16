from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.string cimport memmove


cdef extern from "rcg/_kernels/panels.h" nogil:
    ctypedef struct Stack "rcg_stack":
        double* entries
        ptrdiff_t rows
        ptrdiff_t count
        int parts


cdef inline Stack stack_of(vectors, Py_ssize_t rows) except *:
    """The rows of a C-contiguous array, which must outlive the result."""
    cdef const double[:, ::1] entries = vectors.view(float)
    if vectors.shape[1] != rows:
        raise ValueError(f"Expected vectors of length {rows}, not {vectors.shape[1]}.")
    cdef double* first = <double*>&entries[0, 0] if entries.shape[0] and rows else NULL
    return Stack(first, rows, entries.shape[0], vectors.itemsize // 8)


cdef inline Stack part_of(Stack stack, Py_ssize_t first, Py_ssize_t most) noexcept nogil:
    cdef double* entries = stack.entries + first * stack.rows * stack.parts
    return Stack(entries, stack.rows, min(most, stack.count - first), stack.parts)


cdef inline Stack rows_from(Stack stack, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    return Stack(stack.entries + first * stack.rows * stack.parts, stack.rows, count, stack.parts)


cdef inline void copy_stack(Stack source, Stack target) noexcept nogil:
    if source.count * source.rows:
        memmove(target.entries, source.entries, 8 * source.count * source.rows * source.parts)


cdef inline array_of(Stack stack):
    """A view that does not keep the memory alive."""
    import numpy

    dtype = complex if stack.parts == 2 else float
    cdef Py_ssize_t size = 8 * stack.count * stack.rows * stack.parts
    if size == 0:
        return numpy.empty((stack.count, stack.rows), dtype)
    memory = PyMemoryView_FromMemory(<char*>stack.entries, size, PyBUF_WRITE)
    return numpy.ndarray((stack.count, stack.rows), dtype, memory)
