"""Cut a graph in two by the signs of its Fiedler vector."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from matplotlib.collections import LineCollection
from scipy.sparse.csgraph import laplacian
from scipy.spatial import KDTree

import rcg

# Two interlocking half rings, each point joined to its ten nearest neighbours.
rng = np.random.default_rng(0)
n = 1000
ring = np.arange(n) % 2
angle = np.pi * (rng.random(n) + ring)
points = np.column_stack([np.cos(angle) + ring, np.sin(angle) + 0.45 * ring])
points += 0.09 * rng.standard_normal((n, 2))
neighbours = KDTree(points).query(points, 11)[1][:, 1:]
edges = np.column_stack([np.repeat(np.arange(n), 10), neighbours.ravel()])
adjacency = sp.coo_matrix((np.ones(len(edges)), edges.T), shape=(n, n))
L = laplacian(adjacency.maximum(adjacency.T))

# The constant vector has eigenvalue 0, so ask for the lowest pair that is orthogonal to it.
result = rcg.minimize_sphere(L, orthogonal_to=np.ones(n))
side = result.x > 0
agreement = max(np.mean(side == ring), np.mean(side != ring))
print(f"Algebraic connectivity {result.fun:.5f}; {agreement:.1%} of the points join their ring")

figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
axes.add_collection(LineCollection(points[edges], colors="0.8", linewidths=0.5, zorder=0))
axes.scatter(*points.T, c=np.where(side, "tab:blue", "tab:orange"), s=9)
axes.set_aspect("equal")
axes.set_axis_off()
plt.show()
