"""Make the inverse that a plan names, and keep a factor for the plans that follow."""

import math

from rcg._arrays import EPSILON, SINGLE_EPSILON
from rcg._eigen import costs
from rcg._eigen.inverses.adaptive import Adaptive
from rcg._eigen.inverses.choice import from_caller
from rcg._eigen.inverses.exact import Constrained, ShiftedInverse, mass_inverse
from rcg._eigen.inverses.factored import Factored
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.inverses.shifts import Shifts, gershgorin_bound
from rcg._eigen.methods.block.basis import Basis
from rcg._eigen.plan import Plan, Progress, loop, why_no_factor
from rcg._eigen.problem import Problem
from rcg._eigen.session import Session
from rcg._operators.entries import shifted_terms

LIFT = 4  # roundings of the diagonal, so that a semidefinite matrix has a factor too
SINGLE_SOLVES = 20  # a factor that costs as many solves is of a solid, and so well conditioned
NAMES = {"cholesky": "factor", "pivoted": "factor", "given": "given"}


class Inverses:
    def __init__(self, problem: Problem, session: Session) -> None:
        self.problem, self.session, self.pencil = problem, session, problem.pencil
        self.shifts: Shifts | None = None
        self.factor: Factored | None = None  # Cholesky's
        self.shifted: ShiftedInverse | None = None  # at the pole
        self.in_use: Preconditioner | None = None  # an approximate one, which knows its name

    def name_in(self, plan: Plan | None) -> str:
        """For the result."""
        if plan is None:
            return "none"
        if plan.method in ("cg", "davidson") and self.in_use is not None:
            return self.in_use.name
        if plan.method == "chebyshev":
            return self.problem.diagonal.name
        return NAMES.get(plan.inverse, "none")

    def approximate(self, plan: Plan) -> Preconditioner:
        problem = self.problem
        if plan.inverse == "cholesky" and self.factor is not None:
            self.in_use = self.factor
        elif plan.inverse == "given" and problem.given is not None:
            self.in_use = self.pencil.team.together(from_caller, problem.given, self.pencil)
        else:
            self.in_use = Preconditioner() if plan.inverse == "none" else problem.diagonal
        return self.in_use

    def for_the_loop(self, progress: Progress) -> tuple[Preconditioner, "LoopReview | None"]:
        assert progress.plan is not None
        if self.problem.factoriser is None:
            return self.approximate(progress.plan), None
        self.shifts = self.factor = None
        own = Inverses(self.problem, self.session)  # so that no cycle holds its factor
        review = LoopReview(own, progress._replace(shift=None, work=0, solve_work=0))
        self.in_use = adaptive = Adaptive(self.problem.diagonal, review)
        return adaptive, review

    def exact(self, plan: Plan, basis: Basis) -> tuple[Preconditioner | None, float | None]:
        """For Lanczos: the inverse, and the shift if it is of A − σB."""
        problem, is_overdue = self.problem, self.session.monitor.is_overdue
        inverse: Preconditioner
        if plan.inverse == "none":
            return None, None
        if plan.inverse == "mass":
            return mass_inverse(problem, is_overdue), None
        if plan.inverse == "cholesky":
            assert self.factor is not None and self.shifts is not None  # noqa: PT018
            inverse, shift = self.factor, self.shifts.current
        else:
            self.shifted = self.shifted or ShiftedInverse(problem, is_overdue)
            inverse, shift = self.shifted.for_lanczos(plan.is_careful), self.shifted.shift
        if basis.fixed:
            inverse = Constrained(inverse, basis.images_of_rows()[: basis.fixed], self.pencil.team)
        return inverse, shift

    def with_pivoted_factor(self, plan: Plan, progress: Progress) -> tuple[Progress, bool]:
        """Also say whether it is new."""
        problem = self.problem
        if plan.inverse != "pivoted" or self.shifted is not None:
            return progress, False
        self.shifted = ShiftedInverse(problem, self.session.monitor.is_overdue)
        factor = self.shifted.factor
        assert factor is not None
        shift = self.shifted.shift * self.pencil.value_unit
        self.session.say(f"factor: {factor.form} LDLᴴ, {factor.entries} entries, shift {shift:.6g}")
        is_countable = problem.constraints is None and self.pencil.massless is None
        below = factor.inertia.negative if is_countable else None
        return progress._replace(solve_work=factor.solve_work, below=below), True

    def with_new_factor(self, plan: Plan, progress: Progress) -> tuple[Progress, bool]:
        """Try for a Cholesky factor at a nearer shift, and say whether there is one."""
        progress = progress._replace(work=0, remaining=0)
        try:
            if self.factorise(plan, progress):
                assert self.factor is not None and self.shifts is not None  # noqa: PT018
                factor, shift = self.factor.factor, self.shifts.current
                known = {"solve_work": factor.solve_work, "is_single": factor.is_single}
                return progress._replace(shift=shift, **known), True  # type: ignore[arg-type]
            obstacle = "" if self.factor else "no shift made A − σB definite"
        except MemoryError:
            obstacle = "there was not enough memory"
        if obstacle and plan.method == "cg":  # a block's next plan says it
            self.session.say(f"factor: none, as {obstacle}")
        return progress._replace(obstacle=obstacle), False

    def factorise(self, plan: Plan, progress: Progress) -> bool:
        problem, pencil, form = self.problem, self.pencil, plan.new_factor
        assert problem.factoriser is not None and form is not None  # noqa: PT018
        terms, value, margin = pencil.terms, progress.lowest, progress.margin
        if value == math.inf:
            value, margin = problem.sample[0], 3 * problem.sample[1]
        if plan.method != "cg" and self.factor is None and problem.looks_stiff:
            margin = max(margin, value)  # so that 0 is tried first
        is_dear = form.work(pencil.dtype) > SINGLE_SOLVES * form.solve_work(pencil.dtype)
        single = plan.method == "cg" and is_dear and self.factor is None
        if self.shifts is None or progress.is_single:  # a factor of singles proves nothing
            self.shifts = Shifts(max(gershgorin_bound(pencil), problem.believed_bound))
        lift = LIFT * (2 * SINGLE_EPSILON if single else EPSILON)
        for shift in self.shifts.candidates(value, margin):
            if factor := problem.factoriser.cholesky(
                form, shifted_terms(terms, shift), lift, single
            ):
                self.factor, self.shifts.current = Factored(factor, bool(problem.threads)), shift
                kind = f"{factor.form} Cholesky{' of singles' if factor.is_single else ''}"
                shift *= pencil.value_unit
                self.session.say(f"factor: {kind}, {factor.entries} entries, shift {shift:.6g}")
                return True
        return False


class LoopReview:
    """The loop would lose its conjugacy if it stopped for the plan, so it asks from within."""

    def __init__(self, inverses: Inverses, progress: Progress) -> None:
        self.inverses, self.progress = inverses, progress

    @property
    def factor(self) -> Factored | None:
        return None if self.progress.shift is None else self.inverses.factor

    @property
    def step_work(self) -> float:
        return costs.loop_step_work(self.inverses.pencil) + self.progress.solve_work

    def review(self, work: float, remaining: float, value: float, margin: float) -> None:
        """Hear of more work done, and of a Rayleigh quotient that may be `margin` too high."""
        self.progress = progress = self.progress._replace(
            work=self.progress.work + work, remaining=remaining, lowest=value, margin=margin
        )
        try:
            if (plan := loop(self.inverses.problem, progress, "")).new_factor is not None:
                self.progress = self.inverses.with_new_factor(plan, progress)[0]
            elif self.inverses.problem.lacks_memory_for_factor and not progress.obstacle:
                self.give_up(why_no_factor(self.inverses.problem, progress))
        except MemoryError:
            self.give_up("there was not enough memory")
        except TimeoutError:
            self.give_up("the time ran out")

    def drop_factor(self) -> None:
        self.progress = self.progress._replace(shift=None, solve_work=0)
        self.give_up("the run stalled with the last one")

    def give_up(self, obstacle: str) -> None:
        self.inverses.session.say(f"factor: none, as {obstacle}")
        self.progress = self.progress._replace(obstacle=obstacle)
