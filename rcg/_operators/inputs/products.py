"""Call a user's product with vectors that it can take, and check what it returns."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import (
    EPSILON,
    SINGLE_EPSILON,
    Array,
    as_doubles,
    is_complex,
    precision_of,
    read_array,
)
from rcg._runtime.team import Team


class CheckedProduct:
    """Factorisations take only their own type, so the first call finds one that is accepted."""

    def __init__(self, source: Any, name: str, rows: int) -> None:
        self.is_operator = isinstance(source, LinearOperator)
        self.function: Callable[[Array], Any] = source.matvec if self.is_operator else source
        self.real_only = self.is_operator and not is_complex(source)
        self.single_only = self.is_settled = False
        self.name, self.rows = name, rows
        self.precision = EPSILON  # the coarsest that it has taken or returned

    def __call__(self, vector: Array) -> Array:
        try:
            return self.multiply(vector) if self.is_settled else self.settle(vector)
        except TypeError as error:
            if vector.dtype.kind == "c" and not self.real_only:
                error.add_note(f"The problem is complex, so {self.name} gets complex vectors.")
            raise

    def settle(self, vector: Array) -> Array:
        self.is_settled = True
        try:
            return self.multiply(vector.copy())
        except TypeError:
            declared = self.real_only
            narrower = [(declared, True)]
            if vector.dtype.kind == "c" and not self.is_operator:
                narrower += [(True, False), (True, True)]
            for self.real_only, self.single_only in narrower:
                try:
                    return self.multiply(vector.copy())
                except TypeError:
                    continue
            self.real_only, self.single_only = declared, False
            raise

    def multiply(self, vector: Array) -> Array:
        dtype = complex if vector.dtype.kind == "c" else float
        if self.real_only and dtype is complex:
            return self.multiply(vector.real.copy()) + 1j * self.multiply(vector.imag.copy())
        if self.single_only:
            vector = vector.astype(np.complex64 if dtype is complex else np.float32)
        product = read_array(self.function(vector), f"The product with {self.name}")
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
        if self.single_only:
            self.precision = max(self.precision, SINGLE_EPSILON)
        return as_doubles(product.reshape(-1), dtype)


class RescaledProduct:
    """Once `is_active`, the function sees only vectors of length 1, and 0.

    The error of a difference quotient or an inner solve depends on the length, and single precision
    has a narrow range.
    """

    def __init__(self, function: Callable[[Array], Array], team: Team) -> None:
        self.function, self.team, self.is_active = function, team, False

    def __call__(self, vector: Array) -> Array:
        if not self.is_active:
            return self.function(vector)
        length = length_of(vector, self.team) or 1
        product = self.function((vector.view(float) / length).view(vector.dtype))
        with np.errstate(all="ignore"):  # the run reports what is not finite
            return product * length


def length_of(vector: Array, team: Team) -> float:
    """The Euclidean norm over all ranks, without overflow or underflow."""
    parts = vector.view(float)
    peak = team.max(float(np.abs(parts).max(initial=0)))
    if not 0 < peak < math.inf:
        return peak
    return peak * math.sqrt(team.sum(np.array([np.square(parts / peak).sum()]))[0])
