"""The lowest eigenpair of a large sparse matrix, beside its closed form and SciPy's eigsh."""

import time

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

import rcg

side = 120
line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
A = sp.kronsum(line, line, format="csr")  # the Laplacian of a square grid
exact = 8 * np.sin(np.pi / (2 * (side + 1))) ** 2

started = time.perf_counter()
result = rcg.minimize_sphere(A)
our_seconds = time.perf_counter() - started

started = time.perf_counter()
their_value = eigsh(A, k=1, which="SA", tol=1e-12)[0][0]
their_seconds = time.perf_counter() - started

print(f"The lowest eigenvalue of a {side**2} × {side**2} Laplacian")
print(f"exact  {exact:.14f}")
print(f"rcg    {result.fun:.14f}  in {our_seconds:.3f} s")
print(f"eigsh  {their_value:.14f}  in {their_seconds:.3f} s")
print(result.message)
