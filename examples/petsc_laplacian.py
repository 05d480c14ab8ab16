"""A 3-D Laplacian assembled in PETSc, solved across ranks: mpiexec -n 2 python this_file.py"""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

import rcg

side, comm = 24, MPI.COMM_WORLD
A = PETSc.Mat().createAIJ(side**3, nnz=(7, 6), comm=comm)
for row in range(*A.getOwnershipRange()):
    A[row, row] = 6
    for stride in (1, side, side**2):
        position = row // stride % side
        if position > 0:
            A[row, row - stride] = -1
        if position < side - 1:
            A[row, row + stride] = -1
A.assemble()

result = rcg.eigenpairs(A, k=4, comm=comm)  # result.eigenvectors holds this rank's rows

if comm.rank == 0:
    first, second = 4 * np.sin(np.array([1, 2]) * np.pi / (2 * (side + 1))) ** 2
    print("rcg  ", *result.eigenvalues.round(12))
    print("exact", *np.round([3 * first] + 3 * [2 * first + second], 12))
