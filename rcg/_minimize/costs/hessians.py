"""Products with the Euclidean Hessian: the caller's own, or those of autograd, JAX or PyTorch.

For complex points, Hv is the rate at which the gradient ∂f/∂Re + i·∂f/∂Im changes along v.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rcg._arrays import EPSILON
from rcg._minimize.costs.autodiff import (
    WithTorch,
    compile_with_jax,
    conjugate,
    in_single,
    jax_doubles,
    require,
)
from rcg._names import choose
from rcg._points import Point, add, copy, is_finite, leaves, length, map_leaves, scale
from rcg.manifolds._layout import Layout
from rcg.manifolds._lift import Lift

Multiply = Callable[[Point], Point]
Linearise = Callable[[Point], Multiply]


class Products:
    """``linearise(x)`` returns v ↦ Hv. `is_given` says that the caller wrote it."""

    def __init__(self, linearise: Linearise, layout: Layout, is_given: bool) -> None:
        self.linearise, self.layout, self.is_given = linearise, layout, is_given
        self.calls = 0

    def at(self, x: Point) -> Multiply:
        multiply = self.linearise(x)

        def counted(v: Point) -> Point:
            self.calls += 1
            return multiply(v)

        return counted


class LiftedProducts:
    """The Hessian of f∘φ. Only φ is differenced. ``gradient(y)`` is that of f, at φ(y)."""

    def __init__(self, products: Products, lift: Lift, gradient: Callable[[Point], Point]) -> None:
        self.products, self.lift, self.gradient = products, lift, gradient

    def at(self, y: Point) -> Multiply:
        lift, layout = self.lift, self.products.layout
        x, g = lift.down_smoothly(y), self.gradient(y)
        below = self.products.at(copy(x))

        def multiply(v: Point) -> Point:
            with np.errstate(all="ignore"):
                step = EPSILON ** (1 / 3) * (length(y) or 1) / length(v)
                sides = [lift.base.retraction(y, scale(t, v)) for t in (step, -step)]
                images = [lift.down_smoothly(side) for side in sides]
                velocity = scale(0.5 / step, add(images[0], -1, images[1]))
            if not is_finite(velocity):
                return scale(np.nan, v)
            product = layout.unflatten(layout.flatten(below(velocity), "The result of hessp"))
            with np.errstate(all="ignore"):
                ahead, behind = (lift.pull_back(sides[i], images[i], g, False) for i in (0, 1))
                return add(lift.pull_back(y, x, product, False), 0.5 / step, add(ahead, -1, behind))

        return multiply


class Linearised(NamedTuple):
    """A `hessp` that does its work at x once: ``linearise(x)`` returns v ↦ Hv."""

    linearise: Linearise
    is_given: bool


def choose_products(fun: Any, jac: Any, hessp: Any, args: Any, layout: Layout) -> Products | None:
    """Return None where differences of gradients must serve."""
    args = args if isinstance(args, tuple) else (args,)
    if isinstance(hessp, Linearised):
        return Products(hessp.linearise, layout, hessp.is_given)
    if callable(hessp):
        return Products(lambda x: lambda v: hessp(copy(x), v, *args), layout, True)
    if hessp is not None:
        raise TypeError(f"hessp must be callable or None, not {type(hessp).__name__}.")
    if isinstance(jac, str):
        return Products(choose("jac", jac, LIBRARIES)(lambda x: fun(x, *args)), layout, False)
    return None


def with_autograd(cost: Callable[[Point], Any]) -> Linearise:
    make_vjp = require("autograd").make_vjp

    def gradient(x: Point) -> Point:
        pull_back, value = make_vjp(cost)(x)
        return pull_back(np.ones(np.shape(value)))

    def at(x: Point) -> Multiply:
        pull_back, _ = make_vjp(gradient)(x)
        return lambda v: conjugate(pull_back(v))

    return at


def with_jax(cost: Callable[[Point], Any]) -> Linearise:
    jax = require("jax")
    gradient = jax.grad(lambda x: jax.numpy.squeeze(cost(x)).real)
    compiled = None

    def eager(pair: Point) -> Point:
        return jax.vjp(gradient, pair[0])[1](pair[1])[0]  # a custom gradient has no forward mode

    def multiply(x: Point, v: Point) -> Point:
        nonlocal compiled
        with jax_doubles(jax):
            compiled = compiled or compile_with_jax(jax, eager, (x, v))
            return conjugate(compiled((x, v)))

    return lambda x: lambda v: multiply(x, v)


class TorchProducts(WithTorch):
    def differentiate(self, x: Point) -> Any:
        torch = self.torch
        with torch.inference_mode(False), torch.enable_grad():
            tensors = self.tensors(x)
            inputs = list(leaves(tensors))
            value = self.cost(map_leaves(torch.clone, tensors))
            gradient = torch.autograd.grad(
                value.real, inputs, create_graph=True, materialize_grads=True
            )

        def multiply(v: Point) -> Point:
            with torch.inference_mode(False), torch.enable_grad():
                weights = leaves(map_leaves(in_single, v) if self.takes_single else v)
                pairs = zip(gradient, map(torch.from_numpy, weights), strict=True)
                slope: Any = sum((g.conj() * weight).sum().real for g, weight in pairs)
                if not slope.requires_grad:  # the cost is linear
                    return map_leaves(np.zeros_like, v)
                parts = iter(
                    torch.autograd.grad(slope, inputs, retain_graph=True, materialize_grads=True)
                )
            return map_leaves(lambda _: next(parts).numpy(force=True), v)

        return multiply


LIBRARIES: dict[str, Callable[[Callable[[Point], Any]], Any]] = {
    "autograd": with_autograd,
    "jax": with_jax,
    "torch": TorchProducts,
}
