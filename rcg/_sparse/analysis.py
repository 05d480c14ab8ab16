"""What a pattern alone decides: the ordering, the fronts, and the cost of any factor on it."""

import math
from functools import cached_property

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
FRONT_WORK, ENTRY_WORK, FLOP_WORK = 1500, 1.5, 0.025  # an entry is one of a whole front
SOLVE_ROW_WORK, SOLVE_ENTRY_WORK = 15, 1.0
USUAL_SOLVES = 30
DISSECTION_GAIN = 0.5  # the share of the work that it saves on a large mesh
ROW_BYTES, FRONT_BYTES = 120, 120  # beside L: the ordering, pivots and vectors; a front's record


class Analysis:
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

    def work(self, dtype: type) -> float:
        """About the nanoseconds of a factorisation."""
        return float(self.front_work.sum()) * weight_of(dtype)

    def solve_work(self, dtype: type) -> float:
        """And of a solve with one vector."""
        return SOLVE_ROW_WORK * self.size + SOLVE_ENTRY_WORK * self.entries * weight_of(dtype)

    def peak_bytes(self, dtype: type) -> int:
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


def weight_of(dtype: type) -> float:
    """The work with such numbers, against real doubles."""
    return {"f": 0.6, "d": 1.0, "F": 1.8, "D": 3.2}[np.dtype(dtype).char]


def analyse(terms: Terms, watch: Watch | None = None, most_bytes: float = math.inf) -> Analysis:
    """Order by minimum degree, and by dissection too if that should repay its time, or must."""
    watch, dtype = watch or Watch(), terms[0].values.dtype
    if any(isinstance(term, Dense) for term in terms):
        return one_front(terms[0].size)
    graph = graph_of(terms)
    watch.check()
    order = minimum_degree(graph, watch, most_bytes)  # entries, so far more than would fit
    best = Analysis(graph, supernode_tree(graph, order), "minimum degree")
    watch.check()

    def total_work(analysis: Analysis) -> float:
        return analysis.work(dtype) + USUAL_SOLVES * analysis.solve_work(dtype)

    is_worth_it = DISSECTION_GAIN * total_work(best) > dissection.dissection_work(graph)
    if (is_worth_it or best.peak_bytes(dtype) > most_bytes) and can_dissect(graph):
        tree = supernode_tree(graph, dissection.nested_dissection(graph))
        watch.check()
        return min(best, Analysis(graph, tree, "nested dissection"), key=total_work)
    return best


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
