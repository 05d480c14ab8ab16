"""Ill-conditioned costs on manifolds."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from benchmarks.problems.manifold_problems import Problem, brockett
from benchmarks.problems.random_matrices import with_spectrum
from rcg import manifolds


def weighted_procrustes():
    """‖AXC − T‖², where A has a condition of 100, and T can be met."""
    rng, manifold = np.random.default_rng(100), manifolds.Stiefel(30, 4)
    A, C = with_spectrum(rng, np.geomspace(1, 100, 30), float), rng.standard_normal((4, 8))
    truth = manifold.random_point(rng)
    T, AA, CC = A @ truth @ C, A @ A, C @ C.T

    def fun(X):
        return ((A @ X @ C - T) ** 2).sum()

    def start(seed):  # distant starts end in other local minima
        return manifold.retraction(truth, 0.3 * manifold.random_tangent_vector(truth, seed))

    return Problem(
        manifold,
        fun,
        lambda X: 2 * A @ (A @ X @ C - T) @ C.T,
        0,
        1e-5,
        start,
        (A, C, T),
        hessp=lambda X, V: 2 * AA @ V @ CC,
        traceable=fun,
    )


def stiff_brockett():
    """Under autograd, the peer would take minutes."""
    S = with_spectrum(np.random.default_rng(100), np.geomspace(1, 1e5, 50), float)
    return replace(brockett(S, 1e-4), traceable=None)


def gross_pitaevskii(n=500, repulsion=100.0):
    """A condensate in a harmonic trap, by finite differences."""
    position, h = np.linspace(-10, 10, n, retstep=True)
    H = sp.diags([-1 / h**2, 2 / h**2 + position**2, -1 / h**2], offsets=[-1, 0, 1], shape=(n, n))
    H, weight = sp.csr_array(H), repulsion / h

    def fun(u):
        squares = u * u
        return u @ (H @ u) + weight * (squares @ squares)

    def start(seed):
        u = 1 + np.random.default_rng(seed).random(n)
        return u / np.linalg.norm(u)

    return Problem(
        manifolds.Sphere(n),
        fun,
        lambda u: 2 * (H @ u) + 4 * weight * u * u * u,
        None,
        1e-5,
        start,
        (H, weight),
        hessp=lambda u, v: 2 * (H @ v) + 12 * weight * u * u * v,
    )


def pose_graph(n=40):
    """A ring of poses in space, with noisy motions from each to the next."""
    rng, rotations = np.random.default_rng(100), manifolds.Power(manifolds.SpecialOrthogonal(3), n)
    manifold = manifolds.Product(rotations, manifolds.Euclidean(n, 3))
    truth = rotations.random_point(rng), np.cumsum(rng.standard_normal((n, 3)), axis=0)
    following, preceding = np.roll(np.arange(n), -1), np.roll(np.arange(n), 1)
    inverses = truth[0].transpose(0, 2, 1)
    turns = inverses @ truth[0][following] + 0.01 * rng.standard_normal((n, 3, 3))
    moves = inverses @ (truth[1][following] - truth[1])[:, :, None] + 0.01 * rng.standard_normal(
        (n, 3, 1)
    )

    def errors(R, t):
        return R[following] - R @ turns, t[following] - t - (R @ moves)[:, :, 0]

    def fun(x):
        turn_errors, move_errors = errors(*x)
        return np.vdot(turn_errors, turn_errors) + np.vdot(move_errors, move_errors)

    def jac(x):
        turn_errors, move_errors = errors(*x)
        pulls = (
            turn_errors @ turns.transpose(0, 2, 1) + move_errors[:, :, None] * moves[:, None, :, 0]
        )
        return 2 * (turn_errors[preceding] - pulls), 2 * (move_errors[preceding] - move_errors)

    def start(seed):
        step = manifold.random_tangent_vector(truth, seed)
        return manifold.retraction(truth, tuple(3 * part for part in step))

    return Problem(manifold, fun, jac, None, 1e-6, start, (turns, moves), hessp=lambda x, v: jac(v))


STIFF = {
    "Weighted Procrustes": weighted_procrustes,
    "Brockett, condition 1e5": stiff_brockett,
    "Gross–Pitaevskii": gross_pitaevskii,
    "Pose graph": pose_graph,
}
