"""The sparse matrices of other libraries, as SciPy's. None of those libraries is imported here."""

import sys
from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import read_array


def is_instance(value: object, module: str, *names: str) -> bool:
    library = sys.modules.get(module)
    return any(isinstance(value, getattr(library, name, ())) for name in names)


def is_foreign_sparse(value: Any) -> bool:
    return is_instance(value, "sparse", "SparseArray") or is_instance(
        value, "jax.experimental.sparse", "BCOO", "BCSR"
    )


def as_scipy_sparse(value: Any, name: str) -> Any:
    if len(value.shape) != 2:
        raise ValueError(f"{name} must be a square matrix, but its shape is {value.shape}.")
    if is_instance(value, "sparse", "SparseArray"):
        if value.fill_value != 0:
            raise ValueError(f"{name} must have a fill value of 0, not {value.fill_value}.")
        entries = value.asformat("coo")
        values, places = entries.data, entries.coords
    else:
        entries = value.to_bcoo() if hasattr(value, "to_bcoo") else value
        if entries.n_batch or entries.n_dense:
            entries = entries.update_layout(n_batch=0, n_dense=0)
        indices = np.asarray(entries.indices)
        stored = (indices < value.shape).all(axis=1)  # JAX pads with indices that are out of range
        values, places = read_array(entries.data, name)[stored], indices[stored].T
    return sp.coo_array((values, tuple(places)), shape=value.shape)
