"""Sparse PCA: an l1 term gives orthonormal components that each use only a few variables."""

import matplotlib.pyplot as plt
import numpy as np

import rcg

rng = np.random.default_rng(0)
n, count = 300, 100
bumps = np.maximum(1 - ((np.arange(n)[:, None] - [60, 150, 240]) / 20) ** 2, 0)
bumps /= np.linalg.norm(bumps, axis=0)
D = 4 * rng.standard_normal((count, 3)) @ bumps.T + rng.standard_normal((count, n))
C = np.cov(D, rowvar=False)


def cost_and_gradient(X):
    image = C @ X
    return -np.vdot(X, image), -2 * image


plain, weight = np.linalg.eigh(C)[1][:, -3:], 1.8
result = rcg.minimize(cost_and_gradient, plain, rcg.manifolds.Stiefel(n, 3), jac=True, l1=weight)
kept = cost_and_gradient(result.x)[0] / cost_and_gradient(plain)[0]
print(f"{np.mean(result.x == 0):.0%} of the entries are exactly 0")
print(f"The components keep {kept:.0%} of the variance that PCA's do")

figure, panels = plt.subplots(2, figsize=(7, 3.6), sharex=True, sharey=True, layout="constrained")
for axes, title, X in zip(panels, ["PCA", "sparse PCA"], [plain, result.x], strict=True):
    axes.plot(X * np.sign(X.sum(axis=0)), linewidth=1)
    axes.set(ylabel=title)
axes.set(xlabel="variable")
plt.show()
