"""A pose graph: a robot's odometry drifts, until it recognises places from its first lap."""

import matplotlib.pyplot as plt
import numpy as np

import rcg
from rcg.manifolds import Power, SpecialEuclidean


def rotations(angles):
    return np.moveaxis([[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]], 2, 0)


rng, lap, n = np.random.default_rng(1), 50, 100
along = 2 * np.pi * np.arange(n) / lap
headings = along + np.pi / 2
places = (5 + np.cos(3 * along))[:, None] * np.column_stack([np.cos(along), np.sin(along)])

# Each edge measures pose j as seen from pose i: first the steps, then the recognitions.
i = np.r_[0 : n - 1, 0:lap:5]
j = np.r_[1:n, lap:n:5]
turns = rotations(headings[j] - headings[i] + 0.04 * rng.standard_normal(len(i)))
moves = np.einsum("eab,ea->eb", rotations(headings[i]), places[j] - places[i])
moves += 0.02 * rng.standard_normal(moves.shape)


def cost_and_gradient(poses):
    R, t = poses
    turn_errors = R[j] - R[i] @ turns
    move_errors = t[j] - t[i] - np.einsum("eab,eb->ea", R[i], moves)
    dR, dt = np.zeros_like(R), np.zeros_like(t)
    np.add.at(dR, j, turn_errors)
    np.add.at(
        dR, i, -turn_errors @ turns.transpose(0, 2, 1) - move_errors[..., None] * moves[:, None]
    )
    np.add.at(dt, j, move_errors)
    np.add.at(dt, i, -move_errors)
    return (np.sum(turn_errors**2) + np.sum(move_errors**2)) / 2, (dR, dt)


R, odometry = rotations(headings), places.copy()
for step in range(n - 1):
    R[step + 1], odometry[step + 1] = R[step] @ turns[step], odometry[step] + R[step] @ moves[step]

result = rcg.minimize(cost_and_gradient, (R, odometry), Power(SpecialEuclidean(2), n), jac=True)
print(f"Cost {cost_and_gradient((R, odometry))[0]:.2f} before, and {result.fun:.4f} after")

figure, panels = plt.subplots(
    1, 2, figsize=(6.4, 3.4), layout="constrained", sharex=True, sharey=True
)
for axes, title, path in zip(
    panels, ("odometry", "optimised"), (odometry, result.x[1]), strict=True
):
    axes.plot(*path.T, ".-", markersize=3, linewidth=1)
    axes.plot(
        *path[np.array([i, j])[:, n - 1 :]].transpose(2, 0, 1), "o-", color="crimson", markersize=3
    )
    axes.set(title=title, aspect="equal", xticks=[], yticks=[])
plt.show()
