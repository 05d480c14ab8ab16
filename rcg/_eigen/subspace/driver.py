"""Several pairs at once: conjugate gradients on the Grassmann manifold, with guard vectors.

Each step adds preconditioned residuals to a basis, and Rayleigh–Ritz is its exact search.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import EPSILON, Array
from rcg._eigen.call import Call
from rcg._eigen.subspace.choice import Choice
from rcg._eigen.subspace.completeness import Completeness
from rcg._eigen.subspace.expansion import Expansion
from rcg._eigen.subspace.judge import Judge
from rcg._eigen.subspace.reporter import Reporter
from rcg._eigen.subspace.space import BreakdownError, Space, squares
from rcg._solver.line import RUNNING
from rcg._solver.problem import Problem
from rcg._status import Status

MOST_STALLS = 3  # each doubles the margin above the rounding floor
CLEAR_FALL = 0.7  # of a residual


def find_block(call: Call) -> OptimizeResult | None:
    """Return None where the pairs are better found one at a time."""
    with np.errstate(all="ignore"):  # what is not finite ends the run
        driver = Driver(call)
        try:
            outcome = call.team.together(driver.run)
        finally:
            call.snapshot = Problem.snapshot
    return None if outcome is None else call.result(*outcome)


class Driver:
    expansion: Expansion

    def __init__(self, call: Call) -> None:
        self.call, self.k, pencil = call, call.k, call.pencil
        self.space = Space(call)
        self.judge = Judge(self.space, call.options.gtol, call.arguments.tolerance)
        self.choice = Choice(call, self.space, self.judge)
        self.reporter = Reporter(call.monitor, call.team, pencil.value_unit, pencil.gradient_unit)
        call.problems.append(self.reporter)
        call.snapshot = self.view
        self.done = self.shown = 0  # leading pairs that have converged, and are locked
        self.stalls = 0
        self.forget_progress()

    def run(self) -> tuple[int, dict[str, Any]] | None:
        try:
            return self.iterate() if self.start() else None
        except BreakdownError:
            return None

    def start(self) -> bool:
        given, space = self.call.given_starts(), self.space
        if (expansion := self.choice.first(len(given) == self.k)) is None:
            return False
        self.expansion = expansion
        if given:
            space.free(len(given))[:] = given
            space.append(len(given))
        expansion.begin(len(given))
        is_trusted = not self.call.arguments.escape_saddles
        self.completeness = Completeness(self.judge, self.k, expansion, len(given), is_trusted)
        return True

    def iterate(self) -> tuple[int, dict[str, Any]] | None:
        space, judge, completeness = self.space, self.judge, self.completeness
        has_stepped, work = False, 0.0
        while True:
            space.ritz()
            pairs, residuals = self.examine()
            leader = min(self.done, completeness.wanted - 1)
            status = self.reporter.report(
                judge.values[leader], judge.residuals[leader], has_stepped
            )
            has_stepped = False
            if not pairs:
                fields = self.confirmed_fields() if not space.kept else None
                if self.done >= self.k and completeness.looks_again(self.expansion):
                    self.space.shrink(self.k)
                    self.expansion.add_random(self.expansion.fresh)
                    self.done = self.k
                    self.forget_progress()
                    continue
                fields = fields or self.confirmed_fields()
                if self.done == self.k:
                    return Status.CONVERGED, fields
                del fields
                if not space.kept and status == RUNNING and not self.is_stalled():
                    continue  # a locked pair was displaced or disturbed
            if status != RUNNING:
                return status, self.confirmed_fields()

            if not pairs or self.is_stalled():
                self.stalls += 1
                if self.stalls > MOST_STALLS and not self.expansion.step_back():
                    return self.give_up()
                self.recover()
            elif better := self.choice.review(
                self.expansion, work, self.expansion.plan(pairs, completeness.wanted)
            ):
                self.change_to(better)
                has_stepped, work = True, 0
            else:
                work = self.expansion.expand(residuals, pairs, completeness.wanted)
                completeness.note_step(self.expansion)
                has_stepped = True

    def examine(self) -> tuple[range, Array]:
        """Lock what has converged. Return the pairs to improve, with residuals in the free rows."""
        space, expansion, wanted = self.space, self.expansion, self.completeness.wanted
        if space.size + expansion.room > expansion.capacity and space.size > expansion.keep:
            space.restart(expansion.keep, expansion.moving(min(self.done, wanted - 1)))
        space.reserve(expansion.capacity)
        has_seen_all = self.done == 0 or not space.kept  # or else `confirmed_fields` will
        self.done = min(self.done, wanted - 1)
        while True:
            pairs = expansion.window(self.done, wanted)
            rows = space.free(len(pairs))
            self.judge.measure(pairs, rows, wanted)
            self.done = self.completeness.first_unconverged(
                range(pairs.start, min(pairs.stop, wanted))
            )
            if self.done < min(pairs.stop, wanted):
                break
            if self.done == wanted:
                if has_seen_all:
                    self.show()
                    return range(0), rows
                self.done, has_seen_all = 0, True  # locked pairs can be displaced, or disturbed
        self.show()
        skipped = self.done - pairs.start
        for row in range(len(pairs) - skipped if skipped else 0):
            rows[row] = rows[row + skipped]
        return range(self.done, pairs.stop), rows[: len(pairs) - skipped]

    def show(self) -> None:
        while self.call.options.disp and self.shown < min(self.done, self.k):
            value = self.judge.values[self.shown] * self.space.pencil.value_unit
            self.shown += 1
            print(f"pair {self.shown} of {self.k}: {value:.12g}", flush=True)

    def forget_progress(self) -> None:
        self.idle_steps, self.best_sum, self.best_residual, self.most_done = (
            0,
            math.inf,
            math.inf,
            0,
        )

    def is_stalled(self) -> bool:
        """Progress is a new pair, a clear fall in a residual, or any true fall in the values."""
        wanted, has_new_pair = self.completeness.wanted, self.done > self.most_done
        self.most_done = max(self.done, self.most_done)
        values = self.space.values[
            : min(self.expansion.window(self.most_done, wanted).stop, wanted)
        ]
        total, residual = float(values.sum()), self.judge.residuals[self.done]
        rounding = EPSILON * max(abs(values[0]), abs(self.space.values[-1]))
        noise = len(values) * max(rounding, self.judge.uncertainty_of(self.done))
        self.idle_steps += 1  # each may leave a rounding of its own
        if has_new_pair or total < self.best_sum - self.idle_steps * noise:
            self.idle_steps, self.best_sum, self.best_residual = 0, total, residual
        elif residual < CLEAR_FALL * self.best_residual:
            self.idle_steps, self.best_residual = 0, residual
        is_at_floor = residual < self.judge.margin**2 * self.judge.floors[self.done]
        patience = self.expansion.patience
        return self.idle_steps > (
            patience // 3 if is_at_floor else patience + self.call.monitor.nit // 8
        )

    def recover(self) -> None:
        self.judge.margin *= 2
        self.expansion.widen()
        self.space.shrink(self.expansion.keep)
        self.space.rebuild()
        self.forget_progress()

    def give_up(self) -> tuple[int, dict[str, Any]] | None:
        """A gtol below the rounding floor is the end. Any other stall is left to single vectors."""
        fields, judge = self.confirmed_fields(), self.judge
        judge.probe(range(self.k))
        is_at_floor = np.all(judge.residuals[: self.k] <= judge.margin * judge.floors[: self.k])
        return (Status.LINE_SEARCH_FAILED, fields) if judge.is_given and is_at_floor else None

    def change_to(self, expansion: Expansion) -> None:
        self.space.shrink(self.expansion.keep)
        self.expansion, self.done = expansion, 0
        expansion.begin(self.space.size)
        self.completeness.start_again(expansion)
        self.forget_progress()

    def confirmed_fields(self) -> dict[str, Any]:
        """The k pairs, with residuals from fresh products. `done` is set by these."""
        space, judge, k = self.space, self.judge, self.k
        residuals = space.blank(k)
        vectors = space.ritz_rows(space.vectors, slice(k))
        judge.measure(range(k), residuals, k, vectors)
        self.done = judge.first_unconverged(range(k))
        values, norms = judge.values[:k].copy(), judge.residuals[:k].copy()
        return self.call.pair_fields(
            np.sort(values) * space.signs[:k],
            np.require(vectors, requirements="O"),
            residuals,
            norms,
        )

    def view(self, problem: Problem) -> dict[str, Any]:
        """For the callback, which must not communicate: the other ranks may have none."""
        space, k = self.space, self.k
        vectors, residuals = space.ritz_rows(space.vectors, slice(k)).copy(), space.blank(k)
        space.residuals(
            slice(k), vectors, residuals, afresh=False, project=not space.team.distributed
        )
        fields = self.call.pair_fields(
            space.true_values[:k], vectors, residuals, np.sqrt(squares(residuals))
        )
        fields["grad_norm"] = problem.grad_norm * problem.gradient_unit
        return {name: fields[name] for name in ("x", "fun", "jac", "grad_norm")}
