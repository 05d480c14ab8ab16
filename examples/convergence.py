"""An ill-conditioned cost, by plain conjugate gradients, L-BFGS and Newton's directions."""

import matplotlib.pyplot as plt
import numpy as np

import rcg

n, weights = 30, np.array([3.0, 2.0, 1.0])
scales = np.geomspace(1, 1e3, n)[:, None]
frames = rcg.manifolds.Stiefel(n, 3)

results = {}
for preconditioner in (None, "lbfgs", "newton"):
    result = rcg.minimize(
        lambda X: np.sum(scales * X**2 * weights),
        None,
        frames,
        jac=lambda X: 2 * scales * X * weights,
        preconditioner=preconditioner,
        gtol=1e-6,
        history=True,
    )
    # Iterations differ in price, so the label counts the calls too.
    results[f"{preconditioner or 'plain'}: {result.nfev} values, {result.njev} gradients"] = result

print(*results, sep="\n")
rcg.plot_convergence(results).set_title("An ill-conditioned cost on Stiefel(30, 3)")
plt.show()
