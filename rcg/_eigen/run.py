"""The outer loop: choose a plan, run its method for a while, and verify what it finds."""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rcg._arrays import Array
from rcg._eigen import certificate
from rcg._eigen.completeness import doubted_ranks, last_ranks
from rcg._eigen.errors import NotFiniteError, SolveError
from rcg._eigen.inverses.choice import advice
from rcg._eigen.inverses.supply import Inverses
from rcg._eigen.methods.block.basis import Basis
from rcg._eigen.methods.block.iteration import Iteration
from rcg._eigen.methods.setup import new_basis, new_iteration, run_loop
from rcg._eigen.plan import Plan, Progress, budget, choose, why_no_factor
from rcg._eigen.problem import Problem
from rcg._eigen.results import MESSAGES, Outcome, Pairs, in_callers_terms
from rcg._eigen.session import Session, Standing
from rcg._eigen.targets.target import HIGHEST, Target
from rcg._eigen.verify import ABOVE_GTOL, verify, with_gradients
from rcg._solver.line import RUNNING
from rcg._status import Status

CRAWL = 100  # products for each pair, beyond which a better preconditioner would have helped
MOST_ROTATED = 200  # with more random vectors, Rayleigh–Ritz would overrun maxtime by seconds
NO_SOLVES = (
    "A − near·B could not be solved accurately. Pass A and B as matrices, so that they can be "
    "factorised, or give a better approximate inverse as the preconditioner."
)


class Parts(NamedTuple):
    """The plan is to solve these in turn."""

    targets: tuple[tuple[Target, int], ...]
    extremes: tuple[float, float]  # in the caller's units


class Run:
    def __init__(self, problem: Problem, session: Session) -> None:
        self.problem, self.session, self.team = problem, session, problem.pencil.team
        if problem.target == HIGHEST:
            problem.pencil.face(negated=True)
        if problem.target.is_an_end:
            problem.pencil.require_finite_end()
        self.inverses = Inverses(problem, session)
        self.progress = Progress() if session.kept is None else session.kept.resume(self.inverses)
        self.iteration: Iteration | None = None
        self.doubts_start = problem.starts is not None and problem.arguments.escape_saddles
        self.last: Outcome | None = None  # of a plan that failed

    @cached_property
    def basis(self) -> Basis:
        return self.team.together(new_basis, self.problem)

    def outcome(self) -> Outcome | Parts:
        try:
            while plan := self.team.together(choose, self.problem, self.progress):
                if plan.method == "parts":
                    self.end_iteration(keeps_basis=False)
                    self.session.say(f"plan: {plan}")
                    low, high = np.multiply(self.progress.extremes, self.problem.pencil.value_unit)
                    return Parts(plan.parts, (low, high))
                if outcome := self.follow(plan):
                    return outcome
        except TimeoutError:
            return self.unfinished(Status.MAX_TIME)
        assert self.last is not None
        return self.last

    def follow(self, plan: Plan) -> Outcome | None:
        """None if the plan must be chosen again."""
        before = self.progress.plan
        is_new = before is None or plan.key != before.key or self.iteration is None
        if self.session.disp and is_new and (plan.inverse != "pivoted" or self.inverses.shifted):
            self.session.say(f"plan: {plan}{', looking again' if self.progress.doubts else ''}")
        if plan.method == "cg":
            return self.follow_loop(plan)
        try:
            status = self.team.together(self.advance, plan)
        except NotFiniteError:
            self.iteration = None
            vars(self).pop("basis", None)
            return self.fail(self.nothing(Status.NOT_FINITE))
        except SolveError:
            return self.fail(self.unfinished(Status.STALLED, NO_SOLVES))
        if status == RUNNING:
            return None
        if status == Status.STALLED:
            return self.fail(self.unfinished(status))
        return self.converged() if status == Status.CONVERGED else self.unfinished(status)

    def advance(self, plan: Plan) -> int:
        before, work = self.progress.plan, budget(self.problem, self.progress)
        if plan.new_factor is not None:
            self.progress, is_new = self.inverses.with_new_factor(plan, self.progress)
            if not is_new:
                return RUNNING
        if plan.new_hierarchy:
            self.end_iteration(keeps_basis=True)
            basis = self.basis  # its checks come before any set-up
            vectors = basis.rows()[basis.fixed :] if self.progress.hierarchies else None
            self.progress, is_new = self.inverses.with_new_hierarchy(plan, self.progress, vectors)
            if not is_new:
                return RUNNING
        if plan.new_factor is not None or before is None or plan.key != before.key:
            self.end_iteration(keeps_basis=True)
        self.progress = self.progress._replace(plan=plan)
        if self.iteration is None:
            basis = self.basis  # its checks come before any factorisation
            self.progress, is_new = self.inverses.with_pivoted_factor(plan, self.progress)
            if is_new:  # its inertia may change the plan
                return RUNNING
            self.iteration = new_iteration(
                self.problem, plan, self.progress, basis, self.inverses, self.session
            )
            self.session.view = partial(view_of, self.problem, self.iteration)
            self.session.begin_stage(partial(standing_of, plan, self.iteration))
        iteration, done = self.iteration, self.iteration.work
        status, spent = iteration.run(work), iteration.work - done
        self.session.say_standing()
        self.progress = self.progress._replace(
            work=self.progress.work + spent,
            all_work=self.progress.all_work + spent,
            remaining=iteration.remaining,
            lowest=iteration.lowest,
            margin=max(iteration.fall, 0.02 * (iteration.last - iteration.lowest)),
            extremes=iteration.extremes,
        )
        return status

    def end_iteration(self, keeps_basis: bool) -> None:
        if self.iteration is not None:
            if keeps_basis:
                self.iteration.suspend()
            self.session.count(self.iteration)
            self.session.drop_view()
        self.iteration = None

    def follow_loop(self, plan: Plan) -> Outcome | None:
        self.end_iteration(keeps_basis=False)
        vars(self).pop("basis", None)  # what a block could not finish would only mislead the loop
        self.progress = self.progress._replace(plan=plan, doubts=(), remaining=0)
        try:
            status, pairs, self.progress = run_loop(
                self.problem, self.progress, self.inverses, self.session
            )
        except NotFiniteError:
            return self.nothing(Status.NOT_FINITE)
        self.session.drop_view()
        if status == Status.CONVERGED:
            return self.verified(pairs)
        outcome = self.ending(status, pairs)
        is_final = status != Status.STALLED or self.problem.arguments.options.gtol is not None
        return outcome if is_final else self.fail(outcome)

    def converged(self) -> Outcome | None:
        problem, basis = self.problem, self.basis
        iteration, plan = self.iteration, self.progress.plan
        assert iteration is not None and plan is not None  # noqa: PT018
        self.end_iteration(keeps_basis=False)
        order, values = problem.scaled_target.order(), np.array(basis.values)
        best = order.indices(values)[: problem.k]
        values, errors = values[best], np.array(basis.errors)[best]
        doubts: tuple[float, ...] = ()
        if self.doubts_start and plan.method != "dense":
            doubts = last_ranks(order, values, errors)
        elif plan.method != "dense" and (not problem.is_trusted or self.progress.looks):
            doubts = doubted_ranks(
                order, values, errors, iteration.earlier_values, iteration.starts
            )
        self.doubts_start = False
        if doubts and self.progress.looks <= problem.k and len(basis.values) < basis.dimension:
            self.progress = self.progress._replace(doubts=doubts, looks=self.progress.looks + 1)
            return None
        self.progress = self.progress._replace(doubts=())
        del iteration  # its memory, and most of the basis's, is then free for the check
        basis.release_spare_rows()
        return self.verified(in_callers_terms(problem, values, basis.rows()[basis.fixed + best]))

    def verified(self, pairs: Pairs) -> Outcome | None:
        problem, progress = self.problem, self.progress
        if not math.isfinite(sum(pairs.values.tolist())):
            message = "The eigenvalues overflow. Scale A down, or B up."
            return self.ending(Status.NOT_FINITE, with_gradients(problem, pairs), message)
        try:
            flaw, pairs = verify(problem, pairs)
        except NotFiniteError:
            return self.ending(Status.NOT_FINITE, with_gradients(problem, pairs))
        if flaw == ABOVE_GTOL:
            assert progress.plan is not None
            outcome = self.ending(Status.STALLED, pairs)
            is_estimated = progress.plan.method in ("dense", "lanczos") and not progress.failed
            return self.fail(outcome) if is_estimated else outcome
        if flaw:
            return self.fail(self.ending(Status.STALLED, pairs, flaw))
        for index, value in enumerate(pairs.values if self.session.disp and problem.k > 1 else ()):
            self.session.say(f"pair {index + 1} of {problem.k}: {value:.12g}")
        outcome = self.ending(Status.CONVERGED, pairs)
        return self.certified(outcome) if problem.arguments.certify else outcome

    def certified(self, outcome: Outcome) -> Outcome | None:
        problem, progress = self.problem, self.progress
        missing = certificate.count_missing(problem, outcome.pairs, self.session.monitor.is_overdue)
        if isinstance(missing, str):
            return outcome._replace(message=f"Converged. It is not certified, as {missing}.")
        if not missing:
            return outcome._replace(is_certified=True)
        message = f"An inertia count shows {missing} missed eigenvalues, which could not be found."
        self.last = outcome._replace(status=Status.STALLED, message=message)
        if progress.looks > 2 * problem.k + 2:
            return self.last
        values = outcome.pairs.values / problem.pencil.value_unit
        if progress.plan is not None and progress.plan.method == "cg":
            self.basis.keep(0)
            self.basis.add(np.array(problem.balanced(outcome.pairs.vectors, "x")))
            self.basis.values, self.basis.errors = values.tolist(), [0.0] * problem.k
        doubts = last_ranks(problem.scaled_target.order(), values, np.zeros(problem.k))
        self.progress = progress._replace(doubts=doubts, looks=progress.looks + 1)
        return None

    def fail(self, outcome: Outcome) -> Outcome | None:
        """Keep the outcome in case no other plan succeeds."""
        assert self.progress.plan is not None
        self.session.say(f"plan: {self.progress.plan.method} did not succeed")
        self.last, failed = outcome, self.progress.failed | {self.progress.plan.key}
        self.progress = self.progress._replace(failed=failed, doubts=())
        if "basis" in vars(self):
            self.basis.unlock()
        return None

    def unfinished(self, status: int, message: str = "") -> Outcome:
        """The best k pairs in the basis, filled up with random vectors, with true residuals."""
        problem, basis = self.problem, self.basis

        def best_pairs() -> Pairs | None:
            self.end_iteration(keeps_basis=True)
            basis.fill(min(problem.k, MOST_ROTATED))
            values = basis.rayleigh_ritz() if basis.size > basis.fixed else np.empty(0)
            if not basis.fill(problem.k):
                return None
            if len(spare := basis.rows()[basis.fixed + len(values) :]):
                quotients = problem.pencil.quadratic_forms(problem.pencil.matrix, spare)
                values = np.r_[values, self.team.sum(quotients)]
            best = problem.scaled_target.order().indices(values)[: problem.k]
            return in_callers_terms(problem, values[best], basis.rows()[basis.fixed + best])

        try:
            pairs = self.team.together(best_pairs)
        except (NotFiniteError, SolveError, TimeoutError):
            pairs = None
        if pairs is None:
            return self.nothing(status, message)
        return self.ending(status, with_gradients(problem, pairs), message)

    def nothing(self, status: int, message: str = "") -> Outcome:
        shape, dtype = (self.problem.k, self.problem.pencil.rows), self.problem.pencil.dtype
        x: Array = np.full(shape, np.nan, dtype)
        return self.ending(status, Pairs(np.full(shape[0], np.nan), x, x.copy()), message)

    def ending(self, status: int, pairs: Pairs, message: str = "") -> Outcome:
        problem, plan = self.problem, self.progress.plan
        name = self.inverses.name_in(plan)
        if self.session.kept is not None and status == Status.CONVERGED:
            self.session.kept.note(self.inverses.of_loop or self.inverses, self.progress)
        is_limit = status in (Status.MAX_ITERATIONS, Status.MAX_TIME)
        if is_limit and problem.products > CRAWL * problem.k and name in ("none", "diagonal"):
            no_factor = why_no_factor(problem, self.progress) if problem.factoriser else None
            hint = advice(problem.pencil, problem.given is not None, no_factor)
            message = f"{MESSAGES[status]} {hint}"
        return Outcome(status, pairs, "none" if plan is None else plan.method, name, message)


def view_of(problem: Problem, iteration: Iteration) -> Pairs:
    return in_callers_terms(problem, *iteration.view())


def standing_of(plan: Plan, iteration: Iteration) -> Standing:
    stage = plan.method + f" on {plan.inverse}" * (plan.inverse in ("cholesky", "multigrid"))
    share = iteration.work / (iteration.work + iteration.remaining or 1)
    return Standing(stage, iteration.converged, share)
