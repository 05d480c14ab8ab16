"""Could a converged block have missed an eigenvalue? If so, it looks again from fresh vectors.

A sequence from s random vectors meets at most s copies of an eigenvalue, and one from a caller's
start may lack whole classes of symmetry. So the k pairs are kept, random vectors are added, and one
more pair is converged far enough to rule a hidden one out.
"""

import math

import numpy as np

from rcg._eigen.stopping import Probation
from rcg._eigen.subspace.expansion import Expansion, Whole
from rcg._eigen.subspace.judge import Judge

# A hidden eigenvector with a share w of the extra pair leaves a residual of w times their distance.
# It began with as large a share as any other, and every step has favoured it.
HIDDEN_SHARE = 1e-3
SAME_VALUE = 1e3  # uncertainties, within which a sequence may not have told two eigenvalues apart
GUARD_STEPS = 20  # of a single vector, before a preconditioned run may end


class Completeness:
    def __init__(
        self, judge: Judge, k: int, expansion: Expansion, given: int, is_trusted: bool
    ) -> None:
        self.judge, self.k, self.wanted = judge, k, k
        self.starts = math.inf if is_trusted and given == k else expansion.starts
        self.doubts_start = given > 0 and not is_trusted
        self.before = np.full(k, math.inf)  # the values when the last look began
        self.reference = 0.0  # a hidden eigenvalue would be no higher
        self.ceiling, self.hidden_share = math.inf, HIDDEN_SHARE  # the first bounds value k + 1
        # A random start's probation depends on its first residual.
        self.probation = Probation() if is_trusted and given == k else None
        self.steps = self.earliest_end = 0
        if self.probation is None:
            self.allow_time(expansion)
        self.has_whole_space = False
        self.awaits_whole_space = isinstance(expansion, Whole) and self.probation is None

    def start_again(self, expansion: Expansion) -> None:
        self.wanted, self.starts = self.k, expansion.starts
        self.before[:] = math.inf
        self.allow_time(expansion)
        self.awaits_whole_space = isinstance(expansion, Whole)

    def allow_time(self, expansion: Expansion) -> None:
        """A preconditioner can land on a higher eigenvector at once. The guards need longer."""
        self.earliest_end = 0 if expansion.favours_the_lowest else self.steps + GUARD_STEPS

    def note_step(self, expansion: Expansion) -> None:
        self.steps += expansion.steps_each
        self.has_whole_space = isinstance(expansion, Whole)

    def first_unconverged(self, pairs: range) -> int:
        judge, k = self.judge, self.k
        if self.awaits_whole_space and not self.has_whole_space:
            return 0
        if self.wanted > k and k in pairs and self.is_next_pair():
            enough = self.hidden_share * (judge.values[k] - self.reference) * judge.mass_norms[k]
            judge.allowed[k] = max(judge.allowed[k], enough)
            judge.goals[k] = max(judge.goals[k], enough)
        first = judge.first_unconverged(pairs)
        if self.steps < self.earliest_end and not self.has_whole_space:
            first = min(first, self.wanted - 1)
        if pairs.start == 0 and self.is_on_probation(first > 0):
            return 0
        return first

    def is_next_pair(self) -> bool:
        """Could the extra pair be pair k + 1? A preconditioner can lead it to a higher one."""
        judge, k = self.judge, self.k
        return judge.values[k] - judge.residuals[k] / judge.mass_norms[k] <= self.ceiling

    def is_on_probation(self, has_converged: bool) -> bool:
        judge = self.judge
        if self.probation is None:
            rows, sensitivity = judge.team.all_rows, judge.size * judge.lengths[0]
            sensitivity = max(sensitivity, abs(judge.values[0]) * judge.mass_norms[0])
            self.probation = judge.test.new_probation(rows, judge.residuals[0], sensitivity)
        if not has_converged or self.has_whole_space:
            return False
        return self.probation.holds_back(judge.residuals[0], self.steps)

    def looks_again(self, expansion: Expansion) -> bool:
        """Call once all wanted pairs have converged."""
        k = self.k
        values, errors = self.judge.values[:k].copy(), 2 * self.judge.uncertainty(k)
        has_looked, self.wanted = self.wanted > k, k
        if has_looked and not np.any(values < self.before - errors):
            self.doubts_start, self.starts = False, math.inf
        lower = np.flatnonzero(values < values[-1] - errors - errors[-1])
        near = np.abs(values[lower, None] - values) <= SAME_VALUE * errors[lower, None]
        crowded = lower[near.sum(axis=1) >= self.starts]
        if self.has_whole_space:
            return False
        if not (self.doubts_start or len(crowded)):
            return False
        self.reference = values[-1] if self.doubts_start else values[crowded[-1]]
        self.before, self.wanted = values, k + 1
        self.allow_time(expansion)
        self.ceiling = float(self.judge.space.values[k:].min(initial=math.inf))
        self.hidden_share = HIDDEN_SHARE if expansion.favours_the_lowest else HIDDEN_SHARE**2
        return True
