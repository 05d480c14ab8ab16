"""The orderings, against fill that is known in closed form or from a publication."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
from sparse_support import PATTERNS, backward_error, hermitian_on

from benchmarks.problems import matrices
from rcg._runtime.watch import Watch
from rcg._sparse import dissection
from rcg._sparse.analysis import analyse, by_minimum_degree, dissected
from rcg._sparse.factor import factorise
from rcg._sparse.graph import graph_of
from rcg._sparse.minimum_degree import minimum_degree
from rcg._sparse.terms import as_term
from rcg._sparse.tree import supernode_tree

needs_metis = pytest.mark.skipif(dissection.library() is None, reason="needs pymetis")


def fill_of(matrix):
    """The entries of L under minimum degree, without the zeros that supernodes add."""
    graph = graph_of([as_term(matrix)])
    places = np.argsort(minimum_degree(graph, Watch(), math.inf))
    order = np.argsort(places[graph.vertex_of], kind="stable")
    pattern = abs(sp.csr_array(matrix)).toarray() > 0
    dominant = np.diag(pattern.sum(axis=1) + 2.0) - pattern  # an M-matrix, so nothing cancels
    return np.count_nonzero(np.linalg.cholesky(dominant[order][:, order]))


def test_a_tree_does_not_fill_in():
    rng, n = np.random.default_rng(0), 600
    edges = sp.csr_array((np.ones(n - 1), (range(1, n), rng.integers(range(1, n)))), (n, n))
    assert fill_of(edges + edges.T) == 2 * n - 1


def test_a_grid_fills_in_no_more_than_georges_dissection():
    assert fill_of(matrices.grid_laplacian(32, 32)) < 31 / 8 * 32**2 * math.log2(32**2) / 2


def test_dense_rows_come_last():
    n = 200_000  # scanning them at each step would take minutes
    border = sp.csr_array(np.ones((3, n)))
    arrow = sp.bmat([[np.ones((3, 3)), border], [border.T, matrices.second_difference(n)]])
    assert sorted(analyse([as_term(arrow)]).order[-3:]) == [0, 1, 2]


def test_the_rows_of_one_node_are_merged():
    matrix = sp.kron(matrices.grid_laplacian(6, 5, 7), np.ones((3, 3)))
    assert graph_of([as_term(matrix)]).weights.tolist() == [3] * 210


@pytest.mark.parametrize("pattern", PATTERNS)
def test_any_order_gives_a_right_factor(pattern):
    matrix = hermitian_on(pattern, "dominant", float)
    analysis = analyse(terms := [as_term(matrix)])
    order = np.random.default_rng(0).permutation(len(analysis.graph.weights)).astype(np.int32)
    other = type(analysis)(analysis.graph, supernode_tree(analysis.graph, order), "random")
    assert backward_error(matrix, factorise(other, terms, definite=True)) < 1e-14


@needs_metis
def test_dissection_is_for_large_solids_only():
    matrix = matrices.grid_laplacian(40, 41, 42)
    assert analyse([as_term(matrix)]).ordering == "nested dissection"
    assert analyse([as_term(matrices.grid_laplacian(200, 210))]).ordering == "minimum degree"


@needs_metis
def test_a_dissected_factor():
    matrix = matrices.grid_laplacian(20, 21, 22)
    first = by_minimum_degree(terms := [as_term(matrix)], Watch(), math.inf)
    second = dissected(first, float, Watch())
    assert second.flops < first.flops
    assert backward_error(matrix, factorise(second, terms, definite=True)) < 1e-14


def test_without_pymetis(monkeypatch):
    monkeypatch.setattr(dissection, "library", lambda: None)
    assert analyse([as_term(matrices.grid_laplacian(40, 41, 42))]).ordering == "minimum degree"
