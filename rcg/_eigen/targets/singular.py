"""Singular triplets of a tall M, from eigenvectors V of the operator MᴴM, which is never formed.

The map back is the dense SVD of MV, so no value is the root of a rounded square. An eigenpair with
residual r gives a triplet with residual r/σ, and r is at best ε‖M‖². So values far below the
largest are found in a later stage, with the larger ones projected out; r is then ε‖M‖σ.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr, svd

from rcg._arrays import EPSILON, Array
from rcg._eigen.costs import RATES
from rcg._eigen.entry import pairs_to_tolerance
from rcg._eigen.targets.target import HIGHEST, LARGEST_IN_MAGNITUDE, LOWEST
from rcg._operators.entries import sparse_diagonal
from rcg._operators.inputs.own import OwnOperator
from rcg._operators.inputs.rectangular import Rectangular
from rcg._runtime.blas_threads import one_blas_thread
from rcg._runtime.memory import available_bytes
from rcg._sparse.factoriser import Factoriser
from rcg._sparse.terms import as_term

STAGE_RANGE = 1e-3  # of a stage's largest value, down to which its triplets are kept
NEGLIGIBLE = 30  # roundings of ‖M‖, below which any vector is a singular vector
UNRESOLVED = 100  # roundings of ‖M‖², below which σ² is lost among them
SADDLE_WEIGHT = 1e-6  # of ‖M‖. A smaller one resolves smaller values, but makes more pivots fail
LEAST_PRODUCTS = 300  # for each of the smallest values, without a factor
MOST_DENSE_ENTRIES = 10**6  # LAPACK then takes under a second


class Triplets(NamedTuple):
    """The largest first. Vectors are rows, and M·right = value·left."""

    left: Array
    values: Array
    right: Array


class Search:
    """`tolerance` and `maxiter` are for each run of the eigensolver."""

    def __init__(
        self,
        matrix: Rectangular,
        tolerance: float,
        maxiter: int | None,
        random: np.random.Generator,
    ) -> None:
        self.matrix, self.tolerance, self.maxiter, self.random = matrix, tolerance, maxiter, random
        self.nothing = np.empty((0, matrix.columns), matrix.dtype)
        self.norm = self.norm_without(self.nothing)
        self.failure = ""  # the solver's message, if it did not converge

    def find(self, k: int, largest: bool, start: Array | None) -> Triplets:
        """`start` is for a single right vector."""
        matrix = self.matrix
        if suits_lapack(matrix, k, largest):
            left, values, right = svd(matrix.as_array(), full_matrices=False)
            chosen = slice(k) if largest else slice(-k, None)
            left, values, right = left.T[chosen], values[chosen], right[chosen].conj()
        else:
            left, values, right = self.largest(k, start) if largest else self.smallest(k, start)
        peaks = right[np.arange(k), np.abs(right).argmax(axis=1), None]
        phases = np.abs(peaks) / peaks
        return Triplets(left * phases, np.abs(values) / matrix.scale, right * phases)

    def exceeds_rounding(self, size: float) -> bool:
        """Even ‖M‖ does not, if centring has cancelled all of M."""
        return size > NEGLIGIBLE * max(self.matrix.epsilon * self.norm, self.matrix.means_error)

    def largest(self, k: int, start: Array | None) -> Triplets:
        known, size = self.nothing, self.norm
        while True:
            count = k - len(known)
            if self.exceeds_rounding(size):
                new = self.eigenvectors(self.matrix, count, True, size, known, start)
            else:
                new, size = self.draw(count), 0
            is_orthonormal = size and not len(known)
            found = self.map_back(new if is_orthonormal else orthonormal(np.vstack([known, new])))
            kept = np.count_nonzero(found.values >= STAGE_RANGE * found.values[len(known)])
            if kept == k or not size or self.failure:
                return found
            known, self.norm = found.right[:kept], found.values[0]
            size = self.norm_without(known)

    def smallest(self, k: int, start: Array | None) -> Triplets:
        matrix = self.matrix
        if not self.exceeds_rounding(self.norm):
            return self.map_back(orthonormal(self.draw(k)))
        found = self.map_back(self.lowest(matrix, k, start))
        lost = np.count_nonzero(found.values**2 < UNRESOLVED * matrix.epsilon * self.norm**2)
        if lost and not self.failure:  # Mv is mostly error, so look for null vectors of Mᴴ
            nulls = self.lowest(matrix.adjoint(), int(lost))
            found.left[k - lost :] = orthonormal(np.vstack([found.left[: k - lost], nulls]))[-lost:]
        return found

    def lowest(self, matrix: Rectangular, count: int, start: Array | None = None) -> Array:
        """Eigenvectors of MᴴM: by a factor, if that costs less than products are likely to."""
        if not sp.issparse(matrix.matrix) or matrix.is_centred:
            return self.eigenvectors(matrix, count, False, self.norm, self.nothing, start)
        saddle, mass = saddle_point(matrix, SADDLE_WEIGHT * self.norm)
        factoriser = Factoriser([as_term(saddle), as_term(mass)])
        budget = (
            LEAST_PRODUCTS * (count + 5) * RATES.sparse_entry * (saddle.nnz + 5 * saddle.shape[0])
        )
        form = factoriser.cheapest(3 * (count + 10), budget, available_bytes() / 4, budget)
        if form is not None:
            settings: dict[str, Any] = {"B": mass, "maxiter": self.maxiter, "rng": self.random}
            result = pairs_to_tolerance(saddle, count, self.tolerance, near=0, **settings)
            if result.success:
                return orthonormal(result.eigenvectors[matrix.rows :].T)
        return self.eigenvectors(matrix, count, False, self.norm, self.nothing, start)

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
        has_cheap_blocks = largest and bool(matrix.parts)
        gram = OwnOperator(
            times,
            matrix.columns,
            matrix.dtype,
            size**2,
            epsilon,
            is_inexact=True,
            has_cheap_blocks=has_cheap_blocks,
        )
        # MᴴM is semidefinite, and the search by magnitude keeps a basis even for one pair.
        target = LOWEST if not largest else LARGEST_IN_MAGNITUDE if count == 1 else HIGHEST
        result = pairs_to_tolerance(
            gram,
            count,
            self.tolerance,
            target=target,
            x0=start,
            maxiter=self.maxiter,
            rng=self.random,
        )
        if not np.isfinite(result.eigenvectors).all() or not np.isfinite(result.fun):
            raise ValueError("A must be finite, but a product with it holds NaN or inf.")
        self.failure = "" if result.success else result.message
        return np.ascontiguousarray(result.eigenvectors.T)

    def map_back(self, vectors: Array) -> Triplets:
        images = self.matrix.times(vectors)
        with one_blas_thread:
            left, values, turn = svd(images.T, full_matrices=False, overwrite_a=True)
            return Triplets(left.T, values, turn.conj() @ vectors)

    def norm_without(self, known: Array) -> float:
        """A lower bound, by a step of the power method."""
        vector = without(known, self.matrix.gram_times(without(known, self.draw(1))))
        vector = without(known, vector)  # the first pass leaves a rounding of a far larger part
        length = np.linalg.norm(vector)
        return float(np.linalg.norm(self.matrix.times(vector / length))) if length else 0.0

    def draw(self, count: int) -> Array:
        return self.random.standard_normal((count, self.matrix.columns)).astype(self.matrix.dtype)


def saddle_point(matrix: Rectangular, weight: float) -> tuple[sp.csr_array, sp.csr_array]:
    """[[−αI, M], [Mᴴ, 0]] and diag(0, I) have the eigenvalues σ²/α, yet nothing is squared."""
    source = matrix.matrix.conj().T if matrix.is_adjoint else matrix.matrix
    M = matrix.scale * sp.csr_array(source, dtype=matrix.dtype)
    blocks = [[-weight * sp.identity(matrix.rows), M], [M.conj().T, None]]
    masses = np.repeat([0, 1], M.shape).astype(matrix.dtype)
    return sp.csr_array(sp.bmat(blocks)), sp.csr_array(sparse_diagonal(masses))


def suits_lapack(matrix: Rectangular, k: int, largest: bool) -> bool:
    """The smallest values often take a product for each column, and far more if they crowd."""
    is_cheap = matrix.is_dense or matrix.rows * matrix.columns <= MOST_DENSE_ENTRIES
    basis_fills_the_space = matrix.columns <= 5 * k + 20
    return basis_fills_the_space or (is_cheap and not largest)


def without(known: Array, vectors: Array) -> Array:
    return vectors - (vectors @ known.conj().T) @ known if len(known) else vectors


def orthonormal(vectors: Array) -> Array:
    with one_blas_thread:
        return qr(vectors.T, mode="economic")[0].T
