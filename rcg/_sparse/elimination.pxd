from libc.stdint cimport int32_t

from rcg._sparse.blas cimport Block
from rcg._sparse.front cimport Front, Kind, entry, panel_start


cdef struct Setting:
    Kind kind
    int threads  # for this one front
    void* watch


cdef inline Block block_at(const Front* front, int32_t i, int32_t j) noexcept nogil:
    return Block(entry(front, i, j), front.size - panel_start(front, j))


# Subtract L·Wᴴ from the columns from `last` on, where L is the front's columns [first, last).
# `weighted` is W = L·D, with the front's row numbers. If it is NULL, W = L.
cdef void update_rest(
    Front* front, int32_t first, int32_t last, Block weighted, const Setting* setting
) noexcept nogil

# Eliminate all the candidates, by Cholesky's method. False if a pivot is not positive.
cdef bint eliminate_definite(Front* front, const Setting* setting) noexcept nogil
