"""The ground state of a Heisenberg ring, and its spin correlations."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import rcg

spins = 16
states = np.arange(2**spins)
spin_z = [(states >> site & 1) - 0.5 for site in range(spins)]

# H = Σ Sᵢ·Sᵢ₊₁, and Sᵢ·Sⱼ = ½·(swap i and j) − ¼.
H = -spins / 4 * sp.identity(len(states))
for i in range(spins):
    j = (i + 1) % spins
    swapped = np.where(spin_z[i] == spin_z[j], states, states ^ (1 << i | 1 << j))
    H += sp.csr_matrix((np.full(len(states), 0.5), (states, swapped)))

result = rcg.eigenpairs(H, k=4)
print("A singlet, then a triplet:", result.eigenvalues.round(8))
print(f"Energy per spin {result.eigenvalues[0] / spins:.5f}; {0.25 - np.log(2):.5f} without end")

probability = result.eigenvectors[:, 0] ** 2
correlation = [probability @ (spin_z[0] * other) for other in spin_z]
figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.stem(correlation, basefmt="k-")
axes.set(xlabel="site j", ylabel=r"$\langle S^z_0 S^z_j \rangle$", title="Ground state of 16 spins")
plt.show()
