"""What the residuals at a trial step show: the fall of f, and how they bend along the step."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rcg._arrays import Array
from rcg._minimize.models.model import Model
from rcg._minimize.squares.residuals import Linearisation, SumOfSquares
from rcg._minimize.vectors import dot

MULTIPLES = np.linspace(0.1, 2, 39)  # of the trial's length
SHOWS = 0.01  # of the model's own curvature


class ResidualTrial:
    """`roots` weigh the residuals in the model, and ``adjoint(w)`` is Tᵀw."""

    def __init__(
        self,
        model: Model,
        c: Array,
        squares: SumOfSquares,
        here: Linearisation,
        roots: Array | None,
        adjoint: Callable[[Array], Array],
    ) -> None:
        self.model, self.c, self.fall = model, c, -np.inf
        self.squares, self.here, self.roots, self.adjoint = squares, here, roots, adjoint
        if (x := model.coordinates.moved(c)) is not None:
            self.x, self.r = x, squares.residuals.kept_at(x)
            with np.errstate(all="ignore"):
                fall = model.value - squares.loss.value(self.r)
            self.fall = fall if np.isfinite(fall) else -np.inf

    def keep(self) -> None:
        self.squares.residuals.kept = self.x, self.r

    @cached_property
    def parts(self) -> tuple[Array, Array, float]:
        """Tc; the rest q of the residuals' change, weighted alike; and q's first effect on f."""
        here, roots = self.here, 1 if self.roots is None else self.roots
        linear = np.ravel(here.jacobian @ here.coordinates.to_tangent(self.c))
        bend = self.r - here.r - linear
        return roots * linear, roots * bend, dot(here.slopes, bend)

    @property
    def lacks_curvature(self) -> bool:
        linear, bend, rise = self.parts
        return 2 * abs(rise) > max(SHOWS * dot(linear, linear), dot(bend, bend))

    def mend(self, solve: Callable[[Array], Array], shift: float) -> tuple[Array, float]:
        """Return the best step d for residuals r + Jd + β²q, and its fall.

        That is the tensor model of Schnabel and Frank (1984).
        q is the bend of the trial c, and β = ⟨a, d⟩ the multiple of c in d. For each β the best d
        is s + β²t + λw, where s, t and w solve the model's system for −g, −Tᵀq and a.
        """
        model, inner = self.model, self.model.coordinates.inner
        _, bend, rise = self.parts
        a, pull = model.weights * self.c / model.length(self.c) ** 2, self.adjoint(bend)
        s, t, w = solve(-model.gradient), solve(-pull), solve(a)
        squares = MULTIPLES**2
        gaps = MULTIPLES - inner(a, s) - squares * inner(a, t)
        changes = (
            squares * (rise + inner(pull, s)) + squares**2 * (dot(bend, bend) + inner(pull, t)) / 2
        )
        changes += gaps**2 / (2 * inner(a, w))
        best = np.argmin(changes)
        d = s + squares[best] * t + gaps[best] / inner(a, w) * w
        return d, -inner(model.gradient, s) / 2 - changes[best] + shift * model.length(d) ** 2 / 2
