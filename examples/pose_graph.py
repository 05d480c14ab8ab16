"""A pose graph: a robot's odometry drifts, until it recognises places from its earlier laps."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import rcg
from rcg.manifolds import Power, SpecialEuclidean


def rotations(angles):
    return np.moveaxis([[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]], 2, 0)


rng, lap, n = np.random.default_rng(1), 150, 600
along = 2 * np.pi * np.arange(n) / lap
headings = along + np.pi / 2
places = (5 + np.cos(3 * along))[:, None] * np.column_stack([np.cos(along), np.sin(along)])

# Each edge measures pose j as seen from pose i: first the steps, then the recognitions.
i = np.r_[0 : n - 1, 0 : n - lap : 10]
j = np.r_[1:n, lap:n:10]
turns = rotations(headings[j] - headings[i] + 0.02 * rng.standard_normal(len(i)))
moves = np.einsum("eab,ea->eb", rotations(headings[i]), places[j] - places[i])
moves += 0.01 * rng.standard_normal(moves.shape)


def residuals(poses):
    R, t = poses
    turn_errors = R[j] - R[i] @ turns
    move_errors = t[j] - t[i] - np.einsum("eab,eb->ea", R[i], moves)
    return np.c_[turn_errors.reshape(-1, 4) / 0.03, move_errors / 0.01].ravel()


# An edge's 6 residuals depend on two poses. The columns are all rotations, then all translations.
ends = sp.identity(n, format="csr")[i] + sp.identity(n, format="csr")[j]
sparsity = sp.hstack([sp.kron(ends, np.ones((6, size))) for size in (4, 2)])

R, odometry = rotations(headings), places.copy()
for step in range(n - 1):
    R[step + 1], odometry[step + 1] = R[step] @ turns[step], odometry[step] + R[step] @ moves[step]

manifold = Power(SpecialEuclidean(2), n)  # no pose needs to be held still
result = rcg.least_squares(residuals, (R, odometry), manifold, jac_sparsity=sparsity)
print(f"Cost {np.sum(residuals((R, odometry)) ** 2) / 2:.0f} before, and {result.cost:.1f} after")

figure, panels = plt.subplots(1, 2, figsize=(6.4, 3.4), layout="constrained")
for axes, (title, path) in zip(
    panels, {"odometry": odometry, "optimised": result.x[1]}.items(), strict=True
):
    axes.plot(*path.T, linewidth=1)
    recognitions = path[np.array([i, j])[:, n - 1 :]].transpose(2, 0, 1)
    axes.plot(*recognitions, ".-", color="crimson", markersize=3, linewidth=0.5)
    axes.set(title=title, xticks=[], yticks=[])
    axes.set_aspect("equal", "datalim")
plt.show()
