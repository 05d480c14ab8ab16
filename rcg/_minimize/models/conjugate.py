"""Preconditioned conjugate gradients in a model's coordinates, a step at a time."""

from collections.abc import Callable

import numpy as np

from rcg._arrays import Array

Map = Callable[[Array], Array]


class Conjugate:
    """Solve Ax = b. `inner` is the product in which A and the preconditioner are symmetric."""

    def __init__(
        self, times: Map, precondition: Map, inner: Callable[[Array, Array], float], b: Array
    ) -> None:
        self.times, self.precondition, self.inner = times, precondition, inner
        self.solution, self.residual, self.direction = np.zeros_like(b), b, precondition(b)
        self.square = self.first_square = inner(b, self.direction)  # ⟨r, Pr⟩
        self.steps, self.fall = 0, 0.0  # of ½⟨x, Ax⟩ − ⟨b, x⟩

    def advance(self) -> bool:
        """Take a step, unless the direction's curvature is not positive."""
        product = self.times(self.direction)
        curvature = self.inner(self.direction, product)
        if not 0 < curvature < np.inf:
            return False
        step = self.square / curvature
        self.solution = self.solution + step * self.direction
        self.residual = self.residual - step * product
        self.steps, self.fall = self.steps + 1, self.fall + step * self.square / 2
        z = self.precondition(self.residual)
        square, self.square = self.square, self.inner(self.residual, z)
        self.direction = z + self.square / square * self.direction
        return True

    @property
    def share(self) -> float:
        """The residual's length in the preconditioner's norm, against that of b."""
        return (max(self.square, 0) / self.first_square) ** 0.5 if self.first_square > 0 else 0.0
