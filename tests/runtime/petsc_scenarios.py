"""PETSc matrices in every role, under mpiexec. Rank 0 prints the outcomes as JSON."""

import json

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from mpi_problems import MASS, STIFF, A, N, shares
from petsc4py import PETSc

import rcg

WORLD = MPI.COMM_WORLD
ROWS = shares("empty" if WORLD.size > 2 else "uneven", WORLD.size)[WORLD.rank]


def distribute(matrix):
    block = sp.csr_matrix(matrix)[ROWS]
    size = (block.shape[0], N)
    return PETSc.Mat().createAIJ((size, size), csr=(block.indptr, block.indices, block.data))


def error_of(*arguments, **options):
    try:
        rcg.minimize_sphere(*arguments, **options)
    except ValueError as error:
        return str(error)


pencil = rcg.eigenpairs(distribute(A), 3, B=distribute(MASS), comm=PETSc.COMM_WORLD)
inverse = distribute(np.linalg.inv(STIFF.toarray()))
stiff = {
    name: rcg.minimize_sphere(distribute(STIFF), preconditioner=preconditioner, comm=WORLD)
    for name, preconditioner in (("none", None), ("auto", "auto"), ("inverse", inverse))
}
outcomes = {
    "pencil": pencil.eigenvalues.tolist(),
    "stiff": {name: (result.fun, result.nmatvec) for name, result in stiff.items()},
    "no comm": error_of(distribute(A)),
    "unassembled": error_of(PETSc.Mat().createAIJ(N, nnz=1), comm=WORLD),
    "not symmetric": error_of(distribute(sp.triu(A)), comm=WORLD),
}
if WORLD.rank == 0:
    print(json.dumps(outcomes))
