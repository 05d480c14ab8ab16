"""The diagonal at first, and a factor or multigrid from whenever the plan finds that it pays."""

cimport cython
from libc.math cimport INFINITY, fmin, log

from rcg._eigen.inverses.preconditioner cimport Preconditioner, Progress
from rcg._runtime.team cimport Team

from rcg._eigen.costs import MOST_TO_COME

cdef long long FIRST_REVIEW = 8  # steps; the later ones come half as late again
cdef double LEAST_WORK = 5e4     # before a review, which itself takes a few microseconds
# ρ − λ falls at least like 1/steps, so it is within this many times its fall since the last review.
cdef double FALLS_TO_COME = 3


@cython.final
cdef class Adaptive(Preconditioner):
    cdef Preconditioner plain, current
    cdef object planner  # a LoopReview
    cdef long long steps, reviewed, next_review
    cdef double fall, least_residual, reviewed_residual

    def __init__(self, Preconditioner plain not None, planner):
        self.plain, self.current, self.planner = plain, plain, planner

    cdef void begin(self) noexcept nogil:
        self.steps = self.reviewed = self.next_review = 0
        self.fall, self.least_residual = 0, INFINITY

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        return self.current.apply(residual, team)

    cdef bint follow(self, const Progress* progress) except -1 nogil:
        cdef bint has_changed = self.current.follow(progress)
        self.fall += progress.fall
        self.least_residual = fmin(self.least_residual, progress.residual)
        if self.steps >= self.next_review:
            has_changed |= self.review(progress)
        self.steps += 1
        self.weights, self.is_entrywise = self.current.weights, self.current.is_entrywise
        return has_changed

    cdef bint review(self, const Progress* progress) except -1 with gil:
        cdef double step_work = self.planner.step_work
        cdef double work = (self.steps - self.reviewed) * step_work, predicted = INFINITY
        cdef double margin = FALLS_TO_COME * (self.fall if self.steps else progress.spread)
        if self.steps and self.least_residual < self.reviewed_residual:
            predicted = work * log(self.least_residual / progress.goal)
            predicted /= log(self.reviewed_residual / self.least_residual)
        self.reviewed, self.reviewed_residual, self.fall = self.steps, self.least_residual, 0
        self.next_review = max(
            self.steps * 3 // 2, FIRST_REVIEW, <long long>(LEAST_WORK / step_work)
        )
        predicted = fmin(predicted, MOST_TO_COME * self.steps * step_work)
        self.planner.review(work, predicted, progress.value, margin)
        if not self.take_inverse():
            return False
        self.steps = self.reviewed = self.next_review = FIRST_REVIEW // 2
        self.next_review += FIRST_REVIEW
        return True

    cdef bint take_inverse(self) except -1:
        if self.current is (self.planner.inverse or self.plain):
            return False
        self.current = self.planner.inverse or self.plain
        return True

    def step_back(self):
        if self.current is self.plain:
            return False
        self.planner.drop_inverse()
        self.current = self.plain
        self.weights, self.is_entrywise = self.plain.weights, self.plain.is_entrywise
        return True

    @property
    def name(self):
        return (self.planner.inverse or self.plain).name
