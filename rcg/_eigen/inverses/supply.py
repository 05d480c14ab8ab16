"""Make the inverse that a plan names, and keep a factor or hierarchy for the plans that follow."""

import math
from contextlib import suppress
from itertools import chain

import numpy as np

from rcg._arrays import EPSILON, SINGLE_EPSILON, Array
from rcg._eigen import costs
from rcg._eigen.inverses import given_hierarchy
from rcg._eigen.inverses.adaptive import Adaptive
from rcg._eigen.inverses.choice import from_caller, from_diagonal
from rcg._eigen.inverses.contest import Contest
from rcg._eigen.inverses.exact import Constrained, ShiftedInverse, mass_inverse
from rcg._eigen.inverses.factored import Factored
from rcg._eigen.inverses.hierarchies import own_multigrid
from rcg._eigen.inverses.multigrid import Multigrid
from rcg._eigen.inverses.polynomial import PolynomialInverse
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.inverses.shifts import Shifts, gershgorin_bound
from rcg._eigen.methods.block.basis import Basis
from rcg._eigen.plan import Plan, Progress, cg_plan, why_no_factor
from rcg._eigen.problem import Problem
from rcg._eigen.session import Session
from rcg._operators.entries import shifted_terms
from rcg._sparse.factoriser import Factoriser
from rcg._sparse.hierarchy import NotDefiniteError

LIFT = 4  # roundings of the diagonal, so that a semidefinite matrix has a factor too
SINGLE_SOLVES = 20  # a factor that costs as many solves is of a solid, and so well conditioned
OFF_CENTRE, CLEARANCE = 0.0123, 1e3  # keep a shift off the eigenvalues that it lies among
NAMES = {"cholesky": "factor", "pivoted": "factor", "given": "given", "multigrid": "multigrid"}


class Inverses:
    def __init__(self, problem: Problem, session: Session) -> None:
        self.problem, self.session, self.pencil = problem, session, problem.pencil
        self.shifts: Shifts | None = None
        self.factor: Factored | None = None  # Cholesky's
        self.multigrid: Multigrid | None = None
        self.shifted: ShiftedInverse | None = None  # at the pole
        self.of_loop: Inverses | None = None  # those that the paper's loop took up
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

    def last_used(self, plan: Plan | None) -> Preconditioner | None:
        """For solves after the run. None if it was LAPACK's, or one slice of several."""
        problem = self.problem
        is_whole = problem.k == problem.arguments.k and problem.arguments.interval is None
        if plan is None or plan.method == "dense" or not is_whole:
            return None
        if self.shifted is not None:
            return None if self.shifted.factor is None else self.shifted.for_lanczos(False)
        if inverse := self.factor or self.multigrid:
            return inverse
        return self.in_use if self.in_use and problem.given else problem.diagonal

    def for_adjoints(
        self, plan: Plan | None, whole: Problem, first: float
    ) -> Preconditioner | None:
        """`last_used`, or a polynomial in place of a diagonal. `first` is the extreme value."""
        own = self.last_used(plan)
        is_semidefinite = whole.target.is_an_end and whole.constraints is None
        if own is self.problem.diagonal and is_semidefinite and whole.pencil.is_sparse:
            return PolynomialInverse(whole, first)
        return own

    def approximate(self, plan: Plan) -> Preconditioner:
        problem = self.problem
        if plan.inverse == "cholesky" and self.factor is not None:
            self.in_use = self.factor
        elif plan.method == "cg" and problem.has_given_hierarchy and self.compile_hierarchy():
            assert self.multigrid is not None
            self.in_use = Contest(self.multigrid, from_diagonal(self.pencil))
        elif plan.inverse == "given" and problem.given is not None:
            self.in_use = self.pencil.team.together(from_caller, problem.given, self.pencil)
        else:
            self.in_use = Preconditioner() if plan.inverse == "none" else problem.diagonal
        return self.in_use

    def for_the_loop(self, progress: Progress) -> tuple[Preconditioner, "LoopReview | None"]:
        assert progress.plan is not None
        if self.problem.factoriser is None and not self.problem.may_coarsen:
            return self.approximate(progress.plan), None
        own = self.of_loop = Inverses(self.problem, self.session)  # so that no cycle holds a factor
        if progress.failed:
            progress = progress._replace(shift=None, hierarchies=0, solve_work=0)
        else:  # any are those of an earlier problem
            own.shifts, own.factor, own.multigrid = self.shifts, self.factor, self.multigrid
        self.shifts = self.factor = self.multigrid = None
        review = LoopReview(own, progress._replace(work=0))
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
                known = {"solve_work": factor.solve_work, "is_inexact": factor.is_single}
                return progress._replace(shift=shift, **known), True  # type: ignore[arg-type]
            obstacle = "" if self.factor else "no shift made A − σB definite"
        except MemoryError:
            obstacle = "there was not enough memory"
        if obstacle and plan.method == "cg":  # a block's next plan says it
            self.session.say(f"factor: none, as {obstacle}")
        return progress._replace(obstacle=obstacle), False

    def with_new_hierarchy(
        self, plan: Plan, progress: Progress, ritz_vectors: Array | None
    ) -> tuple[Progress, bool]:
        """Try for multigrid, or with Ritz vectors for a better one, and say whether there is."""
        try:
            if plan.inverse == "given":
                is_built = self.compile_hierarchy()
            else:
                is_built = self.coarsen(progress, ritz_vectors)
        except MemoryError:
            is_built = False
        if not is_built or self.multigrid is None:
            self.multigrid = None
            self.session.say("multigrid: none could be built")
            return progress._replace(has_multigrid_failed=True), False
        cycle_work = costs.loop_cycle_work(self.pencil, self.multigrid.level.entries)
        sizes = map(str, self.multigrid.level.sizes)
        shift = self.multigrid.shift * self.pencil.value_unit
        self.session.say(f"multigrid: levels of {', '.join(sizes)} rows, shift {shift:.6g}")
        known = {"solve_work": cycle_work, "hierarchies": progress.hierarchies + 1}
        known["multigrid_shift"] = self.multigrid.shift
        return progress._replace(work=0, remaining=0, **known), True  # type: ignore[arg-type]

    def compile_hierarchy(self) -> bool:
        self.multigrid = given_hierarchy.compiled(self.problem, self.session.monitor.is_overdue)
        return self.multigrid is not None

    def coarsen(self, progress: Progress, ritz_vectors: Array | None) -> bool:
        """The shift need only be below the spectra of the coarse levels."""
        shifts, last = self.new_shifts(), [self.multigrid.shift] if self.multigrid else []
        last = [shift for shift in last if shift <= progress.lowest + progress.margin]
        shifts.current, self.multigrid = max(last, default=None), None
        nearer = shifts.candidates(*self.estimate(progress, self.problem.looks_stiff))
        for shift in chain(nearer, last):
            with suppress(NotDefiniteError):
                is_overdue = self.session.monitor.is_overdue
                self.multigrid = own_multigrid(self.problem, shift, ritz_vectors, is_overdue)
                return True
        return False

    def new_shifts(self) -> Shifts:
        return Shifts(max(gershgorin_bound(self.pencil), self.problem.believed_bound))

    def estimate(self, progress: Progress, tries_zero: bool) -> tuple[float, float]:
        """A Rayleigh quotient, and how far below it the first shift should lie."""
        value, margin = progress.lowest, progress.margin
        if value == math.inf:
            value, margin = self.problem.sample[0], 3 * self.problem.sample[1]
        return value, max(margin, value) if tries_zero else margin

    def factorise(self, plan: Plan, progress: Progress) -> bool:
        problem, pencil, form = self.problem, self.pencil, plan.new_factor
        assert problem.factoriser is not None and form is not None  # noqa: PT018
        is_first = self.factor is None or progress.is_inexact
        tries_zero = plan.method != "cg" and is_first and problem.looks_stiff
        terms, (value, margin) = pencil.terms, self.estimate(progress, tries_zero)
        is_dear = form.work(pencil.dtype) > SINGLE_SOLVES * form.solve_work(pencil.dtype)
        single = plan.method == "cg" and is_dear and self.factor is None
        if self.shifts is None or progress.is_inexact:  # such a factor proves nothing
            self.shifts = self.new_shifts()
        lift = LIFT * (2 * SINGLE_EPSILON if single else EPSILON)
        for shift in self.shifts.candidates(value, margin):
            if factor := problem.factoriser.cholesky(
                form, shifted_terms(terms, shift), lift, single
            ):
                self.factor, self.shifts.current = Factored(factor, bool(problem.threads)), shift
                self.multigrid = None
                kind = f"{factor.form} Cholesky{' of singles' if factor.is_single else ''}"
                shift *= pencil.value_unit
                self.session.say(f"factor: {kind}, {factor.entries} entries, shift {shift:.6g}")
                return True
        return False


def factor_among(problem: Problem, values: Array, blur: float) -> Preconditioner:
    """At a shift amid eigenvalues that are known to within `blur`, or else the identity."""
    pencil = problem.pencil
    if not pencil.is_explicit:
        return Preconditioner()
    factoriser = Factoriser(pencil.terms, problem.threads)
    factoriser.inherit(problem.factoriser)
    shift = values.mean() + OFF_CENTRE * np.ptp(values) + CLEARANCE * blur
    factor = factoriser.fronts(shifted_terms(pencil.terms, shift), definite=False)
    is_sound = factor is not None and not factor.inertia.zero
    return Factored(factor, bool(problem.threads)) if factor and is_sound else Preconditioner()


class LoopReview:
    """The loop would lose its conjugacy if it stopped for the plan, so it asks from within."""

    def __init__(self, inverses: Inverses, progress: Progress) -> None:
        self.inverses, self.progress = inverses, progress

    @property
    def inverse(self) -> Preconditioner | None:
        """The factor or the multigrid in hand."""
        return self.inverses.factor if self.progress.has_factor else self.inverses.multigrid

    @property
    def step_work(self) -> float:
        return costs.loop_step_work(self.inverses.pencil) + self.progress.solve_work

    def review(self, work: float, remaining: float, value: float, margin: float) -> None:
        """Hear of more work done, and of a Rayleigh quotient that may be `margin` too high."""
        self.progress = progress = self.progress._replace(
            work=self.progress.work + work, remaining=remaining, lowest=value, margin=margin
        )
        try:
            plan, problem = cg_plan(self.inverses.problem, progress, ""), self.inverses.problem
            if plan.new_factor is not None:
                self.progress = self.inverses.with_new_factor(plan, progress)[0]
            elif plan.new_hierarchy:
                x = None
                if progress.hierarchies:
                    x = np.array(problem.balanced(self.inverses.session.view().vectors[:1], "x"))
                self.progress = self.inverses.with_new_hierarchy(plan, progress, x)[0]
            elif problem.lacks_memory_for_factor and not progress.obstacle:
                self.give_up(why_no_factor(self.inverses.problem, progress))
        except MemoryError:
            self.give_up("there was not enough memory")
        except TimeoutError:
            self.progress = self.progress._replace(has_multigrid_failed=True)
            self.give_up("the time ran out")

    def drop_inverse(self) -> None:
        if self.progress.has_factor:
            self.give_up("the run stalled with the last one")
        self.inverses.multigrid = None
        self.progress = self.progress._replace(shift=None, solve_work=0, has_multigrid_failed=True)

    def give_up(self, obstacle: str) -> None:
        self.inverses.session.say(f"factor: none, as {obstacle}")
        self.progress = self.progress._replace(obstacle=obstacle)
