"""Solve a real problem that comes in a complex dtype as a real one, and cast the answer back."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import Array, is_complex, read_array, require_memory
from rcg._eigen.reading.arguments import Arguments
from rcg._operators.inputs.implicit import CheckedProduct
from rcg._operators.inputs.own import OwnOperator
from rcg._operators.inputs.petsc import PetscOperator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team


def as_real(arguments: Arguments, team: Team) -> tuple[Arguments, int]:
    """Real arguments if the complex ones are, and the products with A that it took to tell."""
    matrices = {"A": arguments.matrix, "B": arguments.mass}
    explicit = {**matrices, "x0": arguments.starts, "orthogonal_to": arguments.constraints}
    if team.max(team.together(any_imaginary, explicit)):
        return arguments, 0
    products = 0
    for name, matrix in matrices.items():
        if isinstance(matrix, LinearOperator) and team.max(is_complex(matrix)):
            products += name == "A"
            if team.max(team.together(returns_imaginary, matrix, name, arguments, team)):
                return arguments, products

    # The real part of a positive definite preconditioner is positive definite too.
    fields = "matrix", "mass", "preconditioner", "starts", "constraints"
    parts = {field: real_part(getattr(arguments, field)) for field in fields}
    return arguments._replace(is_complex=False, **parts), products


def any_imaginary(inputs: dict[str, Any]) -> bool:
    return any(is_complex(value) and has_imaginary(value, name) for name, value in inputs.items())


def has_imaginary(value: Any, name: str) -> bool:
    if isinstance(value, LinearOperator):
        # A real wrapper would hide the diagonal of one, and the known precision of the other.
        return isinstance(value, PetscOperator | OwnOperator)
    entries = with_entries(value).data if sp.issparse(value) else value
    require_memory(entries.real.nbytes, f"A contiguous copy of {name}")
    return bool(entries.imag.any())


def returns_imaginary(operator: Any, name: str, arguments: Arguments, team: Team) -> bool:
    """Only a zero imaginary part maps a random vector to zero."""
    vector = RandomVectors(arguments.key, arguments.rows, False, team).draw()
    product = CheckedProduct(operator, name, arguments.rows)
    return bool(product(vector.astype(complex) if is_complex(operator) else vector).imag.any())


def with_entries(matrix: Any) -> Any:
    """A sparse matrix whose `data` is an array of its entries."""
    return matrix.tocsr() if matrix.format in ("lil", "dok") else matrix


def real_part(value: Any) -> Any:
    if callable(value) and not isinstance(value, LinearOperator):
        return real_product(value)
    if not is_complex(value):
        return value
    if isinstance(value, LinearOperator):
        return LinearOperator(value.shape, real_product(value), dtype=np.finfo(value.dtype).dtype)
    if sp.issparse(value):
        matrix = copy.copy(with_entries(value))  # shares the indices, which are not yet checked
        matrix.data = matrix.data.real.copy()
        return matrix
    return value.real


def real_product(function: Callable[[Array], Any]) -> Callable[[Array], Array]:
    """The caller's function still gets the dtype of the caller's problem, if it takes it."""

    def product(vector: Array) -> Array:
        try:
            image = function(vector.astype(complex))
        except TypeError:  # as from a real factorisation
            image = function(vector)
        return read_array(image, "The product with an operator").real

    return product


def cast_to_complex(result: OptimizeResult) -> OptimizeResult:
    result.x, result.jac = result.x.astype(complex), result.jac.astype(complex)
    if "eigenvectors" in result:
        result.eigenvectors = result.x
    return result
