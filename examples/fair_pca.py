"""Fair PCA: one subspace for three groups, which makes the worst group's loss least.

A group's loss is the variance that its own best subspace would keep and this one does not, as in
Samadi and others, "The price of fair PCA" (2018).
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import NonlinearConstraint

import rcg
from rcg.manifolds import Euclidean, Grassmann, Product

rng = np.random.default_rng(0)
n, p, sizes = 40, 4, np.array([2000, 400, 100])
shared = rng.standard_normal((p, n))
groups = [
    rng.standard_normal((size, p)) @ (shared + 0.6 * rng.standard_normal((p, n)))
    + rng.standard_normal((size, n))
    for size in sizes
]
covariances = np.array([np.cov(group, rowvar=False) for group in groups])
best = np.linalg.eigvalsh(covariances)[:, -p:].sum(axis=1)


def losses(X):
    return 1 - np.sum(X * (covariances @ X), axis=(1, 2)) / best


def jacobian(point):  # with respect to the flat point: X, and then the level
    rows = -2 * (covariances @ point[0]).reshape(3, -1) / best[:, None]
    return np.column_stack([rows, -np.ones(3)])


plain = np.linalg.eigh(np.tensordot(sizes, covariances, 1))[1][:, -p:]

# Minimise a level that no group's loss may exceed.
result = rcg.minimize(
    lambda point: point[1][0],
    (plain, np.ones(1)),
    Product(Grassmann(n, p), Euclidean(1)),
    jac=lambda point: (np.zeros((n, p)), np.ones(1)),
    constraints=NonlinearConstraint(
        lambda point: losses(point[0]) - point[1], -np.inf, 0, jacobian
    ),
)
fair, weights = result.x[0], result.multipliers[0]
print(f"The worst loss falls from {losses(plain).max():.1%} to {result.fun:.1%}")
print("It is the PCA that weighs the groups by the multipliers,", weights.round(3))

figure, axes = plt.subplots(figsize=(6, 3), layout="constrained")
for shift, label, X in [(-0.2, "PCA", plain), (0.2, "fair PCA", fair)]:
    axes.bar(np.arange(3) + shift, 100 * losses(X), 0.4, label=label)
axes.set_xticks(range(3), [f"group of {size}" for size in sizes])
axes.set(ylabel="variance lost, %")
axes.legend()
plt.show()
