"""The Hermitian part of a sparse matrix that misses it only by the rounding of its assembly."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

import numpy as np

ctypedef fused index_t:
    int32_t
    int64_t

cdef double TOLERANCE = 16 * DBL_EPSILON  # of √|aᵢᵢ·aⱼⱼ|


def averaged_values(starts, columns, values, diagonal):
    """Return new values for the same pattern, whose indices must be in range.

    An entry without a mirror image becomes 0. None if a change would be more than rounding, or if a
    row is out of order.
    """
    out, roots = np.zeros_like(values), np.sqrt(TOLERANCE * np.abs(diagonal))
    parts, given, new = values.itemsize // 8, values.view(float), out.view(float)
    if starts.itemsize == 8:
        is_near = average[int64_t](starts, columns, starts.copy(), given, roots, parts, new)
    else:
        is_near = average[int32_t](starts, columns, starts.copy(), given, roots, parts, new)
    return out if is_near else None


cdef bint average(
    const index_t[::1] starts,
    const index_t[::1] columns,
    index_t[::1] cursors,
    const double[::1] values,
    const double[::1] roots,
    int parts,
    double[::1] out,
) noexcept:
    cdef Py_ssize_t row, at, column, previous, mirror, part
    cdef double half
    with nogil:
        for row in range(roots.shape[0]):
            previous = -1
            for at in range(starts[row], starts[row + 1]):
                column = columns[at]
                if column <= previous:
                    return False
                previous = column
                if column >= row:  # as in sparse_check, one cursor a row finds the mirror entries
                    mirror = cursors[column]
                    while mirror < starts[column + 1] and columns[mirror] < row:
                        mirror += 1
                    cursors[column] = mirror
                    if mirror < starts[column + 1] and columns[mirror] == row:
                        for part in range(parts):
                            half = (0.5 - part) * values[parts * mirror + part]
                            out[parts * at + part] = 0.5 * values[parts * at + part] + half
                            out[parts * mirror + part] = (1 - 2 * part) * out[parts * at + part]
                for part in range(parts * at, parts * (at + 1)):
                    if not fabs(out[part] - values[part]) <= roots[row] * roots[column]:
                        return False
    return True
