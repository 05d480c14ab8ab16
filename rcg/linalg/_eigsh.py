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
from rcg._operators.inputs.reading import read_matrix
from rcg._status import Status
from rcg.linalg._inverted import can_multiply, inverted_spectrum, purified
from rcg.linalg._limits import iteration_limit
from rcg.linalg._spectrum import DOWN, UP, Pairs, Spectrum, UnconvergedError

WHICH = ("LM", "SM", "LA", "SA", "BE")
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
        Stop at ‖Ax − λMx‖ ≤ tol·abs(λ)·‖Mx‖, or at that accuracy in the inverted problem if
        `sigma` lies inside the spectrum. The default, 0, goes on to rounding error.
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
    if mode == "buckling" and shift is not None:
        # Mx = μAx has a definite mass. With μ = 1/λ, λ/(λ − σ) = −(1/σ)/(μ − 1/σ).
        inverse = None if OPinv is None else -shift * aslinearoperator(OPinv)
        stiffness = sp.identity(n, format="csr") if M is None else M
        spectrum = Spectrum(stiffness, A, tolerance, keywords, None, 1 / shift, inverse)
    elif is_inverted:
        spectrum = inverted_spectrum(OPinv, M, tolerance, keywords)
    else:
        can_factorise = not any(isinstance(matrix, LinearOperator) for matrix in (A, M))
        mass_inverse = None if can_factorise else Minv
        spectrum = Spectrum(A, M, tolerance, keywords, mass_inverse, shift, OPinv)

    def as_returned(pairs: Pairs) -> Pairs:
        with np.errstate(divide="ignore"):
            values = 1 / pairs.values if is_swapped or is_inverted else pairs.values
        if is_inverted and shift is not None:
            values, pairs = values + shift, purified(pairs, OPinv, M)
        return Pairs(values.astype(np.finfo(dtype).dtype), pairs.vectors.astype(dtype, copy=False))

    try:
        pairs = as_returned(select(spectrum, k, which, mode))
    except UnconvergedError as failure:
        result = failure.args[0]
        raise as_arpack_error(result, k, as_returned(converged_pairs(result, spectrum))) from None
    if not is_complex and (return_eigenvectors or shift is not None or which == "BE"):
        pairs = pairs.take(np.argsort(pairs.values, kind="stable"))
    elif not return_eigenvectors:
        return pairs.values[::-1].copy()
    return tuple(pairs) if return_eigenvectors else pairs.values


def select(spectrum: Spectrum, k: int, which: str, mode: str) -> Pairs:
    """Return the pairs that `which` names, the most wanted first."""
    shift = spectrum.shift
    if shift is None:
        if which == "LM":
            return spectrum.largest_in_magnitude(k)
        if which == "SM":
            return spectrum.nearest(0.0, k)
        pole, falling = math.inf, DOWN  # the way from the pole in which the ranked value falls
    else:
        is_reversed = (mode == "cayley" and shift < 0) or (mode == "buckling" and shift > 0)
        pole, falling = shift, DOWN if is_reversed else UP
        if which in ("LM", "SM") and mode == "cayley":
            best = shift if which == "LM" else -shift
            return spectrum.least(lambda values: abs((values - best) / (values + best)), best, k)
        if which == "LM":
            return spectrum.nearest(shift, k)
        if which == "SM":
            return spectrum.least(lambda values: -abs(values - shift), math.inf, k)
    if which == "BE":
        return spectrum.both_ways(pole, falling, k - k // 2, k // 2)
    return spectrum.walk(pole, falling if which == "LA" else -falling, k)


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


def converged_pairs(result: OptimizeResult, spectrum: Spectrum) -> Pairs:
    pairs = Pairs(result.eigenvalues, result.eigenvectors)
    if result.status == Status.NOT_FINITE:
        return pairs.take(slice(0))
    masses = pairs.vectors if spectrum.B is None else spectrum.B @ pairs.vectors
    tolerance = max(spectrum.tolerance, CONVERGED_ROUNDINGS * EPSILON)
    bounds = tolerance * abs(pairs.values) * np.linalg.norm(masses, axis=0)
    return pairs.take(result.residual_norms <= bounds)


def as_arpack_error(result: OptimizeResult, k: int, converged: Pairs) -> ArpackError:
    if result.status == Status.NOT_FINITE:
        return ArpackError(-9999, {-9999: result.message})
    converged = converged.take(slice(k))
    counts = f"{result.nit} iterations, {len(converged.values)}/{k} eigenvectors converged"
    is_limit = result.status == Status.MAX_ITERATIONS
    advice = "Raise maxiter or tol." if is_limit else "The residual stopped falling. Raise tol."
    return ArpackNoConvergence(f"No convergence ({counts}). {advice}", *converged)
