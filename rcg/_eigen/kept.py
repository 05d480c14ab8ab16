"""What one solve leaves for the next of a sequence, and for its derivatives."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._eigen import costs
from rcg._eigen.inverses.supply import Inverses
from rcg._eigen.plan import Progress
from rcg._eigen.problem import Problem
from rcg._eigen.results import Pairs

AGEING = 1.1  # times the work that an old factor took the last time
SHIFT_MARGIN = 0.1  # of the spread of the last values
WORN_OUT = 1.3  # times the work that a hierarchy took when it was new


class Kept:
    def __init__(self) -> None:
        self.problem: Problem | None = None
        self.pairs: Pairs | None = None  # in the problem's own rows, with their final signs
        self.in_use: Array | None = None  # marks those among the caller's, unless they are all
        self.inverses: Inverses | None = None  # of the last run
        self.progress = Progress()
        self.fresh_work = math.inf  # of the first run on the hierarchy

    def note(self, inverses: Inverses, progress: Progress) -> None:
        is_fresh = self.inverses is None or inverses.multigrid is not self.inverses.multigrid
        self.fresh_work = progress.all_work if is_fresh else self.fresh_work
        self.inverses, self.progress = inverses, progress

    def resume(self, inverses: Inverses) -> Progress:
        """Hand a new run the old factor or hierarchy, if it is for the same kind of problem."""
        old, problem, pairs = self.inverses, inverses.problem, self.pairs
        if old is None or pairs is None or problem.guesses is None:
            return Progress()
        if not is_alike(old.problem, problem) or (old.factor is None and old.multigrid is None):
            return Progress()
        pencil, values = problem.pencil, pairs.values / problem.pencil.value_unit
        x = np.array(problem.balanced(problem.guesses[:1], "x"))
        energy, mass = (pencil.quadratic_forms(M, x)[0] for M in (pencil.matrix, pencil.mass))
        if not mass > 0:
            return Progress()
        margin = max(3 * abs(energy / mass - values[0]), SHIFT_MARGIN * np.ptp(values))
        progress = Progress(lowest=float(energy / mass), margin=float(margin))
        if old.factor is not None and old.shifts is not None:
            inverses.factor, inverses.shifts = old.factor, old.shifts
            solve_work = old.factor.factor.solve_work
            remaining = costs.old_factor_work(pencil, problem.k, solve_work) if problem.k > 1 else 0
            if self.progress.is_inexact and problem.k > 1:
                remaining = AGEING * self.progress.all_work
            return progress._replace(
                shift=old.shifts.current,
                is_inexact=True,
                solve_work=solve_work,
                remaining=remaining,
            )
        if old.multigrid is None or self.progress.all_work > WORN_OUT * self.fresh_work:
            return Progress()
        inverses.multigrid = old.multigrid
        return progress._replace(
            hierarchies=1,
            multigrid_shift=old.multigrid.shift,
            solve_work=costs.loop_cycle_work(pencil, old.multigrid.level.entries),
        )


def is_alike(old: Problem, new: Problem) -> bool:
    """Whether an inverse for the one acts on the vectors of the other, in the same units."""
    if (old.target, old.k, old.pencil.value_unit) != (new.target, new.k, new.pencil.value_unit):
        return False
    if old.scales is None or new.scales is None:
        return old.scales is new.scales and old.order is new.order
    return old.order is new.order and np.array_equal(old.scales, new.scales)
