"""The B-orthonormal vectors that a search stays clear of: constraints, then converged pairs."""

import math

import numpy as np
import scipy.linalg

from rcg._arrays import Array
from rcg._eigen.constraints import Constraints
from rcg._eigen.pencil import Pencil, indefinite_mass
from rcg._operators.inputs.reading import moderate

# What is left of a vector after projection is rounding, below this share of its norm.
DEPENDENT = 1e-11


class Basis:
    """Vectors are rows. The first `fixed` are the caller's constraints; the rest are pairs."""

    def __init__(self, pencil: Pencil, orthogonal_to: Array | None) -> None:
        self.pencil, self.team = pencil, pencil.team
        given = () if orthogonal_to is None else orthogonal_to
        self.fixed = 0
        self.vectors: Array = np.empty((0, pencil.rows), pencil.dtype)
        self.mass_vectors = self.vectors
        self.make_room(len(given))
        for row in given:
            self.extend(moderate(row, "orthogonal_to", pencil.dtype, self.team))
        self.fixed = self.constraints.count

    def make_room(self, count: int) -> None:
        """For so many vectors after the fixed ones. This replaces `constraints`."""

        def widened(rows: Array) -> Array:
            wider: Array = np.zeros((self.fixed + count, self.pencil.rows), self.pencil.dtype)
            wider[: self.fixed] = rows[: self.fixed]
            return wider

        self.vectors = widened(self.vectors)
        self.mass_vectors = self.vectors if self.pencil.mass is None else widened(self.mass_vectors)
        self.constraints = Constraints(self.vectors, self.mass_vectors, self.team)
        self.constraints.use_first(self.fixed)

    @property
    def pairs(self) -> Array:
        return self.vectors[self.fixed : self.constraints.count]

    def dot(self, first: Array, second: Array) -> float:
        """Re firstᴴsecond, without BLAS, whose threads would linger into the run."""
        return float(self.team.sum(np.einsum("i,i", first.view(float), second.view(float))))

    def remainder(self, vector: Array | None) -> Array | None:
        """Return the part of `vector` outside the basis, or None if it has none."""
        if vector is None or self.constraints.count == 0:
            return vector
        rest = vector.copy()
        self.constraints.clean(rest)
        self.constraints.clean(rest)  # twice is enough (Kahan and Parlett)
        return rest if self.dot(rest, rest) > DEPENDENT**2 * self.dot(vector, vector) else None

    def extend(self, vector: Array | None) -> bool:
        """Orthonormalise `vector` and append it, unless it depends on the others."""
        vector = self.remainder(vector)
        if vector is None:
            return False
        mass = self.pencil.mass
        image = vector if mass is None else mass.times(vector, self.team)
        square = self.dot(vector, image)
        if mass is not None and square <= 0:
            if square < -DEPENDENT * mass.scale * mass.magnitude * self.dot(vector, vector):
                raise indefinite_mass("there is a v with vᴴBv < 0")
            return False  # it has no mass, so everything is B-orthogonal to it
        with np.errstate(invalid="ignore"):
            self.append(vector / math.sqrt(square), image / math.sqrt(square))
        return True

    def append(self, vector: Array, mass_vector: Array) -> None:
        count = self.constraints.count
        self.vectors[count], self.mass_vectors[count] = vector, mass_vector
        self.constraints.use_first(count + 1)

    def withdraw(self, pair: int) -> Array:
        """Take a pair out, and put the last one in its place."""
        row, last = self.fixed + pair, self.constraints.count - 1
        self.constraints.use_first(last)
        vector = self.vectors[row].copy()
        self.vectors[row], self.mass_vectors[row] = self.vectors[last], self.mass_vectors[last]
        return vector

    def drop_pairs(self) -> None:
        self.constraints.use_first(self.fixed)

    def rayleigh_ritz(self) -> tuple[Array, Array]:
        """Rotate the pairs to the best ones in their span; return their values and residuals."""
        vectors = self.pairs
        mass_vectors = self.mass_vectors[self.fixed : self.constraints.count]
        images = np.empty_like(vectors)
        for index, vector in enumerate(vectors):
            images[index] = self.pencil.matrix.times(vector, self.team)
        with np.errstate(all="ignore"):
            conjugates = vectors.conj()
            projected = self.team.sum(
                np.array([conjugates @ images.T, conjugates @ mass_vectors.T])
            )
            del conjugates
        if not np.isfinite(projected).all():
            return np.full(len(vectors), np.nan), np.full_like(images, np.nan)

        try:
            values, rotation = self.team.broadcast(
                scipy.linalg.eigh(*projected, lower=False, check_finite=False)
            )
        except scipy.linalg.LinAlgError as error:
            raise indefinite_mass("not to working precision") from error
        vectors[:] = rotation.T @ vectors
        if self.pencil.mass is not None:
            mass_vectors[:] = rotation.T @ mass_vectors
        residuals = rotation.T @ images
        count = self.constraints.count
        self.drop_pairs()
        for value, mass_vector, residual in zip(values, mass_vectors, residuals, strict=True):
            residual -= value * mass_vector
            if self.fixed:
                self.constraints.clean(residual, is_residual=True)
        self.constraints.use_first(count)
        return values, residuals


def require_room(constraints: int, k: int, rows: int) -> None:
    if constraints + k > rows:
        raise ValueError(
            f"orthogonal_to leaves {rows - constraints} of {rows} dimensions, too few for k = {k}."
        )
