"""The pencil that a polynomial is taken in: S(A − θB)S, in single precision, with S diagonal."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._eigen.subspace.chebyshev import SparseRecurrence
from rcg._eigen.subspace.space import Space, eigh, squares
from rcg._operators.entries import rows_of

LANCZOS_STEPS = 12
TOP_MARGIN = 0.15  # of the upper half of the spectrum: those steps would show a higher eigenvalue


class ScaledPencil:
    """`weights` are the diagonal preconditioner's, which S² is a multiple of."""

    def __init__(self, space: Space, weights: Array | None, shift: float) -> None:
        self.space, self.shift, pencil = space, shift, space.pencil
        self.is_uniform = weights is None and pencil.mass is None
        self.scales = np.ones(pencil.rows)
        if weights is not None:
            self.scales = np.sqrt(weights[:: 1 + pencil.matrix.is_complex])
        values = lanczos_values(space, None if weights is None else self.scales, shift)
        # The spectrum at θ = shift is brought to about [−1, 1], for the range of singles.
        unit = float(np.abs(values).max()) or 1.0
        self.scales /= math.sqrt(unit)
        self.lowest = values[0] / unit
        self.top = (values[-1] + TOP_MARGIN * (values[-1] - values[len(values) // 2])) / unit
        self.least_mass, self.most_mass = self.mass_range()
        mass = None if pencil.mass is None else rows_of(pencil.mass)
        rows = rows_of(pencil.matrix)
        self.recurrence = SparseRecurrence(rows, mass, self.scales, shift, space.new_pacer())

    def mass_range(self) -> tuple[float, float]:
        """Bounds on the eigenvalues of SBS."""
        if (mass := self.space.pencil.mass) is None:
            return self.scales.min() ** 2, self.scales.max() ** 2
        sums = self.scales * (abs(rows_of(mass).as_scipy()) @ self.scales)
        return (sums.min() if mass.is_diagonal else 0), sums.max()

    def tops(self, values: Array) -> Array:
        """Upper bounds on the spectrum at each θ."""
        falls = self.shift - values
        return self.top + falls * np.where(falls > 0, self.most_mass, self.least_mass)

    def is_stale(self, value: float) -> bool:
        """Has θ left the shift so far that the bound is loose, or the diagonal badly rounded?"""
        return abs(self.shift - value) * (self.most_mass - self.least_mass) > abs(self.top)

    def mass_at(self, pair: int) -> float:
        """The Rayleigh quotient of SBS at S⁻¹x, for a Ritz vector x."""
        if self.is_uniform:
            return self.most_mass
        x = self.space.ritz_rows(self.space.vectors, slice(pair, pair + 1))
        return 1 / float(squares(x / self.scales)[0])


def lanczos_values(space: Space, scales: Array | None, shift: float) -> Array:
    """A few Ritz values of S(A − shift·B)S, where S holds the scales."""
    pencil, vector = space.pencil, space.random.draw()
    previous, norm = np.zeros_like(vector), math.sqrt(squares(vector[None])[0])
    tridiagonal = np.zeros((LANCZOS_STEPS, LANCZOS_STEPS + 1))
    for step in range(LANCZOS_STEPS):
        vector /= norm
        x = vector if scales is None else scales * vector
        image = pencil.matrix.times(x, space.team)
        if shift:
            image -= shift * (x if pencil.mass is None else pencil.mass.times(x, space.team))
        if scales is not None:
            image *= scales
        image -= norm * previous
        energy = np.einsum("i,i", vector.view(float), image.view(float))
        image -= energy * vector
        previous, vector, norm = vector, image, math.sqrt(squares(image[None])[0])
        tridiagonal[step, step : step + 2] = energy, norm
        if not norm > 0:
            break
    return eigh(tridiagonal[: step + 1, : step + 1])[0]
