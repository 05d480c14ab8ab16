"""Decide whether, when and how to factorise. Every decision rests on counts; see methods.py."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeVar

from rcg._eigen.factor.methods import Band, Dense, Method, Sparse
from rcg._eigen.factor.shifts import Shifts, gershgorin_bound
from rcg._eigen.factor.structure import narrow_order
from rcg._eigen.factor.triangular import Factor
from rcg._eigen.pencil import Pencil
from rcg._operators.entries import product_work, sparse_pencil
from rcg._runtime.background import interruptibly
from rcg._runtime.memory import available_bytes
from rcg._solver.monitor import Monitor

T = TypeVar("T")

MEMORY_SHARE = 0.5  # of what is available
SMALL_BYTES = 2**25  # not worth asking the system about
BRIEF_WORK = 5e7  # not worth a thread
# Early on, an easy run converges as slowly as a hard one. So the work to come is never put above
# this many times the work done, which bounds the loss on either kind.
FORESIGHT = 10
# That is for a ρ on its way to zero, the mark of a stiff matrix. Elsewhere the run may soon be
# over, and a good shift takes more than one factorisation to find, and more solves.
CAUTIOUS_FORESIGHT, ATTEMPTS = 3, 3
SOLVES = 12  # for one pair
PROMISING = 1.5  # times less work than any other way
PATIENCE = 12  # orderings' worth of work to come, at which a discouraging guess is checked
NO_ROOM = "it would fill in beyond the memory allowed"


class Planner:
    """For a pencil of explicit matrices. If `is_eager`, only memory stands in the way."""

    def __init__(self, pencil: Pencil, is_eager: bool, monitor: Monitor, disp: bool) -> None:
        self.pencil, self.is_eager, self.monitor, self.disp = pencil, is_eager, monitor, disp
        self.products = product_work(pencil.matrix) + product_work(pencil.mass)
        # What the run costs once it has a factor: so many solves, and so much other work.
        self.solves, self.other_work = float(SOLVES), SOLVES * self.step_work
        self.methods: list[Method] = []
        self.shifts = Shifts(-math.inf)
        self.factor: Factor | None = None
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
        self.solves, self.other_work = solves, other_work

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
            method = self.choose(remaining)
            return method is not None and self.attempt(method, value, margin)
        except MemoryError:
            self.give_up("there was not enough memory")
        except TimeoutError:
            self.give_up("the time ran out")
        return False

    def total_work(self, method: Method) -> float:
        return method.work + self.solves * method.solve_work + self.other_work

    def choose(self, remaining: float) -> Method | None:
        self.methods = self.methods or self.survey()
        sparse = self.methods[-1]
        if isinstance(sparse, Sparse) and self.needs_count(sparse, remaining):
            self.patiently(partial(sparse.count_fill, self.memory), sparse.ordering_work)
        known = sorted((each for each in self.methods if each.is_certain), key=self.total_work)
        for method in known:
            if self.total_work(method) > remaining:
                return None
            if self.fits(method.peak_bytes):
                return method
        if sparse.is_certain:
            self.give_up(NO_ROOM)
        return None

    def survey(self) -> list[Method]:
        matrix, mass = self.pencil.matrix, self.pencil.mass
        if (rows := sparse_pencil(matrix, mass)) is None:
            return [Dense(matrix, mass)]
        self.rows = rows
        band = Band(*rows, *narrow_order(rows))
        return [Dense(matrix, mass), band, Sparse(*rows, band.width)]

    def needs_count(self, sparse: Sparse, remaining: float) -> bool:
        """Count the fill if the guess is promising, or once its cost is small beside the run's."""
        if sparse.is_certain:
            return False
        rival = remaining
        for method in sorted(self.methods[:-1], key=self.total_work):
            if self.total_work(method) < rival and self.fits(method.peak_bytes):
                rival = self.total_work(method)
        if PROMISING * self.total_work(sparse) <= rival:
            return True
        # The guess is far too high for graphs with hubs.
        return min(rival, FORESIGHT * self.spent) > PATIENCE * sparse.ordering_work

    def attempt(self, method: Method, value: float, margin: float) -> bool:
        if self.shifts.ceiling == math.inf and len(self.methods) > 1:
            self.shifts.safe = gershgorin_bound(*self.rows)
        for shift in self.shifts.candidates(value, margin):
            self.spent = 0
            if factor := self.patiently(partial(method.factorise, shift), method.work):
                self.factor, self.shifts.current, self.solve_work = factor, shift, method.solve_work
                shift *= self.pencil.value_unit
                self.say(f"{method.name} factor with {factor.entries} entries, shift {shift:.6g}")
                return True
        if self.factor is None:
            self.give_up("no shift made A − σB definite")
        return False

    def patiently(self, function: Callable[[], T], work: float) -> T:
        if self.monitor.is_overdue():
            raise TimeoutError
        return function() if work < BRIEF_WORK else interruptibly(function, self.monitor.is_overdue)

    @cached_property
    def memory(self) -> float:
        return MEMORY_SHARE * available_bytes()

    def fits(self, size: float) -> bool:
        return size < SMALL_BYTES or size < self.memory

    def give_up(self, obstacle: str) -> None:
        self.obstacle = obstacle
        self.say(f"no new factor, as {obstacle}")

    def say(self, news: str) -> None:
        if self.disp:
            print(f"preconditioner: {news}", flush=True)
