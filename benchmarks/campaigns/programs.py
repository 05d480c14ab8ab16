"""How the campaign for costs draws and solves a problem with bounds, constraints or an l1 term."""

import warnings
from types import SimpleNamespace

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import rcg
from benchmarks.problems.cost_parts import each, flat, hessian_of, real_flat, shaped_like, single
from benchmarks.problems.program_families import FAMILIES

SOURCES = {
    "callable": 0.45,
    "pair": 0.2,
    "differences": 0.12,
    "hess": 0.06,
    "sparse hess": 0.04,
    "hessp": 0.06,
    "autograd": 0.04,
    "float32": 0.03,
}
# The tolerance, and the largest exponents of the condition number and of the added constant.
EXACT = 1e-7, 6, 8
INEXACT = {"differences": (1e-6, 4, 3), "float32": (1e-4, 3, 1)}
MOST_SCALARS = 6  # more rows than these are not given one by one


def draw_forms(rng, rows, is_complex):
    """The rows as a user might give them: scaled, and split into pairs of a form and its rows."""
    count = len(rows.lower)
    decades = rng.uniform(-8, 8, rng.choice([1, count])) * (rng.random() < 0.4)
    rows = rows.picked(np.arange(count), rng.choice([-1, 1], count) * 10**decades)
    forms = ["scalar dict", "scalar object"] if count <= MOST_SCALARS else []
    forms += [] if is_complex else ["dict", "object", "sparse object"]
    forms += [] if rows.matrix is None else 2 * ["matrix", "sparse matrix"]
    form, pieces = str(rng.choice(forms)), [rows]
    if "dict" in form:
        is_equal, pieces = rows.lower == rows.upper, []
        for chosen, limit, sign in [
            (is_equal, rows.lower, 1.0),
            (~is_equal & np.isfinite(rows.lower), rows.lower, 1.0),
            (~is_equal & np.isfinite(rows.upper), rows.upper, -1.0),
        ]:
            if len(picks := np.flatnonzero(chosen)):
                pieces.append(rows.picked(picks, np.full(len(picks), sign), limit[picks]))
                pieces[-1].upper[:] = 0 if chosen is is_equal else np.inf
    if "scalar" in form:
        pieces = [p.picked([i], np.ones(1)) for p in pieces for i in range(len(p.lower))]
    return [(form, piece) for piece in pieces]


def draw(seed):
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    source = str(rng.choice(list(SOURCES), p=list(SOURCES.values())))
    tolerance, worst_condition, largest_constant = INEXACT.get(source, EXACT)
    sizes = (40, 150) if source in ("callable", "pair") and rng.random() < 0.04 else (2, 40)
    sizes = (2, 10) if source in ("differences", "autograd") else sizes
    n = round(np.exp(rng.uniform(*np.log(sizes))))
    condition = 10 ** (worst_condition * rng.random() ** 3)
    program = family(rng, n, condition)
    if "hess" in source and program.has_barrier:
        source = "callable"
    decades = 4 if source == "float32" else 8
    scale = 10 ** rng.uniform(-decades, decades) if rng.random() < 0.4 else 1.0
    constant = 0.0
    if rng.random() < 0.25 and not program.squares:
        constant = rng.choice([-1, 1]) * program.size * 10 ** rng.uniform(0, largest_constant)
    is_complex = np.iscomplexobj(flat(program.answer))
    forms = [pair for rows in program.rows for pair in draw_forms(rng, rows, is_complex)]
    row_source = source if source in ("differences", "autograd") else "given"
    if n <= 10 and rng.random() < 0.2:
        row_source = str(rng.choice(["given", "absent", "absent", "named"]))
    has_pairs = rng.random() < 0.4
    somewhere = program.manifold.random_point(rng)
    starts = {"random": somewhere, "none": None, "answer": program.answer} | program.starts
    if isinstance(program.manifold, rcg.manifolds.Euclidean):
        starts["far"] = 10 * somewhere
    start = str(rng.choice(["random", *starts]))
    x0 = starts[start]
    return SimpleNamespace(**locals())


def describe(case):
    program = case.program
    sides = sorted({form for form, _ in case.forms})
    sides += ["bounds"] * bool(program.bounds) + ["l1"] * (program.l1 is not None)
    return (
        f"{case.family.__name__} {program.manifold} {program.label}"
        f"{', least squares' * bool(program.squares)}; {', '.join(sides)}; "
        f"{sum(len(rows.lower) for _, rows in case.forms)} rows, {case.row_source}; "
        f"start {case.start}, {case.source}, condition {case.condition:.2g}, "
        f"scale {case.scale:.2g}, constant {case.constant:.2g}"
    )


def library_for(*sources):
    if not {"autograd", "named"} & set(sources):
        return np
    import autograd.numpy as anp

    return anp


def constraint_of(case, form, rows):
    if "matrix" in form:
        matrix = sp.csr_array(rows.matrix) if "sparse" in form else rows.matrix
        return LinearConstraint(matrix, rows.lower, rows.upper)
    xp = library_for(case.source, case.row_source)

    def fun(x):
        values = rows.fun(real_flat(x, xp), xp)
        return values[0] if "scalar" in form else values

    def jac(x):
        J = rows.jac(real_flat(x))
        if "scalar" in form:
            return shaped_like(x, J[0])
        return sp.csr_array(J) if "sparse" in form else J

    given = {"given": {"jac": jac}, "named": {"jac": "autograd"}}.get(case.row_source, {})
    if "dict" in form:
        return {"type": "eq" if rows.upper[0] == 0 else "ineq", "fun": fun} | given
    return NonlinearConstraint(fun, rows.lower, rows.upper, **given)


def sides_of(case):
    """The constraints, the bounds and the l1 term, as keywords."""
    program, constraints = case.program, [constraint_of(case, *pair) for pair in case.forms]
    sides = {"constraints": constraints[0] if len(constraints) == 1 else constraints}
    if program.bounds and (case.has_pairs or isinstance(program.answer, tuple)):
        ends = ([end if np.isfinite(end) else None for end in ends] for ends in program.bounds)
        sides["bounds"] = list(zip(*ends, strict=True))
    elif program.bounds:
        shape = program.answer.shape
        ends = (e[0] if np.all(e == e[0]) else e.reshape(shape) for e in program.bounds)
        sides["bounds"] = Bounds(*ends)
    if program.l1 is not None:
        sides["l1"] = each(lambda weights: case.scale * weights, program.l1)
    return sides


def cost_of(case):
    """The cost and its derivatives, as keywords of rcg.minimize."""
    program, xp = case.program, library_for(case.source)

    def fun(x):
        return case.scale * (program.fun(x, xp) + case.constant)

    def jac(x):
        return each(lambda part: case.scale * part, program.jac(x))

    def hess(x):
        return case.scale * hessian_of(program, x)

    def hessp(x, u):
        h = 1e-4 / (np.linalg.norm(real_flat(u)) or 1)
        up, down = (jac(each(lambda a, b, t=t: a + t * b, x, u)) for t in (h, -h))
        return each(lambda a, b: (a - b) / (2 * h), up, down)

    return {"fun": fun} | {
        "callable": {"jac": jac},
        "pair": {"fun": lambda x: (fun(x), jac(x)), "jac": True},
        "differences": {},
        "hess": {"jac": jac, "hess": hess},
        "sparse hess": {"jac": jac, "hess": lambda x: sp.csr_matrix(hess(x))},
        "hessp": {"jac": jac, "hessp": hessp},
        "autograd": {"jac": "autograd"},
        "float32": {"fun": lambda x: np.float32(fun(x)), "jac": lambda x: each(single, jac(x))},
    }[case.source]


def squares_of(case):
    """The residuals and their Jacobian, as keywords of rcg.least_squares."""
    (residuals, jacobian), xp = case.program.squares, library_for(case.source)
    root, precision = np.sqrt(case.scale), single if case.source == "float32" else lambda a: a
    form = sp.csr_matrix if case.source in ("pair", "sparse hess") else precision
    return {
        "fun": lambda x: precision(root * residuals(real_flat(x, xp), xp)),
        "jac": {"differences": None, "autograd": "autograd"}.get(
            case.source, lambda x: form(root * jacobian(real_flat(x)))
        ),
    }


def solve(case, **options):
    program = case.program
    solver, cost = (rcg.least_squares, squares_of) if program.squares else (rcg.minimize, cost_of)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return solver(
            x0=case.x0, manifold=program.manifold, **cost(case), **sides_of(case), **options
        )
