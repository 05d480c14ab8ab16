"""From a Lanczos sequence to pairs of A and B. See locking.pxd."""

from rcg._eigen.methods.block.basis cimport Basis
from rcg._eigen.methods.block.judge cimport Measure
from rcg._eigen.methods.block.small cimport Small
from rcg._eigen.methods.block.tall cimport Store, subtract_multiples
from rcg._kernels.panels cimport Stack, copy_stack

import numpy as np

cdef Py_ssize_t PANEL = 8


cdef bint lock_converged(Sequence sequence, Judge judge, values, bint corrects) except -1:
    cdef Basis basis = sequence.basis
    cdef Py_ssize_t first = basis.fixed + len(basis.values), count = basis.size - first, at, j
    cdef double[::1] guesses = np.nan_to_num(np.array(values, float), posinf=0, neginf=0)
    cdef Measure[8] measures
    cdef double[8] failures
    cdef Stack x, residuals
    for at in range(0, count, PANEL):
        x = basis.vectors.rows(first + at, min(PANEL, count - at))
        residuals = sequence.image_store.blank(x.count)
        basis.by_matrix.apply(x, residuals)
        judge.measure(
            x, basis.mass_rows(first + at, x.count, sequence.mass_store), residuals,
            &guesses[at], measures,
        )
        for j in range(PANEL):
            failures[j] = j < x.count and measures[j].residual > measures[j].allowed
        if corrects and any(failures):
            sequence.inverse.apply_to(residuals, basis.team)
            subtract_multiples(failures, residuals, x)
        for j in range(x.count):
            if not failures[j]:
                basis.swap(basis.fixed + len(basis.values), first + at + j)
                basis.values.append(measures[j].value)
                basis.errors.append(measures[j].error)
    count = basis.size - basis.fixed - len(basis.values)
    if corrects and count:
        basis.size -= count
        basis.append(count)
    return not count


cdef tuple pairs_so_far(Sequence sequence, const Py_ssize_t[::1] pairs):
    cdef Basis basis = sequence.basis
    cdef Py_ssize_t locked = len(basis.values), count = pairs.shape[0], j
    cdef Store x = Store(basis.matrix.rows, basis.parts), rest = Store(x.all.rows, basis.parts)
    copy_stack(basis.vectors.rows(basis.fixed, locked), x.blank(locked + count))
    cdef Stack new = x.rows(locked, count), residuals = rest.blank(locked + count)
    cdef Small weights = sequence.purifier(pairs)
    basis.tall.combine(weights, basis.vectors.rows(sequence.first, weights.rows), new)
    cdef double[::1] values = np.array(
        basis.values + [sequence.eigenvalue(sequence.ritz_values[j]) for j in pairs]
    )
    rest.array[:] = 0
    if sequence.inverse is None:
        weights = sequence.couplings.chosen_columns(pairs)
        basis.tall.combine(weights, sequence.mass_pending, rest.rows(locked, count))
    elif not basis.team.distributed:
        if sequence.massless.shape[0]:
            sequence.apply(new, basis.times_mass(new, basis.scratch), new, True)
            x.array[locked:] *= values.base[locked:, None] - sequence.shift
        basis.by_matrix.apply(x.all, residuals)
        values = np.einsum("ij,ij->i", x.array.view(float), rest.array.view(float))
        subtract_multiples(&values[0], basis.times_mass(x.all, basis.scratch), residuals)
        basis.project_residuals(residuals)
    return values.base, x.array, rest.array
