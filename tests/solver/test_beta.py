"""Each rule for β against its formula: alone, and as a run feeds it."""

import numpy as np
import pytest
from manifold_support import distance_cost, start_near

import rcg
from rcg._options import parse_options
from rcg._solver.beta import RULE_NAMES


def formula(rule, g_z, g_eta, grad_norm, new_g_z, new_slope, overlap, change_square, carried_norm):
    D, N = new_slope - g_eta, new_g_z - overlap
    return {
        "dai-yuan": new_g_z / D,
        "fletcher-reeves": new_g_z / g_z,
        "polak-ribiere": max(0, N / g_z),
        "hestenes-stiefel": max(0, N / D),
        "liu-storey": max(0, N / -g_eta),
        "conjugate-descent": new_g_z / -g_eta,
        "hager-zhang": max(
            N / D - 2 * change_square * new_slope / D**2,
            -1 / (carried_norm * min(0.01, grad_norm)),
        ),
        "hybrid-hs-dy": max(0, min(N / D, new_g_z / D)),
        "hybrid-pr-fr": max(0, min(N / g_z, new_g_z / g_z)),
    }[rule]


FIELDS = [
    "old_square",
    "old_slope",
    "old_grad_norm",
    "square",
    "slope",
    "overlap",
    "change_square",
    "carried_norm",
]


@pytest.mark.xdist_group("standalone")
@pytest.mark.parametrize("rule", RULE_NAMES)
def test_rule_alone(standalone, rule):
    rng = np.random.default_rng(0)
    for _ in range(300):
        values = 10 ** rng.uniform(-3, 3, 8) * [
            1,
            -1,
            1,
            1,
            rng.choice([-1, 1]),
            rng.choice([-1, 1]),
            1,
            1,
        ]
        beta = standalone.beta(
            parse_options({"beta": rule}), dict(zip(FIELDS, values, strict=True))
        )
        assert beta == pytest.approx(formula(rule, *values), rel=1e-9)


@pytest.mark.xdist_group("standalone")
@pytest.mark.parametrize("rule", RULE_NAMES)
def test_zero_over_zero_gives_a_finite_beta(standalone, rule):
    values = dict(zip(FIELDS, [1, -1, 1, 1, -1, 1, 0, 1], strict=True))
    assert np.isfinite(standalone.beta(parse_options({"beta": rule}), values))


@pytest.mark.parametrize("rule", RULE_NAMES)
@pytest.mark.parametrize("preconditioned", [False, True])
@pytest.mark.parametrize(
    "manifold", [rcg.manifolds.Stiefel(6, 3), rcg.manifolds.PositiveDefinite(3)], ids=repr
)
def test_rule_in_a_run(rule, preconditioned, manifold):
    """Replay the steps of a run with the manifold's public methods."""
    fun, jac = distance_cost(manifold)
    x = start_near(manifold)

    def precondition(x, v):
        return (1 + x[0, 0] ** 2) * v if preconditioned else v

    history = rcg.minimize(
        fun,
        x,
        manifold,
        jac=jac,
        preconditioner=precondition if preconditioned else None,
        beta=rule,
        line_search="strong-wolfe",
        restart=False,
        maxiter=4,
        history=True,
    ).history
    g = manifold.euclidean_to_riemannian_gradient(x, jac(x))
    z = precondition(x, g)
    eta = -z
    for step, beta in zip(history["step"][1:], history["beta"][1:], strict=True):
        y = manifold.retraction(x, step * eta)
        velocity, Tg, Tz = (
            manifold.differentiated_retraction(x, step * eta, v) for v in (eta, g, z)
        )
        carried = velocity * min(1, manifold.norm(x, eta) / manifold.norm(y, velocity))
        new_g = manifold.euclidean_to_riemannian_gradient(y, jac(y))
        new_z = precondition(y, new_g)
        pairs = (new_g, new_z), (new_g, carried), (new_z, Tg), (new_g - Tg, new_z - Tz)
        expected = formula(
            rule,
            manifold.inner_product(x, g, z),
            manifold.inner_product(x, g, eta),
            manifold.norm(x, g),
            *(manifold.inner_product(y, *pair) for pair in pairs),
            manifold.norm(y, carried),
        )
        assert beta == pytest.approx(expected, rel=1e-7, abs=1e-12)
        x, g, z, eta = y, new_g, new_z, -new_z + beta * carried
