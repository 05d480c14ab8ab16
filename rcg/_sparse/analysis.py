"""What a pattern alone decides: the ordering, the fronts, and the cost of any factor on it."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from rcg._arrays import Array
from rcg._runtime.memory import available_bytes
from rcg._runtime.watch import Watch
from rcg._sparse import dissection
from rcg._sparse.graph import Graph, graph_of
from rcg._sparse.minimum_degree import minimum_degree
from rcg._sparse.multifrontal import stored_entries
from rcg._sparse.terms import Dense, Terms
from rcg._sparse.tree import Tree, boundaries, grouped, inverse_of, supernode_tree

# Nanoseconds of one typical core, for real doubles. They come from counts, so runs are repeatable.
SETUP_WORK, FRONT_WORK, ENTRY_WORK, FLOP_WORK = 3e5, 4000, 1.5, 0.02  # entries of whole fronts
SOLVE_ROW_WORK, SOLVE_ENTRY_WORK = 20, 0.9
USUAL_SOLVES = 30
DISSECTION_GAIN = 0.5  # the share of the work that it saves on a large mesh
ROW_BYTES, FRONT_BYTES = 120, 120  # beside L: the ordering, pivots and vectors; a front's record


class Forecast(ABC):
    """What a factor will cost, for a type of number. Work is in nanoseconds."""

    @abstractmethod
    def work(self, dtype: Any) -> float:
        """Of the factorisation."""

    @abstractmethod
    def solve_work(self, dtype: Any) -> float:
        """Of a solve with one vector."""

    @abstractmethod
    def peak_bytes(self, dtype: Any) -> float: ...

    def total_work(self, dtype: Any, solves: float) -> float:
        return self.work(dtype) + solves * self.solve_work(dtype)

    def fits(self, dtype: Any, most_bytes: float) -> bool:
        return most_bytes == math.inf or self.peak_bytes(dtype) <= most_bytes


class Analysis(Forecast):
    """It serves for any values within the pattern. Delayed pivots add to its figures."""

    def __init__(self, graph: Graph, tree: Tree, ordering: str) -> None:
        self.graph, self.tree, self.ordering = graph, tree, ordering
        self.size = len(graph.vertex_of)
        widths, heights = tree.widths.astype(float), tree.heights.astype(float)
        sizes = widths + heights
        self.front_entries = widths * (heights + (widths + 1) / 2)
        front_flops = sum_of_squares(sizes) - sum_of_squares(heights)
        self.front_work = FRONT_WORK + ENTRY_WORK * sizes**2 / 2 + FLOP_WORK * front_flops
        self.entries = int(self.front_entries.sum())  # of L, with the zeros in its supernodes
        self.flops = float(front_flops.sum())  # Σ (entries in a column)², if they are real

    def work(self, dtype: Any) -> float:
        return SETUP_WORK + float(self.front_work.sum()) * weight_of(dtype)

    def solve_work(self, dtype: Any) -> float:
        return SOLVE_ROW_WORK * self.size + SOLVE_ENTRY_WORK * self.entries * weight_of(dtype)

    def peak_bytes(self, dtype: Any) -> int:
        """While it is factorised: L, the updates that wait for their parents, and the indices."""
        indices = 8 * int(self.tree.heights.sum()) + FRONT_BYTES * len(self.tree.heights)
        return np.dtype(dtype).itemsize * self.peak_entries + indices + ROW_BYTES * self.size

    @cached_property
    def peak_entries(self) -> int:
        tree, has_parent = self.tree, self.tree.parents >= 0
        updates = stored_entries(tree.heights, tree.heights)
        freed = np.bincount(tree.parents[has_parent], updates[has_parent], len(updates))
        return int(np.max(np.cumsum(self.stored + updates - freed) + freed))

    @cached_property
    def stored(self) -> Array:
        """The numbers that each front keeps."""
        return stored_entries(self.tree.widths + self.tree.heights, self.tree.widths)

    @cached_property
    def order(self) -> Array:
        """The row at each place."""
        return grouped(inverse_of(self.tree.order)[self.graph.vertex_of], len(self.tree.order))[1]

    @cached_property
    def places(self) -> Array:
        return inverse_of(self.order)

    @cached_property
    def boundaries(self) -> tuple[Array, Array]:
        return boundaries(self.graph, self.tree)

    @cached_property
    def children(self) -> tuple[Array, Array]:
        starts, members = grouped(self.tree.parents + 1, len(self.tree.parents) + 1)
        return starts[1:], members


def sum_of_squares(n: Array) -> Array:
    return n * (n + 1) * (2 * n + 1) / 6


def weight_of(dtype: Any) -> float:
    """The work with such numbers, against real doubles."""
    return {"f": 0.6, "d": 1.0, "F": 1.8, "D": 3.2}[np.dtype(dtype).char]


def analyse(terms: Terms, watch: Watch | None = None, most_bytes: float = math.inf) -> Analysis:
    """Order by minimum degree, and by dissection too if that should repay its time, or must."""
    watch, dtype = watch or Watch(), terms[0].values.dtype
    analysis = by_minimum_degree(terms, watch, most_bytes)
    if repays_dissection(analysis, dtype, USUAL_SOLVES, most_bytes):
        return dissected(analysis, dtype, watch)
    return analysis


def by_minimum_degree(terms: Terms, watch: Watch, most_bytes: float) -> Analysis:
    if any(isinstance(term, Dense) for term in terms):
        return one_front(terms[0].size)
    graph = graph_of(terms)
    watch.check()
    order = minimum_degree(graph, watch, most_bytes)  # entries, so far more than would fit
    analysis = Analysis(graph, supernode_tree(graph, order), "minimum degree")
    watch.check()
    return analysis


def repays_dissection(analysis: Analysis, dtype: Any, solves: float, most_bytes: float) -> bool:
    saving = DISSECTION_GAIN * analysis.total_work(dtype, solves)
    is_wanted = saving > dissection.dissection_work(analysis.graph)
    return (is_wanted or not analysis.fits(dtype, most_bytes)) and can_dissect(analysis.graph)


def dissected(analysis: Analysis, dtype: Any, watch: Watch) -> Analysis:
    """The better of this analysis and that of nested dissection."""
    graph = analysis.graph
    tree = supernode_tree(graph, dissection.nested_dissection(graph))
    watch.check()
    both = analysis, Analysis(graph, tree, "nested dissection")
    return min(both, key=lambda each: each.total_work(dtype, USUAL_SOLVES))


def can_dissect(graph: Graph) -> bool:
    if not len(graph.neighbours) or dissection.library() is None:
        return False
    return dissection.dissection_bytes(graph) < available_bytes()


def one_front(size: int) -> Analysis:
    """A dense matrix is one vertex."""

    def array(*numbers: int) -> Array:
        return np.array(numbers, np.int32)

    graph = Graph(np.zeros(2, np.int64), array(), array(size), np.zeros(size, np.int32))
    return Analysis(graph, Tree(array(0), array(0, 1), array(-1), array(size), array(0)), "dense")
