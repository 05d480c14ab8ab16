"""Translate a call of SciPy's eigsh."""

import math
import operator
import warnings
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, aslinearoperator

from rcg._arrays import EPSILON, SINGLE_EPSILON, Array, dtype_of
from rcg._eigen.entry import pairs_to_tolerance
from rcg._eigen.targets.order import BOTH_DOWN_FIRST, BOTH_WAYS, BY_MAGNITUDE, DOWN, UP
from rcg._eigen.targets.target import Target, nearest
from rcg._operators.inputs.reading import read_matrix
from rcg._status import Status
from rcg.linalg._inverted import can_multiply, inverted_operator, purified
from rcg.linalg._limits import iteration_limit

WHICH = ("LM", "SM", "LA", "SA", "BE")
SIDES = {"LM": BY_MAGNITUDE, "LA": UP, "SA": DOWN, "BE": BOTH_WAYS}
REVERSED = {UP: DOWN, DOWN: UP, BOTH_WAYS: BOTH_DOWN_FIRST}
BY_REAL_PART = {"LR": "LA", "SR": "SA"}  # SciPy hands complex input to eigs, and so takes these
MODES = ("normal", "buckling", "cayley")
CONVERGED_ROUNDINGS = 1e3  # of λ, in the residual of a pair that a failed run may still hand over


def eigsh(
    A: Any,
    k: int = 6,
    M: Any = None,
    sigma: float | None = None,
    which: str = "LM",
    v0: Any = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: Any = None,
    OPinv: Any = None,
    mode: str = "normal",
    rng: Any = None,
) -> Any:
    """Find k eigenpairs of Ax = λMx, in place of `scipy.sparse.linalg.eigsh`.

    Parameters
    ----------
    A : ndarray, sparse array or matrix, or LinearOperator
        Real symmetric or complex Hermitian, n × n. Positive semidefinite in buckling mode.
    k : int, optional
        The number of pairs. From n on, or n − 1 for complex input, a dense `A` gets a warning and
        all n pairs.
    M : ndarray, sparse array or matrix, or LinearOperator, optional
        Positive definite or semidefinite. It may be indefinite in buckling mode.
    sigma : float, optional
        A shift. With it, `which` ranks the values that `mode` makes of λ.
    which : {"LM", "SM", "LA", "SA", "BE"}, optional
        The largest or smallest in magnitude, the highest, the lowest, or half from each end, with
        the odd one from the top. For complex input, "LR" and "SR" stand for "LA" and "SA".
    v0 : ndarray, optional
        The start for k = 1. More pairs start from `rng`.
    ncv : int, optional
        Checked, and used only to scale `maxiter`. rcg sizes its own basis.
    maxiter : int, optional
        A limit in ARPACK's restarts: each allows 10·ncv of rcg's iterations.
    tol : float, optional
        Stop at ‖Ax − λMx‖ ≤ tol·abs(λ)·‖Mx‖. The default, 0, goes on to rounding error.
    return_eigenvectors : bool, optional
        False returns the eigenvalues alone.
    Minv : ndarray, sparse array or matrix, or LinearOperator, optional
        The inverse of `M`. It preconditions where `A` or `M` is an operator, and may be inexact.
    OPinv : ndarray, sparse array or matrix, or LinearOperator, optional
        The inverse of A − σM. It replaces rcg's factorisation. It may be inexact, unless `A` is an
        operator that cannot be multiplied.
    mode : {"normal", "buckling", "cayley"}, optional
        Rank by 1/(λ − σ), by λ/(λ − σ), or by (λ + σ)/(λ − σ).
    rng : int or numpy.random.Generator, optional
        The source of random starts. The default makes every run repeatable.

    Returns
    -------
    w : ndarray
        The eigenvalues, in the precision of `A`. For real input they ascend, except that with
        neither `sigma` nor eigenvectors the most wanted comes last. For complex input the most
        wanted comes first, or last if there are no eigenvectors.
    v : ndarray
        The eigenvectors, as M-orthonormal columns; A-orthonormal in buckling mode.

    Raises
    ------
    ArpackNoConvergence
        SciPy's own class. It holds the pairs that did converge.
    ValueError, TypeError
        For bad input, which includes a matrix that is not Hermitian.

    Examples
    --------
    >>> import numpy as np
    >>> from rcg.linalg import eigsh
    >>> values, vectors = eigsh(np.diag(np.arange(50.0)), k=3, sigma=20.2)
    >>> values.round(10)
    array([19., 20., 21.])
    """
    A, M = read_matrix(A, "A"), None if M is None else read_matrix(M, "M")
    n, dtype = A.shape[0], result_dtype(A, M)
    is_complex = dtype.kind == "c"
    if is_complex and which in BY_REAL_PART:
        which = BY_REAL_PART[which]
    if is_complex and (mode != "normal" or which == "BE"):
        refused = "which='BE'" if mode == "normal" else f"mode={mode}"
        raise ValueError(f"{refused} cannot be used with complex matrix A.")
    if M is not None:
        check_mass(A, M)
    if k <= 0:
        raise ValueError(f"k must be greater than 0, not {k}.")
    if k >= n - is_complex:
        return all_pairs(A, M, is_complex, return_eigenvectors)
    k = operator.index(k)
    check_choices(M, sigma, which, Minv, OPinv, mode)
    basis = min(n, max(2 * k + 1, 20) if ncv is None else ncv)
    if basis <= k:
        raise ValueError(f"ncv must be k<ncv<=n, but ncv={ncv} and k={k}.")
    if maxiter is not None and maxiter <= 0:
        raise ValueError(f"maxiter must be positive, not {maxiter}.")

    start = None if v0 is None else read_start(v0, n, dtype)
    keywords = {
        "x0": start if k == 1 else None,  # for more pairs it saves less than checking it costs
        "maxiter": iteration_limit(maxiter, basis),
        "rng": 0 if rng is None else rng,
    }
    shift = None if sigma is None else read_shift(sigma, which, mode)
    is_single = dtype.char in "fF"
    tolerance = max(float(tol), SINGLE_EPSILON if is_single and not shift else 0.0)
    is_swapped = mode == "buckling" and shift is not None
    is_inverted = OPinv is not None and mode == "normal" and not can_multiply(A)
    target = target_for(which, None if is_inverted else shift, mode)
    matrix, mass, inverse = A, M, OPinv
    if is_swapped and shift is not None:  # Mx = μAx has a definite mass, with μ = 1/λ
        matrix, mass = sp.identity(n, format="csr") if M is None else M, A
        inverse = None if OPinv is None else -shift * aslinearoperator(OPinv)
    if is_inverted:
        matrix, inverse = inverted_operator(OPinv, M), None
    elif not target.has_pole:
        is_explicit = not any(isinstance(each, LinearOperator) for each in (A, M))
        inverse = None if is_explicit else Minv
    elif shift is None or target.pole != (1 / shift if is_swapped else shift):
        inverse = None  # it is for another shift
    preconditioner = "auto" if inverse is None else inverse
    result = pairs_to_tolerance(
        matrix, k, tolerance, target=target, B=mass, preconditioner=preconditioner, **keywords
    )

    def as_returned(chosen: Any) -> tuple[Array, Array]:
        found, vectors = result.eigenvalues[chosen], result.eigenvectors[:, chosen]
        with np.errstate(divide="ignore"):
            values = 1 / found if is_swapped or is_inverted else found
        if is_inverted and shift is not None:
            values, vectors = values + shift, purified(found, vectors, OPinv, M)
        return values.astype(np.finfo(dtype).dtype), vectors.astype(dtype, copy=False)

    if not result.success:
        raise as_arpack_error(result, k, *as_returned(converged_pairs(result, mass, tolerance)))
    values, vectors = as_returned(slice(None))
    if not is_complex and (return_eigenvectors or shift is not None or which == "BE"):
        ascending = np.argsort(values, kind="stable")
        if np.any(ascending != np.arange(k)):
            values, vectors = values[ascending], vectors[:, ascending]
    elif not return_eigenvectors:
        return values[::-1].copy()
    return (values, vectors) if return_eigenvectors else values


def target_for(which: str, shift: float | None, mode: str) -> Target:
    """What `which` ranks is a + b·ν, where ν = 1/(λ − σ); for buckling, in μ = 1/λ."""
    if shift is None:
        return nearest(0.0) if which == "SM" else Target(math.inf, SIDES[which])
    pole = 1 / shift if mode == "buckling" else shift  # λ/(λ − σ) = −(1/σ)/(μ − 1/σ)
    if which == "SM":  # the largest of the reciprocal
        if mode == "cayley":
            return Target(-shift, BY_MAGNITUDE, -0.5 / shift)
        return Target(math.inf, BY_MAGNITUDE, -pole)
    if which == "LM":  # (λ + σ)/(λ − σ) = 1 + 2σν
        return Target(pole, BY_MAGNITUDE, 0.5 / shift if mode == "cayley" else 0.0)
    is_reversed = (mode == "cayley" and shift < 0) or (mode == "buckling" and shift > 0)
    return Target(pole, REVERSED[SIDES[which]] if is_reversed else SIDES[which])


def result_dtype(A: Any, M: Any) -> np.dtype:
    dtype = np.dtype(dtype_of(A))
    if dtype.char not in "fdFD":
        if not np.can_cast(dtype, float):
            raise ValueError(f"matrix type must be 'f', 'd', 'F', or 'D', not {dtype}.")
        dtype = np.dtype(float)
    has_complex_mass = M is not None and np.dtype(dtype_of(M)).kind == "c"
    return np.dtype(dtype.char.upper()) if has_complex_mass else dtype


def check_mass(A: Any, M: Any) -> None:
    if M.shape != A.shape:
        raise ValueError(f"wrong M dimensions {M.shape}: A has {A.shape}.")
    if np.dtype(dtype_of(M)).char.lower() != np.dtype(dtype_of(A)).char.lower():
        message = "M does not have the same type precision as A. The result has that of A."
        warnings.warn(message, stacklevel=3)


def check_choices(M: Any, sigma: Any, which: str, Minv: Any, OPinv: Any, mode: str) -> None:
    if sigma is None and OPinv is not None:
        raise ValueError("OPinv should not be specified without sigma.")
    if Minv is not None and (M is None or sigma is not None):
        reason = "without M" if sigma is None else "together with sigma"
        raise ValueError(f"Minv should not be specified {reason}.")
    if sigma is not None and mode not in MODES:
        raise ValueError(f"unrecognized mode {mode!r}. Pass one of {', '.join(MODES)}.")
    if which not in WHICH:
        raise ValueError(f"which must be one of {' '.join(WHICH)}, not {which!r}.")


def read_shift(sigma: Any, which: str, mode: str) -> float:
    shift = complex(np.asarray(sigma).item())
    if not np.isfinite(shift):
        raise ValueError(f"sigma must be finite, not {sigma}.")
    # An imaginary part does not change the order of the distances to real eigenvalues.
    if shift.imag and not (mode == "normal" and which in ("LM", "SM")):
        raise ValueError(f"sigma must be real with which={which!r} and mode={mode!r}.")
    if shift == 0 and mode != "normal":
        raise ValueError(f"sigma must not be 0 with mode={mode!r}: all eigenvalues would tie.")
    return shift.real


def read_start(v0: Any, n: int, dtype: np.dtype) -> Array:
    start = np.ravel(v0 if dtype.kind == "c" else np.real(v0))
    if len(start) != n or not np.isfinite(start).all():
        raise ValueError(f"v0 must hold {n} finite numbers. Its shape is {np.shape(v0)}.")
    if not start.any():
        raise ArpackError(-9, {-9: "Starting vector is zero."})
    return start


def all_pairs(A: Any, M: Any, is_complex: bool, return_eigenvectors: bool) -> Any:
    condition = "k >= N - 1" if is_complex else "k >= N"
    message = f"{condition} for N * N square matrix, so scipy.linalg.eigh finds all the pairs."
    warnings.warn(message, RuntimeWarning, stacklevel=3)
    if sp.issparse(A) or isinstance(A, LinearOperator) or isinstance(M, LinearOperator):
        raise TypeError(
            f"Cannot use scipy.linalg.eigh for a sparse A or a LinearOperator with {condition}. "
            "Pass arrays, reduce k, or call rcg.eigenpairs."
        )
    mass = M.toarray() if sp.issparse(M) else M
    return scipy.linalg.eigh(A, mass, eigvals_only=not return_eigenvectors)


def converged_pairs(result: OptimizeResult, mass: Any, tolerance: float) -> Array:
    """Mark them."""
    if result.status == Status.NOT_FINITE:
        return np.zeros(len(result.eigenvalues), bool)
    masses = result.eigenvectors if mass is None else mass @ result.eigenvectors
    bounds = max(tolerance, CONVERGED_ROUNDINGS * EPSILON) * abs(result.eigenvalues)
    return result.residual_norms <= bounds * np.linalg.norm(masses, axis=0)


def as_arpack_error(result: OptimizeResult, k: int, values: Array, vectors: Array) -> ArpackError:
    if result.status == Status.NOT_FINITE:
        return ArpackError(-9999, {-9999: result.message})
    counts = f"{result.nit} iterations, {len(values)}/{k} eigenvectors converged"
    is_limit = result.status == Status.MAX_ITERATIONS
    advice = "Raise maxiter or tol." if is_limit else "The residual stopped falling. Raise tol."
    return ArpackNoConvergence(f"No convergence ({counts}). {advice}", values, vectors)
