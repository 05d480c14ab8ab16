"""The smooth stand-in for h(c) = Σwᵢ|cᵢ| on lower ≤ c ≤ upper.

It is the least h(p) + y·(c − p) + ½ρ(c − p)² over all p: a Moreau envelope. With w = 0 that is the
penalty of Powell, Hestenes and Rockafellar.
"""

from libc.math cimport fabs, hypot
from libc.string cimport memcmp, memcpy

from rcg.manifolds._geometry cimport address

import numpy as np


cdef enum:
    LOWER, UPPER, WEIGHTS, MULTIPLIERS, PENALTIES, SLOPES, TARGETS, GAPS, CURVATURES, LATEST, ROWS


cdef class Envelope:
    """`pairs` indexes the real parts of complex entries, whose modulus takes the weight."""

    def __init__(self, lower, upper, weights=0.0, pairs=()):
        self.size = len(lower)
        self.table = np.zeros((ROWS, self.size))
        self.rows = address(self.table.ravel())
        self.lower, self.upper, self.weights, self.multipliers, self.penalties = self.table[:5]
        self.slopes, self.targets, self.gaps, self.curvatures = self.table[5:9]
        self.lower[:], self.upper[:], self.weights[:], self.penalties[:] = lower, upper, weights, 1
        self.pairs, is_pair = np.asarray(pairs, np.intp), np.zeros(self.size, np.uint8)
        is_pair[self.pairs] = 1
        self.is_pair = is_pair

    def assign(self, multipliers, penalties):
        self.multipliers[:], self.penalties[:], self.is_known = multipliers, penalties, False
        if len(self.pairs):
            real, imaginary = self.penalties[self.pairs], self.penalties[self.pairs + 1]
            self.penalties[self.pairs] = self.penalties[self.pairs + 1] = np.fmax(real, imaginary)

    def limit(self, lower, upper):
        self.lower[:], self.upper[:], self.is_known = lower, upper, False

    def at(self, const double[::1] c not None):
        if c.shape[0] != self.size:
            raise ValueError("The values do not match their limits.")
        return self.evaluate(&c[0])

    cdef const double* slope_data(self) noexcept nogil:
        return self.rows + SLOPES * self.size

    cdef const double* curvature_data(self) noexcept nogil:
        return self.rows + CURVATURES * self.size

    cdef double evaluate(self, const double* c) noexcept nogil:
        cdef Py_ssize_t n = self.size, i = 0
        cdef double* latest = self.rows + LATEST * n
        if self.is_known and memcmp(latest, c, n * sizeof(double)) == 0:
            return self.value
        memcpy(latest, c, n * sizeof(double))
        cdef double value = 0, energy = 0
        cdef const double* y = self.rows + MULTIPLIERS * n
        cdef const double* slopes = self.rows + SLOPES * n
        cdef const double* gaps = self.rows + GAPS * n
        while i < n:
            if self.is_pair[i] and self.rows[LOWER * n + i] != self.rows[UPPER * n + i]:
                value += shrink_complex(self.rows + i, n)
                i += 2
            else:
                value += shrink(self.rows + i, n)
                i += 1
        for i in range(n):
            value += gaps[i] * (y[i] + slopes[i]) / 2
            energy += gaps[i] * (slopes[i] - y[i])
        self.value, self.energy, self.is_known = value, energy, True
        return value


cdef inline double shrink(double* entry, Py_ssize_t n) noexcept nogil:
    """Fill in one column of the table, and return h(p)."""
    cdef double w = entry[WEIGHTS * n], inverse = 1 / entry[PENALTIES * n]
    cdef double z = entry[LATEST * n] + entry[MULTIPLIERS * n] * inverse
    cdef bint is_held = fabs(z) < w * inverse
    cdef double slope = w if z > 0 else -w
    cdef double p = 0 if is_held else z - slope * inverse
    if p >= entry[UPPER * n]:
        p, is_held = entry[UPPER * n], True
    elif p <= entry[LOWER * n]:
        p, is_held = entry[LOWER * n], True
    store(entry, n, is_held, p, slope, inverse)
    return w * fabs(entry[TARGETS * n])


cdef inline double shrink_complex(double* entry, Py_ssize_t n) noexcept nogil:
    cdef double w = entry[WEIGHTS * n], inverse = 1 / entry[PENALTIES * n]
    cdef double real = entry[LATEST * n] + entry[MULTIPLIERS * n] * inverse
    cdef double imaginary = entry[LATEST * n + 1] + entry[MULTIPLIERS * n + 1] * inverse
    cdef double modulus = hypot(real, imaginary)
    cdef bint is_held = modulus <= w * inverse
    cdef double share = 0 if is_held else w / modulus
    store(entry, n, is_held, 0, share * real, inverse)
    store(entry + 1, n, is_held, 0, share * imaginary, inverse)
    return w * hypot(entry[TARGETS * n], entry[TARGETS * n + 1])


cdef inline void store(
    double* entry, Py_ssize_t n, bint is_held, double p, double slope, double inverse
) noexcept nogil:
    """A held entry has an exact p, and any other an exact slope."""
    cdef double c = entry[LATEST * n], y = entry[MULTIPLIERS * n], rho = entry[PENALTIES * n]
    cdef double gap = c - p if is_held else (slope - y) * inverse
    entry[GAPS * n] = gap
    entry[SLOPES * n] = y + rho * gap if is_held else slope
    entry[TARGETS * n] = p if is_held else c - gap
    entry[CURVATURES * n] = rho if is_held else 0
