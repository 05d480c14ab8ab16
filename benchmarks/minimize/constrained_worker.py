"""Run one of SciPy's constrained solvers on a quadratic program, with the manifold as constraints.

It has a process of its own, since one iteration of SLSQP can take minutes. Every derivative is
exact. trust-constr also gets sparse Jacobians and the products with every Hessian, or else
updates the Hessians by BFGS.
"""

import contextlib
import json
import sys
import time
import warnings

import numpy as np
import scipy.sparse as sp
from scipy.optimize import BFGS, Bounds, NonlinearConstraint, minimize
from scipy.sparse.linalg import LinearOperator

from benchmarks.harness.deadline import attempt, run_within
from benchmarks.problems.quadratic_programs import build

FEASIBLE = 1e-7
OPTIONS = {
    "SLSQP": {"ftol": 1e-10, "maxiter": 10**5},
    "trust-constr": {"gtol": 1e-10, "xtol": 1e-12, "barrier_tol": 1e-12, "maxiter": 10**5},
    "L-BFGS-B": {"ftol": 1e-14, "gtol": 0, "maxiter": 10**5, "maxfun": 10**5},
}


def operator(size, product):
    return LinearOperator((size, size), lambda u: product(u).ravel(), dtype=float)


def orthonormality(n, p, form):
    """The upper triangle of XᵀX − I."""
    i, j = np.triu_indices(p)
    rows = np.tile(np.repeat(np.arange(len(i)), n), 2)
    columns = (np.r_[i, j][:, None] + p * np.arange(n)).ravel()

    def fun(v):
        X = v.reshape(n, p)
        return (X.T @ X)[i, j] - (i == j)

    def jac(v):
        entries = v.reshape(n, p).T[np.r_[j, i]].ravel()
        return form(sp.coo_array((entries, (rows, columns)), shape=(len(i), n * p)))

    def hess(v, y):
        Y = np.zeros((p, p))
        Y[i, j] = y
        return operator(n * p, lambda u: u.reshape(n, p) @ (Y + Y.T))

    return NonlinearConstraint(fun, 0, 0, jac, hess)


def arguments_for(method, program, has_hessians):
    shape, size = program.x0.shape, program.x0.size
    is_sparse = method == "trust-constr" and bool(program.bounds or program.linear)

    def form(J):
        return sp.csr_array(J) if is_sparse else J.toarray() if sp.issparse(J) else J

    def fun(v):
        value, gradient = program.cost(v.reshape(shape))
        return value, gradient.ravel()

    def form_hessian(v, y):
        terms = list(zip(2 * y, program.forms, strict=True))
        return operator(size, lambda u: sum(w * times(u.reshape(shape)) for w, times in terms))

    constraints = [program.linear] if program.linear else []
    if not program.is_flat:
        constraints.append(orthonormality(shape[0], size // shape[0], form))
    if program.forms:
        constraints.append(
            NonlinearConstraint(
                lambda v: program.form_values(v.reshape(shape)),
                1,
                np.inf,
                lambda v: form(program.form_gradients(v.reshape(shape))),
                form_hessian,
            )
        )
    arguments = {"fun": fun, "x0": program.x0.ravel(), "jac": True, "constraints": constraints}
    if program.bounds:
        arguments["bounds"] = Bounds(program.bounds.lb + np.zeros(size), program.bounds.ub)
    if not has_hessians:
        for constraint in constraints[bool(program.linear) :]:
            constraint.hess = BFGS()
    elif method == "trust-constr":
        arguments["hessp"] = lambda v, u: 2 * program.times_a(u.reshape(shape)).ravel()
    return arguments | {"method": method, "options": OPTIONS[method]}


def run(name, method, target, limit, has_hessians):
    """The seconds until a feasible iterate is at `target`, and until the least feasible value."""
    program = build(name)
    arguments = arguments_for(method, program, has_hessians)
    report = {"matched": None, "least": np.inf, "seconds": None, "ended": False}
    began = time.perf_counter()

    def watch(v, *_):
        nonlocal began
        seconds, X = time.perf_counter() - began, v.reshape(program.x0.shape)
        if program.violation(X) <= FEASIBLE and (value := program.cost(X)[0]) < report["least"]:
            report.update(least=value, seconds=seconds)
            if value <= target and report["matched"] is None:
                report["matched"] = seconds
        began = time.perf_counter() - seconds  # the check is not charged

    with contextlib.suppress(TimeoutError):
        _, result = run_within(limit, lambda: attempt(minimize, callback=watch, **arguments))
        if result is not None:
            watch(result.x)
        report["ended"] = True
    return report


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(run(**json.loads(sys.argv[1]))))
