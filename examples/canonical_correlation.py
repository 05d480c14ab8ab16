"""Canonical correlation: find what two views of the same samples share."""

import matplotlib.pyplot as plt
import numpy as np

import rcg
from rcg.manifolds import Product, Stiefel

rng = np.random.default_rng(0)
angle = rng.uniform(0, 2 * np.pi, 600)
shared = np.column_stack([2 * np.cos(angle), np.sin(angle)])  # a ring, buried in each view


def view(width):
    mixed = np.column_stack([shared, 3 * rng.standard_normal((600, width - 2))])
    mixed = (mixed + 0.1 * rng.standard_normal(mixed.shape)) @ rng.standard_normal((width, width))
    return mixed - mixed.mean(axis=0)


X, Y = view(20), view(15)
cross, weights = X.T @ Y / 600, np.array([2.0, 1.0])  # unequal weights put the pairs in order


def cost_and_gradient(frames):
    U, V = frames
    return -np.sum(U * (cross @ V) * weights), (-cross @ V * weights, -cross.T @ U * weights)


# The projections of each view are uncorrelated and have variance 1.
manifold = Product(Stiefel(20, 2, B=X.T @ X / 600), Stiefel(15, 2, B=Y.T @ Y / 600))
result = rcg.minimize(cost_and_gradient, None, manifold, jac=True)
U, V = result.x
correlations = np.diag(U.T @ cross @ V)
print("Canonical correlations", correlations.round(4))

figure, panels = plt.subplots(1, 3, figsize=(7.5, 2.7), layout="constrained")
shown = {"two variables of X": X[:, :2], "X, projected": X @ U, "Y, projected": Y @ V}
for axes, (title, points) in zip(panels, shown.items(), strict=True):
    axes.scatter(*points.T, c=angle, cmap="twilight", s=6)
    axes.set(title=title, xticks=[], yticks=[])
plt.show()
