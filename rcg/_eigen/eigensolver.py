"""The public class for sequences of eigenproblems, and for derivatives."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import Array, precision_of, read_array
from rcg._eigen.derivatives import Derivative
from rcg._eigen.entry import KEYWORDS, read_keywords
from rcg._eigen.kept import Kept
from rcg._eigen.outer_products import sampled
from rcg._eigen.reading.arguments import ONE
from rcg._eigen.reading.empty_rows import padded
from rcg._eigen.solve import answer
from rcg._operators.inputs.reading import read_matrix
from rcg._options import parse_options


class EigenSolver:
    """Solve one kind of eigenproblem again and again, and differentiate the answer.

    Between calls it keeps whatever is still of use: the ordering, the analysis, the vectors, and a
    factor or hierarchy for as long as that preconditions well. Every answer has the guarantee of
    `eigenpairs`. It pickles without those caches, and serves one thread at a time.

    Parameters
    ----------
    k : int, optional
        The number of pairs.
    **options
        The keywords of `eigenpairs`, except `B`.

    Examples
    --------
    >>> import numpy as np, rcg
    >>> solver = rcg.EigenSolver(2)
    >>> solver.solve(np.diag([3.0, 1.0, 2.0])).eigenvalues
    array([1., 2.])
    >>> dA, dB = solver.vjp([1.0, 0.0])  # of the lowest eigenvalue
    >>> dA.diagonal().round(10)
    array([0., 1., 0.])
    """

    def __init__(self, k: int = ONE, **options: Any) -> None:
        if "B" in options:
            raise TypeError("B is an argument of solve(A, B), not of EigenSolver.")
        parse_options({name: options[name] for name in options if name not in KEYWORDS}, KEYWORDS)
        self._options = options if k is ONE else {"k": k, **options}
        self._forget()

    def _forget(self) -> None:
        self._kept = Kept()
        self._matrices: tuple[Any, Any] | None = None  # of the last solve, if it succeeded

    def __getstate__(self) -> dict[str, Any]:
        return {"options": self._options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._options = state["options"]
        self._forget()

    def solve(self, A: Any, B: Any = None) -> OptimizeResult:
        """Find the pairs of Ax = λBx, as `eigenpairs` does.

        Arrays and sparse matrices are copied, so they may be changed afterwards. A new size or
        pattern starts afresh.
        """
        matrices = own_copy(A, "A"), None if B is None else own_copy(B, "B")
        kept = self._kept
        self._forget()  # nothing is kept from a solve that fails
        result = answer(*read_keywords(matrices[0], B=matrices[1], **self._options), kept)
        if result.success:
            self._kept, self._matrices = kept, matrices
        return result

    def vjp(
        self, d_eigenvalues: ArrayLike | None, d_eigenvectors: ArrayLike | None = None
    ) -> tuple[Any, Any]:
        """Turn a loss's gradients with respect to the last pairs into those for A and B.

        Parameters
        ----------
        d_eigenvalues : array_like, k, or None
            The gradient with respect to the eigenvalues. None is zero.
        d_eigenvectors : array_like, n × k, optional
            That with respect to the eigenvectors; if they are complex, ∂/∂Re + i·∂/∂Im.

        Returns
        -------
        dA, dB : ndarray or sparse
            Hermitian, such that the loss changes by Re Σ conj(dA)·δA + Re Σ conj(dB)·δB. For a
            sparse matrix they have its format and pattern. `dB` is None without B.

        Raises
        ------
        ValueError
            If the loss has no gradient: it depends on the phase of a vector, on the basis of a
            repeated eigenvalue, or on an eigenvalue that is repeated beyond the k pairs.
        TypeError
            If A or B is an operator, which has no entries to differentiate by.
        """
        kept, matrices = self._kept, self._matrices
        if matrices is None or kept.problem is None or kept.pairs is None:
            raise RuntimeError("vjp needs a solve that has succeeded. Call solve first.")
        if any(isinstance(matrix, LinearOperator) for matrix in matrices):
            raise TypeError("vjp needs A and B as arrays or sparse matrices, not as operators.")
        if matrices[1] is not None and kept.problem.constraints is not None:
            raise ValueError("vjp cannot take orthogonal_to together with B, on which it depends.")
        k, n = len(kept.pairs.values), matrices[0].shape[0]
        d_values = read_gradient(np.zeros(k) if d_eigenvalues is None else d_eigenvalues, (k,))
        given = [d_values, *(matrix for matrix in matrices if matrix is not None)]
        d_vectors = None
        if d_eigenvectors is not None:
            given.append(columns := read_gradient(d_eigenvectors, (n, k)))
            is_complex = any(matrix.dtype.kind == "c" for matrix in given[1:-1])
            d_vectors = columns.astype(complex).T if is_complex else columns.real.astype(float).T
            d_vectors = np.ascontiguousarray(
                d_vectors if kept.in_use is None else d_vectors[:, kept.in_use]
            )
        precision = max(precision_of(each.dtype) for each in given)
        factors = Derivative(kept, precision).factors(d_values.real.astype(float), d_vectors)
        U, V, X = (
            rows.T if kept.in_use is None else padded(rows.T, kept.in_use)
            for rows in (*factors, kept.pairs.vectors)
        )
        dB = None if matrices[1] is None else on_pattern(matrices[1], V, X)
        return on_pattern(matrices[0], U, X), dB


def own_copy(value: Any, name: str) -> Any:
    matrix = read_matrix(value, name)
    return matrix if isinstance(matrix, LinearOperator) else matrix.copy()


def read_gradient(value: Any, shape: tuple[int, ...]) -> Array:
    name = "d_eigenvalues" if len(shape) == 1 else "d_eigenvectors"
    array = read_array(value, name)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or inf.")
    return array


def on_pattern(matrix: Any, left: Array, right: Array) -> Any:
    """herm(left·rightᴴ), in the form of the matrix. A real one can only change by real entries."""
    is_complex = matrix.dtype.kind == "c"
    if not sp.issparse(matrix):
        product = left @ right.conj().T
        product = product.astype(complex, copy=False) if is_complex else product.real
        return (product + product.conj().T) / 2
    is_plain = matrix.format in ("csr", "csc", "coo")
    gradient = matrix.copy() if is_plain else matrix.tocoo(copy=True)
    entries = gradient.tocoo(copy=False)  # in the order of its data
    values = sampled(entries.row.astype(np.int64), entries.col.astype(np.int64), left, right)
    gradient.data = values.astype(complex, copy=False) if is_complex else values.real.copy()
    return gradient.asformat(matrix.format)
