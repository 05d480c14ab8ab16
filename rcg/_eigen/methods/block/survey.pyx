"""The one estimate of a spectrum: a few steps of Lanczos's recurrence, without a basis."""

from libc.math cimport isfinite, sqrt

from rcg._eigen.methods.block.small cimport Small, zeros
from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._kernels.level1 cimport ADD, DOT, Pair
from rcg._kernels.views cimport first_of
from rcg._operators.operator cimport Operator
from rcg._runtime.random_vectors cimport RandomVectors
from rcg._runtime.team cimport Team

import numpy as np

from rcg._eigen.errors import NotFiniteError


def survey(
    Operator matrix, Operator mass, double shift, scales, int steps, RandomVectors random, Team team
):
    """Of S(A − shift·B)S, ascending, and the share of the spectrum that each stands for.

    S holds the scales, or is the identity for None. The shares are Gauss's weights.
    """
    cdef Py_ssize_t length = matrix.length, i, step, count = 0
    cdef double[:, ::1] rows = np.zeros((5, length))
    cdef const double[::1] weights = None if scales is None else np.repeat(
        scales, 1 + matrix.is_complex
    )
    cdef double* previous = <double*>first_of(rows[0])
    cdef double* vector = <double*>first_of(rows[1])
    cdef double* image = <double*>first_of(rows[2])
    cdef double* x
    cdef double* mass_x
    cdef double[MAX_SUMS] unused
    cdef Small tridiagonal = zeros(steps, steps + 1, 1)
    random.fill(vector, NULL)
    matrix.expect_only(steps)
    if shift and mass is not None:
        mass.expect_only(steps)
    cdef double norm = sqrt(dot(vector, vector, length, team)), energy, inverse
    for step in range(steps):
        inverse, x = 1 / norm, vector if scales is None else <double*>first_of(rows[3])
        for i in range(length):
            vector[i] *= inverse
        for i in range(0 if scales is None else length):
            x[i] = weights[i] * vector[i]
        mass_x = x
        if shift and mass is not None:
            mass_x = <double*>first_of(rows[4])
            mass.apply(x, 0, x, mass_x, team, unused)
        matrix.apply(x, shift, mass_x, image, team, unused)
        for i in range(0 if scales is None else length):
            image[i] *= weights[i]
        add(-norm, previous, image, length, team)
        energy = dot(vector, image, length, team)
        add(-energy, vector, image, length, team)
        previous, vector, image = vector, image, previous
        norm, count = sqrt(dot(vector, vector, length, team)), step + 1
        if not isfinite(norm):
            raise NotFiniteError
        tridiagonal.put(step, step, energy)
        tridiagonal.put(step, step + 1, norm)
        if not norm > 0:
            break
    tridiagonal = tridiagonal.part(0, count, 0, count)
    return np.asarray(tridiagonal.diagonalise()), tridiagonal.array()[0] ** 2


cdef double dot(double* first, double* second, Py_ssize_t length, Team team) except? -1:
    cdef double[MAX_SUMS] sums
    cdef Pair pair = Pair(first, second, 0, 0)
    team.sweep(DOT, &pair, length, sums)
    team.total(sums, 1)
    return sums[0]


cdef void add(double factor, double* source, double* target, Py_ssize_t length, Team team) noexcept:
    cdef double[MAX_SUMS] unused
    cdef Pair pair = Pair(target, source, factor, 0)
    team.sweep(ADD, &pair, length, unused)
