"""The problems that the MPI tests solve, and how they are shared out."""

import itertools

import numpy as np
import scipy.sparse as sp

from benchmarks.problems import matrices

SHAPE = 11, 11  # too many rows for a dense solve of four pairs
A = matrices.grid_laplacian(*SHAPE)
N = A.shape[0]
MASS = sp.csr_array(sp.diags([0.1, np.linspace(1, 2, N), 0.1], [-1, 0, 1], shape=A.shape))
STIFF = sp.csr_array(A + sp.diags(np.geomspace(1, 1e5, N)))
COMPLEX = matrices.magnetic_lattice(SHAPE[0])
START = np.cos(np.arange(N))
CONSTRAINT = np.ones(N)


def shares(layout, ranks):
    """Uneven slices of the rows. With the layout "empty", the first rank has none."""
    cuts = [0, *(N * rank**2 // ranks**2 for rank in range(1, ranks)), N]
    if layout == "empty":
        cuts[1] = 0
    return [slice(*pair) for pair in itertools.pairwise(cuts)]
