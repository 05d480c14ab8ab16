from rcg._eigen.methods.block.judge cimport Judge
from rcg._eigen.methods.block.sequence cimport Sequence


# Judge the unlocked vectors of the basis, which have about these values. True if all pass.
# If it `corrects`, the others become x − (A − σB)⁻¹r. That is a step of inverse iteration whose
# error is a rounding of r, not of x.
cdef bint lock_converged(Sequence sequence, Judge judge, values, bint corrects) except -1

# The values, vectors and residuals of the locked pairs and of these Ritz pairs, as new arrays.
cdef tuple pairs_so_far(Sequence sequence, const Py_ssize_t[::1] pairs)
