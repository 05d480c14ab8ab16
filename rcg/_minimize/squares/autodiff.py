"""Jacobians from autograd, JAX or PyTorch, by products with it and with its transpose.

The transpose's product is linear in its vector, so differentiating that gives the other one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import EPSILON, Array
from rcg._minimize.costs.autodiff import (
    WithTorch,
    compile_with_jax,
    conjugate,
    in_single,
    jax_doubles,
    require,
)
from rcg._minimize.models.coordinates import Coordinates
from rcg._minimize.squares.groups import Groups, read_sparsity
from rcg._minimize.squares.residuals import Residuals
from rcg._points import Point, leaves, map_leaves

MOST_SWEEPS, MOST_ENTRIES = 500, 2e7  # beyond either, a Jacobian without a pattern is an operator


class Products(NamedTuple):
    times: Callable[[Point], Any]
    transposed_times: Callable[[Array], Point]


class Autograd:
    def __init__(self, function: Callable[[Point], Any]) -> None:
        self.make_vjp, self.function = require("autograd").make_vjp, function

    def __call__(self, x: Point) -> Any:
        return self.function(x)

    def linearise(self, x: Point) -> Products:
        try:
            pull_back, value = self.make_vjp(self.function)(x)
        except TypeError as error:  # as from NumPy, when it meets autograd's arrays
            error.add_note("With jac='autograd', fun must use autograd.numpy in place of numpy.")
            raise
        shape = np.shape(value)
        push_forward = self.make_vjp(pull_back)(np.zeros(shape))[0]
        return Products(push_forward, lambda w: conjugate(pull_back(w.reshape(shape))))


class Jax:
    def __init__(self, function: Callable[[Point], Any]) -> None:
        jax = self.jax = require("jax")
        self.compiled: dict[str, Any] = {}

        def flat(x: Point) -> Any:
            return jax.numpy.ravel(jax.numpy.asarray(function(x)))

        def pull_back(pair: Any) -> Point:
            value, pull = jax.vjp(flat, pair[0])
            return pull(pair[1].astype(value.dtype))[0]

        def push_forward(pair: Any) -> Any:
            value, pull = jax.vjp(flat, pair[0])
            return jax.vjp(pull, 0 * value)[1]((pair[1],))[0]

        self.functions = {"value": flat, "pull": pull_back, "push": push_forward}

    def run(self, name: str, argument: Any) -> Any:
        with jax_doubles(self.jax):
            if name not in self.compiled:
                self.compiled[name] = compile_with_jax(self.jax, self.functions[name], argument)
            return self.compiled[name](argument)

    def __call__(self, x: Point) -> Any:
        return self.run("value", x)

    def linearise(self, x: Point) -> Products:
        return Products(
            lambda v: self.run("push", (x, v)), lambda w: conjugate(self.run("pull", (x, w)))
        )


class Torch(WithTorch):
    def differentiate(self, x: Point) -> Any:
        """Only the residuals. The base class retries in single precision if it must."""
        with self.torch.inference_mode(False), self.torch.enable_grad():
            return self.record(x)[1]

    def record(self, x: Point) -> tuple[list[Any], Any]:
        tensors = self.tensors(x)
        value = self.cost(map_leaves(self.torch.clone, tensors))
        if not (isinstance(value, self.torch.Tensor) and value.requires_grad):
            raise TypeError("With jac='torch', fun must return a tensor computed from x.")
        return list(leaves(tensors)), value.reshape(-1)

    def linearise(self, x: Point) -> Products:
        torch = self.torch
        with torch.inference_mode(False), torch.enable_grad():
            inputs, value = self.record(x)
            weights = torch.zeros_like(value, requires_grad=True)
            pulled = torch.autograd.grad(
                value, inputs, weights, create_graph=True, materialize_grads=True
            )

        def times(v: Point) -> Any:
            parts = map(
                torch.from_numpy, leaves(map_leaves(in_single, v) if self.takes_single else v)
            )
            with torch.inference_mode(False), torch.enable_grad():
                slope: Any = sum(
                    (g.conj() * u).sum().real for g, u in zip(pulled, parts, strict=True)
                )
                (product,) = torch.autograd.grad(
                    slope, weights, retain_graph=True, materialize_grads=True
                )
            return product.numpy(force=True)

        def transposed_times(w: Array) -> Point:
            vector = torch.tensor(w, dtype=value.dtype)
            parts = iter(
                torch.autograd.grad(
                    value, inputs, vector, retain_graph=True, materialize_grads=True
                )
            )
            return map_leaves(lambda _: next(parts).numpy(force=True), x)

        return Products(times, transposed_times)


LIBRARIES: dict[str, Any] = {"autograd": Autograd, "jax": Jax, "torch": Torch}


class Differentiated:
    epsilon = EPSILON  # or that of the residuals

    def __init__(
        self, library: Any, residuals: Residuals, sparsity: Any, most_sweeps: int = MOST_SWEEPS
    ) -> None:
        self.library, self.residuals, self.sparsity = library, residuals, sparsity
        self.most_sweeps = most_sweeps
        self.groups: Groups | None = None

    def __call__(self, coordinates: Coordinates) -> Any:
        pieces, layout = coordinates.pieces, coordinates.pieces.geometry.layout
        products = self.library.linearise(layout.unflatten(coordinates.x))
        rows, columns = shape = self.residuals.count, layout.size

        def times(v: Array) -> Array:
            point = layout.unflatten(np.ascontiguousarray(v, float).ravel())
            return np.asarray(products.times(point)).real.astype(float).ravel()

        def transposed_times(w: Array) -> Array:
            return layout.flatten(products.transposed_times(w.ravel()), "The gradient")

        if self.sparsity is None:
            if min(shape) > self.most_sweeps or rows * columns > MOST_ENTRIES:
                return LinearOperator(shape, times, transposed_times, dtype=float)
            if rows < columns:
                return np.array([transposed_times(unit) for unit in np.eye(rows)])
        if self.groups is None:
            pattern = None if self.sparsity is None else read_sparsity(self.sparsity, rows, pieces)
            self.groups = Groups(shape, pattern)
        matrix = self.groups.empty()
        for group in range(self.groups.count):
            self.groups.store(matrix, group, times(self.groups.colours == group))
        return matrix
