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

target, path = np.array([3.0, -4.0, 2.0]), [np.array([-1.93, 2.3, 1.0])]
result = rcg.minimize(
    lambda x: np.sum((x - target) ** 2),
    path[0],
    Torus(),
    jac=lambda x: 2 * (x - target),
    callback=path.append,
)
print(f"Distance {np.sqrt(result.fun):.10f}; exactly {np.sqrt(8) - 1:.10f}")

around, across = np.meshgrid(np.linspace(0, 2 * np.pi, 49), np.linspace(0, 2 * np.pi, 25))
radius = 3 + np.cos(across)
surface = radius * np.cos(around), radius * np.sin(around), np.sin(across)
figure = plt.figure(figsize=(7, 4.6))
axes = figure.add_axes((0, -0.26, 1, 1.52), projection="3d", computed_zorder=False)
axes.plot_surface(*surface, color="white", edgecolor="0.6", linewidth=0.3, alpha=0.6)
axes.plot(*np.transpose(path), "o-", linewidth=2, label="iterates")
axes.plot(*np.transpose([result.x, target]), ":*", markersize=18, markevery=[1], label="target")
for number, point in enumerate(path[:6]):
    axes.text(*point - [0.35, 0, 0], number, fontsize=13, ha="center", va="top")
axes.view_init(elev=42, azim=-100)
axes.set(xlim=(-4, 4), ylim=(-4, 4), zlim=(-2, 2))
axes.set_box_aspect((2, 2, 1), zoom=1.1)
axes.set_axis_off()
figure.legend(loc="upper left", fontsize=12)
plt.show()
