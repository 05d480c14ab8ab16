"""A manifold of one's own: find the point of a torus that is nearest to a given point."""

import matplotlib.pyplot as plt
import numpy as np

import rcg


class Torus(rcg.manifolds.Manifold):
    """The points at distance 1 from a circle of radius 3 in the horizontal plane."""

    def centre_and_normal(self, x):
        centre = 3 * np.array([x[0], x[1], 0]) / np.hypot(x[0], x[1])
        return centre, (x - centre) / np.linalg.norm(x - centre)

    def projection(self, x, v):
        _, normal = self.centre_and_normal(x)
        return v - (normal @ v) * normal

    def retraction(self, x, u):
        centre, normal = self.centre_and_normal(x + u)
        return centre + normal

    def random_point(self, rng=None):  # optional; the check below needs it
        return self.retraction(3 * np.random.default_rng(rng).standard_normal(3), 0)


print(rcg.check_manifold(Torus()))

target, path = np.array([3.0, -4.0, 2.0]), [np.array([-2.4, -1.8, 1.0])]
result = rcg.minimize(
    lambda x: np.sum((x - target) ** 2),
    path[0],
    Torus(),
    jac=lambda x: 2 * (x - target),
    callback=path.append,
)
print(f"Distance {np.sqrt(result.fun):.10f}; exactly {np.sqrt(8) - 1:.10f}")

around, across = np.meshgrid(np.linspace(0, 2 * np.pi, 41), np.linspace(0, 2 * np.pi, 17))
radius = 3 + np.cos(across)
surface = radius * np.cos(around), radius * np.sin(around), np.sin(across)
axes = plt.figure(figsize=(5.5, 3.6), layout="constrained").add_subplot(projection="3d")
axes.plot_wireframe(*surface, color="0.8", linewidth=0.5)
axes.plot(*np.transpose(path), "o-", markersize=4, label="iterates")
axes.plot(*target, "*", markersize=12, label="target")
axes.view_init(elev=30, azim=-115)
axes.set(xlim=(-5, 5), ylim=(-5, 5), zlim=(-2.5, 2.5))
axes.set_box_aspect((2, 2, 1), zoom=1.4)
axes.set_axis_off()
axes.legend()
plt.show()
