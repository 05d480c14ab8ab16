"""Inverses that are exact to rounding, as Lanczos's method needs them. Vectors are rows.

Errors are judged at each row's own scale, so that a penalty hides none.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._eigen.errors import InfiniteError, SolveError
from rcg._eigen.inverses.factored import Factored
from rcg._eigen.inverses.krylov import conjugate_gradients, inner_solve
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.problem import Problem
from rcg._eigen.results import lengths
from rcg._operators.entries import has_entries, shifted_terms, term_of
from rcg._runtime.team import Team
from rcg._sparse.factor import FrontFactor
from rcg._sparse.factoriser import Factoriser

Solve = Callable[[Array], Array]

# Backward errors, in roundings: one that refinement cannot better, one that needs none, and the
# most that can be used.
EXACT, GOOD, USABLE = 10, 300, 3e3
MOST_REFINEMENTS = 8
NUDGE, MOST_NUDGES = 1e3, 3  # a singular matrix has no inverse, so the shift moves by roundings
NO_ROOM = (
    "A value inside the spectrum needs that factor. Free some memory, pass an approximate inverse "
    "of A − near·B as the preconditioner, or pass preconditioner=None for slow inner solves."
)


class Function(Preconditioner):
    def __init__(self, solve: Solve) -> None:
        self.solve = solve

    def precondition(self, vectors: Array, team: Team) -> None:
        vectors[:] = self.solve(vectors)


class Constrained(Preconditioner):
    """Under Cᴴx = 0, the inverse F becomes F − Z(CᴴZ)⁻¹Zᴴ with Z = FC."""

    def __init__(self, inverse: Preconditioner, normals: Array, team: Team) -> None:
        self.inverse, self.normals = inverse, np.linalg.qr(normals.T)[0].T.copy()
        for _ in range(2):  # the second time, a normal that F magnifies stands apart
            self.border = self.normals.copy()
            inverse.precondition(self.border, team)
            turn = np.linalg.svd(self.border, full_matrices=False)[0].conj().T
            self.normals, self.border = turn @ self.normals, turn @ self.border
        self.border /= lengths(self.border, None)[:, None]
        self.weights_of = np.linalg.pinv(self.border @ self.normals.conj().T, 1e-15)

    def precondition(self, vectors: Array, team: Team) -> None:
        self.inverse.precondition(vectors, team)
        vectors -= (vectors @ self.normals.conj().T) @ self.weights_of @ self.border


class ShiftedInverse:
    """Of A − σB at the target's pole: by a factor, the caller's inverse, or inner solves."""

    def __init__(self, problem: Problem, is_overdue: Callable[[], bool]) -> None:
        self.problem, self.pencil, self.is_overdue = problem, problem.pencil, is_overdue
        pencil, pole = self.pencil, problem.scaled_target.pole
        self.factor: FrontFactor | None = None
        self.roots = np.sqrt(pencil.row_scales(pole))
        probe, masses, move = self.roots * pencil.random.draw()[None], pencil.mass_rows.sums, 0.0
        for nudge in range(MOST_NUDGES + 1):
            self.shift = pole + move
            for self.rough in self.methods():  # noqa: B020
                with suppress(SolveError):
                    self.first_error = self.refine(probe, GOOD)[1]
                    return
            row_values = self.roots[masses > 0] ** 2 / masses[masses > 0]
            scale = np.median(row_values) if nudge else row_values.min()
            move = NUDGE * max(move, pencil.epsilon * float(scale))
        raise SolveError

    def methods(self) -> Iterator[Solve]:
        """The cheapest first."""
        problem, pencil, given = self.problem, self.pencil, self.problem.given

        def approximate(vectors: Array) -> Array:
            return pencil.times(given, vectors) / pencil.matrix.scale

        if problem.factoriser is not None:
            self.factor = None
            try:
                factor = problem.factoriser.fronts(shifted_terms(pencil.terms, self.shift), False)
            except MemoryError as error:
                raise MemoryError(f"{error} {NO_ROOM}") from None
            if factor is not None and not factor.inertia.zero:
                self.factor = factor
                yield lambda vectors: factor.solve(vectors.T).T
            return
        if given is not None:
            yield approximate
        inverse = None if given is None else approximate
        settings = pencil, self.shift, self.roots, inverse, self.is_overdue
        yield lambda vectors: np.array([inner_solve(vector, *settings) for vector in vectors])

    def for_lanczos(self, is_careful: bool) -> Preconditioner:
        is_direct = self.factor is not None or self.problem.given is not None
        if is_careful or not is_direct or self.first_error > GOOD:
            return Function(lambda vectors: self.refine(vectors, EXACT if is_careful else GOOD)[0])
        if self.factor is None:
            return Function(self.rough)
        return Factored(self.factor, bool(self.problem.threads))

    def refine(self, vectors: Array, goal: float) -> tuple[Array, float]:
        """Return the solutions, and the backward error that they had at first."""
        pencil, solution, errors = self.pencil, self.rough(vectors), [math.inf]
        while np.isfinite(solution).all():
            rest = vectors - pencil.shifted_times(self.shift, solution)
            rounding = pencil.epsilon * lengths(self.roots * solution, None) + 1e-300
            errors.append(float(np.max(lengths(rest / self.roots, None) / rounding)))
            if errors[-1] <= goal or errors[-1] > errors[-2] / 4 or len(errors) > MOST_REFINEMENTS:
                if errors[-1] <= USABLE:
                    return solution, errors[1]
                break
            solution = solution + self.rough(rest)
        raise SolveError


def mass_inverse(problem: Problem, is_overdue: Callable[[], bool]) -> Preconditioner:
    """The caller's preconditioner, if there is one, approximates it."""
    pencil, mass = problem.pencil, problem.pencil.mass
    assert mass is not None
    if pencil.massless_rows is not None:
        raise InfiniteError
    if not has_entries(mass):
        return Function(lambda rows: conjugate_gradients(rows, pencil, problem.given, is_overdue))
    factoriser = Factoriser(terms := [term_of(mass)], problem.threads, is_overdue)
    form = factoriser.cheapest(10 * (problem.k + 10), math.inf, problem.memory)
    if form is None or (factor := factoriser.cholesky(form, terms, EPSILON)) is None:
        raise SolveError
    return Factored(factor, bool(problem.threads))
