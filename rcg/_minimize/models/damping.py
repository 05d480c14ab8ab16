"""The shift that keeps a model's step within a radius (Moré, 1978)."""

import math
from typing import NamedTuple

from rcg._arrays import Array
from rcg._minimize.models.model import Model
from rcg._minimize.models.solver import ShiftedSolver

SLACK, WIDE_SLACK = 1.1, 2  # of the radius, where another shift is free or needs a factor
MOST_SHIFTS = 10
FIRST_REMEDY, REMEDY_GROWTH, MOST_REMEDY = 1e-8, 10, 1e20  # until an indefinite matrix is definite
LOOSEST = 0.1  # residual of an iterative solve


class Step(NamedTuple):
    c: Array
    length: float
    promise: float  # the fall that the model expects
    is_held: bool = False  # by the radius
    is_faint: bool = False  # it lies along directions where even the least shift outweighs M


class Damping:
    def __init__(self, solver: ShiftedSolver) -> None:
        self.solver, self.shift, self.tolerance = solver, 0.0, LOOSEST
        self.remedy = 0.0  # the shift that the last indefinite model needed
        self.length = self.curvature = 0.0  # of the last step, from which the next shift is guessed

    def step(self, model: Model, radius: float) -> Step:
        solver, inner, g = self.solver, model.coordinates.inner, model.gradient
        floor, slack = solver.least_shift(), SLACK if model.is_small else WIDE_SLACK
        least = max(floor, self.remedy / REMEDY_GROWTH if self.remedy > FIRST_REMEDY else 0)
        guess = self.shift + self.curvature * (self.length / radius - 1)
        shift, tries = least if model.is_small or self.shift <= least else max(least, guess), 0
        while True:
            if (c := solver.solve(-g, shift, self.tolerance)) is None:
                least = shift = max(REMEDY_GROWTH * shift, FIRST_REMEDY)
                if least < MOST_REMEDY:
                    continue
                c = -g / model.weights / shift
            length, tries = model.length(c), tries + 1
            is_short = length < radius / slack**2 and shift > least
            if not (length > slack * radius or is_short) or tries == MOST_SHIFTS:
                break
            # Newton's method for 1/‖Dc‖ = 1/radius
            if (w := solver.solve(model.weights * c, shift, LOOSEST)) is None:
                break
            curvature = length * length / (inner(model.weights * c, w) or math.inf)
            shift = max(shift + curvature * (length / radius - 1), least)
        slope = -inner(g, c)
        self.shift, self.remedy = shift, least if least > floor else 0.0
        self.length, self.curvature = length, slope / (length * length or math.inf)
        is_faint = shift == floor and self.curvature < 2 * solver.floor_share * model.least_shift
        return Step(c, length, (slope + shift * length * length) / 2, shift > least, is_faint)

    def solve(self, b: Array) -> Array:
        """With the matrix of the last step."""
        c = self.solver.solve(b, self.shift, LOOSEST)
        return 0 * b if c is None else c
