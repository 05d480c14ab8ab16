"""Functions that return a cost and its gradient, from autograd, JAX or PyTorch.

For a complex point rcg wants ∂f/∂Re + i·∂f/∂Im. PyTorch gives that; autograd and JAX give its
conjugate. A value of complex type is passed on as it is, and its real part is differentiated.
"""

import importlib
import re
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np

from rcg._arrays import EPSILON, precision_of
from rcg._points import Point, as_number, leaves, map_leaves

ValueAndGradient = Callable[[Point], tuple[Any, Point]]


def require(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(f"jac={package!r} needs that package: pip install {package}") from error


def conjugate(gradient: Point) -> Point:
    return map_leaves(lambda part: np.asarray(part).conj(), gradient)


def in_single(array: Any) -> Any:
    """Round to single precision, which is how the solver learns how far to trust a number."""
    return array.astype(np.complex64 if np.iscomplexobj(array) else np.float32)


def as_computed(value: Any, gradient: Point, is_single: bool = False) -> tuple[Any, Point]:
    """Undo the libraries' widening of a gradient that was computed in single precision."""
    if precision_of(value.dtype) > EPSILON:
        return value, map_leaves(in_single, gradient)
    return (in_single(value), map_leaves(in_single, gradient)) if is_single else (value, gradient)


def with_autograd(cost: Callable[[Point], Any]) -> ValueAndGradient:
    differentiate = require("autograd").make_vjp(cost)

    def both(x: Point) -> tuple[Any, Point]:
        try:
            pull_back, value = differentiate(x)
        except TypeError as error:  # as from NumPy, when it meets autograd's arrays
            error.add_note("With jac='autograd', fun must use autograd.numpy in place of numpy.")
            raise
        number = as_number(value, "The value of fun")
        return as_computed(number[()], conjugate(pull_back(np.ones_like(value))))

    return both


def with_jax(cost: Callable[[Point], Any]) -> ValueAndGradient:
    jax = require("jax")

    def real_and_whole(x: Point) -> tuple[Any, Any]:
        value = jax.numpy.squeeze(cost(x))
        return value.real, value

    eager = jax.grad(real_and_whole, has_aux=True)
    differentiate = None

    def both(x: Point) -> tuple[Any, Point]:
        nonlocal differentiate
        with jax_doubles(jax):
            differentiate = differentiate or compile_with_jax(jax, eager, x)
            gradient, value = differentiate(x)
        return as_computed(np.asarray(value)[()], conjugate(gradient))

    return both


def jax_doubles(jax: Any) -> Any:
    """JAX rounds to float32 unless told otherwise. Ask for doubles in our calls alone."""
    return (jax if hasattr(jax, "enable_x64") else require("jax.experimental")).enable_x64(True)


def compile_with_jax(jax: Any, function: Callable[[Point], Any], x: Point) -> Any:
    """Return `function`, compiled if it can be, and free of data that an earlier call rounded."""
    compiled = jax.jit(function)
    try:
        program = str(jax.make_jaxpr(compiled)(x))
    except Exception:  # it needs the values of x; any other fault recurs in the plain call
        program = None
    # While a cached trace holds the float32 copy of a NumPy array, JAX reuses that copy even
    # in double precision. Clearing makes the caller recompile, so do it only if there may be one.
    if program is None or re.search(r"\b(f32|c64)\[", program):
        jax.clear_caches()
    return function if program is None else compiled


class WithTorch:
    """The cost receives doubles, or singles if it cannot combine doubles with its own data."""

    def __init__(self, cost: Callable[[Point], Any]) -> None:
        self.torch, self.cost = require("torch"), cost
        self.takes_single = False
        self.is_single: bool | None = None  # of the computation; the first call tells

    def __call__(self, x: Point) -> tuple[Any, Point]:
        try:
            return self.differentiate(x)
        except RuntimeError as error:
            # Products of matrices do not promote types, and have no error class of their own.
            if self.takes_single or not re.search("(?i)double|float64|dtype", str(error)):
                raise
            self.takes_single = self.is_single = True
            return self.differentiate(x)

    def differentiate(self, x: Point) -> tuple[Any, Point]:
        torch = self.torch
        with torch.inference_mode(False), torch.enable_grad():
            tensors = self.tensors(x)
            with self.watch_precision() if self.is_single is None else nullcontext():
                value = self.cost(map_leaves(torch.clone, tensors))  # which it may overwrite
            if not (isinstance(value, torch.Tensor) and value.requires_grad):
                raise TypeError("With jac='torch', fun must return a tensor computed from x.")
            number = as_number(value, "The value of fun")
            inputs = list(leaves(tensors))
            parts = iter(torch.autograd.grad(value.real, inputs, materialize_grads=True))
        gradient = map_leaves(lambda _: next(parts).numpy(force=True), x)
        return as_computed(number[()], gradient, bool(self.is_single))

    def tensors(self, x: Point) -> Point:
        arrays = map_leaves(in_single, x) if self.takes_single else x
        return map_leaves(lambda part: self.torch.from_numpy(part).requires_grad_(), arrays)

    def watch_precision(self) -> Any:
        """Return a context that notes if a double that carries a gradient is rounded within it."""
        torch, owner = self.torch, self
        self.is_single = False

        def is_double(tensor: Any) -> bool | None:
            if isinstance(tensor, torch.Tensor) and tensor.requires_grad:
                return tensor.dtype in (torch.float64, torch.complex128)
            return None

        class Watch(torch.overrides.TorchFunctionMode):  # type: ignore[name-defined]
            def __torch_function__(
                self, function: Any, types: Any, args: Any = (), kwargs: Any = None
            ) -> Any:
                result = function(*args, **(kwargs or {}))
                written = args[0] if result is None and args else result  # as by y[i] = x
                if is_double(written) is False and any(map(is_double, args)):
                    owner.is_single = True
                return result

        return Watch()


LIBRARIES: dict[str, Callable[[Callable[[Point], Any]], ValueAndGradient]] = {
    "autograd": with_autograd,
    "jax": with_jax,
    "torch": WithTorch,
}
