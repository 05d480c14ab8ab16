"""The interface of the solves with any finished factor. See solver.pxd."""

from cpython.exc cimport PyErr_CheckSignals

from rcg._kernels.panels cimport part_of, stack_of


cdef class Solver:
    def solve(self, vectors, int threads):
        """Overwrite each row of a C-contiguous array of doubles with its solution."""
        cdef Stack stack = stack_of(vectors, self.size), part
        if stack.parts != self.parts:
            raise TypeError("The vectors must be complex exactly if the matrix is.")
        for first in range(0, stack.count, self.most_vectors):
            part = part_of(stack, first, self.most_vectors)
            with nogil:
                self.solve_stack(part, part, threads)
            PyErr_CheckSignals()

    cdef int solve_stack(self, Stack vectors, Stack out, int threads) except -1 nogil:
        raise NotImplementedError
