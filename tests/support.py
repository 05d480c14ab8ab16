"""Checks that several test files share."""

import gc
import sys
import tracemalloc

import numpy as np

EPS = np.finfo(float).eps


def traced_bytes():
    gc.collect()
    sys._clear_type_cache()  # it holds on to a bounded number of attribute names
    return tracemalloc.get_traced_memory()[0]


def assert_invariants(history, rtol=1e-6, soft_restarts=False):
    """Check what Sato proves of every unpreconditioned Dai–Yuan step, restarts included."""
    moving = history["grad_norm"] > 0
    grad_norm, slope, direction_norm, beta, transport_scale = (
        history[name][moving]
        for name in ("grad_norm", "slope", "direction_norm", "beta", "transport_scale")
    )
    assert np.all(slope < 0)
    assert np.all(beta >= 0)  # β = ‖g₊‖²/D, so this is D > 0
    assert np.all((transport_scale > 0) & (transport_scale <= 1))

    conjugate = beta[1:] != 0
    share = (beta[1:] * slope[:-1] / slope[1:])[conjugate]
    assert np.all(share <= 1 + rtol)
    assert soft_restarts or np.all(share >= 1 - rtol)

    # η₊ + g₊ = βTη gives ‖βTη‖² = ‖η₊‖² + 2⟨g₊,η₊⟩ + ‖g₊‖², and ‖Tη‖ ≤ ‖η‖.
    carried = direction_norm[1:] ** 2 + 2 * slope[1:] + grad_norm[1:] ** 2
    assert np.all(carried <= (beta[1:] * direction_norm[:-1]) ** 2 + rtol * direction_norm[1:] ** 2)

    assert np.all((direction_norm / slope) ** 2 <= (1 + rtol) * np.cumsum(grad_norm**-2.0))
