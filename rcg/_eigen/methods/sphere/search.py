"""Find the lowest pair outside a basis: one run of the loop, guarded against saddles."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcg._arrays import Array
from rcg._eigen.errors import InfiniteError
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.methods.block.basis import Basis
from rcg._eigen.methods.sphere.constraints import Constraints
from rcg._eigen.methods.sphere.problem import RayleighProblem
from rcg._eigen.pencil import Pencil
from rcg._eigen.reading.arguments import Arguments
from rcg._eigen.results import Pairs, lengths
from rcg._eigen.session import Session
from rcg._run import solve
from rcg._runtime.pacer import Pacer
from rcg._status import Status

DEPENDENT = 1e-11  # what is left of a start after projection is rounding, below this share
# A random start overlaps an eigenspace of m dimensions √m times as much as it does a fixed vector.
CHANCE_FAVOUR = 6
SUDDEN_STEPS = 2
ROUGH = 1e6  # times the usual residual


class Setting(NamedTuple):
    pencil: Pencil
    preconditioner: Preconditioner
    arguments: Arguments
    session: Session
    pacer: Pacer | None
    new_basis: Callable[[], Basis]  # that holds the constraints


class Search:
    """It stays clear of all that the basis holds."""

    def __init__(self, setting: Setting, basis: Basis | None) -> None:
        self.pencil = pencil = setting.pencil
        self.team, self.monitor = pencil.team, setting.session.monitor
        self.options, self.constraints = setting.arguments.options, None
        if basis is not None:
            rows = basis.rows().copy()
            images = rows if pencil.mass is None else basis.images_of_rows()
            self.constraints = Constraints(rows, images, self.team)
            self.constraints.use_first(len(rows))
        self.problem = RayleighProblem(
            pencil.matrix,
            pencil.mass,
            setting.preconditioner,
            self.constraints,
            self.team,
            pencil.random,
            setting.pacer,
            self.options.gtol,
            setting.arguments.tolerance,
        )
        if not self.options.textbook:
            self.problem.allow_single_precision(setting.arguments.workers)

    def pair(self) -> Pairs:
        state = self.problem.snapshot()
        values, norms = np.array([state["fun"]]), np.array([state["grad_norm"] / 2])
        return Pairs(values, state["x"][None], state["jac"][None], norms)

    def remainder(self, vector: Array | None) -> Array | None:
        """The part outside the basis, or None if it has none."""
        if vector is None or self.constraints is None:
            return vector
        rest = vector.copy()
        self.constraints.clean(rest)
        self.constraints.clean(rest)  # twice is enough (Kahan and Parlett)
        after, before = lengths(np.array([rest, vector]), self.team)
        return rest if after > DEPENDENT * before else None

    def run(self, start: Array | None, distrusted: bool) -> int:
        """Leave the problem at the best point found, with true values; return the status."""
        problem, start = self.problem, self.remainder(start)
        distrusted = distrusted and start is not None
        problem.place(
            start, distrusted, (distrusted or start is None) and not self.options.textbook
        )
        status = self.descend()

        if start is not None and distrusted:
            given_value = problem.given_value
            if status == Status.CONVERGED and self.options.gtol is None:
                status = self.look_closer(start)
            if status != Status.CONVERGED and given_value < problem.value:
                problem.place(start)
        if status != Status.CONVERGED:
            self.team.together(problem.settle)
        if self.pencil.mass is not None and not self.team.together(problem.has_true_mass):
            raise InfiniteError
        return status

    def descend(self) -> int:
        status = self.team.together(solve, self.problem, self.options, self.monitor)
        if status == Status.LINE_SEARCH_FAILED:  # perhaps only for want of any slope at all
            if self.team.together(self.problem.meets_tolerance):
                return Status.CONVERGED
            if self.team.together(self.problem.step_back):
                return self.descend()
        return status

    def look_closer(self, start: Array) -> int:
        """Go on to a smaller residual if the start favoured the answer over its perturbation.

        A lower eigenvector that only the perturbation held shows in the residual that much later.
        """
        team, problem = self.team, self.problem
        pairs = (start, problem.x), (start, start), (problem.x, problem.x)
        terms = [np.einsum("i,i", first.conj(), second) for first, second in pairs]
        overlap, start_square, x_square = abs(team.sum(np.array(terms)))
        favour = overlap * math.sqrt(team.all_rows / start_square / x_square)
        if favour < max(CHANCE_FAVOUR, problem.perturbation):
            return Status.CONVERGED
        problem.demand(problem.perturbation / favour)
        status = self.descend()
        problem.demand(1)
        return status


def find_one(
    setting: Setting,
    start: Array | None,
    has_constraints: bool,
    show: Callable[[Callable[[], Pairs]], None],
) -> tuple[int, Pairs]:
    """`show` is told how the callback can see the pair."""
    arguments, session = setting.arguments, setting.session
    search = Search(setting, setting.new_basis() if has_constraints else None)
    show(search.pair)
    status = search.run(start, arguments.escape_saddles)
    is_sudden = session.monitor.nit <= SUDDEN_STEPS and setting.preconditioner.name == "given"
    if status == Status.CONVERGED and is_sudden and arguments.escape_saddles:
        status = look_elsewhere(setting, search, show)
    session.count(search.problem)
    return status, search.pair()


def look_elsewhere(
    setting: Setting, search: Search, show: Callable[[Callable[[], Pairs]], None]
) -> int:
    """A nearly singular preconditioner leads straight to its null vector, lowest or not."""
    basis, found = setting.new_basis(), search.problem
    if basis.dimension == 1:
        return Status.CONVERGED
    setting.pencil.team.together(basis.add, found.x[None])
    rival = Search(setting, basis)
    rival.problem.demand(ROUGH)
    show(rival.pair)
    try:
        status = rival.run(None, distrusted=False)
    except InfiniteError:
        return Status.CONVERGED  # no other eigenvalue is finite
    finally:
        setting.session.count(rival.problem)
        show(search.pair)
    if rival.problem.value < found.value:
        return search.run(rival.problem.x.copy(), distrusted=False)
    return status if status == Status.CALLBACK else Status.CONVERGED
