"""Non-negative PCA: knowing that a pattern has no negative entry helps to find it in noise."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import Bounds

import rcg

rng = np.random.default_rng(0)
side, count = 32, 300
radius = np.hypot(*np.meshgrid(*2 * [np.linspace(-1, 1, side)]))
pattern = ((abs(radius - 0.7) < 0.06) | (radius < 0.15)).ravel().astype(float)
pattern /= np.linalg.norm(pattern)
D = 1.6 * np.outer(rng.standard_normal(count), pattern) + rng.standard_normal((count, side**2))


def cost_and_gradient(x):
    scores = D @ x
    return -scores @ scores / count, -2 / count * scores @ D


manifold, flat = rcg.manifolds.Sphere(side**2), np.full(side**2, 1 / side)
plain = rcg.minimize(cost_and_gradient, flat, manifold, jac=True)
result = rcg.minimize(cost_and_gradient, flat, manifold, jac=True, bounds=Bounds(0, np.inf))
overlaps = abs(plain.x @ pattern), result.x @ pattern
print("Overlap with the pattern: {:.2f} for PCA, and {:.2f} with bounds".format(*overlaps))
print(f"{np.sum(result.x == 0)} of {side**2} entries are exactly 0")

figure, panels = plt.subplots(1, 3, figsize=(7.5, 2.8), layout="constrained")
shown = {"the pattern": pattern, "PCA": plain.x, "non-negative PCA": result.x}
for axes, (title, x) in zip(panels, shown.items(), strict=True):
    axes.imshow(x.reshape(side, side), cmap="RdBu_r", vmin=-0.12, vmax=0.12)
    axes.set(title=title, xticks=[], yticks=[])
plt.show()
