"""Eigenpairs that PyTorch and JAX can differentiate. Neither library is imported here."""

from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array, read_array
from rcg._eigen.eigensolver import EigenSolver
from rcg._eigen.reading.arguments import as_integer
from rcg._operators.inputs.foreign import is_instance

__all__ = ["eigenpairs"]

Entries = tuple[Any, Any]  # a dense matrix and None, or stored values and their rows and columns


def eigenpairs(A: Any, k: int, *, B: Any = None, **options: Any) -> tuple[Any, Any]:
    """Find k eigenpairs of Ax = λBx, for ``backward()`` or `jax.grad`.

    The work is done on the CPU, by `rcg.EigenSolver`. Only first derivatives in reverse mode are
    offered.

    Parameters
    ----------
    A : torch.Tensor or jax.Array, or sparse in that library's formats
        Real symmetric or complex Hermitian. Sparse formats are COO, CSR and CSC in PyTorch, and
        BCOO and BCSR in JAX. The gradient is Hermitian, and on the pattern of a sparse matrix.
    k : int
        The number of pairs. Under `jax.jit` it must be static.
    B : like A, optional
        A mass matrix. Either matrix may also be a constant from NumPy or SciPy.
    **options
        The keywords of `rcg.eigenpairs`, such as `largest` and `near`.

    Returns
    -------
    values, vectors
        In A's library and precision. The vectors are B-orthonormal columns.

    Raises
    ------
    RuntimeError
        If the solve does not converge.
    ValueError
        In the backward pass, if the loss has no gradient; see `rcg.EigenSolver.vjp`. JAX wraps
        both errors in one of its own.
    """
    k, matrices = as_integer("k", k), [A] if B is None else [A, B]
    if len(shape := tuple(A.shape)) != 2 or any(
        tuple(M.shape) != (shape[0],) * 2 for M in matrices
    ):
        raise ValueError(f"A and B must be square matrices of one size, but A has shape {shape}.")
    if not 1 <= k <= shape[0]:
        raise ValueError(f"k must be between 1 and n = {shape[0]}, not {k}.")
    if options.get("interval") is not None:
        raise ValueError("interval gives a number of pairs that is not known in advance. Use near.")
    call = Call(EigenSolver(k, **options), k, shape[0])
    if any(is_instance(M, "torch", "Tensor") for M in matrices):
        return with_torch(call, matrices)
    if any(is_instance(M, "jax", "Array") or is_jax_sparse(M) for M in matrices):
        return with_jax(call, matrices)
    raise TypeError("A must be from PyTorch or JAX. For NumPy and SciPy, use rcg.EigenSolver.")


class Call:
    """Both passes on NumPy's arrays."""

    def __init__(self, solver: EigenSolver, k: int, n: int) -> None:
        self.solver, self.k, self.n = solver, k, n
        self.solved: list[Entries] = []

    def forward(self, entries: list[Entries]) -> tuple[Array, Array]:
        self.solver._forget()  # so that the answer depends on the matrices alone
        self.solved = []
        result = self.solver.solve(*(self.matrix_of(*each) for each in entries))
        if not result.success:
            raise RuntimeError(f"The eigensolver did not converge. {result.message}")
        self.solved = [(np.array(values), np.array(places)) for values, places in entries]
        return result.eigenvalues, result.eigenvectors

    def backward(self, entries: list[Entries], d_values: Array, d_vectors: Array) -> list[Array]:
        """A compiled function may have run forward again since, so the solve may be due again."""
        pairs = zip(sum(self.solved, ()), sum(map(tuple, entries), ()), strict=False)
        if not (self.solved and all(np.array_equal(*pair) for pair in pairs)):
            self.forward(entries)
        gradients = []
        for gradient, (values, places) in zip(
            self.solver.vjp(d_values, d_vectors), entries, strict=False
        ):
            if places is not None:
                gradient, stored = np.zeros(len(values), gradient.dtype), gradient.data
                gradient[(places < self.n).all(axis=1)] = stored
            gradients.append(gradient.astype(values.dtype))
        return gradients

    def matrix_of(self, values: Array, places: Array | None) -> Any:
        if places is None:
            return values
        is_stored = (places < self.n).all(axis=1)  # JAX pads with indices that are out of range
        return sp.coo_array((values[is_stored], tuple(places[is_stored].T)), (self.n, self.n))


def constant_entries(matrix: Any) -> Entries:
    if not sp.issparse(matrix):
        return read_array(matrix, "A constant matrix"), None
    entries = matrix.tocoo()
    return entries.data, np.c_[entries.row, entries.col]


def with_torch(call: Call, matrices: list[Any]) -> tuple[Any, Any]:
    import torch

    def entries_of(matrix: Any) -> Entries:
        if not isinstance(matrix, torch.Tensor):
            values, places = constant_entries(matrix)
            return torch.tensor(values), places
        if matrix.layout == torch.strided:
            return matrix, None
        if matrix.layout == torch.sparse_coo:
            matrix = matrix.coalesce()
            return matrix.values(), matrix.indices().numpy(force=True).T
        if matrix.layout not in (torch.sparse_csr, torch.sparse_csc):
            raise TypeError(f"A sparse tensor must be COO, CSR or CSC, not {matrix.layout}.")
        by_rows = matrix.layout == torch.sparse_csr
        starts = (matrix.crow_indices() if by_rows else matrix.ccol_indices()).numpy(force=True)
        minor = (matrix.col_indices() if by_rows else matrix.row_indices()).numpy(force=True)
        major = np.repeat(np.arange(call.n), np.diff(starts))
        return matrix.values(), np.c_[major, minor] if by_rows else np.c_[minor, major]

    values, places = zip(*map(entries_of, matrices), strict=True)
    return torch_function().apply(call, places, *values)


@cache
def torch_function() -> Any:
    import torch

    class Eigenpairs(torch.autograd.Function):
        @staticmethod
        def forward(context: Any, call: Call, places: Any, *values: Any) -> tuple[Any, ...]:
            arrays = [each.numpy(force=True).copy() for each in values]
            context.call, context.entries = call, list(zip(arrays, places, strict=True))
            context.devices = [each.device for each in values]
            found = call.forward(context.entries)
            return tuple(
                torch.from_numpy(np.array(array, dtype)).to(values[0].device)
                for array, dtype in zip(found, output_types(arrays), strict=True)
            )

        @staticmethod
        @torch.autograd.function.once_differentiable
        def backward(context: Any, *gradients: Any) -> tuple[Any, ...]:
            arrays = (each.numpy(force=True) for each in gradients)
            found = context.call.backward(context.entries, *arrays)
            return (
                None,
                None,
                *map(lambda a, device: torch.from_numpy(a).to(device), found, context.devices),
            )

    return Eigenpairs


def output_types(values: Any) -> tuple[Any, Any]:
    """Of the eigenvalues and the vectors."""
    real = np.finfo(np.result_type(values[0].dtype, np.float32)).dtype
    is_complex = any(each.dtype.kind == "c" for each in values)
    return real, np.result_type(real, np.complex64) if is_complex else real


def is_jax_sparse(matrix: Any) -> bool:
    return is_instance(matrix, "jax.experimental.sparse", "BCOO", "BCSR")


def with_jax(call: Call, matrices: list[Any]) -> tuple[Any, Any]:
    """JAX's cotangents are the conjugates of PyTorch's."""
    import jax

    def entries_of(matrix: Any) -> Entries:
        if not is_jax_sparse(matrix):
            found = (matrix, None) if isinstance(matrix, jax.Array) else constant_entries(matrix)
            return jax.tree.map(jax.numpy.asarray, found)
        matrix = matrix.to_bcoo() if hasattr(matrix, "to_bcoo") else matrix
        if matrix.n_batch or matrix.n_dense:
            matrix = matrix.update_layout(n_batch=0, n_dense=0)
        return matrix.data, matrix.indices

    values, places = zip(*map(entries_of, matrices), strict=True)
    types = output_types(values)
    shapes = tuple(map(jax.ShapeDtypeStruct, ((call.k,), (call.n, call.k)), types))

    def on_host(function: Any, result: Any, *arguments: Any) -> Any:
        def with_arrays(*arguments: Any) -> Any:
            values, places, *rest = jax.tree.map(np.asarray, arguments)
            return function(list(zip(values, places, strict=True)), *rest)

        return jax.pure_callback(with_arrays, result, *arguments, vmap_method="sequential")

    def solve(entries: list[Entries]) -> tuple[Array, ...]:
        return tuple(map(np.array, call.forward(entries), types))

    def pull_back(entries: list[Entries], d_values: Array, d_vectors: Array) -> tuple[Array, ...]:
        return tuple(map(np.conj, call.backward(entries, d_values, d_vectors.conj())))

    @jax.custom_vjp
    def pairs(values: Any, places: Any) -> Any:
        return on_host(solve, shapes, values, places)

    def backward(saved: Any, cotangents: Any) -> tuple[Any, None]:
        result = tuple(jax.ShapeDtypeStruct(each.shape, each.dtype) for each in saved[0])
        return on_host(pull_back, result, *saved, *cotangents), None

    pairs.defvjp(lambda *entries: (pairs(*entries), entries), backward)
    return pairs(values, places)
