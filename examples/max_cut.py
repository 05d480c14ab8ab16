"""Max-cut: solve the relaxation over unit vectors, then round it with random hyperplanes."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import rcg

rng = np.random.default_rng(0)
n = 400
upper = np.triu(rng.random((n, n)) < 0.02, 1)
W = sp.csr_array((upper | upper.T).astype(float))


def cost_and_gradient(X):
    image = X @ W
    return np.vdot(X, image) / 4, image / 2


# With about √(2n) rows, a local minimum nearly always solves the semidefinite relaxation.
manifold = rcg.manifolds.Oblique(round(np.sqrt(2 * n)), n)
result = rcg.minimize(cost_and_gradient, None, manifold, jac=True, gtol=1e-6)

# The proof: by duality, no point is lower by more than n/4 times the dual's lowest eigenvalue.
dual = W - sp.diags(np.sum(result.x * (result.x @ W), axis=0))
lowest = rcg.minimize_sphere(dual, gtol=1e-7, certify=True)
gap = n / 4 * max(-lowest.fun, 0)
bound = W.sum() / 4 - result.fun + gap
print(f"The relaxation is solved to within {gap:.0e}. Certified: {lowest.certified}")

signs = np.sign(rng.standard_normal((1000, len(result.x))) @ result.x)
cuts = (W.sum() - np.sum(signs * (signs @ W), axis=1)) / 4
print(f"{W.nnz // 2} edges. Best cut {cuts.max():.0f}, and none can exceed {bound:.1f}")

figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.hist(cuts, bins=np.arange(cuts.min(), cuts.max() + 3, 2), label="1000 roundings")
axes.axvline(0.878 * bound, color="0.4", linestyle="--", label="guaranteed mean")
axes.axvline(bound, color="black", label="upper bound")
axes.set(xlabel="edges cut", ylabel="count")
axes.legend(loc=(0.55, 0.65))
plt.show()
