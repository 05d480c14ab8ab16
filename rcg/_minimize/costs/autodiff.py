"""Functions that return a cost and its gradient, from autograd, JAX or PyTorch.

For a complex point rcg wants ∂f/∂Re + i·∂f/∂Im. PyTorch gives that; autograd and JAX give its
conjugate.
"""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from rcg._points import Point, leaves, map_leaves

ValueAndGradient = Callable[[Point], tuple[Any, Point]]


def require(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(f"jac={package!r} needs that package: pip install {package}") from error


def conjugate(gradient: Point) -> Point:
    return map_leaves(lambda part: np.asarray(part).conj(), gradient)


def with_autograd(cost: Callable[[Point], Any]) -> ValueAndGradient:
    differentiate = require("autograd").value_and_grad(cost)

    def both(x: Point) -> tuple[Any, Point]:
        value, gradient = differentiate(x)
        return value, conjugate(gradient)

    return both


def with_jax(cost: Callable[[Point], Any]) -> ValueAndGradient:
    jax = require("jax")
    # JAX rounds to float32 unless told otherwise. Ask for doubles in our calls alone.
    doubles = (jax if hasattr(jax, "enable_x64") else require("jax.experimental")).enable_x64
    eager = jax.value_and_grad(lambda x: jax.numpy.squeeze(cost(x)))
    differentiate = jax.jit(eager)
    needs_values = (
        jax.errors.ConcretizationTypeError,
        jax.errors.TracerIntegerConversionError,
        jax.errors.NonConcreteBooleanIndexError,
    )

    def both(x: Point) -> tuple[Any, Point]:
        nonlocal differentiate
        with doubles(True):
            try:
                value, gradient = differentiate(x)
            except needs_values:  # the cost branches on its argument, so it cannot be compiled
                differentiate = eager
                value, gradient = eager(x)
        return np.asarray(value)[()], conjugate(gradient)

    return both


def with_torch(cost: Callable[[Point], Any]) -> ValueAndGradient:
    torch = require("torch")

    def both(x: Point) -> tuple[Any, Point]:
        with torch.inference_mode(False), torch.enable_grad():
            tensors = map_leaves(lambda part: torch.from_numpy(part).requires_grad_(), x)
            value = cost(tensors)
            if not (isinstance(value, torch.Tensor) and value.requires_grad):
                raise TypeError("With jac='torch', fun must return a tensor computed from x.")
            parts = iter(torch.autograd.grad(value, list(leaves(tensors)), materialize_grads=True))
        return value.numpy(force=True)[()], map_leaves(lambda _: next(parts).numpy(force=True), x)

    return both


LIBRARIES = {"autograd": with_autograd, "jax": with_jax, "torch": with_torch}
