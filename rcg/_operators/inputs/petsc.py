"""A petsc4py Mat or PC as a LinearOperator from this rank's rows to this rank's rows."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import Array


class PetscOperator(LinearOperator):
    """Nothing here communicates before the first product, so that checks can fail on one rank."""

    def __init__(self, matrix: Any, name: str) -> None:
        from petsc4py import PETSc

        if not matrix.handle or not matrix.isAssembled():
            raise ValueError(f"{name} is a PETSc matrix that is not assembled.")
        super().__init__(np.dtype(PETSc.ScalarType), matrix.getLocalSize())
        self.matrix, self.action = matrix, matrix.mult
        self.ranks = matrix.getComm().getSize()
        self.vectors: Any = None

    def _matvec(self, vector: Array) -> Array:
        self.vectors = self.vectors or self.matrix.createVecs()
        source, product = self.vectors
        source.array[:] = vector.ravel()
        self.action(source, product)
        return np.array(product.array_r)

    def local_diagonal(self) -> Array | None:
        """Collective. None for a matrix type, such as a shell, that does not know its diagonal."""
        if "aij" not in self.matrix.getType() and "dense" not in self.matrix.getType():
            return None
        return np.array(self.matrix.getDiagonal().array_r.real, float)


class PetscPreconditioner(PetscOperator):
    """A PC, which has the layout of the matrix that it is built from."""

    def __init__(self, preconditioner: Any, name: str) -> None:
        matrix = preconditioner.getOperators()[1] if preconditioner.handle else None
        if matrix is None or not matrix.handle or not matrix.isAssembled():
            raise ValueError(f"{name} is a PETSc PC with no assembled matrix. Call setOperators.")
        super().__init__(matrix, name)
        self.action = preconditioner.apply

    def local_diagonal(self) -> None:
        return None
