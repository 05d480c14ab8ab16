cdef class Layout:
    # How a point, as the user sees it, lies in a flat array of doubles. Every value that comes
    # from Python passes through `read`, which is what keeps compiled code within bounds.

    cdef readonly Py_ssize_t size  # doubles; a complex number takes two

    # Fresh arrays that hold a copy of `data`, so the receiver may keep or overwrite them.
    cdef object wrap(self, const double* data)

    # Check `value` and copy it to `out`. Return the machine epsilon of the type that it came in.
    cdef double read(self, object value, double* out, str name) except -1
