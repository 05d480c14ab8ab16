from rcg._eigen.methods.block.small cimport Small


# `table` is [V W]ᴴBW. Return the combinations of [V W], and set the least share of a squared norm
# that is left, or NaN if a norm is not positive and finite.
#
# This is Cholesky QR. Where a pivot is lost in rounding, the vector is only scaled up, and the next
# pass sees what remains of it.
cdef Small orthonormaliser(Small table, double* share)
