"""SciPy's `svds`: its arguments, errors and return forms."""

import math
import numbers
import warnings
import zlib
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.linalg import ArpackNoConvergence, aslinearoperator

from rcg._arrays import SINGLE_EPSILON, Array
from rcg._eigen.targets.singular import Search
from rcg._operators.inputs.rectangular import Rectangular
from rcg._options import as_flag
from rcg.linalg._limits import iteration_limit

SOLVERS = ("arpack", "lobpcg", "propack")
LOOSEST = 1e-6  # a looser residual could hide a larger value; SciPy's first pass is often as good


def svds(
    A: Any,
    k: int = 6,
    ncv: int | None = None,
    tol: float = 0,
    which: str = "LM",
    v0: ArrayLike | None = None,
    maxiter: int | None = None,
    return_singular_vectors: bool | str = True,
    solver: str = "arpack",
    rng: Any = None,
    options: dict[str, Any] | None = None,
    *,
    random_state: Any = None,
    center: bool = False,
) -> Any:
    """Find the k largest or smallest singular triplets, as `scipy.sparse.linalg.svds` does.

    Parameters
    ----------
    A : ndarray, sparse array or matrix, or LinearOperator
        Real or complex, m × n. An operator needs ``matvec`` and ``rmatvec``.
    k : int, optional
        The number of triplets, below min(m, n). With ``solver="propack"`` it may equal it.
    ncv, maxiter : int, optional
        The limit is ten iterations for each product that ARPACK could take with these.
    tol : float, optional
        Stop at ‖Aᴴu − σv‖ ≤ min(tol², 1e-6)·σ. The default, 0, asks for full precision.
    which : {"LM", "SM"}, optional
        The largest values or the smallest.
    v0 : array_like, optional
        The start if k = 1. For any k, it decides the random vectors in place of `rng`. Its length
        is min(m, n), or m with ``solver="propack"``.
    return_singular_vectors : {True, False, "u", "vh"}, optional
        False returns `s` alone. ``"u"`` and ``"vh"`` return None for the other one.
    solver : {"arpack", "lobpcg", "propack"}, optional
        Whose checks, warnings and exceptions to follow. The method is the same for all.
    rng, random_state : int, numpy.random.Generator or numpy.random.RandomState, optional
        Two names for the source of random vectors. The default makes every run repeatable.
    options : dict, optional
        Unused, as in SciPy.
    center : bool, optional
        Take the triplets of `A` minus its column means, which is never formed. With a sample in
        each row, that is PCA.

    Returns
    -------
    u : ndarray, m × k
        Orthonormal columns.
    s : ndarray, k
        In rising order. A repeated value comes as often as it occurs.
    vh : ndarray, k × n
        Orthonormal rows. Single precision in gives single precision out.

    Raises
    ------
    ValueError, TypeError
        For bad input.
    scipy.sparse.linalg.ArpackNoConvergence
        If the run does not converge. ``"propack"`` raises `numpy.linalg.LinAlgError` instead, and
        ``"lobpcg"`` warns.

    Notes
    -----
    In double precision with ``tol=0``, the error of each σ and the residuals ‖Av − σu‖ and
    ‖Aᴴu − σv‖ are below 1e-10·‖A‖, however small σ is, and usually near 1e-14·‖A‖. The exception
    is ``which="SM"`` for a sparse matrix or an operator with mn > 10⁶. There the bound is
    1e-13·‖A‖²/σ, and never more than 1e-6·‖A‖.

    Examples
    --------
    >>> import numpy as np
    >>> from rcg.linalg import svds
    >>> u, s, vh = svds(np.eye(200, 100) * np.arange(100), k=3)
    >>> s.round(10)
    array([97., 98., 99.])
    """
    solver, which = str(solver).lower(), str(which).upper()
    if solver not in SOLVERS:
        raise ValueError(f"solver must be one of {SOLVERS}.")
    A = read_rectangle(A)
    rows, least = A.shape[0], min(A.shape)
    k = read_integer(k, 0, least + (solver == "propack"), "k", "0 < k < min(A.shape)")
    if solver == "arpack" and ncv is not None:
        read_integer(ncv, k, least, "ncv", "k < ncv < min(A.shape)")
    if tol < 0 or not math.isfinite(tol):
        raise ValueError("`tol` must be a non-negative floating point value.")
    if which not in ("LM", "SM"):
        raise ValueError("`which` must be in ('LM', 'SM').")
    start = None if v0 is None else read_start(v0, rows if solver == "propack" else least)
    if maxiter is not None and not 0 < int(maxiter) == maxiter:
        raise ValueError("`maxiter` must be a positive integer.")
    if return_singular_vectors not in (True, False, "u", "vh"):
        raise ValueError("`return_singular_vectors` must be in (True, False, 'u', 'vh').")
    random = read_random(rng, random_state, start)
    if solver == "lobpcg" and least < 5 * k:
        message = f"The problem size {least} is under five times k = {k}, so a dense SVD is used."
        warnings.warn(message, UserWarning, stacklevel=2)

    matrix = Rectangular(A, random, as_flag("center", center))
    is_wide = matrix.rows < matrix.columns
    matrix = matrix.adjoint() if is_wide else matrix
    is_single = A.dtype.kind in "fc" and np.finfo(A.dtype).bits <= 32
    tolerance = max(min(min(tol, 1) ** 2, LOOSEST), SINGLE_EPSILON if is_single else 0)
    is_left = solver == "propack" and not is_wide
    start = right_start(matrix, start, is_left) if start is not None and k == 1 else None
    limit = iteration_limit(maxiter, max(int(ncv or 0), 2 * k + 1, 20))
    search = Search(matrix, tolerance, limit, random)
    left, values, right = search.find(k, which == "LM", start)
    if search.failure:
        report(search.failure, solver, k, least)

    s = values[::-1].astype(np.float32 if is_single else float)
    if not return_singular_vectors:
        return s
    dtype = np.result_type(s, np.complex64) if matrix.dtype is complex else s.dtype
    left, right = (right, left) if is_wide else (left, right)
    u = None if return_singular_vectors == "vh" else left[::-1].T.astype(dtype)
    vh = None if return_singular_vectors == "u" else right[::-1].conj().astype(dtype)
    return u, s, vh


def read_rectangle(A: Any) -> Any:
    if isinstance(A, np.ndarray):
        if A.ndim > 2:
            raise ValueError(f"The array must have ndim <= 2, but its shape is {A.shape}.")
        A = np.atleast_2d(np.asarray(A))
    elif not (sp.issparse(A) and A.ndim == 2):
        A = aslinearoperator(A)
    if not np.issubdtype(A.dtype, np.number):
        raise ValueError("`A` must be of numeric data type.")
    if 0 in A.shape:
        raise ValueError("`A` must not be empty.")
    return A


def read_integer(value: Any, above: int, below: int, name: str, rule: str) -> int:
    if int(value) != value or not above < value < below:
        raise ValueError(f"`{name}` must be an integer satisfying `{rule}`.")
    return int(value)


def read_start(v0: ArrayLike, length: int) -> Array:
    start = np.atleast_1d(v0)
    if start.dtype.kind not in "fc":
        raise ValueError("`v0` must be of floating or complex floating data type.")
    if start.shape != (length,):
        raise ValueError(f"`v0` must have shape {(length,)}.")
    if not np.isfinite(start).all():
        raise ValueError("`v0` must be finite, but it holds NaN or inf.")
    return start.astype(complex)


def read_random(rng: Any, random_state: Any, start: Array | None) -> np.random.Generator:
    if rng is not None and random_state is not None:
        raise TypeError("svds() got multiple values for `rng`, whose other name is `random_state`.")
    source = random_state if rng is None else rng
    if not isinstance(source, numbers.Integral | np.random.RandomState | None):
        source = np.random.default_rng(source)
    if start is not None:
        source = zlib.crc32(start.tobytes())
    elif isinstance(source, np.random.RandomState):
        source = source.randint(2**31, size=4)
    return np.random.default_rng(0 if source is None else source)


def right_start(matrix: Rectangular, start: Array, is_left: bool) -> Array | None:
    """None if nothing of it is left."""
    start = start if matrix.dtype is complex else start.real
    if is_left and start.any():
        start = matrix.adjoint().times(start[None] / np.abs(start).max())[0]
    return start if start.any() else None


def report(failure: str, solver: str, k: int, rows: int) -> None:
    if solver == "arpack":
        raise ArpackNoConvergence(f"No convergence. {failure}", np.empty(0), np.empty((rows, 0)))
    if solver == "propack":
        raise np.linalg.LinAlgError(f"k={k} singular triplets did not converge. {failure}")
    warnings.warn(f"Exited before reaching the tolerance. {failure}", UserWarning, stacklevel=3)
