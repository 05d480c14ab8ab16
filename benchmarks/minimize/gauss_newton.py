"""Gauss–Newton for a pose graph on SciPy's splu, as a careful user would write it.

A pose moves as R·exp(ω) and t + v, and one is fixed. The poses are ordered once, by minimum degree,
and the normal matrix is summed straight into a pattern that is also found once. The last factor
tells when to stop, so no factorisation is spent on that.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from benchmarks.problems.pose_graphs import rotations_by

GENERATORS = {2: np.array([[[0.0, -1], [1, 0]]]), 3: np.cross(np.eye(3), np.eye(3)[:, None])}
MOST_STEPS, MOST_HALVINGS = 200, 30


def factorise(matrix, ordering="NATURAL"):
    """These small supernodes and panels are the fastest on the graphs of the benchmark."""
    options = {"SymmetricMode": True}
    return splu(matrix, ordering, diag_pivot_thresh=0, relax=1, panel_size=4, options=options)


def places_of(graph):
    """Each pose's place in the order of elimination."""
    links = sp.csc_matrix(
        (-np.ones(len(graph.tails)), (graph.tails, graph.heads)), (graph.count,) * 2
    )
    return factorise(
        links + links.T + len(graph.tails) * sp.identity(graph.count), "MMD_AT_PLUS_A"
    ).perm_c


class NormalEquations:
    def __init__(self, graph):
        self.graph, self.generators = graph, GENERATORS[graph.dimension]
        self.roots = (
            np.sqrt(graph.rotation_weights)[:, None],
            np.sqrt(graph.translation_weights)[:, None],
        )
        self.width = k = len(self.generators) + graph.dimension
        self.places, count = places_of(graph).astype(np.int64), graph.count
        ends = self.places[np.c_[graph.tails, graph.heads]]
        self.unknowns = (k * ends[:, :, None] + np.arange(k)).ravel()
        blocks, slots = np.unique(ends[:, :, None] * count + ends[:, None], return_inverse=True)
        self.pattern = blocks % count, np.searchsorted(blocks // count, np.arange(count + 1))
        within = np.arange(k * k).reshape(k, 1, k)
        self.slots = (k * k * slots.reshape(-1, 2, 1, 2, 1) + within).ravel()

    def residuals(self, R, t):
        g, (kappa, tau) = self.graph, self.roots
        at_tails = R[g.tails]
        turns = R[g.heads] - at_tails @ g.rotations
        moves = t[g.heads] - t[g.tails] - np.einsum("eij,ej->ei", at_tails, g.translations)
        return np.c_[kappa * turns.reshape(len(turns), -1), tau * moves]

    def derivatives(self, R):
        """For each edge, the transposed Jacobian with respect to its tail and its head."""
        g, (kappa, tau), d, a = self.graph, self.roots, R.shape[1], len(self.generators)
        turned = R[:, None] @ self.generators
        at_tails = turned[g.tails].reshape(-1, a * d, d)
        D = np.zeros((len(kappa), 2, self.width, d * d + d))
        D[:, 0, :a, :-d] = (at_tails @ (-kappa[:, None] * g.rotations)).reshape(-1, a, d * d)
        D[:, 0, :a, -d:] = (at_tails @ (-tau * g.translations)[:, :, None]).reshape(-1, a, d)
        D[:, 1, :a, :-d] = kappa[:, None] * turned[g.heads].reshape(-1, a, d * d)
        D[:, 1, a:, -d:] = tau[:, None] * np.eye(d)
        D[:, 0, a:, -d:] = -D[:, 1, a:, -d:]
        return D.reshape(len(D), 2 * self.width, -1)

    def gradient(self, D, residuals):
        return np.bincount(self.unknowns, np.einsum("eij,ej->ei", D, residuals).ravel())

    def solver(self, D):
        k = self.width
        blocks = np.bincount(self.slots, (D @ D.swapaxes(1, 2).copy()).ravel()).reshape(-1, k, k)
        blocks[-1] *= (
            2  # holds the last pose in the order still, since the equations are consistent
        )
        return factorise(sp.bsr_matrix((blocks, *self.pattern)).tocsr().T).solve

    def moved(self, R, t, step):
        step, a = step.reshape(-1, self.width)[self.places], len(self.generators)
        return R @ rotations_by(step[:, :a]), t + step[:, a:]


def gauss_newton(graph, x, tolerance):
    """Stop when the model promises less than `tolerance` times the cost."""
    equations, solve = NormalEquations(graph), None
    residuals = equations.residuals(*x)
    for _ in range(MOST_STEPS):
        value, D = np.sum(residuals**2), equations.derivatives(x[0])
        gradient = equations.gradient(D, residuals)
        if solve and gradient @ solve(gradient) <= tolerance * value:
            break
        solve = equations.solver(D)
        step = -solve(gradient)
        for halvings in range(MOST_HALVINGS):
            trial = equations.moved(*x, step / 2**halvings)
            residuals = equations.residuals(*trial)
            if np.sum(residuals**2) < value:
                break
        else:
            break
        x = trial
    return x
