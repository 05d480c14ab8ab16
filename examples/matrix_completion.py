"""Recover a matrix of rank 3 from a fifth of its entries."""

import matplotlib.pyplot as plt
import numpy as np

import rcg

t = np.linspace(-1, 1, 150)
truth = np.sin(9 * t[:, None] + 6 * t) + 2 * np.exp(-8 * (t[:, None] ** 2 + t**2))
seen = np.random.default_rng(0).random(truth.shape) < 0.2
observed = np.where(seen, truth, 0)


def cost_and_gradient(factors):
    L, R = factors  # the point stands for L·Rᵀ
    error = seen * (L @ R.T) - observed
    return np.vdot(error, error), (2 * error @ R, 2 * error.T @ L)


result = rcg.minimize(cost_and_gradient, None, rcg.manifolds.FixedRank(150, 150, 3), jac=True)
recovered = result.x[0] @ result.x[1].T
print(f"Largest error on an unseen entry: {np.abs(recovered - truth)[~seen].max():.1e}")

figure, panels = plt.subplots(1, 2, figsize=(6.4, 3.4), layout="constrained")
pictures = {"seen": np.where(seen, truth, np.nan), "recovered": recovered}
for axes, (title, picture) in zip(panels, pictures.items(), strict=True):
    axes.imshow(picture, vmin=truth.min(), vmax=truth.max(), interpolation="nearest")
    axes.set(title=title, xticks=[], yticks=[])
plt.show()
