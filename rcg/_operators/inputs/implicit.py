"""Wrap a LinearOperator or a function as an operator, and probe it with random vectors."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import Array, as_doubles, is_complex, precision_of, read_array
from rcg._operators.callback import CallbackOperator
from rcg._operators.inputs.petsc import PetscOperator
from rcg._operators.operator import Operator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team


class CheckedProduct:
    """Call a user's product, and make sure that it returns a vector of the right kind."""

    def __init__(self, source: Any, name: str, rows: int) -> None:
        is_operator = isinstance(source, LinearOperator)
        self.function: Callable[[Array], Any] = source.matvec if is_operator else source
        self.real_only = is_operator and not is_complex(source)
        self.name, self.rows = name, rows
        self.precision = precision_of(None)  # the coarsest that it has returned

    def __call__(self, vector: Array) -> Array:
        if self.real_only and vector.dtype.kind == "c":
            return self(vector.real.copy()) + 1j * self(vector.imag.copy())
        dtype = complex if vector.dtype.kind == "c" else float
        try:
            product = self.function(vector)
        except TypeError as error:
            if dtype is complex:
                error.add_note(f"The problem is complex, so {self.name} gets complex vectors.")
            raise
        product = read_array(product, f"The product with {self.name}")
        if product.shape not in ((self.rows,), (self.rows, 1), (1, self.rows)):
            raise ValueError(
                f"{self.name} returned shape {product.shape} for a vector of shape ({self.rows},)."
            )
        if product.dtype != dtype:
            if product.dtype.kind == "c" and dtype is float:
                raise TypeError(
                    f"{self.name} returned complex values for a real vector. "
                    "If the problem is complex, give the operator dtype=complex."
                )
            self.precision = max(self.precision, precision_of(product.dtype))
        return as_doubles(product.reshape(-1), dtype)


def implicit_operator(
    source: Any, name: str, rows: int, dtype: type, team: Team, random: RandomVectors, strict: bool
) -> Operator:
    """One product finds the size of the operator. If `strict`, a second tests its symmetry."""
    product = CheckedProduct(source, name, rows)
    diagonal = source.local_diagonal() if isinstance(source, PetscOperator) else None
    operator = CallbackOperator(team.guard(product), rows, dtype is complex, diagonal)
    first = random.draw()
    first_image = operator.times(first, team)
    size = team.max(float(np.abs(first_image).max(initial=0)))
    if not 0 < size < math.inf:
        return operator  # zero, or the run will report that it is not finite
    operator.calibrate(size, team.max(product.precision))
    if not strict:
        return operator

    second = random.draw()
    with np.errstate(all="ignore"):
        first_image, second_image = first_image / size, operator.times(second, team) / size
        gap = np.vdot(second, first_image) - np.vdot(second_image, first)  # vᴴ(A − Aᴴ)u
        sums = [gap, np.vdot(first_image, first_image), np.vdot(first, first_image) * size]
        gap, square, fingerprint = team.sum(np.array(sums))
        asymmetry = abs(gap) / math.sqrt(abs(square))
    random.depend_on(np.array([fingerprint.real]))
    declared = team.max(precision_of(getattr(source, "dtype", None)))
    if math.inf > asymmetry > max(1e-8, 100 * max(operator.epsilon, declared)):
        kind = "Hermitian" if dtype is complex else "symmetric"
        raise ValueError(
            f"{name} is not {kind}: uᴴ{name}v and the conjugate of vᴴ{name}u differ by a relative "
            f"{asymmetry:.2g} for random u and v. To symmetrise it, pass ({name} + {name}.H) / 2. "
            "If it computes in single precision, give it dtype=float32."
        )
    if asymmetry > 1e-10:  # it does compute in the precision that it declares
        operator.calibrate(size, max(operator.epsilon, declared))
    return operator
