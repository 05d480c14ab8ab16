"""Minimise random costs whose minimum is known, and count wrong answers marked as success.

    python -m benchmarks.campaigns.costs COUNT [--first 0] [--workers 1] [--family NAME]
        [--seconds S] [--large | --hess | --squares | --constrained]

A problem depends on its seed alone: `solve(draw(seed))` repeats it. `--family` keeps those of the
COUNT seeds that belong to one family.

An answer is right if it lies on the manifold and f there, in double precision, exceeds the minimum
by at most a share of f's own variation: 1e-9 with an exact gradient, 1e-7 with differences, and
1e-4 in single precision. To that is added 100 times the rounding of f, with its added constant.

`--large` draws problems of 2000 to 30000 unknowns instead, computed wholly in float32, and
`solve_large(draw_large(seed))` repeats one. Their answers get no share of f's variation: only 100
times the rounding of f, as sampled at the minimiser.

`--hess` gives each seed's cost its Hessian, dense or sparse, and `solve(draw_with_hessian(seed))`
repeats one. `--squares` draws problems for least_squares, and `squares.solve(squares.draw(seed))`
repeats one. Both are judged as above.

`--constrained` draws problems with bounds, constraints or an l1 term, and
`programs.solve(programs.draw(seed))` repeats one. program_judge.py says what is right for those.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import rcg
from benchmarks.campaigns import program_judge, programs, squares
from benchmarks.problems.cost_families import FAMILIES
from benchmarks.problems.cost_large import LARGE, log_uniform
from benchmarks.problems.cost_parts import each, flat, hessian_of, single
from rcg.manifolds._geometry import TangentSpace

SOURCES = {
    "callable": 0.45,
    "pair": 0.2,
    "riemannian": 0.13,
    "differences": 0.1,
    "float32": 0.1,
    "autograd": 0.02,
}
# The tolerance, and the largest exponents of the condition number and of the added constant.
# An inexact gradient cannot resolve a weak curvature, least of all beside a large constant.
EXACT = 1e-9, 6, 8
INEXACT = {"differences": (1e-7, 4, 3), "float32": (1e-4, 3, 1)}
LARGE_SIZES = 2000, 30000
LARGE_MAXITER = 20000  # the default is millions at these sizes
ROUNDINGS = 100


def family_of(seed, families=FAMILIES):
    return families[seed % len(families)]


def draw(seed, given_source=None):
    rng = np.random.default_rng(seed)
    source = str(rng.choice(list(SOURCES), p=list(SOURCES.values())))
    source = given_source or source
    tolerance, worst_condition, largest_constant = INEXACT.get(source, EXACT)
    sizes = (2, 12) if source == "differences" else (60, 300) if rng.random() < 0.03 else (2, 60)
    n = round(np.exp(rng.uniform(*np.log(sizes))))
    condition = 10 ** (worst_condition * rng.random() ** 3)

    def problem_for(data):
        generators = np.random.default_rng([seed, 1]), np.random.default_rng([seed, data])
        return family_of(seed)(*generators, n, condition)

    problem = problem_for(2)
    decades = 6 if source == "float32" else 30
    scale = 10 ** rng.uniform(-decades, decades) if rng.random() < 0.3 else 1.0
    unit = 10 ** rng.uniform(-6, 6) if problem.is_cone and rng.random() < 0.3 else 1.0
    unit = 1.0 if source == "autograd" else unit  # its boxed tuples cannot be rescaled here
    constant = 0.0
    if rng.random() < 0.25:
        constant = rng.choice([-1, 1]) * problem.size * 10 ** rng.uniform(0, largest_constant)
    # With no start, only a manifold on its own is promised the best of its components.
    is_composite = isinstance(problem.manifold, rcg.manifolds.Product | rcg.manifolds.Power)
    kinds = ["random", "random" if is_composite else "none", "other data", *problem.starts]
    start = str(rng.choice(kinds))
    point = problem.manifold.random_point(rng) if start == "random" else problem.starts.get(start)
    x0 = None if point is None else each(lambda part: part * unit, point)
    case = SimpleNamespace(**locals())
    if start == "other data":
        x0 = each(lambda part: part * unit, problem.manifold.random_point(rng))
        case.x0 = solve(SimpleNamespace(**vars(case) | {"problem": problem_for(3), "x0": x0})).x
    return case


def draw_with_hessian(seed):
    return draw(seed, ("dense hess", "sparse hess")[seed // len(FAMILIES) % 2])


def describe(case):
    return (
        f"{case.problem.manifold} {case.problem.label}; start {case.start}, {case.source}, "
        f"condition {case.condition:.2g}, scale {case.scale:.2g}, unit {case.unit:.2g}, "
        f"constant {case.constant:.2g}"
    )


def unscaled(case, x):
    return x if case.unit == 1 else each(lambda part: part / case.unit, x)


def arguments_of(case):
    """The cost and its gradient, as keywords of rcg.minimize."""
    problem, factor = case.problem, case.scale / case.unit

    def fun(x, xp=np):
        return case.scale * (problem.fun(unscaled(case, x), xp) + case.constant)

    def jac(x):
        return each(lambda part: factor * part, problem.jac(unscaled(case, x)))

    def hess(x):
        return factor / case.unit * hessian_of(problem, unscaled(case, x))

    def rounded(x):
        return x if problem.has_barrier else each(lambda a: single(a).astype(a.dtype), x)

    if case.source == "autograd":
        import autograd.numpy as anp

        return {"fun": lambda x: fun(x, anp), "jac": "autograd"}

    def convert(x, g):
        # FixedRank's own method keeps only the part that changes L·Rᵀ, and a ridge has another.
        return TangentSpace(problem.manifold._geometry(x), x).gradient(g)

    return {
        "callable": {"fun": fun, "jac": jac},
        "dense hess": {"fun": fun, "jac": jac, "hess": hess},
        "sparse hess": {"fun": fun, "jac": jac, "hess": lambda x: sp.csr_matrix(hess(x))},
        "pair": {"fun": lambda x: (fun(x), jac(x)), "jac": True},
        "riemannian": {"fun": fun, "jac": lambda x: convert(x, jac(x)), "riemannian_jac": True},
        "differences": {"fun": fun},
        "float32": {
            "fun": lambda x: np.float32(fun(rounded(x))),
            "jac": lambda x: each(single, jac(rounded(x))),
        },
    }[case.source]


def solve(case, **options):
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return rcg.minimize(
            x0=case.x0, manifold=case.problem.manifold, **arguments_of(case), **options
        )


def error_of(case, x):
    """The excess over the minimum and its allowance, both relative to the variation of f."""
    problem, x = case.problem, unscaled(case, x)
    minimum = problem.minimum_from(None if case.x0 is None else unscaled(case, case.x0))
    eps = float(np.finfo(np.float32 if case.source == "float32" else float).eps)
    rounding = eps * (abs(case.constant) + abs(minimum))
    allowance = case.tolerance + ROUNDINGS * rounding / problem.size
    if not (np.isfinite(flat(x)).all() and problem.contains(x)):
        return np.inf, allowance
    return (problem.fun(x, np) - minimum) / problem.size, allowance


def draw_large(seed):
    rng = np.random.default_rng(seed)
    return family_of(seed, LARGE)(rng, round(log_uniform(rng, *LARGE_SIZES)))


def describe_large(problem):
    return f"{flat(problem.answer).size} unknowns, {problem.label}"


def solve_large(problem, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rcg.ConvergenceWarning)
        cost = problem.cost(np.float32)
        return rcg.minimize(
            cost, problem.start, problem.manifold, jac=True, maxiter=LARGE_MAXITER, **options
        )


def error_of_large(problem, x):
    """The excess over the minimum and its allowance, both in roundings of f."""
    return problem.excess(x) / problem.rounding(), ROUNDINGS


def judge_by(error_of, case, result):
    error, allowance = error_of(case, result.x)
    outcome = "unconverged" if not result.success else "right" if error <= allowance else "wrong"
    return outcome, f"error {error:.2g}"


class Campaign(NamedTuple):
    families: list
    draw: Callable
    describe: Callable
    solve: Callable
    judge: Callable  # judge(case, result) gives the outcome and a remark


SMALL_COSTS = Campaign(FAMILIES, draw, describe, solve, partial(judge_by, error_of))
LARGE_COSTS = Campaign(
    LARGE, draw_large, describe_large, solve_large, partial(judge_by, error_of_large)
)
HESSIANS = SMALL_COSTS._replace(draw=draw_with_hessian)
SQUARES = Campaign(
    squares.FAMILIES,
    squares.draw,
    squares.describe,
    squares.solve,
    partial(judge_by, squares.error_of),
)
PROGRAMS = Campaign(
    programs.FAMILIES, programs.draw, programs.describe, programs.solve, program_judge.judge
)


def outcome_of(seed, campaign=SMALL_COSTS, **options):
    began, calls, label = time.process_time(), 0, "the run for other data"
    try:
        case = campaign.draw(seed)
        label = campaign.describe(case)
        result = campaign.solve(case, **options)
    except Exception as error:  # one case must not end a long campaign
        outcome, details = "unconverged", f"raised {error!r:.150}"
    else:
        (outcome, remark), calls = campaign.judge(case, result), result.nfev
        details = f"{remark}, nit {result.nit}, calls {calls}, {result.message[:70]}"
    return SimpleNamespace(
        outcome=outcome,
        family=family_of(seed, campaign.families).__name__,
        calls=calls,
        seconds=time.process_time() - began,
        report=f"{outcome} {seed}: {label}: {details}",
    )


def print_table(runs):
    print(f"{'family':12}{'count':>8}{'wrong':>8}{'unconverged':>13}{'calls':>9}{'seconds':>9}")
    for name in [*sorted({run.family for run in runs}), "all"]:
        group = [run for run in runs if name in (run.family, "all")]
        outcomes = [run.outcome for run in group]
        print(
            f"{name:12}{len(group):8}{outcomes.count('wrong'):8}{outcomes.count('unconverged'):13}"
            f"{np.mean([run.calls for run in group]):9.0f}{sum(run.seconds for run in group):9.1f}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seconds", type=float, help="the limit for one case")
    names = {family.__name__ for family in FAMILIES + LARGE + squares.FAMILIES + programs.FAMILIES}
    parser.add_argument("--family", choices=sorted(names))
    kinds = parser.add_mutually_exclusive_group()
    for flag, campaign in {
        "--large": LARGE_COSTS,
        "--hess": HESSIANS,
        "--squares": SQUARES,
        "--constrained": PROGRAMS,
    }.items():
        kinds.add_argument(flag, action="store_const", const=campaign, dest="campaign")
    arguments = parser.parse_args()
    campaign = arguments.campaign or SMALL_COSTS
    seeds = range(arguments.first, arguments.first + arguments.count)
    if arguments.family:
        seeds = [s for s in seeds if family_of(s, campaign.families).__name__ == arguments.family]
    if not seeds:
        parser.error("none of these seeds belongs to that family")
    runs = []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for run in pool.map(
            partial(outcome_of, campaign=campaign, maxtime=arguments.seconds), seeds, chunksize=10
        ):
            runs.append(run)
            if run.outcome != "right":
                print(run.report, flush=True)
    print_table(runs)
    raise SystemExit(any(run.outcome == "wrong" for run in runs))


if __name__ == "__main__":
    main()
