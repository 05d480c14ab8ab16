from rcg._eigen.inverses.preconditioner cimport Preconditioner
from rcg._sparse.cycle cimport Level


cdef class Multigrid(Preconditioner):
    cdef readonly Level level
    cdef readonly double shift  # it approximates the inverse of A − shift·B
    cdef readonly str name
    cdef object starts
    cdef double[::1] result
