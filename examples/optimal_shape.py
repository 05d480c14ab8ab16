"""Shape a cantilever of given volume, with a load at its tip, for the highest first frequency."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import rcg

n = 100  # sections; the unknowns are the deflections beyond the clamp
bend = n**2 * sp.diags([1.0, -2.0, 1.0], [0, -1, -2], shape=(n, n), format="csr")
tip = np.r_[np.zeros(n - 1), 0.2 * n]
solver = rcg.EigenSolver(1)


def cost_and_gradient(logarithms):
    """−log λ, for heights with a mean of 1. Stiffness goes as their cube, and mass as they do."""
    heights = np.exp(logarithms) / np.exp(logarithms).mean()
    value = solver.solve(bend.T @ sp.diags(heights**3) @ bend, sp.diags(heights + tip)).fun
    dK, dM = solver.vjp([-1 / value])
    slopes = heights * (3 * heights**2 * (bend @ dK @ bend.T).diagonal() + dM.diagonal())
    return -np.log(value), slopes - heights * slopes.mean()


uniform = np.exp(-cost_and_gradient(np.zeros(n))[0])
space = rcg.manifolds.Euclidean(n)
result = rcg.minimize(
    cost_and_gradient, np.zeros(n), space, jac=True, gtol=1e-4, escape_saddles=False
)
heights, gain = np.exp(result.x) / np.exp(result.x).mean(), np.sqrt(np.exp(-result.fun) / uniform)
print(f"the first frequency is {gain:.2f} times that of a uniform beam")

figure, axes = plt.subplots(figsize=(7, 2.6), layout="constrained")
axes.fill_between(np.linspace(0, 1, n), -heights / 2, heights / 2, label=f"optimal, {gain:.2f}×")
axes.plot([0, 1, 1, 0], [0.5, 0.5, -0.5, -0.5], "k--", label="uniform")
axes.set(xlabel="distance from the clamp", yticks=[])
axes.legend()
plt.show()
