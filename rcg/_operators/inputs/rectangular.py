"""A matrix of any shape, as products with the rows of arrays."""

import copy
import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rcg._arrays import EPSILON, Array, as_doubles, is_complex, precision_of, read_array
from rcg._operators.inputs.implicit import LARGEST_NONLINEARITY
from rcg._operators.inputs.sparse_formats import malformed, require_range, require_vectors
from rcg._operators.rectangle import Rectangle
from rcg._runtime.threads import block_pacer

MOST_EXPONENT = 1000  # of a scale, whose inverse must be finite too
MOST_FUSED_LOSS = 10  # the means against the centred matrix, up to which one pass is accurate
MOST_EPSILON = 1e-4  # where the columns are nearly constant


class Rectangular:
    """M is `scale` times A, or times Aᴴ if `is_adjoint`. The scale keeps MᴴM within range.

    If it `is_centred`, A is the source minus its column means, and is never formed.
    """

    def __init__(self, source: Any, random: np.random.Generator, is_centred: bool = False) -> None:
        self.dtype = complex if is_complex(source) else float
        kept_type = np.float32 if source.dtype == np.float32 else self.dtype
        self.is_centred, self.means = False, None
        self.means_error = 0.0  # the norm of the rounding that the means leave in M
        self.rows, self.columns = source.shape
        self.is_adjoint, self.scale, self.epsilon = False, 1.0, EPSILON
        self.is_dense = isinstance(source, np.ndarray)
        stored: Any
        if self.is_dense:
            self.is_by_columns = source.flags.f_contiguous
            stored = as_doubles(np.asarray(source.T if self.is_by_columns else source), kept_type)
        elif sp.issparse(source):
            self.is_by_columns = source.format == "csc"
            stored = sound_rows(source.T if self.is_by_columns else source, kept_type)
            if stored.shape[0] < stored.shape[1]:  # a product then jumps about in the short vector
                self.is_by_columns, stored = not self.is_by_columns, stored.T.tocsr()
        else:
            self.is_by_columns, stored = False, aslinearoperator(source)
        self.matrix: Any = stored.T if self.is_by_columns else stored
        self.parts = [Rectangle(part, block_pacer(None, True)) for part in real_parts(stored)]
        self.calibrate(random)
        if is_centred:
            self.centre(random)

    def centre(self, random: np.random.Generator) -> None:
        """Large means cancel in every product, and twice in one pass with MᴴM."""
        means = self.multiply(np.full((1, self.rows), self.rows**-0.5, self.dtype), True)[0]
        self.is_centred, x = True, random.standard_normal((1, self.columns)).astype(self.dtype)
        x = self.multiply(self.times(x), True)
        norm = np.linalg.norm(self.times(x)) / (np.linalg.norm(x) or 1)
        size = float(np.linalg.norm(means))
        loss, self.means_error = max(size / float(norm), 1) if norm else 1, self.epsilon * size
        self.means = means if loss <= MOST_FUSED_LOSS else None  # times √rows
        self.epsilon = min(self.epsilon * loss ** (1 if self.means is None else 2), MOST_EPSILON)

    def calibrate(self, random: np.random.Generator) -> None:
        x = random.standard_normal((1, self.columns)).astype(self.dtype)
        image = self.times(x / self.columns)
        if not (peak := float(np.abs(image).max())) < math.inf:
            raise ValueError("A must be finite, but its product with a vector holds NaN or inf.")
        exponent = min(max(math.frexp(peak)[1], -MOST_EXPONENT), MOST_EXPONENT)
        self.scale = math.ldexp(1, -exponent)
        if isinstance(self.matrix, LinearOperator) and peak:
            y = image * self.scale
            mismatch = abs(np.vdot(self.adjoint().times(y), x) / np.vdot(y, y) / self.columns - 1)
            if not mismatch <= LARGEST_NONLINEARITY:
                raise ValueError(
                    "The rmatvec of A is not the adjoint of its matvec: xᴴAᴴAx and ‖Ax‖² differ "
                    f"by a relative {mismatch:.2g} for a random x."
                )
            if mismatch > math.sqrt(self.rows + self.columns + 100) * EPSILON:
                self.epsilon = max(self.epsilon, 2 * float(mismatch))

    def adjoint(self) -> "Rectangular":
        other = copy.copy(self)
        other.rows, other.columns, other.is_adjoint = self.columns, self.rows, not self.is_adjoint
        return other

    def times(self, vectors: Array) -> Array:
        return self.multiply(vectors, self.is_adjoint)

    def gram_times(self, vectors: Array) -> Array:
        """By MᴴM."""
        if len(self.parts) != 1 or (self.is_centred and self.means is None):
            return self.multiply(self.times(vectors), not self.is_adjoint)
        is_transposed, means = self.is_adjoint != self.is_by_columns, self.means
        if means is not None and self.is_adjoint:
            return centred(
                self.parts[0].multiply(centred(vectors), self.scale, is_transposed, True)
            )
        images = self.parts[0].multiply(vectors, self.scale, is_transposed, True)
        return (
            images if means is None else images - np.einsum("ij,j", vectors, means)[:, None] * means
        )

    def multiply(self, vectors: Array, is_adjoint: bool) -> Array:
        if not self.is_centred:
            return self.multiply_source(vectors, is_adjoint)
        if is_adjoint:
            return self.multiply_source(centred(vectors), True)
        return centred(self.multiply_source(vectors, False))

    def multiply_source(self, vectors: Array, is_adjoint: bool) -> Array:
        matrix = self.matrix
        if self.parts:
            return self.multiply_parts(vectors, is_adjoint)
        if not isinstance(matrix, LinearOperator):
            with np.errstate(all="ignore"):  # what is not finite is reported
                images = (vectors.conj() @ matrix).conj() if is_adjoint else vectors @ matrix.T
        elif len(vectors) == 1:
            images = (matrix.rmatvec if is_adjoint else matrix.matvec)(vectors[0].copy())
        else:
            images = (matrix.rmatmat if is_adjoint else matrix.matmat)(vectors.T.copy()).T
        images = read_array(images, "The product with A").reshape(len(vectors), -1)
        if images.dtype.kind == "c" and self.dtype is float:
            raise TypeError("A returned complex values for a real vector. Give it dtype=complex.")
        self.epsilon = max(self.epsilon, precision_of(images.dtype))
        return (as_doubles(images, self.dtype).view(float) * self.scale).view(self.dtype)

    def multiply_parts(self, vectors: Array, is_adjoint: bool) -> Array:
        count, is_transposed = len(vectors), is_adjoint != self.is_by_columns
        if self.dtype is float:
            return self.parts[0].multiply(vectors, self.scale, is_transposed, False)
        halves = np.vstack([vectors.real, vectors.imag])
        real, imaginary = (
            part.multiply(halves, scale, is_transposed, False)
            for part, scale in zip(
                self.parts, (self.scale, -self.scale if is_adjoint else self.scale), strict=True
            )
        )
        images = np.empty((count, real.shape[1]), complex)
        with np.errstate(all="ignore"):  # what is not finite is reported
            np.subtract(real[:count], imaginary[count:], out=images.real)
            np.add(real[count:], imaginary[:count], out=images.imag)
        return images

    def as_array(self) -> Array:
        if isinstance(self.matrix, LinearOperator):
            return self.times(np.eye(self.columns, dtype=self.dtype)).T
        array = self.matrix if self.is_dense else self.matrix.toarray()
        array = array.astype(self.dtype, copy=False)
        array = array - array.mean(axis=0) if self.is_centred else array
        return self.scale * (array.conj().T if self.is_adjoint else array)


def centred(vectors: Array) -> Array:
    return vectors - vectors.mean(axis=1, keepdims=True)


def real_parts(matrix: Any) -> list[Any]:
    """The real part, and any imaginary one; or none, if they would not suit our kernel."""
    if isinstance(matrix, np.ndarray):
        return [] if is_complex(matrix) else [matrix]  # the parts would double its memory
    if not (sp.issparse(matrix) and matrix.nnz and matrix.indices.dtype == np.int32):
        return []
    if not is_complex(matrix):
        return [matrix]
    halves = matrix.data.real.copy(), matrix.data.imag.copy()
    return [sp.csr_array((half, matrix.indices, matrix.indptr), matrix.shape) for half in halves]


def sound_rows(matrix: Any, dtype: type) -> sp.csr_array:
    """With values of that type, indices in range, and 32-bit ones where they suffice."""
    matrix = matrix.tocsr()
    starts, indices, values = matrix.indptr, matrix.indices, matrix.data
    require_vectors("A", starts, indices, values)
    is_ordered = len(starts) == matrix.shape[0] + 1 and np.all(starts[:-1] <= starts[1:])
    if not (is_ordered and starts[0] == 0 and starts[-1] <= min(len(indices), len(values))):
        raise malformed("A", "indptr does not fit its shape and entries")
    count = int(starts[-1])
    require_range("A", indices[:count], matrix.shape[1])
    index = np.int32 if max(count, *matrix.shape) < 2**31 else np.int64
    places = as_doubles(indices[:count], index), as_doubles(starts, index)
    return sp.csr_array((as_doubles(values[:count], dtype), *places), shape=matrix.shape)
