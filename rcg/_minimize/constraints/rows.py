"""All the constraints' rows together, under one envelope."""

from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._minimize.constraints.blocks import Block
from rcg._minimize.constraints.envelope import Envelope
from rcg._minimize.models.matrices import with_values
from rcg._minimize.vectors import norm

PROBES = 8  # of an operator, for the norms of its rows


class Rows:
    def __init__(self, blocks: list[Block], lower: Array, upper: Array) -> None:
        self.blocks, self.envelope = blocks, Envelope(lower, upper)
        ends = np.cumsum([0, *(len(block.lower) for block in blocks)])
        self.places = [slice(*pair) for pair in pairwise(ends)]
        self.terms = np.zeros(ends[-1])  # each row's rounding error, in epsilons
        self.latest = np.empty(0).tobytes(), np.empty(0)

    def values(self, x: Array) -> Array:
        if (key := x.tobytes()) != self.latest[0]:
            self.latest = key, np.concatenate([block.values(x) for block in self.blocks])
        return self.latest[1]

    def penalty(self, x: Array) -> tuple[float, float, float]:
        """The envelope's value, its energy and their precision."""
        value = self.envelope.at(self.values(x))
        return value, self.envelope.energy, max(block.value_epsilon for block in self.blocks)

    def gradient(self, x: Array) -> tuple[Array | None, float, float]:
        """Jᵀy₊, the size of the terms in y₊·c, and the precision. A slack block is left alone."""
        self.envelope.at(self.values(x))
        slopes, total, epsilon = self.envelope.slopes, None, 0.0
        for block, place in zip(self.blocks, self.places, strict=True):
            if (y := slopes[place]).any():
                total = block.pull(x, y) if total is None else total + block.pull(x, y)
                epsilon = max(epsilon, block.gradient_epsilon)
        return total, norm(slopes * self.terms), epsilon

    def norms(self, x: Array, sizes: Array, rng: np.random.Generator) -> Array:
        """The norms of the rows of J·diag(s), for each row s of `sizes`."""
        with np.errstate(all="ignore"):
            squares = [row_squares(block.jacobian(x), sizes.T, rng) for block in self.blocks]
        return np.sqrt(np.nan_to_num(np.concatenate(squares), posinf=0).T)


def row_squares(jacobian: Any, sizes: Array, rng: np.random.Generator) -> Array:
    if sp.issparse(jacobian):
        return with_values(jacobian, jacobian.data**2) @ sizes**2
    if isinstance(jacobian, np.ndarray):
        return jacobian**2 @ sizes**2
    draws = rng.standard_normal((PROBES, len(sizes)))
    return np.mean([[jacobian @ (draw * s) for s in sizes.T] for draw in draws] ** np.array(2), 0).T
