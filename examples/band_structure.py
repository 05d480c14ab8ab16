"""The bands of an electron in a square lattice of wells: one pattern, solved along a path."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import rcg

n = 40  # points along the cell, whose side is 1
wave = np.cos(2 * np.pi * np.arange(n) / n)
potential = sp.diags(8 * np.add.outer(wave, wave).ravel())


def kinetic(phase):
    """−½ d²/dx² for functions that gain this phase across the cell."""
    hop = np.exp(1j * phase / n) * (sp.eye(n, k=1) + sp.eye(n, k=1 - n))
    return n**2 * (sp.eye(n) - (hop + hop.conj().T) / 2)


corners = np.pi * np.array([[0, 0], [1, 0], [1, 1], [0, 0]])
places = np.linspace(0, 3, 46)
path = np.transpose([np.interp(places, range(4), column) for column in corners.T])
solver = rcg.EigenSolver(6)
bands = np.array([solver.solve(sp.kronsum(*map(kinetic, k)) + potential).eigenvalues for k in path])
print(f"the first gap is {bands[:, 1].min() - bands[:, 0].max():.3f} wide")

figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
axes.plot(places, bands, color="tab:blue")
axes.axhspan(bands[:, 0].max(), bands[:, 1].min(), color="0.9")
axes.set(xticks=range(4), xticklabels="ΓXMΓ", xlim=(0, 3), ylabel="energy")
axes.grid(axis="x")
plt.show()
