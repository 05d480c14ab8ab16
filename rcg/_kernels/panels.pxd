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
