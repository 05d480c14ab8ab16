"""How the campaign for costs draws, solves and judges a least-squares problem."""

import warnings
from types import SimpleNamespace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.problems.cost_parts import each, real_flat
from benchmarks.problems.square_families import FAMILIES, LARGE, LOSSES

SOURCES = {
    "dense": 0.25,
    "sparse": 0.25,
    "operator": 0.15,
    "differences": 0.1,
    "jac_sparsity": 0.1,
    "float32": 0.1,
    "autograd": 0.05,
}
# The tolerance, and the largest exponent of the condition number of the normal matrix.
EXACT = 1e-9, 10
INEXACT = {"differences": (1e-7, 6), "jac_sparsity": (1e-7, 6), "float32": (1e-4, 3)}
ROUNDINGS = 100
LARGE_MAXITER = 5000  # the default is millions at the larger sizes


def draw(seed):
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    source = str(rng.choice(list(SOURCES), p=list(SOURCES.values())))
    tolerance, worst_condition = INEXACT.get(source, EXACT)
    sizes = (2, 20) if source in ("differences", "autograd") else (2, 60)
    if source in ("sparse", "operator", "jac_sparsity") and rng.random() < 0.2:
        sizes = (200, 2000) if family in LARGE else (60, 200)
    n = round(np.exp(rng.uniform(*np.log(sizes))))
    condition = 10 ** (worst_condition * rng.random() ** 2)
    fit = family(rng, n, condition)
    decades = 3 if source == "float32" else 15
    scale = 10 ** rng.uniform(-decades, decades) if rng.random() < 0.3 else 1.0
    unit = 10 ** rng.uniform(-6, 6) if fit.is_cone and rng.random() < 0.3 else 1.0
    weights = np.array([0.3 if kind == "answer" else 1 for kind in fit.starts])
    start = str(rng.choice(list(fit.starts), p=weights / weights.sum()))
    x0 = each(lambda part: part * unit, fit.starts[start])
    return SimpleNamespace(**locals())


def describe(case):
    return (
        f"{case.family.__name__} {case.fit.manifold} {case.fit.label}; start {case.start}, "
        f"{case.source}, condition {case.condition:.2g}, scale {case.scale:.2g}, "
        f"unit {case.unit:.2g}"
    )


def arguments_of(case):
    """The residuals, their Jacobian and the loss, as keywords of rcg.least_squares."""
    fit, precision = case.fit, np.float32 if case.source == "float32" else float

    def fun(x):
        v = real_flat(x).astype(precision).astype(float) / case.unit
        return (case.scale * fit.residuals(v, np)).astype(precision)

    def jac(x):
        return (case.scale / case.unit * fit.jacobian(real_flat(x) / case.unit)).astype(precision)

    def dense_jac(x):
        return J.toarray() if sp.issparse(J := jac(x)) else J

    arguments = {"fun": fun, "loss": fit.loss, "f_scale": fit.f_scale * case.scale}
    if case.source == "autograd":
        import autograd.numpy as anp

        fun = lambda x: case.scale * fit.residuals(real_flat(x, anp) / case.unit, anp)  # noqa: E731
        return arguments | {"fun": fun, "jac": "autograd"}
    if case.source == "jac_sparsity":
        somewhere = np.random.default_rng(0).uniform(0.5, 1, len(v := real_flat(fit.answer)))
        return arguments | {
            "jac_sparsity": sp.csr_matrix(fit.jacobian(somewhere * np.where(v, v, 1)) != 0)
        }
    return arguments | {
        "jac": {
            "dense": dense_jac,
            "sparse": lambda x: sp.csr_matrix(jac(x)),
            "operator": lambda x: aslinearoperator(jac(x)),
            "differences": None,
            "float32": jac,
        }[case.source]
    }


def solve(case, **options):
    options = {"maxiter": LARGE_MAXITER} | options if case.n >= 200 else options
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return rcg.least_squares(
            x0=case.x0, manifold=case.fit.manifold, **arguments_of(case), **options
        )


def error_of(case, x):
    """The excess over the minimum and its allowance, both relative to the variation of the cost."""
    fit, x = case.fit, each(lambda part: part / case.unit, x)
    v, eps = real_flat(fit.answer), np.finfo(np.float32 if case.source == "float32" else float).eps
    residuals, minimum = fit.residuals(v, np), fit.cost(fit.answer)
    noise = eps * (abs(fit.jacobian(v)) @ np.abs(v))
    pull = residuals * LOSSES[fit.loss][1]((residuals / fit.f_scale) ** 2)
    rounding = eps * minimum + np.linalg.norm(pull * noise) + noise @ noise
    allowance = case.tolerance + ROUNDINGS * rounding / fit.size
    if not (np.isfinite(real_flat(x)).all() and fit.contains(x)):
        return np.inf, allowance
    return (fit.cost(x) - minimum) / fit.size, allowance
