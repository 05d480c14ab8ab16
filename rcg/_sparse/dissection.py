"""Nested dissection by METIS (Karypis and Kumar, 1998), where pymetis is installed."""

from functools import cache
from typing import Any

import numpy as np

from rcg._arrays import Array
from rcg._sparse.graph import Graph


@cache
def library() -> Any:
    """None if it is missing, or too old to weigh vertices."""
    try:
        import pymetis
    except ImportError:
        return None
    return pymetis if getattr(pymetis, "version_tuple", ()) >= (2025, 2, 2) else None


def dissection_work(graph: Graph) -> float:
    """About the nanoseconds that it takes."""
    return 3000 * len(graph.weights) + 250 * len(graph.neighbours)


def dissection_bytes(graph: Graph) -> float:
    """It ends the process if it runs out."""
    return 300 * len(graph.weights) + 120 * len(graph.neighbours)


def nested_dissection(graph: Graph) -> Array:
    """Return the vertices in order. It cannot be interrupted."""
    pymetis = library()
    starts, neighbours, weights = (
        np.asarray(part, pymetis.zero_copy_dtype())
        for part in (graph.starts, graph.neighbours, graph.weights)
    )
    order, _ = pymetis.nested_dissection(
        pymetis.CSRAdjacency(starts, neighbours),
        vweights=weights,
        options=pymetis.Options(compress=0),
    )
    return np.array(order, np.int32)
