"""The paper's experiment: two rules for β and two line searches, beside rcg's defaults."""

import matplotlib.pyplot as plt
import numpy as np

import rcg

A = np.diag(np.arange(1.0, 101))
x0 = np.ones(100)

results = {
    f"{beta}, {search}": rcg.minimize_sphere(
        A, x0, beta=beta, line_search=search, textbook=True, history=True
    )
    for beta in ("DY", "FR")
    for search in ("weak-wolfe", "strong-wolfe")
}
# The automatic preconditioner is left out, because it would invert this diagonal matrix exactly.
results["defaults"] = rcg.minimize_sphere(A, x0, gtol=1e-5, history=True, preconditioner=None)

for label, result in results.items():
    print(f"{label:18} {result.nit:4} iterations, {result.nfev:4} evaluations")
rcg.plot_convergence(results).set_title("xᵀAx on the sphere, A = diag(1, …, 100)")
plt.show()
