from libc.stdint cimport int32_t

from rcg._sparse.elimination cimport Setting
from rcg._sparse.front cimport Front


cdef extern from "rcg/_sparse/sweeps.h":
    ctypedef struct Pivot "rcg_pivot":  # one row of D⁻¹
        double diagonal
        double coupling[2]  # its entry in the partner's column
        int32_t partner     # the other row of a 2 × 2 pivot, or this row itself
        int32_t sign        # of one eigenvalue of D


# Eliminate as many candidates as is stable. `pivots` has a row for each place in the ordering.
# False if there is no memory for the work space.
cdef bint eliminate_with_pivoting(
    Front* front, Pivot* pivots, const Setting* setting
) noexcept nogil
