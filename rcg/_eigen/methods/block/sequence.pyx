"""The Lanczos relation, with thick restarts (Wu and Simon, 2000). See sequence.pxd."""

cimport cython
from libc.math cimport INFINITY, fabs, fmax, fmin, hypot, sqrt

from rcg._eigen.methods.block.gram cimport orthonormaliser
from rcg._eigen.methods.block.small cimport complex_t, zeros
from rcg._kernels.panels cimport copy_stack

import numpy as np

cdef double STAYS_ORTHONORMAL = 1e-8  # a change of the Ritz vectors, whose square is a rounding
cdef Py_ssize_t MOST_WAITING = 12
cdef double MOST_CONDITION = 10  # of a panel that waits. It magnifies the rounding in H


@cython.final
cdef class Sequence:
    """`shift` is None unless T = (A − σB)⁻¹B. `massless` marks rows, or is None."""

    def __init__(self, Basis basis, Preconditioner inverse, shift, bint is_definite, massless):
        self.basis, self.inverse, self.is_definite = basis, inverse, is_definite
        self.is_shifted, self.shift = shift is not None, shift or 0
        rows = np.zeros(0, bool) if massless is None or shift is None else massless
        self.massless = np.flatnonzero(np.repeat(rows, basis.parts))
        self.mass_store = Store(basis.matrix.rows, basis.parts)
        self.image_store = Store(basis.matrix.rows, basis.parts)
        self.first, self.projected = basis.size, zeros(0, 0, basis.parts)

    cdef double eigenvalue(self, double ritz_value) noexcept nogil:
        if not self.is_shifted:
            return ritz_value
        return INFINITY if self.is_definite and ritz_value <= 0 else self.shift + 1 / ritz_value

    cdef int apply(self, Stack vectors, Stack mass_vectors, Stack out, bint is_final) except -1:
        cdef Py_ssize_t j, at
        if self.is_shifted:
            copy_stack(mass_vectors, out)
        else:
            self.basis.by_matrix.apply(vectors, out)
        if self.inverse is not None:
            self.inverse.apply_to(out, self.basis.team)
        for j in range(0 if is_final else out.count):  # or they would grow without bound
            for at in range(self.massless.shape[0]):
                out.entries[j * out.rows * out.parts + self.massless[at]] = 0
        return 0

    cdef int start(self, Py_ssize_t first, Py_ssize_t free) except -1:
        cdef Basis basis = self.basis
        cdef Py_ssize_t count = basis.size + free - first
        basis.size, self.first, self.known, self.coupled = first, first, 0, 0
        self.projected, self.largest = zeros(0, 0, basis.parts), 0
        self.coefficients, self.waiting, self.most_coupling = None, 0, 0
        self.least_entry = min(basis.values, default=INFINITY)
        self.most_entry = max(basis.values, default=-INFINITY)
        self.take_pending(basis.append(count))
        if self.is_shifted and self.pending:  # so that nothing lies where T is zero, or nearly
            basis.size = first
            self.apply(basis.free(self.pending), self.mass_pending, basis.free(self.pending), False)
            self.take_pending(basis.append(self.pending))
        return 0

    cdef int take_pending(self, Py_ssize_t count) except -1:
        cdef Basis basis = self.basis
        self.pending = count
        if basis.mass is not None and basis.newest_mass.count == count:
            self.mass_pending = self.mass_store.blank(count)
            copy_stack(basis.newest_mass, self.mass_pending)
        else:
            self.mass_pending = basis.mass_rows(basis.size - count, count, self.mass_store)
        return 0

    cdef int reserve(self, Py_ssize_t capacity) except -1:
        """For so many vectors of the sequence."""
        if self.first + capacity > self.basis.vectors.all.count:  # the vectors move
            self.basis.reserve(self.first + capacity)
            self.basis.newest_mass.count = 0
            self.take_pending(self.pending)
        if self.projected.rows < capacity:
            self.projected = self.projected.part(0, capacity, 0, capacity)
        return 0

    cdef int step(self) except -1:
        """A panel that depends on the basis is completed from rounding or chance; C shows it."""
        cdef Basis basis = self.basis
        cdef Py_ssize_t count = self.pending, known = self.known, i, j
        self.reserve(known + 2 * count)
        cdef Stack new = basis.free(count), rest = self.image_store.blank(count)
        self.apply(basis.vectors.rows(self.first + known, count), self.mass_pending, new, False)
        cdef Small diagonal = basis.tall.overlaps(self.mass_pending, new)
        self.projected.paste(diagonal, known, known)
        cdef Small weights = self.projected.part(
            self.coupled, known + count - self.coupled, known, count
        )
        basis.tall.combine(
            weights, basis.vectors.rows(self.first + self.coupled, weights.rows), new, True
        )
        copy_stack(new, rest)
        if not self.may_wait(new, diagonal):
            basis.size -= self.waiting
            self.take_pending(basis.append(self.waiting + count, True) - self.waiting)
            self.waiting = 0
        cdef Small coupling = basis.tall.overlaps(rest, self.mass_pending)
        self.coupled, self.known, self.coefficients = known, known + count, None
        self.projected.paste(coupling, known, self.known)

        cdef double square
        self.latest = INFINITY
        for i in range(count):
            square = square_of(diagonal.get(i, i))
            for j in range(coupling.columns):
                square += square_of(coupling.get(i, j))
            self.largest = fmax(self.largest, sqrt(square))
            self.latest = fmin(self.latest, sqrt(square))
        return 0

    cdef bint may_wait(self, Stack new, Small diagonal) except -1:
        """If so, the new vectors join the basis, orthonormal only to their neighbours."""
        cdef Basis basis = self.basis
        cdef Py_ssize_t count = new.count, i, j
        cdef double share, reach = 0, square = 0, inverse_square = 0
        if self.inverse is not None or basis.fixed or self.waiting + 2 * count > MOST_WAITING:
            return False
        if basis.size + MOST_WAITING > basis.team.all_rows:
            return False
        cdef Small gram = basis.tall.overlaps(new, new), weights = orthonormaliser(gram, &share)
        for i in range(count):
            self.least_entry = fmin(self.least_entry, diagonal.get(i, i).real)
            self.most_entry = fmax(self.most_entry, diagonal.get(i, i).real)
            self.most_coupling = fmax(self.most_coupling, sqrt(gram.get(i, i).real))
            square += gram.get(i, i).real
            for j in range(count):
                inverse_square += square_of(weights.get(i, j))
                reach = fmax(reach, sqrt(square_of(diagonal.get(i, j))) * (i != j))
        # An overlap with a Ritz vector grows by |θ − α|/β, and each product adds its own error.
        reach = count * reach + self.most_entry - self.least_entry + 2 * self.most_coupling
        error = basis.matrix.epsilon * (reach + fmax(self.most_entry, -self.least_entry))
        error += max(basis.errors, default=0)
        self.overlap = (reach * self.overlap * (self.waiting > 0) + error) * sqrt(inverse_square)
        cdef double condition = sqrt(square * inverse_square) / count
        if not (share > 0.01 and condition < MOST_CONDITION and self.overlap < STAYS_ORTHONORMAL):
            return False
        basis.tall.combine(weights, new, new)
        basis.size, self.waiting = basis.size + count, self.waiting + count
        self.take_pending(count)
        return True

    cdef int orthogonalise_waiting(self) except -1:
        self.basis.size -= self.waiting
        if self.waiting:
            self.basis.append(self.waiting, True)
        self.waiting = 0
        return 0

    cdef int find_ritz_pairs(self) except -1:
        self.orthogonalise_waiting()
        cdef Py_ssize_t known = self.known, last = known - self.coupled, i, j
        self.coefficients = self.projected.part(0, known, 0, known)
        self.ritz_values = self.basis.diagonalise(self.coefficients)
        self.couplings = self.projected.part(self.coupled, last, known, self.pending).times(
            self.coefficients.part(self.coupled, last, 0, known), True
        )
        self.residuals = np.zeros(known)
        for j in range(known):
            for i in range(self.pending):
                self.residuals[j] += square_of(self.couplings.get(i, j))
            self.residuals[j] = sqrt(self.residuals[j])
        return 0

    cdef int restart(self, const Py_ssize_t[::1] pairs) except -1:
        cdef Py_ssize_t count = pairs.shape[0], i, j
        cdef Small weights = zeros(
            self.known + self.pending, count + self.pending, self.basis.parts
        )
        weights.paste(self.coefficients.chosen_columns(pairs), 0, 0)
        self.projected = zeros(self.projected.rows, self.projected.rows, self.basis.parts)
        for j in range(count):
            self.projected.put(j, j, self.ritz_values[pairs[j]])
            for i in range(self.pending):
                self.projected.put(j, count + i, self.couplings.get(i, pairs[j]).conjugate())
        for i in range(self.pending):
            weights.put(self.known + i, count + i, 1)
        self.basis.rotate(self.first, weights)
        self.known, self.coupled, self.coefficients = count, 0, None
        if self.basis.mass is None or self.basis.mass_images is not None:
            self.basis.newest_mass.count = 0
            self.take_pending(self.pending)
        return 0

    cdef Small purifier(self, const Py_ssize_t[::1] pairs):
        """The weights of the Ritz vectors x, or with a shift, of Tx.

        That has a far smaller residual with A, and nothing in the null space of B.
        """
        cdef Small weights = self.coefficients.chosen_columns(pairs)
        cdef Py_ssize_t i, j
        cdef double value, norm
        if not self.is_shifted:
            return weights
        weights = weights.part(0, self.known + self.pending, 0, weights.columns)
        for j in range(weights.columns):
            value = self.ritz_values[pairs[j]]
            norm = hypot(value, self.residuals[pairs[j]])
            for i in range(self.known if norm else 0):
                weights.put(i, j, weights.get(i, j) * (value / norm))
            for i in range(self.pending if norm else 0):
                weights.put(self.known + i, j, self.couplings.get(i, pairs[j]) * (1 / norm))
        return weights

    cdef int finish(self, const Py_ssize_t[::1] pairs) except -1:
        cdef Basis basis = self.basis
        cdef Py_ssize_t count = pairs.shape[0], j
        cdef bint has_changed = self.massless.shape[0] > 0
        cdef Stack rows
        basis.rotate(self.first, self.purifier(pairs))
        for j in range(count if self.is_shifted else 0):
            has_changed |= (
                self.residuals[pairs[j]] > STAYS_ORTHONORMAL * fabs(self.ritz_values[pairs[j]])
            )
        if count and self.massless.shape[0]:  # only a solve can fill those rows in
            rows = basis.vectors.rows(self.first, count)
            self.apply(rows, basis.mass_rows(self.first, count, self.mass_store), rows, True)
        if has_changed:
            basis.size = self.first
            basis.append(count)
        self.known = self.pending = 0
        self.coefficients = None
        return 0


cdef inline double square_of(complex_t z) noexcept nogil:
    return z.real * z.real + z.imag * z.imag
