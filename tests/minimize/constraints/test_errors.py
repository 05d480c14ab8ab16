"""Bad side terms, and combinations that are refused."""

import re

import numpy as np
import pytest
from constraint_support import BALL, nearest
from numpy import inf, nan
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import rcg
from rcg import manifolds as m


def refused(error, text):
    return pytest.raises(error, match=re.escape(text))


@pytest.mark.parametrize(
    ("bounds", "error", "text"),
    [
        ((0, 1), TypeError, "pass scipy.optimize.Bounds(lower, upper)"),
        (1, TypeError, "bounds must be a scipy.optimize.Bounds"),
        (([0, 0, 0], [1, 1, 1]), TypeError, "a list of pairs"),
        ([(0, 1)], ValueError, "1 pairs, but the point has 3"),
        ([("a", "b")] * 3, TypeError, "bounds must be an array of numbers"),
        ([(0, 1), (2, 1), (0, 1)], ValueError, "limits 2 and 1, in entry 1 of bounds"),
        (Bounds(inf, inf), ValueError, "No number lies between"),
        (Bounds(nan, 1), ValueError, "A limit of bounds is NaN"),
        (Bounds([0, 0], 1), ValueError, "bounds.lb has shape (2,)"),
        (Bounds(1j, 2), TypeError, "bounds.lb must be real"),
        (Bounds(0, 1, keep_feasible=True), ValueError, "keep_feasible is not supported in bounds"),
    ],
)
def test_bad_bounds(bounds, error, text):
    with refused(error, text):
        nearest(bounds=bounds)


@pytest.mark.parametrize(
    ("constraint", "error", "text"),
    [
        (np.sum, TypeError, "constraints[1] must be a dictionary"),
        ("eq", TypeError, "not str"),
        ({"fun": np.sum}, ValueError, "constraints[1] lacks the key 'type'"),
        ({"type": "eq"}, ValueError, "lacks the key 'fun'"),
        (BALL | {"jacc": None}, ValueError, "unknown key 'jacc'. Did you mean 'jac'"),
        (BALL | {"type": "<="}, ValueError, "type of constraints[1]"),
        (BALL | {"fun": 1}, TypeError, "The fun of constraints[1] must be callable"),
        (BALL | {"jac": np.ones(3)}, TypeError, "use LinearConstraint"),
        (BALL | {"jac": "jaks"}, ValueError, "jac of constraints[1]"),
        (BALL | {"jac": lambda x: x[:2]}, ValueError, "constraints[1] must have shape (1, 3)"),
        (BALL | {"jac": lambda x: 1j * x}, TypeError, "constraints[1] must be real"),
        (BALL | {"jac": lambda x: None}, TypeError, "constraints[1]"),
        (BALL | {"fun": lambda x: nan}, ValueError, "constraints[1] is not finite at x0"),
        (BALL | {"fun": lambda x: None}, TypeError, "constraints[1]"),
        (BALL | {"fun": lambda x: 1j}, TypeError, "constraints[1]"),
        (BALL | {"fun": lambda x: x @ x <= 1}, TypeError, "constraints[1] returns True or False"),
        (NonlinearConstraint(np.sin, [0, 0], 1), ValueError, "shape (2,), but its value has (3,)"),
        (NonlinearConstraint(np.sum, 1, 0), ValueError, "entry 0 of constraints[1]"),
        (NonlinearConstraint(np.sum, nan, 0), ValueError, "A limit of constraints[1] is NaN"),
        (NonlinearConstraint(np.sum, None, 0), TypeError, "A limit of constraints[1]"),
        (NonlinearConstraint(np.sum, 0, 1, keep_feasible=True), ValueError, "keep_feasible"),
        (LinearConstraint([1, 1], 0), ValueError, "constraints[1] must have shape (1, 3)"),
        (LinearConstraint([1, 1, inf], 0), ValueError, "holds NaN or infinity"),
    ],
)
def test_bad_constraints(constraint, error, text):
    with refused(error, text):
        nearest(constraints=[BALL, constraint])


def test_a_constraint_that_changes_its_size():
    sizes = iter([2])
    with refused(ValueError, "constraints[0]"):
        nearest(constraints={"type": "eq", "fun": lambda x: x[: next(sizes, 3)]})


def test_a_constraints_own_error_is_not_hidden():
    with pytest.raises(ZeroDivisionError):
        nearest(constraints={"type": "eq", "fun": lambda x: 1 / 0})


@pytest.mark.parametrize(
    ("l1", "error", "text"),
    [
        (-1, ValueError, "l1 must be finite, and zero or more"),
        (nan, ValueError, "l1 must be finite"),
        (inf, ValueError, "l1 must be finite"),
        (True, TypeError, "l1 must be a weight"),
        (1j, TypeError, "l1 must be real"),
        ("big", TypeError, "l1 must be an array of numbers"),
        ([1, 2], ValueError, "l1 has shape (2,), but the point has (3,)"),
    ],
)
def test_bad_weights(l1, error, text):
    with refused(error, text):
        nearest(l1=l1)


PAIR, COMPLEX = m.Product(m.Sphere(2), m.Positive(2)), m.Euclidean(2, dtype=complex)


@pytest.mark.parametrize(
    ("manifold", "options", "text"),
    [
        (m.Sphere(2), {"l1": 1, "textbook": True}, "textbook=True is the paper's method alone"),
        (m.Simplex(3), {"l1": 1}, "l1 cannot act on the entries of Positive, Simplex"),
        (PAIR, {"l1": 1}, "l1 cannot act"),
        (PAIR, {"l1": (1, 0, 0)}, "l1"),
        (PAIR, {"bounds": Bounds([0, 0])}, "one limit for each of the point's 4 numbers"),
        (COMPLEX, {"bounds": Bounds(0, 1)}, "Complex numbers have no order"),
        (COMPLEX, {"bounds": [(0, 1)] * 4, "l1": 1}, "bounds or an l1 weight, but not both"),
        (m.Grassmann(4, 2), {"l1": 1}, "otherwise use Stiefel"),
        (m.Grassmann(4, 2), {"bounds": Bounds(0)}, "A bound or an l1 term differs"),
        (
            m.Grassmann(4, 2),
            {"constraints": {"type": "eq", "fun": lambda X: X[0, 0]}},
            "constraints[0] differs between two bases",
        ),
        (
            m.PositiveDefinite(2),
            {"l1": 1, "jac": np.zeros_like, "riemannian_jac": True},
            "need the Euclidean gradient",
        ),
    ],
)
def test_refused_combinations(manifold, options, text):
    with refused(ValueError, text):
        rcg.minimize(lambda x: 0.0, None, manifold, **options)


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"l1": 1}, TypeError, "least_squares takes no l1"),
        ({"bounds": ([0, 0, 0], [1, 1])}, ValueError, "lower bounds have shape (3,)"),
        ({"bounds": (1, 0)}, ValueError, "No number lies between"),
    ],
)
def test_least_squares(options, error, text):
    with refused(error, text):
        rcg.least_squares(lambda x: x, None, m.Euclidean(3), **options)
