"""The line searches and β rules on their own, so that tests can reach them from Python."""

from rcg._solver.beta cimport Products, Rule, compute_beta
from rcg._solver.line cimport Line
from rcg._solver.strong_wolfe cimport search_strong
from rcg._solver.trials cimport Trial, Wolfe
from rcg._solver.weak_wolfe cimport search_weak


cdef class FunctionLine(Line):
    cdef object function, derivative
    cdef double origin

    def __init__(self, function, derivative, double noise):
        self.function, self.derivative = function, derivative
        self.origin, self.slope, self.noise = function(0.0), derivative(0.0), noise

    cdef double change_at(self, double step) except? -1 nogil:
        with gil:
            return self.function(step) - self.origin

    cdef double slope_at(self, double step) except? -1 nogil:
        with gil:
            return self.derivative(step)


def search(function, derivative, double step, options, double noise=0):
    """Return the step that the search of `options` accepts from `step`, or None."""
    cdef Line line = FunctionLine(function, derivative, noise)
    cdef Wolfe wolfe = Wolfe(options.c1, options.c2, options.textbook)
    cdef Trial trial = Trial(step, 0, 0)
    if options.strong:
        return trial.step if search_strong(line, &wolfe, &trial) else None
    return trial.step if search_weak(line, &wolfe, &trial) else None


def beta(options, Products products):
    """Return β under the rule of `options`, for a dict with the fields of Products."""
    return compute_beta(<Rule>options.rule, &products)
