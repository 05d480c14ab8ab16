"""The one basis of an eigenproblem. See basis.pxd."""

cimport cython
from libc.math cimport fabs, isfinite, isnan

from rcg._eigen.methods.block.gram cimport orthonormaliser
from rcg._eigen.methods.block.small cimport zeros
from rcg._kernels.panels cimport array_of, copy_stack

import numpy as np

from rcg._eigen.errors import NotFiniteError, indefinite_mass
from rcg._operators.block_kernels import panel_storage
from rcg._operators.entries import has_rows

cdef int MOST_PASSES = 4
cdef Py_ssize_t PANEL = 8
# Shares of a squared norm that are left after a projection.
cdef double MILD_LOSS = 0.9     # with less, a pass would magnify the errors of the basis
cdef Py_ssize_t MOST_TOGETHER = 128  # new vectors, whose weights must stay in the cache
cdef double MODERATE_LOSS = 1e-3
cdef double DEPENDENT = 1e-22   # the rest is rounding
cdef double NEGLIGIBLE = 1e-14  # a share of an old vector in a new one


@cython.final
cdef class Basis:
    """`new_pacer()` gives the threads for one kind of kernel."""

    def __init__(self, Operator matrix, Operator mass, Team team, RandomVectors random, new_pacer):
        cdef Py_ssize_t rows = matrix.rows
        self.matrix, self.mass, self.team, self.random = matrix, mass, team, random
        self.parts, self.dimension = 2 if matrix.is_complex else 1, team.all_rows
        storage = panel_storage(rows)
        self.by_matrix = BlockProduct(matrix, team, new_pacer, storage)
        self.tall, self.values, self.errors = TallProducts(rows, new_pacer(), team), [], []
        self.vectors, self.scratch = Store(rows, self.parts), Store(rows, self.parts)
        self.normals = Store(rows, self.parts)
        if mass is not None:
            self.by_mass = BlockProduct(mass, team, new_pacer, storage)
            self.mass_images = None if has_rows(mass) else Store(rows, self.parts)

    cdef int reserve(self, Py_ssize_t capacity) except -1:
        self.vectors.reserve(capacity, self.size)
        if self.mass_images is not None:
            self.mass_images.reserve(capacity, self.size)
        return 0

    cdef Stack free(self, Py_ssize_t count) except *:
        self.reserve(self.size + count)
        return self.vectors.rows(self.size, count)

    cdef Stack random_rows(self, Py_ssize_t count) except *:
        cdef Stack rows = self.free(count)
        cdef Py_ssize_t j
        for j in range(count):
            self.random.fill(self.vectors.rows(self.size + j, 1).entries, NULL)
        return rows

    cdef Stack times_mass(self, Stack vectors, Store out) except *:
        if self.mass is None:
            return vectors
        cdef Stack images = out.blank(vectors.count)
        self.by_mass.apply(vectors, images)
        return images

    cdef Stack mass_rows(self, Py_ssize_t first, Py_ssize_t count, Store out) except *:
        if self.mass_images is not None:
            return self.mass_images.rows(first, count)
        return self.times_mass(self.vectors.rows(first, count), out)

    cdef Py_ssize_t append(self, Py_ssize_t count, bint is_nearly_orthogonal=False) except -1:
        cdef Py_ssize_t first = self.size, done
        if count > MOST_TOGETHER:
            for done in range(0, count, MOST_TOGETHER):
                self.append(min(count - done, MOST_TOGETHER), is_nearly_orthogonal)
            self.newest_mass.count = 0
            return self.size - first
        if count and self.size + count <= self.team.all_rows:
            if self.append_together(count, is_nearly_orthogonal):
                return count
        for _ in range(min(count, self.team.all_rows - first)):
            if not self.append_one(0):
                self.random_rows(1)
                if not self.append_one(DEPENDENT):
                    break
        self.newest_mass = self.mass_rows(first, self.size - first, self.scratch)
        return self.size - first

    cdef bint append_together(self, Py_ssize_t count, bint is_nearly_orthogonal) except -1:
        cdef Py_ssize_t first = self.size, stop = first + count, at
        cdef Stack new = self.vectors.rows(first, count), images = new
        cdef bint has_images = False, is_kept = self.mass_images is not None
        cdef double share, largest = 0
        cdef Small weights
        if is_kept:
            images = self.mass_images.rows(first, count)
        elif self.mass is not None:
            images = self.scratch.blank(count)
        if is_kept and not is_nearly_orthogonal:  # this pass needs no product
            weights = self.tall.overlaps(self.mass_images.rows(0, first), new)
            self.tall.combine(weights, self.vectors.rows(0, first), new, True)
        if count > 1 and (is_kept or is_nearly_orthogonal):  # among themselves, which is cheap
            if self.mass is not None:
                self.by_mass.apply(new, images)
            weights = orthonormaliser(self.tall.overlaps(new, images), &share)
            if isnan(share):
                return False
            self.tall.combine(weights, new, new)
            has_images = share > MODERATE_LOSS
            if self.mass is not None and has_images:
                self.tall.combine(weights, images, images)

        for _ in range(MOST_PASSES):
            if self.mass is not None and not has_images:
                self.by_mass.apply(new, images)
            weights = self.tall.overlaps(self.vectors.rows(0, stop), images)
            weights = orthonormaliser(weights, &share)
            if isnan(share):
                return False
            has_images = False
            if share > MILD_LOSS:
                break
            self.tall.combine(weights, self.vectors.rows(0, stop), new)
        else:
            return False

        for at in range(first * count * self.parts):
            largest = max(largest, fabs(weights.entries[at]))
        if largest < NEGLIGIBLE:
            weights, first = weights.part(first, count, 0, count), self.size
        else:
            first = 0
        self.tall.combine(weights, self.vectors.rows(first, stop - first), new)
        if is_kept:
            self.tall.combine(weights, self.mass_images.rows(first, stop - first), images)
        elif self.mass is not None and first == self.size:
            self.tall.combine(weights, images, images)
        elif self.mass is not None:
            images.count = 0  # whoever needs them must multiply
        self.size, self.newest_mass = stop, images
        return True

    cdef bint append_one(self, double least_share) except -1:
        cdef Stack new = self.vectors.rows(self.size, 1)
        cdef Stack known = self.vectors.rows(0, self.size + 1)
        cdef double share, left = 1, square
        cdef Small table, weights
        for _ in range(MOST_PASSES):
            table = self.tall.overlaps(known, self.times_mass(new, self.scratch))
            square = table.get(self.size, 0).real
            if not isfinite(square):
                raise NotFiniteError
            if square < 0 and square < -1e-11 * self.mass.scale * self.mass.magnitude * (
                self.tall.overlaps(new, new).entries[0]
            ):
                raise indefinite_mass("there is a v with vᴴBv < 0")
            if square <= 0 or left < least_share:
                return False
            weights = orthonormaliser(table, &share)
            self.tall.combine(weights, known, new)
            if share > MILD_LOSS:
                if self.mass_images is not None:
                    self.by_mass.apply(new, self.mass_images.rows(self.size, 1))
                self.size += 1
                return True
            # What is left is measured by the next pass: this share may be all rounding.
            square *= abs(weights.get(self.size, 0)) ** 2
            left *= self.tall.overlaps(new, self.times_mass(new, self.scratch)).entries[0] / square
        return False

    cdef int rotate(self, Py_ssize_t first, Small weights) except -1:
        cdef Store store
        for store in (self.vectors, self.mass_images):
            if store is not None:
                self.tall.combine(
                    weights, store.rows(first, weights.rows), store.rows(first, weights.columns)
                )
        self.size = first + weights.columns
        return 0

    cdef int swap(self, Py_ssize_t first, Py_ssize_t second) except -1:
        cdef Store store
        for store in (self.vectors, self.mass_images):
            if store is not None and first != second:
                copy_stack(store.rows(first, 1), self.scratch.blank(1))
                copy_stack(store.rows(second, 1), store.rows(first, 1))
                copy_stack(self.scratch.rows(0, 1), store.rows(second, 1))
        return 0

    cdef int project_residuals(self, Stack residuals) except -1:
        if self.fixed:
            self.tall.combine(
                self.tall.overlaps(self.vectors.rows(0, self.fixed), residuals),
                (self.vectors if self.mass is None else self.normals).rows(0, self.fixed),
                residuals, True,
            )
        return 0

    cdef double[::1] diagonalise(self, Small matrix):
        values = np.asarray(matrix.diagonalise())
        if self.team.distributed:
            values, matrix.array()[:] = self.team.broadcast((values, matrix.array().copy()))
        return values

    cpdef rayleigh_ritz(self):
        cdef Py_ssize_t count = self.size - self.fixed, first, width
        cdef Small projected = zeros(count, count, self.parts)
        cdef Stack images
        for first in range(0, count, PANEL):
            width = min(PANEL, count - first)
            images = self.scratch.blank(width)
            self.by_matrix.apply(self.vectors.rows(self.fixed + first, width), images)
            projected.paste(
                self.tall.overlaps(self.vectors.rows(self.fixed, first + width), images), 0, first
            )
        values = np.asarray(self.diagonalise(projected))
        self.rotate(self.fixed, projected)
        self.unlock()
        return values

    def unlock(self):
        self.values, self.errors = [], []

    def keep(self, Py_ssize_t count):
        """Drop all but so many vectors after the constraints."""
        self.size = min(self.size, self.fixed + count)
        del self.values[count:], self.errors[count:]

    def release_spare_rows(self):
        for store in (self.vectors, self.mass_images):
            if store is not None:
                (<Store>store).shrink(self.size)
        self.scratch.shrink(0)

    def add(self, vectors):
        """Append the rows of an array, or random vectors in place of dependent ones."""
        array_of(self.free(len(vectors)))[:] = vectors
        return self.append(len(vectors))

    def add_if_independent(self, vector):
        array_of(self.free(1))[:] = vector
        return self.size < self.team.all_rows and self.append_one(DEPENDENT)

    def withdraw(self, Py_ssize_t pair):
        """Take a vector out, and put the last one in its place."""
        self.size -= 1
        self.swap(self.fixed + pair, self.size)
        return array_of(self.vectors.rows(self.size, 1))[0].copy()

    def fill(self, Py_ssize_t count):
        """Add random vectors until there are so many after the constraints, if there can be."""
        cdef Py_ssize_t missing = self.fixed + count - self.size
        return missing <= 0 or self.append(self.random_rows(missing).count) == missing

    def fix(self):
        """All the vectors become constraints."""
        self.fixed, self.dimension = self.size, self.team.all_rows - self.size
        if self.mass is not None:
            copy_stack(self.mass_rows(0, self.size, self.scratch), self.normals.blank(self.size))

    def rows(self):
        """A view of all the vectors, which lasts until the basis changes."""
        return array_of(self.vectors.rows(0, self.size))

    def images_of_rows(self):
        """B times them all, as a new array."""
        return array_of(self.mass_rows(0, self.size, self.scratch)).copy()

    def without_multipliers(self, residuals):
        cdef Stack stack = self.scratch.blank(len(residuals))
        array_of(stack)[:] = residuals
        self.project_residuals(stack)
        return array_of(stack).copy()
