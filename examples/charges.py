"""Thomson's problem: fifty equal charges on a sphere settle into their least energy."""

import matplotlib.pyplot as plt
import numpy as np
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy.spatial import ConvexHull

import rcg


def energy_and_gradient(X):
    offsets = X[:, :, None] - X[:, None, :]
    distances = np.linalg.norm(offsets, axis=0)
    np.fill_diagonal(distances, np.inf)
    return np.sum(1 / distances) / 2, -np.sum(offsets / distances**3, axis=2)


manifold = rcg.manifolds.Oblique(3, 50)  # fifty unit columns
result = rcg.minimize(energy_and_gradient, None, manifold, jac=True)
print(f"Energy {result.fun:.6f} after {result.nit} iterations")

points = result.x.T
faces = points[ConvexHull(points).simplices]
figure = plt.figure(figsize=(4.2, 4.2), layout="constrained")
axes = figure.add_subplot(projection="3d", proj_type="ortho", computed_zorder=False)
axes.view_init(elev=0, azim=0)  # along the first axis
axes.add_collection(Poly3DCollection(faces, facecolors="lightsteelblue", edgecolors="0.3"))
axes.scatter(*points[points[:, 0] > -0.2].T, color="crimson", s=45, depthshade=False)
axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
axes.set_box_aspect((1, 1, 1), zoom=1.6)
axes.set_axis_off()
plt.show()
