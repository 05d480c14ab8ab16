"""Every mode of a stadium-shaped drum in a band of frequencies, counted before it is found."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import rcg

h = 0.02
y, x = np.mgrid[-1 : 1 + h : h, -2 : 2 + h : h]
inside = np.hypot(np.maximum(abs(x) - 1, 0), y) < 1 - h / 2
lines = (sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n)) / h**2 for n in x.shape[::-1])
laplacian = sp.kronsum(*lines, format="csr")[inside.ravel()][:, inside.ravel()]

band = (20.0**2, 22.0**2)  # squares of the wave number
count = rcg.count_eigenvalues(laplacian, band)
result = rcg.eigenpairs(laplacian, interval=band)
print(count, len(result.eigenvalues), result.certified)

figure, panels = plt.subplots(2, 2, figsize=(7.5, 4.4), layout="constrained")
for axes, index in zip(panels.flat, np.linspace(0, count - 1, 4, dtype=int), strict=True):
    picture = np.full(x.shape, np.nan)
    picture[inside] = result.eigenvectors[:, index] ** 2
    axes.imshow(picture, cmap="magma")
    axes.set_title(
        f"mode {index + 1} of {count}, wave number {result.eigenvalues[index] ** 0.5:.2f}"
    )
    axes.set_axis_off()
plt.show()
