"""Singular triplets of a tall M, from eigenvectors V of the operator MᴴM, which is never formed.

The map back is the dense SVD of MV, so no value is the root of a rounded square. An eigenpair with
residual r gives a triplet with residual r/σ, and r is at best ε‖M‖². So values far below the
largest are found in a later stage, with the larger ones projected out; r is then ε‖M‖σ.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, svd

from rcg._arrays import EPSILON, Array
from rcg._eigen.entry import pairs_to_tolerance
from rcg._eigen.subspace.space import product
from rcg._operators.inputs.own import OwnOperator
from rcg._operators.inputs.rectangular import Rectangular
from rcg._runtime.blas_threads import one_blas_thread

STAGE_RANGE = 1e-3  # of a stage's largest value, down to which its triplets are kept
NEGLIGIBLE = 30  # roundings of ‖M‖, below which any vector is a singular vector
UNRESOLVED = 100  # roundings of ‖M‖², below which σ² is lost among them


class Triplets(NamedTuple):
    """The largest first. Vectors are rows, and M·right = value·left."""

    left: Array
    values: Array
    right: Array
    failure: str = ""  # the solver's message, if it did not converge


def is_small(columns: int, k: int) -> bool:
    """Would a basis for k pairs fill most of the space?"""
    return columns <= 5 * k + 20


def find_triplets(
    matrix: Rectangular,
    k: int,
    largest: bool,
    tolerance: float,
    start: Array | None,
    random: np.random.Generator,
) -> Triplets:
    """`tolerance` is for the eigenpairs, and `start` is for a single right vector."""
    if is_small(matrix.columns, k) or (matrix.is_dense and not largest):
        # The smallest values take a product for each column or more, which LAPACK beats.
        left, values, right = svd(matrix.as_array(), full_matrices=False)
        chosen = slice(k) if largest else slice(-k, None)
        found = Triplets(left.T[chosen], values[chosen], right[chosen].conj())
    else:
        search = Search(matrix, tolerance, random)
        found = search.largest(k, start) if largest else search.smallest(k, start)
        found = found._replace(failure=search.failure)
    peaks = found.right[np.arange(k), np.abs(found.right).argmax(axis=1), None]
    phases = np.abs(peaks) / peaks
    return Triplets(
        found.left * phases,
        np.abs(found.values) / matrix.scale,
        found.right * phases,
        found.failure,
    )


class Search:
    def __init__(self, matrix: Rectangular, tolerance: float, random: np.random.Generator) -> None:
        self.matrix, self.tolerance, self.random, self.failure = matrix, tolerance, random, ""
        self.nothing = np.empty((0, matrix.columns), matrix.dtype)
        self.norm = self.norm_without(self.nothing)

    def largest(self, k: int, start: Array | None) -> Triplets:
        known, size = self.nothing, self.norm
        while True:
            count = k - len(known)
            if size > NEGLIGIBLE * self.matrix.epsilon * self.norm:
                new = self.eigenvectors(self.matrix, count, True, size, known, start)
            else:
                new, size = self.draw(count), 0
            found = self.map_back(
                orthonormal(np.vstack([known, new])) if len(known) or not size else new
            )
            kept = np.count_nonzero(found.values >= STAGE_RANGE * found.values[len(known)])
            if kept == k or not size or self.failure:
                return found
            known, self.norm = found.right[:kept], found.values[0]
            size = self.norm_without(known)

    def smallest(self, k: int, start: Array | None) -> Triplets:
        matrix = self.matrix
        if not self.norm:
            return self.map_back(orthonormal(self.draw(k)))
        found = self.map_back(self.eigenvectors(matrix, k, False, self.norm, self.nothing, start))
        lost = np.count_nonzero(found.values**2 < UNRESOLVED * matrix.epsilon * self.norm**2)
        if lost and not self.failure:  # Mv is mostly error, so look for null vectors of Mᴴ
            nulls = self.eigenvectors(matrix.adjoint(), int(lost), False, self.norm, self.nothing)
            found.left[k - lost :] = orthonormal(np.vstack([found.left[: k - lost], nulls]))[-lost:]
        return found

    def eigenvectors(
        self,
        matrix: Rectangular,
        count: int,
        largest: bool,
        size: float,
        known: Array,
        start: Array | None = None,
    ) -> Array:
        """Of MᴴM without the `known` right vectors, where M then has a norm of about `size`."""

        def times(vectors: Array) -> Array:
            return without(known, matrix.gram_times(without(known, vectors)))

        epsilon = max(matrix.epsilon * self.norm / size, EPSILON)
        has_cheap_blocks = largest and matrix.compiled is not None
        gram = OwnOperator(times, matrix.columns, matrix.dtype, size**2, epsilon, has_cheap_blocks)
        result = pairs_to_tolerance(
            gram, count, self.tolerance, largest=largest, x0=start, rng=self.random
        )
        if not np.isfinite(result.eigenvectors).all() or not np.isfinite(result.fun):
            raise ValueError("A must be finite, but a product with it holds NaN or inf.")
        self.failure = "" if result.success else result.message
        return np.ascontiguousarray(result.eigenvectors.T)

    def map_back(self, vectors: Array) -> Triplets:
        images = self.matrix.times(vectors)
        with one_blas_thread:
            left, values, turn = svd(images.T, full_matrices=False, overwrite_a=True)
        return Triplets(left.T, values, product(vectors.T, turn.conj().T).T)

    def norm_without(self, known: Array) -> float:
        """A lower bound, by a step of the power method."""
        vector = without(known, self.matrix.gram_times(without(known, self.draw(1))))
        vector = without(known, vector)  # the first pass leaves a rounding of a far larger part
        length = np.linalg.norm(vector)
        return float(np.linalg.norm(self.matrix.times(vector / length))) if length else 0.0

    def draw(self, count: int) -> Array:
        return self.random.standard_normal((count, self.matrix.columns)).astype(self.matrix.dtype)


def without(known: Array, vectors: Array) -> Array:
    return vectors - (vectors @ known.conj().T) @ known if len(known) else vectors


def orthonormal(vectors: Array) -> Array:
    with one_blas_thread:
        return qr(vectors.T, mode="economic")[0].T
