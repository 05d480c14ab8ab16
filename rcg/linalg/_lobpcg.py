"""Translate a call of SciPy's lobpcg."""

import warnings
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import EPSILON, Array, dtype_of
from rcg._eigen.entry import pairs_to_tolerance
from rcg._operators.inputs.reading import read_matrix
from rcg.linalg._limits import iteration_limit

ROWS_PER_PAIR = 5  # with fewer, SciPy promises a warning and a dense solve


def lobpcg(
    A: Any,
    X: Any,
    B: Any = None,
    M: Any = None,
    Y: Any = None,
    tol: float | None = None,
    maxiter: int | None = None,
    largest: bool = True,
    verbosityLevel: int = 0,
    retLambdaHistory: bool = False,
    retResidualNormsHistory: bool = False,
    restartControl: int = 20,
) -> tuple[Any, ...]:
    """Find the highest or lowest pairs of Ax = λBx, in place of `scipy.sparse.linalg.lobpcg`.

    Parameters
    ----------
    A : ndarray, sparse array or matrix, LinearOperator or callable
        Real symmetric or complex Hermitian, n × n. A callable takes and returns columns.
    X : ndarray
        Starts, n × k, linearly independent. They are never modified.
    B : ndarray, sparse array or matrix, LinearOperator or callable, optional
        A positive definite mass matrix.
    M : ndarray, sparse array or matrix, LinearOperator or callable, optional
        A preconditioner. Without it rcg chooses its own, and may factorise.
    Y : ndarray, optional
        Columns that the eigenvectors must be B-orthogonal to.
    tol : float, optional
        A bound on each ‖Ax − λBx‖. The default is n·√ε, for the precision of `X`.
    maxiter : int, optional
        A limit in LOBPCG's iterations: each allows 10·k of rcg's. By default the run goes on
        until it converges.
    largest : bool, optional
        False finds the lowest pairs.
    verbosityLevel : int, optional
        Above 0, print the progress.
    retLambdaHistory, retResidualNormsHistory : bool, optional
        Also return the eigenvalues, or the residual norms, of each iteration.
    restartControl : int, optional
        Not used.

    Returns
    -------
    w : ndarray
        The eigenvalues, the most extreme first.
    v : ndarray
        The eigenvectors, as B-orthonormal columns.
    lambdaHistory, ResidualNormsHistory : list of ndarray
        Those that were asked for. The first entry describes `X`, and the last the result.

    Raises
    ------
    ValueError, TypeError
        For bad input, which includes a matrix that is not Hermitian.

    Warns
    -----
    UserWarning
        If the result misses `tol`. Also if n < 5k and there is no `Y`: LAPACK then solves the
        problem, and no history is returned.

    Examples
    --------
    >>> import numpy as np
    >>> from rcg.linalg import lobpcg
    >>> X = np.random.default_rng(0).standard_normal((50, 2))
    >>> values, vectors = lobpcg(np.diag(np.arange(50.0)), X)
    >>> values.round(8)
    array([49., 48.])
    """
    X = read_starts(X)
    n, k = X.shape
    if Y is not None and np.ndim(Y) != 2:
        message = f"Expected rank-2 array for argument Y, not rank {np.ndim(Y)}. Y is ignored."
        warnings.warn(message, stacklevel=2)
        Y = None
    A, B = read_operand(A, "A", X), None if B is None else read_operand(B, "B", X)
    if verbosityLevel:
        kind = "standard" if B is None else "generalized"
        print(f"Solving {kind} eigenvalue problem of size {n} for {k} pairs")
    if Y is None and n < ROWS_PER_PAIR * k:
        return solve_densely(A, B, min(k, n), largest)

    dtype = np.result_type(X, *(dtype_of(matrix) for matrix in (A, B) if matrix is not None))
    if Y is not None and np.iscomplexobj(Y):
        dtype = np.result_type(dtype, np.complex64)
    if tol is None or tol <= 0:
        tol = n * float(np.finfo(X.dtype).eps) ** 0.5
    require_independent(X, "initial approximations")
    if Y is not None and np.size(Y):
        require_independent(np.asarray(Y), "constraints")

    wanted = [bool(retLambdaHistory), bool(retResidualNormsHistory)]
    rows: list[Any] = [ritz_values_and_residuals(A, B, X, Y, largest)] if any(wanted) else []

    def record(intermediate_result: OptimizeResult) -> None:
        x, jac = intermediate_result.x, intermediate_result.jac
        row = np.array([np.sum(x.conj() * (A @ x), axis=0).real, np.linalg.norm(jac, axis=0) / 2])
        rows.append(np.where(x.any(axis=0), row, np.nan))  # a pair may not have been begun

    result = pairs_to_tolerance(
        A,
        k,
        0.0,
        largest=bool(largest),
        x0=X,
        B=B,
        orthogonal_to=Y,
        preconditioner="auto" if M is None else made_positive(read_operand(M, "M", X)),
        gtol=2 * float(tol),
        maxiter=iteration_limit(maxiter, k),
        callback=record if any(wanted) else None,
        disp=bool(verbosityLevel),
    )
    if not result.success and not np.all(result.residual_norms <= tol):
        warnings.warn(
            f"Exited at iteration {result.nit} with accuracies {result.residual_norms}, "
            f"not reaching the requested tolerance {tol}.",
            stacklevel=2,
        )
    rows.append((result.eigenvalues, result.residual_norms))
    real = np.finfo(X.dtype).dtype
    histories = [
        [np.squeeze(row[part]).astype(real) for row in rows] for part in (0, 1) if wanted[part]
    ]
    vectors = result.eigenvectors if dtype.kind == "c" else result.eigenvectors.real
    values = result.eigenvalues.astype(np.finfo(dtype).dtype)
    return values, vectors.astype(dtype, copy=False), *histories


def read_starts(X: Any) -> Array:
    if X is None:
        raise ValueError("The mandatory initial matrix X cannot be None.")
    X = np.asarray(X)
    if X.ndim != 2:
        raise ValueError(f"expected rank-2 array for argument X, not rank {X.ndim}.")
    if not np.issubdtype(X.dtype, np.inexact):
        message = f"Data type for argument X is {X.dtype}, so it is cast to float32."
        warnings.warn(message, stacklevel=3)
        return X.astype(np.float32)
    return X


def read_operand(value: Any, name: str, X: Array) -> Any:
    """Return a matrix or a LinearOperator. A function is only ever handed columns."""
    n = len(X)
    if isinstance(value, LinearOperator) or not callable(value):
        matrix = read_matrix(value, name)
        if matrix.shape != (n, n):
            raise ValueError(f"{name} has shape {matrix.shape}, but X has {n} rows.")
        return matrix

    def times(columns: Array) -> Array:
        columns = columns.reshape(n, -1)
        products = np.asarray(value(columns))
        if products.shape != columns.shape:
            raise ValueError(f"{name} returned shape {products.shape} for shape {columns.shape}.")
        return products

    return LinearOperator((n, n), times, matmat=times, dtype=times(X[:, :1].copy()).dtype)


def made_positive(M: Any) -> Any:
    """LOBPCG is blind to a preconditioner's sign, and (A − σB)⁻¹ is negative for a σ above."""
    probe = np.random.default_rng(0).standard_normal((M.shape[0], 1))
    if isinstance(M, LinearOperator) and dtype_of(M) in (np.float32, np.complex64):
        probe = probe.astype(np.float32)
    return -M if np.vdot(probe, M @ probe).real < 0 else M


def require_independent(columns: Array, name: str) -> None:
    columns = columns.astype(complex if np.iscomplexobj(columns) else float, copy=False)
    with np.errstate(all="ignore"):
        gram = columns.conj().T @ columns
        lengths = np.sqrt(gram.diagonal().real)
        cosines = gram / np.outer(lengths, lengths)
    if np.isfinite(cosines).all():
        is_dependent = np.linalg.eigvalsh(cosines).min(initial=1) <= len(gram) * EPSILON
    else:  # the solver reports NaN, and copes with extreme scales
        is_dependent = not columns.any(axis=0).all()
    if is_dependent:
        raise ValueError(f"Linearly dependent {name}")


def solve_densely(A: Any, B: Any, k: int, largest: bool) -> tuple[Array, Array]:
    n = A.shape[0]
    warnings.warn(
        f"The problem size {n} is less than {ROWS_PER_PAIR} times the block size, so a dense "
        "eigensolver is used, and there is no history.",
        stacklevel=3,
    )

    def as_array(matrix: Any) -> Any:
        if isinstance(matrix, LinearOperator):
            return matrix @ np.eye(n)
        return matrix.toarray() if sp.issparse(matrix) else matrix

    indices = (n - k, n - 1) if largest else (0, k - 1)
    values, vectors = scipy.linalg.eigh(as_array(A), as_array(B), subset_by_index=indices)
    return (values[::-1], vectors[:, ::-1]) if largest else (values, vectors)


def ritz_values_and_residuals(
    A: Any, B: Any, X: Array, Y: Any, largest: bool
) -> tuple[Array, Array]:
    """Describe the starts, for the first entry of a history."""

    def mass(columns: Array) -> Array:
        return columns if B is None else B @ columns

    X = X.astype(complex if np.iscomplexobj(X) else float)
    if Y is not None:
        Y = np.asarray(Y)
        X = X - Y @ scipy.linalg.solve(Y.conj().T @ mass(Y), Y.conj().T @ mass(X))
    X = scipy.linalg.qr(X, mode="economic")[0]
    images, masses = A @ X, mass(X)
    values, mixing = scipy.linalg.eigh(X.conj().T @ images, X.conj().T @ masses)
    norms = np.linalg.norm(images @ mixing - masses @ mixing * values, axis=0)
    return (values[::-1], norms[::-1]) if largest else (values, norms)
