"""rcg as a ``method`` of scipy.optimize.minimize."""

import inspect
from collections.abc import Callable, Mapping
from copy import copy as shallow_copy
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy.optimize import HessianUpdateStrategy, NonlinearConstraint, OptimizeResult
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import Array, read_array
from rcg._minimize.constraints.blocks import listed
from rcg._minimize.costs.autodiff import LIBRARIES
from rcg._minimize.costs.hessians import Linearised, Multiply
from rcg._minimize.entry import minimize
from rcg._minimize.start import brought_back
from rcg._names import choose
from rcg._points import Point, copy, leaves
from rcg._run import amending_result, wants_result
from rcg.manifolds._base import Manifold, check_is_manifold

KEYWORDS = frozenset(inspect.signature(minimize).parameters)
ARRAY_MODULES = {"autograd": "autograd.numpy", "jax": "jax.numpy", "torch": "torch"}


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    manifold: Manifold | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    tol: float | None = None,
    preconditioner: Callable[[Point, Point], Point] | str | None = "auto",
    autodiff: str | None = None,
    **options: Any,
) -> OptimizeResult:
    """Run :func:`minimize` through ``scipy.optimize.minimize(method=rcg.scipy_method)``.

    As everywhere in SciPy, points are flat: `fun`, `jac`, the preconditioner and the callback
    receive vectors, and the result holds vectors. A matrix is flattened in C order, and a tuple
    one part after another. `jac` may return its result flat or in the manifold's own shape.
    A start outside the manifold, such as a hop of `scipy.optimize.basinhopping`, is brought back.

    Parameters
    ----------
    fun, x0, args, jac, callback
        As given to `scipy.optimize.minimize`.
    manifold : rcg.manifolds.Manifold
        Required; pass it in ``options``.
    hess, hessp : callable, optional
        The Euclidean Hessian, as ``hess(x, *args)``, which gives an array, a sparse matrix or an
        operator, or as ``hessp(x, v, *args)``. `hess` takes precedence, and either makes "auto"
        choose "newton". On real points a matrix is factorised, as in :func:`minimize`.
        A `hess` that names a finite-difference scheme or an update strategy is ignored:
        choose the preconditioner "newton" or "lbfgs" instead.
    bounds, constraints
        As given to `scipy.optimize.minimize`. They hold in addition to the manifold.
    tol : float, optional
        The default of ``gtol``.
    autodiff : {"autograd", "jax", "torch"}, optional
        The library that `fun` is written in, as the source of the gradient; pass it in
        ``options``. SciPy replaces such a name with None if it is given as `jac`. It also
        differentiates the constraints that are written in it.
    preconditioner, **options
        As for :func:`minimize`; pass them in ``options``. An unknown one is ignored if it is None.

    Returns
    -------
    scipy.optimize.OptimizeResult
        As from :func:`minimize`, with ``x`` and ``jac`` flat.

    Examples
    --------
    >>> import scipy.optimize
    >>> import rcg
    >>> result = scipy.optimize.minimize(
    ...     lambda x: -3 * x[0] - 4 * x[1],
    ...     [1.0, 0.0],
    ...     method=rcg.scipy_method,
    ...     options={"manifold": rcg.manifolds.Sphere(2)},
    ... )
    >>> result.x.round(5)
    array([0.6, 0.8])
    """
    if manifold is None:
        raise ValueError("rcg.scipy_method needs a manifold: pass options={'manifold': ...}.")
    check_is_manifold(manifold)
    if tol is not None and options.get("gtol") is None:
        options["gtol"] = tol
    # SciPy may add parameters, which a method must accept. They are None unless they were set.
    options = {
        name: value for name, value in options.items() if value is not None or name in KEYWORDS
    }
    if not callable(fun):
        raise TypeError(f"fun must be a Python callable here, not {type(fun).__name__}.")

    flat = FlatView(manifold, read_array(x0, "x0"))
    extra = args if isinstance(args, tuple) else (args,)
    # minimize counts a complex entry as two real ones, whereas here it is one.
    is_real = not any(map(np.iscomplexobj, (*leaves(flat.template), *leaves(flat.start))))
    if callable(hess) and is_real and not options.get("riemannian_jac"):
        options["hess"] = partial(symmetric_part, hess, extra)
    else:
        options["hessp"] = choose_hessian(flat, hess, hessp, extra)
    if autodiff is not None:
        if jac is not None or options.get("riemannian_jac"):
            raise ValueError("autodiff gives the gradient, so leave out jac and riemannian_jac.")
        choose("autodiff", autodiff, LIBRARIES)
        jac = autodiff
    elif callable(jac):
        jac = flat.adapt(jac)
    elif jac is True or isinstance(jac, str):
        raise ValueError(
            "Through rcg.scipy_method, jac must be a callable or None. Name a library with "
            "options={'autodiff': ...}."
        )
    if options.get("l1") is not None:
        options["l1"] = flat.unravel(options["l1"])
    if callable(preconditioner):
        given = flat.adapt(preconditioner)
        preconditioner = lambda x, v: given(x, ravel(v))  # noqa: E731
    with amending_result(flat_result):
        result = minimize(
            partial(flat.on_vector, fun),  # workers cannot pickle a lambda
            brought_back(manifold, flat.start),
            manifold,
            args=args,
            jac=jac,
            bounds=bounds,
            constraints=[flat.adapt_constraint(each) for each in listed(constraints)],
            preconditioner=preconditioner,
            callback=flat_callback(callback) if callable(callback) else callback,
            **options,
        )
    return flat_result(result)


class FlatView:
    """Conversion from SciPy's vectors to a manifold's points."""

    def __init__(self, manifold: Manifold, x0: Array) -> None:
        try:
            self.template = manifold.random_point(np.random.default_rng(0))
        except NotImplementedError:
            self.template = x0
        self.size = sum(np.size(part) for part in leaves(self.template))
        if x0.size != self.size:
            raise ValueError(
                f"x0 has {x0.size} entries, but the manifold's points have {self.size}."
            )
        self.start = self.unravel(x0.ravel())

    def unravel(self, value: Any) -> Point:
        """Reshape a flat vector. Anything else is left for the usual checks."""
        if isinstance(value, tuple) and isinstance(self.template, tuple):
            return value
        if np.shape(value) != (self.size,):
            return value
        return self.cut(np.asarray(value), self.template)

    def cut(self, vector: Array, template: Point) -> Point:
        if isinstance(template, tuple):
            sizes = [sum(map(np.size, leaves(part))) for part in template]
            return tuple(map(self.cut, np.split(vector, np.cumsum(sizes)[:-1]), template))
        if np.iscomplexobj(vector) and not np.iscomplexobj(template) and not vector.imag.any():
            vector = vector.real  # a real part of a product that has a complex one
        return vector.reshape(np.shape(template))

    def adapt(self, function: Callable[..., Any]) -> Callable[..., Point]:
        return partial(self.call, function)

    def call(self, function: Callable[..., Any], x: Point, *rest: Any) -> Point:
        return self.unravel(function(ravel(x), *rest))

    def adapt_constraint(self, constraint: Any) -> Any:
        if not isinstance(constraint, Mapping | NonlinearConstraint):
            return constraint
        constraint = (
            dict(constraint) if isinstance(constraint, Mapping) else shallow_copy(constraint)
        )
        parts = constraint if isinstance(constraint, dict) else vars(constraint)
        if callable(fun := parts.get("fun")):
            parts["fun"] = partial(self.on_vector, fun)
        if callable(jac := parts.get("jac")):
            parts["jac"] = self.adapt(jac)
        return constraint

    def on_vector(self, function: Callable[..., Any], x: Point, *args: Any) -> Any:
        """Call on the flat point, in a way that an autodiff library can follow."""
        return function(joined(flat_parts(x, self.template)), *args)


def flat_parts(x: Any, template: Point) -> list[Any]:
    """The template gives the structure, as autograd's tuples are of its own class."""
    if not isinstance(template, tuple):
        return [x.ravel()]
    return [part for i, each in enumerate(template) for part in flat_parts(x[i], each)]


def joined(parts: list[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    package = type(parts[0]).__module__.partition(".")[0].removesuffix("lib")  # as in jaxlib
    if any("complex" in str(part.dtype) for part in parts):
        parts = [part + 0j for part in parts]  # or autograd gives a real part a complex gradient
    return import_module(ARRAY_MODULES.get(package, "numpy")).concatenate(parts)


def choose_hessian(
    flat: FlatView, hess: Any, hessp: Any, args: tuple[Any, ...]
) -> Linearised | None:
    def from_matrix(x: Point) -> Multiply:
        matrix = hess(ravel(x), *args)
        if not (issparse(matrix) or isinstance(matrix, LinearOperator)):
            matrix = np.atleast_2d(np.asarray(matrix))
        if matrix.shape != (flat.size, flat.size):
            raise ValueError(
                f"The result of hess must have shape {(flat.size, flat.size)}, not {matrix.shape}."
            )
        return lambda v: flat.unravel(matrix @ ravel(v))

    if callable(hess):
        return Linearised(from_matrix, True)
    if not (hess is None or isinstance(hess, str | HessianUpdateStrategy)):
        raise TypeError(f"hess must be callable, not {type(hess).__name__}.")
    if callable(hessp):
        given = flat.adapt(hessp)
        return Linearised(lambda x: lambda v: given(copy(x), ravel(v), *args), True)
    return hessp


def symmetric_part(hess: Callable[..., Any], args: tuple[Any, ...], x: Point, *_: Any) -> Any:
    """SciPy's methods take any matrix. An inexact one slows a run, but cannot decide its end."""
    matrix = hess(ravel(x), *args)
    is_matrix = issparse(matrix) or isinstance(matrix, np.ndarray | list)
    if not is_matrix or np.shape(matrix) != 2 * ravel(x).shape:
        return matrix
    matrix = matrix if issparse(matrix) else np.asarray(matrix)
    return matrix / 2 + matrix.T / 2


def ravel(point: Point) -> Array:
    if isinstance(point, tuple):
        return np.concatenate([part.ravel() for part in leaves(point)])
    return point.ravel()


def flat_result(result: OptimizeResult) -> OptimizeResult:
    result.update(x=ravel(result["x"]), jac=ravel(result["jac"]))
    return result


def flat_callback(callback: Callable[..., object]) -> Callable[..., object]:
    if wants_result(callback):
        return lambda intermediate_result: callback(
            intermediate_result=flat_result(intermediate_result)
        )
    return lambda x: callback(ravel(x))
