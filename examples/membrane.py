"""Six vibration modes of an L-shaped membrane: bilinear finite elements with a mass matrix."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import rcg

cells = 120  # across the square [−1, 1]², of which one quarter is cut away
h, shape = 2 / cells, (cells - 1, cells - 1)
line_stiffness = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=shape) / h
line_mass = sp.diags([1.0, 4.0, 1.0], [-1, 0, 1], shape=shape) * h / 6
stiffness = sp.kron(line_stiffness, line_mass) + sp.kron(line_mass, line_stiffness)
mass = sp.kron(line_mass, line_mass)

row, column = np.indices(shape) + 1
free = (row < cells // 2) | (column < cells // 2)
stiffness, mass = (matrix.tocsr()[free.ravel()][:, free.ravel()] for matrix in (stiffness, mass))

result = rcg.eigenpairs(stiffness, k=6, B=mass)
print(result.eigenvalues.round(3))  # the third is near 2π², a mode of the unit square

figure, panels = plt.subplots(2, 3, figsize=(7.5, 5.2), layout="constrained")
for axes, value, mode in zip(panels.flat, result.eigenvalues, result.eigenvectors.T, strict=True):
    picture = np.full(shape, np.nan)
    picture[free] = mode / np.abs(mode).max()
    axes.imshow(picture, cmap="RdBu", vmin=-1, vmax=1, origin="lower")
    axes.set_title(f"λ = {value:.2f}")
    axes.set_axis_off()
plt.show()
