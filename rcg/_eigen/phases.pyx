"""Fix the sign or phase of finished eigenvectors, whichever solver found them."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, hypot, isnan, sqrt

import numpy as np

from rcg._arrays import as_doubles

ctypedef fused number:
    double
    double complex

# An eigenvector has fewer correct digits than its eigenvalue. A cosine, or a relative difference
# between entries, below this may be error alone, and must not decide a sign.
cdef double VECTOR_ERROR = 1e-6


cdef enum:  # the evidence: what one rank's rows say about the phase of one vector x
    ROW           # the first that ties with the largest entry of all ranks
    ENTRY         # of x in that row; 0 if no row ties
    OVERLAP       # x0ᴴx, in units of their peaks
    START_SQUARE  # x0ᴴx0, likewise
    SQUARE        # xᴴx, likewise
    FIELDS


def fix_phases(x, jac, starts, team):
    """Turn the columns of `x` and `jac` in place, with two collectives. `starts` are rows."""
    x, jac = (x[None, :], jac[None, :]) if x.ndim == 1 else (x.T, jac.T)
    starts = x[:0] if starts is None else as_doubles(starts, x.dtype)
    if x.dtype.kind == "c":
        fix_rows[cython.doublecomplex](x, jac, starts, team)
    else:
        fix_rows[double](x, jac, starts, team)


cdef int fix_rows(number[:, :] x, number[:, :] jac, const number[:, :] starts, team) except -1:
    cdef Py_ssize_t k = x.shape[0], rank = team.rank, j
    cdef double[::1] peaks = np.empty(k + starts.shape[0])
    for j in range(k):
        peaks[j] = largest_modulus(x[j])
    for j in range(starts.shape[0]):
        peaks[k + j] = largest_part(starts[j])
    if team.distributed:
        peaks = np.max(team.gather(peaks.base), axis=0)

    cdef number[:, :, :] evidence = np.zeros((1, k, FIELDS), float if number is double else complex)
    for j in range(k):
        if 0 < peaks[j] < INFINITY:
            find_first_tie(x[j], peaks[j], &evidence[0, j, 0])
            if j < starts.shape[0] and 0 < peaks[k + j] < INFINITY:
                compare(x[j], peaks[j], starts[j], peaks[k + j], &evidence[0, j, 0])
    if team.distributed:
        evidence = np.concatenate(team.gather(evidence.base))
    for j in range(k):
        turn(x[j], jac[j], evidence[:, j], rank)
    return 0


cdef double largest_modulus(number[:] x) noexcept:
    cdef double peak = 0
    cdef Py_ssize_t i
    for i in range(x.shape[0]):
        if not modulus_bound(x[i]) <= peak:
            if isnan(modulus_bound(x[i])):
                return NAN
            peak = max(peak, modulus(x[i]))
    return peak


cdef double largest_part(const number[:] start) noexcept:
    """Real and imaginary parts stay finite where a modulus would not."""
    cdef double peak = 0
    cdef Py_ssize_t i
    for i in range(start.shape[0]):
        if number is double:
            peak = max(peak, fabs(start[i]))
        else:
            peak = max(peak, fabs(start[i].real), fabs(start[i].imag))
    return peak


cdef void find_first_tie(number[:] x, double peak, number* evidence) noexcept:
    cdef double least = (1 - VECTOR_ERROR) * peak
    cdef Py_ssize_t i
    for i in range(x.shape[0]):
        if modulus_bound(x[i]) >= least and modulus(x[i]) >= least:
            evidence[ROW], evidence[ENTRY] = i, x[i]
            return


cdef void compare(
    number[:] x, double peak, const number[:] start, double start_peak, number* evidence
) noexcept:
    cdef number u, v, overlap = 0, start_square = 0, square = 0
    cdef Py_ssize_t i
    for i in range(x.shape[0]):
        u = start[i]
        u, v = divided(u, start_peak), divided(x[i], peak)
        overlap += conjugate(u) * v
        start_square += conjugate(u) * u
        square += conjugate(v) * v
    evidence[OVERLAP], evidence[START_SQUARE], evidence[SQUARE] = overlap, start_square, square


cdef void turn(number[:] x, number[:] jac, number[:, :] of_ranks, Py_ssize_t rank) noexcept:
    """Make the overlap with the start positive, or else the first of the largest entries."""
    cdef number overlap = 0, start_square = 0, square = 0
    cdef Py_ssize_t owner = -1, i
    for i in range(of_ranks.shape[0]):
        if owner < 0 and of_ranks[i, ENTRY] != 0:
            owner = i
        overlap += of_ranks[i, OVERLAP]
        start_square += of_ranks[i, START_SQUARE]
        square += of_ranks[i, SQUARE]
    if owner < 0:
        return
    cdef bint follows_start = modulus(overlap) > VECTOR_ERROR * sqrt(modulus(start_square * square))
    cdef number pivot = overlap if follows_start else of_ranks[owner, ENTRY]
    cdef number phase = divided(conjugate(pivot), modulus(pivot))
    if phase == 1:
        return
    for i in range(x.shape[0]):
        x[i] = x[i] * phase
        jac[i] = jac[i] * phase
    if not follows_start and owner == rank:
        x[<Py_ssize_t>modulus(of_ranks[owner, ROW])] = modulus(pivot)  # real to the last bit


cdef inline double modulus(number z) noexcept:
    if number is double:
        return fabs(z)
    else:
        return hypot(z.real, z.imag)


cdef inline double modulus_bound(number z) noexcept:
    """No less than the modulus, and far cheaper."""
    if number is double:
        return fabs(z)
    else:
        return fabs(z.real) + fabs(z.imag)


cdef inline number conjugate(number z) noexcept:
    if number is double:
        return z
    else:
        return z.conjugate()


cdef inline number divided(number z, double divisor) noexcept:
    if number is double:
        return z / divisor
    else:
        z.real, z.imag = z.real / divisor, z.imag / divisor
        return z
