"""A cost compiled by Numba, so that evaluating it runs no Python: a condensate in a trap."""

import numba
import numpy as np
from scipy import LowLevelCallable

import rcg

position, h = np.linspace(-8, 8, 400, retstep=True)
repulsion = 50.0


# The Gross–Pitaevskii energy ∫ ½ψ′² + ½x²ψ² + ½gψ⁴ of the unit vector u = √h·ψ, and its gradient.
@numba.cfunc("float64(intc, CPointer(float64), CPointer(float64))")
def energy_and_gradient(n, u, gradient):
    energy = 0.0
    for i in range(n):
        neighbours = (u[i - 1] if i > 0 else 0) + (u[i + 1] if i < n - 1 else 0)
        linear = (2 * u[i] - neighbours) / h**2 + position[i] ** 2 * u[i]
        cubic = repulsion / h * u[i] ** 3
        energy += u[i] * (linear + cubic) / 2
        gradient[i] = linear + 2 * cubic
    return energy


cost = LowLevelCallable(energy_and_gradient.ctypes)
result = rcg.minimize(cost, np.ones(400), rcg.manifolds.Sphere(400), jac=True)
thomas_fermi = 0.3 * (1.5 * repulsion) ** (2 / 3)  # leaves out the kinetic energy
print(f"Energy {result.fun:.4f} after {result.nit} iterations; Thomas–Fermi {thomas_fermi:.4f}")
