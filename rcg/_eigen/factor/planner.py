"""Decide whether, when and how to factorise. Every decision rests on counts."""

import math
from functools import cached_property

from rcg._arrays import EPSILON, SINGLE_EPSILON
from rcg._eigen.factor.shifts import Shifts, gershgorin_bound
from rcg._eigen.pencil import Pencil
from rcg._eigen.preconditioners.factored import Factored
from rcg._operators.entries import pencil_terms, product_work, shifted_terms
from rcg._runtime.memory import available_bytes
from rcg._solver.monitor import Monitor
from rcg._sparse.analysis import Forecast
from rcg._sparse.factor import SMALL_BYTES
from rcg._sparse.factoriser import Factoriser

MEMORY_SHARE = 0.5  # of what is available
LIFT = 8  # roundings of the diagonal, so that a semidefinite matrix has a factor too
SINGLE_SOLVES = 20  # a factor that costs as many solves is of a solid, and so well conditioned
# Early on, an easy run converges as slowly as a hard one. So the work to come is never put above
# this many times the work done, which bounds the loss on either kind.
FORESIGHT = 10
# That is for a ρ on its way to zero, the mark of a stiff matrix. Elsewhere the run may soon be
# over, and a good shift takes more than one factorisation to find, and more solves.
CAUTIOUS_FORESIGHT, ATTEMPTS = 3, 3
SOLVES = 12  # for one pair
NO_ROOM = "it would fill in beyond the memory allowed"


class Planner:
    """For a pencil of explicit matrices. If `is_eager`, only memory stands in the way."""

    def __init__(
        self, pencil: Pencil, is_eager: bool, monitor: Monitor, disp: bool, threads: int | None
    ) -> None:
        self.threads = threads
        self.pencil, self.is_eager, self.monitor, self.disp = pencil, is_eager, monitor, disp
        self.products = product_work(pencil.matrix) + product_work(pencil.mass)
        # What the run costs once it has a factor: so many solves, and so much other work.
        self.solves, self.other_work = float(SOLVES), SOLVES * self.step_work
        self.has_looked, self.may_be_single = False, True
        self.shifts = Shifts(-math.inf)
        self.factor: Factored | None = None
        self.solve_work = 0.0
        self.may_be_stiff = True
        self.spent = 0.0  # since the last attempt
        self.obstacle = ""  # why no factor can be had

    @property
    def step_work(self) -> float:
        """Of the scalar loop. Single precision halves the bytes."""
        matrix = self.pencil.matrix
        return (0.6 * self.products + 2 * matrix.length) / (
            2 if matrix.single_products else 1
        ) + 300

    def expect(self, solves: float, other_work: float) -> None:
        self.solves, self.other_work, self.may_be_single = solves, other_work, False

    def review(self, work: float, remaining: float, value: float, margin: float) -> bool:
        """Hear of more work done, and of the work that seems to remain. True for a new factor.

        `value` is a Rayleigh quotient that may be `margin` too high.
        """
        self.spent += work
        if self.is_eager:
            self.is_eager, remaining = False, math.inf
        elif self.factor is None and not (self.may_be_stiff and 0 <= value <= 2 * margin):
            remaining = min(remaining, CAUTIOUS_FORESIGHT * self.spent) / ATTEMPTS
        # Less would not repay a look at the pattern.
        if self.obstacle or remaining < self.other_work + 1e5 + 70 * self.products:
            return False
        try:
            form = self.choose(remaining - self.other_work)
            return form is not None and self.attempt(form, value, margin)
        except MemoryError:
            self.give_up("there was not enough memory")
        except TimeoutError:
            self.give_up("the time ran out")
        return False

    @cached_property
    def factoriser(self) -> Factoriser:
        self.terms = pencil_terms(self.pencil.matrix, self.pencil.mass)
        return Factoriser(self.terms, self.threads, self.monitor.is_overdue)

    def choose(self, budget: float) -> Forecast | None:
        factoriser, self.has_looked = self.factoriser, True
        form = factoriser.cheapest(self.solves, budget, self.memory, FORESIGHT * self.spent)
        if form is None and (analysis := factoriser.analysis):
            is_affordable = analysis.total_work(factoriser.dtype, self.solves) <= budget
            if is_affordable and not analysis.fits(factoriser.dtype, self.memory):
                self.give_up(NO_ROOM)
        return form

    def attempt(self, form: Forecast, value: float, margin: float) -> bool:
        dtype = self.factoriser.dtype
        if self.shifts.ceiling == math.inf:
            self.shifts.safe = gershgorin_bound(*self.terms)
        if self.factor is not None and self.factor.factor.is_single:  # it has disappointed
            self.shifts.current, self.shifts.has_tried_zero = None, False
        single = self.may_be_single and form.work(dtype) > SINGLE_SOLVES * form.solve_work(dtype)
        for shift in self.shifts.candidates(value, margin):
            self.spent, terms = 0, shifted_terms(self.terms, shift)
            lift = LIFT * (SINGLE_EPSILON if single else EPSILON)
            if factor := self.factoriser.cholesky(form, terms, lift, single):
                self.factor, self.shifts.current = Factored(factor), shift
                self.solve_work, self.may_be_single = factor.solve_work, False
                kind = f"{factor.form} Cholesky factor{' of singles' if factor.is_single else ''}"
                shift *= self.pencil.value_unit
                self.say(f"{kind} with {factor.entries} entries, shift {shift:.6g}")
                return True
        if self.factor is None:
            self.give_up("no shift made A − σB definite")
        return False

    @cached_property
    def memory(self) -> float:
        is_small = 16 * self.pencil.rows**2 < SMALL_BYTES
        return math.inf if is_small else max(MEMORY_SHARE * available_bytes(), SMALL_BYTES)

    def give_up(self, obstacle: str) -> None:
        self.obstacle = obstacle
        self.say(f"no new factor, as {obstacle}")

    def say(self, news: str) -> None:
        if self.disp:
            print(f"preconditioner: {news}", flush=True)
