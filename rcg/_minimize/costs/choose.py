"""Turn the caller's `fun` and `jac` into functions that a problem can call."""

from typing import Any

import numpy as np
from scipy import LowLevelCallable

from rcg._minimize.costs.autodiff import LIBRARIES
from rcg._minimize.costs.compiled import CompiledFunction
from rcg._minimize.costs.cost import Function, Gives, PythonCost, PythonFunction
from rcg._minimize.costs.differences import Differences
from rcg._minimize.costs.one_argument import explaining
from rcg._names import choose
from rcg.manifolds._geometry import Geometry


def choose_functions(
    fun: Any, jac: Any, args: Any, geometry: Geometry, riemannian_jac: bool = False
) -> tuple[Function, Function]:
    """Return the sources of the value and of the gradient, which may be one object."""
    args = args if isinstance(args, tuple) else (args,)
    is_flag = isinstance(jac, bool | np.bool_)
    by_differences = jac is None or (is_flag and not jac)
    if riemannian_jac and (by_differences or isinstance(jac, str)):
        raise ValueError(
            "riemannian_jac=True needs a gradient of your own: a callable, or jac=True."
        )

    if isinstance(jac, str):
        differentiate = choose("jac", jac, LIBRARIES)
        if not callable(fun):
            raise TypeError(f"With jac={jac!r}, fun must be a Python callable.")
        call = explaining(differentiate(lambda x: fun(x, *args)), "fun", fun, args, geometry.layout)
        both = wrap("fun", call, (), geometry, Gives.BOTH)
        return both, both
    if is_flag and jac:
        both = wrap("fun", fun, args, geometry, Gives.BOTH)
        return both, both
    cost = wrap("fun", fun, args, geometry, Gives.VALUE)
    if by_differences:
        return cost, Differences(cost, geometry)
    return cost, wrap("jac", jac, args, geometry, Gives.GRADIENT)


def wrap(
    name: str, function: Any, args: tuple[Any, ...], geometry: Geometry, gives: Gives
) -> Function:
    if isinstance(function, LowLevelCallable):
        if args:
            raise ValueError(f"A compiled {name} cannot take args. Use its user_data instead.")
        return CompiledFunction(function, geometry.size, gives)
    if not callable(function):
        raise TypeError(f"{name} must be callable, not {type(function).__name__}.")
    function = explaining(function, name, function, args, geometry.layout)
    if gives == Gives.GRADIENT:
        return PythonFunction(function, args, geometry.layout, gives)
    return PythonCost(function, args, geometry, gives)
