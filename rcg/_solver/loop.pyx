"""Sato's Riemannian conjugate gradient iteration (arXiv:1405.4371), on scalars alone."""

from libc.math cimport fmax, fmin

from rcg._solver.beta cimport HYBRID_HS_DY, Products, Rule, compute_beta, lost_conjugacy
from rcg._solver.first_trial cimport first_trial
from rcg._solver.line cimport LINE_SEARCH_FAILED, NOT_DESCENT, RUNNING, Line
from rcg._solver.monitor cimport Monitor
from rcg._solver.problem cimport Arrival, Problem
from rcg._solver.strong_wolfe cimport search_strong
from rcg._solver.trials cimport Trial, Wolfe
from rcg._solver.weak_wolfe cimport search_weak


cdef struct Method:
    Rule rule
    bint restart
    Wolfe wolfe
    bint (*search)(Line, const Wolfe*, Trial*) except -1 nogil


cdef int iterate(Problem problem, const Method* method, Monitor monitor) except -1 nogil:
    cdef double beta = 0, transport_scale = 1
    cdef Trial trial, taken = Trial(0, 0, 0)
    cdef Wolfe wolfe = method.wolfe
    cdef Products products
    cdef bint must_restart
    cdef Rule rule

    problem.start()
    problem.judge()
    while True:
        monitor.visit(problem)
        problem.turn(beta * transport_scale)  # η = −z + β·Tη
        if method.restart and beta != 0 and not problem.slope < 0:
            beta = 0
            problem.turn(0)
        monitor.record(problem, beta, taken.step, transport_scale)
        if problem.status != RUNNING:
            return problem.status
        if not problem.slope < 0:
            return NOT_DESCENT if beta != 0 else LINE_SEARCH_FAILED

        trial.step = first_trial(problem, &taken, wolfe.textbook)
        wolfe.c2 = fmax(method.wolfe.c2, problem.least_c2)
        if not method.search(problem, &wolfe, &trial):
            if problem.status != RUNNING:
                return problem.status
            if beta == 0 or not method.restart:
                return LINE_SEARCH_FAILED
            beta = 0  # try steepest descent before giving up
            continue

        taken = trial
        transport_scale = advance(problem, taken.step, &products)
        monitor.nit += 1
        must_restart = problem.judge()
        rule = method.rule
        if method.restart and lost_conjugacy(&products, problem.overlap_limit):
            must_restart |= method.wolfe.textbook or not problem.is_flexible
            rule = HYBRID_HS_DY  # a softer restart, which keeps 0 ≤ β ≤ Dai and Yuan's
        beta = 0 if must_restart else compute_beta(rule, &products)


cdef double advance(Problem problem, double step, Products* products) except? -1 nogil:
    """Move to x₊ = R_x(αη), gather what β needs, and return c in Tη = c·DR_x(αη)[η]."""
    cdef Arrival arrival
    cdef double direction_norm = problem.direction_norm
    products.old_square = problem.gradient_square
    products.old_slope = problem.slope
    products.old_grad_norm = problem.grad_norm

    problem.move(step, &arrival)
    cdef double transport_scale = fmin(1, 1 / arrival.stretch)  # shrink, never stretch

    products.square = problem.gradient_square
    products.slope = transport_scale * arrival.slope
    products.carried_norm = transport_scale * arrival.stretch * direction_norm
    products.overlap = arrival.overlap
    products.change_square = arrival.change_square
    return transport_scale


def solve(
    Problem problem not None,
    Monitor monitor not None,
    Rule rule,
    bint restart,
    bint strong,
    double c1,
    double c2,
    bint textbook,
):
    """Run the loop on `problem`, without the GIL, and return the status."""
    cdef Method method = Method(rule, restart, Wolfe(c1, c2, textbook), search_weak)
    cdef int status
    if strong:
        method.search = search_strong
    problem.status = RUNNING
    problem.deadline = monitor.deadline
    with nogil:
        status = iterate(problem, &method, monitor)
    monitor.raise_error()
    return status
