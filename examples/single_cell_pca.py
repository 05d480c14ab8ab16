"""Principal components of simulated gene counts, which stay sparse and in single precision."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

from rcg.linalg import svds

rng = np.random.default_rng(0)
cells, genes, kinds = 4000, 1200, 5
kind = rng.integers(kinds, size=cells)
rates = rng.lognormal(-3, 1, genes) * rng.lognormal(0, 0.7, (kinds, genes))
X = sp.csr_array(np.log1p(rng.poisson(rates[kind])), dtype=np.float32)

u, s, vh = svds(X, k=20, center=True)
scores, variances = (u * s)[:, ::-1], s[::-1] ** 2 / (cells - 1)
print(f"{X.nnz / (cells * genes):.0%} of the entries are stored;", variances[:6].round(2))

figure, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3.4), layout="constrained")
left.scatter(*scores[:, :2].T, c=kind, s=3, cmap="Dark2")
left.set(xlabel="first component", ylabel="second component")
right.plot(range(1, 21), variances, "o")
right.set(xlabel="component", ylabel="variance", xticks=[1, 5, 10, 15, 20])
plt.show()
