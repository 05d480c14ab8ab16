"""A slice of the campaign at real size, and checks of its constructions, judge and workers."""

import os
import sys
import time

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg
from threadpoolctl import threadpool_limits

from benchmarks.campaigns import large
from benchmarks.campaigns.large_calls import Answer, UnfinishedError, by_eigsh
from benchmarks.campaigns.large_judge import faults_of, metric_of, value_allowances
from benchmarks.campaigns.large_workers import Lost, results_of
from benchmarks.problems.large_eigenproblems import draw_case
from benchmarks.problems.large_kinds import UNSHIFTED_EIGSH, WORDS, draw_kind, eigsh_targets

USUAL = (
    "plain rows, rotations, simple, closed form, no offset, no mass, sparse, float64, no shift, "
    "shift in a gap, no certificate, cold start, auto, once"
)
SLICE = [  # words, and about n and k
    ("smallest, grid", 20_000, 1),
    ("smallest, repeated", 1500, 150),
    ("smallest, clustered, consistent mass, complex128", 3000, 12),
    ("smallest, torus, wrong start", 4000, 20),
    ("smallest, null space, graded mass", 2000, 30),
    ("smallest, elements, semidefinite consistent mass", 3000, 10),
    ("smallest, graded values", 1000, 5),
    ("smallest, repeated, operator, wrong start", 2000, 8),
    ("smallest, four values, lumped mass", 1200, 77),
    ("smallest, penalty rows, chain", 3000, 4),
    ("smallest, penalty rows, grid, certify, trusted wrong start", 2000, 3),
    ("smallest, empty rows, grid, lumped mass", 2500, 6),
    ("smallest, grid, lumped mass, multigrid", 8000, 12),
    ("smallest, chain, made indefinite, penalty rows, multigrid", 4000, 5),
    ("largest, torus, complex128, multigrid, wrong start", 4000, 9),
    ("largest, outliers, reflected dense", 1000, 14),
    ("largest, repeated, float32", 8000, 10),
    ("largest, hopping lattice, complex128, certify, trusted wrong start", 2000, 5),
    ("near, repeated, consistent mass, interval", 3000, 150),
    ("near, saddle point, grid, lumped mass, interval", 2000, 20),
    ("smallest, clustered, lumped mass, sequence", 3000, 12),
    ("largest, grid, multigrid, sequence", 4000, 5),
    ("near, bipartite, complex128", 4000, 10),
    ("near, torus, shift on an eigenvalue", 2500, 6),
    ("near, repeated, made indefinite, certify", 1500, 9),
    ("near, penalty rows", 2000, 3),
    ("near, graded values", 1000, 3),
    ("near, saddle point, grid, lumped mass", 2000, 5),
    ("near, elements, consistent mass, operator with inverse", 1500, 4),
    ("eigsh LM, two bars, stiff mass", 1000, 4),
    ("eigsh SM, made indefinite", 2000, 6),
    ("eigsh LA, clustered, operator, float32", 2000, 6),
    ("eigsh SA, empty rows, consistent mass", 2000, 6),
    ("eigsh BE, repeated, lumped mass", 2000, 7),
    ("eigsh LM normal, saddle point, chain, lumped mass, shift below", 2000, 4),
    ("eigsh LA normal, semidefinite lumped mass", 1000, 4),
    ("eigsh SM normal, dense", 1000, 3),
    ("eigsh LM buckling, made indefinite, consistent mass", 1500, 4),
    ("eigsh SA buckling, made indefinite, semidefinite lumped mass", 1000, 3),
    ("eigsh BE buckling, grid", 1500, 4),
    ("eigsh LM cayley, lumped mass", 1500, 5),
    ("eigsh SA cayley, penalty rows", 1000, 3),
    ("lobpcg smallest, grid, consistent mass, wrong start", 3000, 6),
    ("lobpcg largest, repeated, complex128", 3000, 10),
    ("svds LM, bipartite, repeated", 5000, 20),
    ("svds SM, bipartite", 1200, 4),
]


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


def case_with(words, n, k, seed=0):
    """Every part of its kind that `words` leave open is as usual, where that is well posed."""
    required = words.split(", ")
    for field in WORDS.values():
        if field.keys().isdisjoint(required):
            for word in filter(field.__contains__, USUAL.split(", ")):
                try:
                    draw_kind(seed, *required, word)
                except ValueError:
                    continue
                required.append(word)
                break
    return draw_case(seed, *required, size=(n, k))


def exact_answer(case, which=None):
    which = case.wanted if which is None else which
    values, vectors = case.pencil.values[which], case.pencil.vectors(which)
    return Answer(values, vectors / np.sqrt(values if metric_of(case) is case.pencil.A else 1))


@pytest.mark.parametrize(
    ("words", "n", "k"), SLICE, ids=[f"{words}, {n} rows, k={k}" for words, n, k in SLICE]
)
def test_the_pairs_are_right(words, n, k):
    if "multigrid" in words:
        pytest.importorskip("pyamg")
    record = large.run(case_with(words, n, k))
    assert record.outcome == "right", str(record)
    assert record.methods


@pytest.mark.parametrize(
    ("seed", "words"),
    [
        (1777, "eigsh SA buckling, penalty rows, rotations, repeated"),
        (2893, "eigsh LM buckling, penalty rows, rotations, repeated"),
        (2534, "clustered, made indefinite, lumped mass, operator, float32"),
        (2273, "saddle point, rotations, four values, consistent mass, operator without inverse"),
    ],
)
def test_copies_and_clusters_that_a_loose_error_bound_would_hide(seed, words):
    case = draw_case(seed)
    assert words in str(case.kind)
    record = large.run(case)
    assert record.outcome == "right", str(record)


def lapack_values(pencil, shift):
    """From (A − σB)⁻¹B, nearest σ first. Infinite values and those of penalties come last."""
    A, B = (sp.csr_array(m).toarray().astype(complex) for m in (pencil.A, pencil.B))
    kept = np.ix_(*[(A != 0).any(axis=0) | (B != 0).any(axis=0)] * 2)
    scales = np.sqrt(np.abs(A[kept]).diagonal() + np.abs(B[kept]).diagonal())
    scales[scales == 0] = 1
    A, B = (matrix[kept] / np.outer(scales, scales) for matrix in (A, B))
    inverses = scipy.linalg.eigvals(np.linalg.solve(A - shift * B, B)).real
    return shift + 1 / inverses[np.argsort(-np.abs(inverses))][: len(pencil.values)]


BUILT_FIELDS = ("rows", "structure", "spectrum", "offset", "mass", "dtype")


@pytest.mark.parametrize(
    "word", [word for field in BUILT_FIELDS for word in WORDS[field]] + ["reflected dense"]
)
def test_a_construction_has_the_spectrum_that_lapack_finds(word):
    for seed in range(3):
        case = draw_case(seed, word, size=(60, 4))
        pencil, order = case.pencil, np.argsort(case.pencil.values)
        found = np.sort(lapack_values(pencil, pencil.values.min() - pencil.unit))
        if case.kind.spectrum == "graded values":  # the inverse resolves only the least
            order, found = order[:15], np.sort(np.abs(found))[:15]
        assert np.all(np.abs(found - pencil.values[order]) <= value_allowances(case, order)), case
        assert not faults_of(case, exact_answer(case))


@pytest.mark.parametrize("mass", ["no mass", "consistent mass, made indefinite"])
@pytest.mark.parametrize("target", sorted(UNSHIFTED_EIGSH | eigsh_targets()))
def test_the_judge_accepts_what_arpack_finds(target, mass):
    def arpack(A, *arguments, **keywords):
        return scipy.sparse.linalg.eigsh(A, *arguments, ncv=A.shape[0], **keywords)

    case = case_with(f"{target}, {mass}", 40, 5)
    assert not faults_of(case, by_eigsh(case, arpack))


@pytest.mark.parametrize(
    "words",
    [
        "smallest",
        "near, penalty rows",
        "near, graded values",
        "eigsh BE cayley",
        "largest, float32",
    ],
)
def test_the_judge_rejects_each_kind_of_fault(words):
    case = case_with(words, 200, 4)
    values, vectors, _ = exact_answer(case)
    unwanted = case.ranked(case.demands[0][0])[10]
    tilted = vectors + 0.05 * case.pencil.vectors(case.ranked(case.demands[0][0])[100:104])
    faulty = {
        "misplaced": exact_answer(case, np.r_[unwanted, case.wanted[1:]]),
        "value": Answer(values * (1 + (1e-4 if "float32" in words else 1e-7)), vectors),
        "residual": Answer(values, tilted),
        "Gram": Answer(values[[0, 0, 2, 3]], vectors[:, [0, 0, 2, 3]]),
        "not finite": Answer(values * np.nan, vectors),
    }
    for fault, answer in faulty.items():
        assert fault in " ".join(faults_of(case, answer))


@pytest.mark.parametrize(
    ("words", "reply", "outcome"),
    [
        ("smallest", "wrong", "wrong success"),
        ("smallest, certify", "wrong", "wrong success"),
        ("smallest, certify", "wrong and certified", "false certificate"),
        ("smallest, certify, trusted wrong start", "wrong", "unfinished"),
        ("smallest, certify", "right", "unfinished"),
        ("smallest", UnfinishedError(), "unfinished"),
        ("smallest", MemoryError(), "exception"),
    ],
)
def test_each_reply_has_its_outcome(monkeypatch, words, reply, outcome):
    def solve(case, seconds):
        if isinstance(reply, Exception):
            raise reply
        answer = exact_answer(case, case.ranked(np.positive)[1:4] if "wrong" in reply else None)
        return answer._replace(is_certified="certified" in reply)

    monkeypatch.setattr(large, "solve", solve)
    assert large.run(case_with(words, 100, 3)).outcome == outcome


def test_the_first_seeds_use_every_word():
    assert {word for seed in range(600) for word in draw_kind(seed)} == set().union(*WORDS.values())


def test_a_seed_gives_one_case():
    first, second = draw_case(5), draw_case(5)
    assert str(first) == str(second)
    assert abs(first.pencil.A - second.pencil.A).max() == 0


def test_workers_outlive_a_hang_and_a_crash():
    assert list(results_of(time.sleep, [600], 1, 0.1, 2**36)) == [(600, Lost(True, None))]
    lost = dict(results_of(os._exit, [3, 4], 1, 600, 2**36))
    assert lost == {3: Lost(False, 3), 4: Lost(False, 4)}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits a worker's memory")
def test_a_worker_is_refused_too_much_memory():
    results = dict(results_of(bytes, [2**32, 2], 1, 600, 2**31))
    assert results == {2**32: Lost(False, 1), 2: bytes(2)}
