"""Whether the answer to a problem with bounds, constraints or an l1 term is right.

A success must lie on the manifold and meet each constraint to 1e-8 of its scale, which is how much
it varies over a move as long as x. Its value may exceed the minimum by a share of f's variation:
1e-7, or 1e-6 with differences and 1e-4 in single precision, and 100 roundings of f. Its multipliers
must belong to limits that it touches, and leave a gradient of at most the root of that share. Only
an exact zero may use the kink of the l1 term, and a bound that pushes must be met exactly.

Where no point is feasible, only Status.INFEASIBLE is right.
"""

import numpy as np

import rcg
from benchmarks.problems.cost_parts import (
    MEMBERSHIP,
    flat,
    is_orthonormal,
    is_semidefinite,
    real_flat,
    shaped_like,
)
from benchmarks.problems.program_parts import linear_rows, phases, shrunk
from rcg import manifolds as m

FEASIBILITY = 1e-8
ROUNDINGS = 100


def contains(manifold, x, factors=()):
    if factors:
        return all(map(contains, factors, x))
    if isinstance(manifold, m.Sphere | m.Oblique):
        return np.abs(np.linalg.norm(x, axis=0) - 1).max() <= MEMBERSHIP
    if isinstance(manifold, m.Stiefel | m.Grassmann):
        return is_orthonormal(x)
    if isinstance(manifold, m.Simplex):
        return x.min() > 0 and abs(x.sum() - 1) <= MEMBERSHIP
    return not isinstance(manifold, m.PositiveDefinite) or is_semidefinite(x)


def rows_of(case):
    """In the order of the multipliers."""
    rows, bounds = [rows for _, rows in case.forms], case.program.bounds
    return [*rows, linear_rows(np.eye(len(bounds[0])), *bounds)] if bounds else rows


def scales_of(case, rows, x):
    points = [real_flat(point) for point in (x, case.somewhere, case.program.answer)]
    length = max(1, *map(np.linalg.norm, points))
    if case.x0 is not None:
        length = max(length, np.linalg.norm(real_flat(case.x0)))
    return length * np.max([np.linalg.norm(rows.jac(v), axis=1) for v in points], axis=0)


def allowance_of(case):
    program, eps = case.program, np.finfo(np.float32 if case.source == "float32" else float).eps
    rounding = float(eps) * (abs(case.constant) + abs(program.value(program.answer)))
    return case.tolerance + ROUNDINGS * rounding / program.size


def gradient_left(program, x, push, zero=0.0):
    """The least norm of a subgradient on the manifold, if entries up to `zero` are at the kink."""
    g, entries = flat(shaped_like(x, real_flat(program.jac(x)) + push)), flat(x)
    weights, sizes = program.weights(), np.abs(entries)
    g = np.where(sizes <= zero, shrunk(g, weights), g + weights * phases(entries))
    if isinstance(program.manifold, m.Simplex):  # in its own metric, to which small entries yield
        return np.sqrt(x @ (g - x @ g) ** 2)
    return np.linalg.norm(flat(program.manifold.projection(x, shaped_like(x, real_flat(g)))))


def faults_of(case, result):
    program, x, v = case.program, result.x, real_flat(result.x)
    if not (np.isfinite(v).all() and contains(program.manifold, x, program.factors)):
        return ["off the manifold"]
    all_rows, multipliers = rows_of(case), result.multipliers if rows_of(case) else []
    if [np.size(y) for y in multipliers] != [len(rows.lower) for rows in all_rows]:
        return ["multipliers of the wrong sizes"]
    allowance, value = allowance_of(case), program.value(x)
    force = program.size / np.hypot(1, np.linalg.norm(real_flat(program.answer)))
    reported = (result.cost if program.squares else result.fun) / case.scale - case.constant
    push, violation, slack = 0 * v, 0.0, 0.0
    for rows, y in zip(all_rows, multipliers, strict=True):
        y, c, scales = np.ravel(y) / case.scale, rows.fun(v, np), scales_of(case, rows, x)
        violation = max(violation, np.max(np.maximum(rows.lower - c, c - rows.upper) / scales))
        gaps = np.where(y > 0, rows.upper - c, c - rows.lower)
        slack += np.abs(y) @ np.clip(gaps - FEASIBILITY * scales, 0, scales)
        push += y @ rows.jac(v)
    errors = {
        "excess": ((value - program.value(program.answer)) / program.size, allowance),
        "misreported value": (abs(reported - value) / program.size, allowance),
        "violation": (violation, FEASIBILITY),
        "multipliers of limits not touched": (slack / program.size, 10 * allowance),
    }
    name = "gradient"
    if gradient_left(program, x, push, 1e-6) / force <= np.sqrt(allowance):
        name = "inexact zeros, gradient"
    errors[name] = gradient_left(program, x, push) / force, np.sqrt(allowance)
    if program.bounds:  # y and gaps are now those of the bounds
        pushes = np.abs(y) > np.sqrt(allowance) * force
        errors["inexact bound"] = np.abs(gaps[pushes]).max(initial=0), 0
    return [f"{name} {error:.2g}" for name, (error, most) in errors.items() if not error <= most]


def judge(case, result):
    if not case.program.is_feasible:
        outcome = "right" if result.status == rcg.Status.INFEASIBLE else "unconverged"
        return "wrong" if result.success else outcome, "no point is feasible"
    faults = faults_of(case, result)
    outcome = "unconverged" if not result.success else "wrong" if faults else "right"
    return outcome, f"{result.status.name}, {', '.join(faults) or 'no fault'}"
