"""Bundle adjustment: find cameras and a knot from its pictures, in which some matches are wrong."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from scipy.spatial.transform import Rotation

import rcg
from rcg.manifolds import Euclidean, Power, Product, SpecialEuclidean

rng, cameras, points, focal_length = np.random.default_rng(0), 12, 150, 500
s = np.linspace(0, 2 * np.pi, points, endpoint=False)
knot = np.c_[np.sin(s) + 2 * np.sin(2 * s), np.cos(s) - 2 * np.cos(2 * s), np.sin(3 * s)]
poses = Rotation.from_rotvec(rng.normal(0, 0.7, (cameras, 3))), np.tile([0, 0, 10.0], (cameras, 1))
camera, point = np.nonzero(rng.random((cameras, points)) < 0.8)  # which camera sees which point


def pixels(scene):
    (R, t), X = scene
    seen = np.einsum("oab,ob->oa", R[camera], X[point]) + t[camera]
    return focal_length * seen[:, :2] / seen[:, 2:]


truth = (poses[0].as_matrix(), poses[1]), knot
observed = pixels(truth) + rng.normal(0, 0.5, (len(point), 2))
is_wrong = rng.random(len(point)) < 0.05
observed[is_wrong] = rng.uniform(-150, 150, (is_wrong.sum(), 2))


def residuals(scene):
    return (pixels(scene) - observed).ravel()


# Two residuals depend on a camera's 9 + 3 numbers and on a point's 3.
blocks = (camera, cameras, 9), (camera, cameras, 3), (point, points, 3)
sparsity = sp.hstack(
    [sp.kron(np.eye(n)[owner], np.ones((2, size)), "csr") for owner, n, size in blocks]
)

tilts = Rotation.from_rotvec(rng.normal(0, 0.03, (cameras, 3)))
start = ((tilts * poses[0]).as_matrix(), poses[1]), knot + rng.normal(0, 0.2, knot.shape)
manifold = Product(Power(SpecialEuclidean(3), cameras), Euclidean(points, 3))
results = {
    loss: rcg.least_squares(residuals, start, manifold, jac_sparsity=sparsity, loss=loss, f_scale=2)
    for loss in ("linear", "soft_l1")
}
for loss, result in results.items():
    print(f"{loss}: the median error is {np.median(np.abs(result.fun)):.2f} pixels")

scenes = {"start": start} | {f'loss="{loss}"': result.x for loss, result in results.items()}
figure, panels = plt.subplots(1, 3, figsize=(7.5, 2.8), layout="constrained")
for axes, (title, (_, X)) in zip(panels, scenes.items(), strict=True):
    axes.scatter(X[:, 0], X[:, 1], c=X[:, 2], s=10)
    axes.set(title=title, xticks=[], yticks=[])
    axes.set_aspect("equal", "datalim")
plt.show()
