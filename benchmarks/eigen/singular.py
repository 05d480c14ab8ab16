"""Time rcg.linalg.svds against the better of SciPy's ARPACK and PROPACK, for 20 triplets.

    python -m benchmarks.eigen.singular [--only TEXT ...] [--quick]

Each answer is checked by its residuals, and against LAPACK's eigenvalues of the Gram matrix.
A wrong answer from SciPy is marked and keeps its time. A wrong one from rcg is a loss.
"""

import argparse
from functools import partial

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla

from benchmarks.harness.deadline import attempt
from benchmarks.harness.scores import score, summary, time_cell
from benchmarks.harness.timing import interleave, print_header, print_machine, print_row
from rcg.linalg import svds

K = 20
PEERS = ("arpack", "propack")
ACCURACY = 1e-8  # of the largest value
LIMIT = 20  # seconds, charged for a wrong answer


def term_document(documents=20_000, terms=4_000, topics=60, words=150):
    """Tf–idf rows of unit length. Half the words follow Zipf's law, and half a topic's own."""
    rng = np.random.default_rng(0)

    def zipf(count, size):
        weights = 1 / np.arange(3, count + 3)
        return rng.choice(count, size, p=weights / weights.sum())

    rows = np.repeat(np.arange(documents), rng.geometric(1 / words, documents))
    orders = np.array([rng.permutation(terms) for _ in range(topics)])
    ranks, topic = zipf(terms, len(rows)), zipf(topics, documents)[rows]
    columns = np.where(rng.random(len(rows)) < 0.5, ranks, orders[topic, ranks])
    places = rows.astype(np.int32), columns.astype(np.int32)
    A = sp.csr_array((np.ones(len(rows)), places), shape=(documents, terms))
    A.data *= np.log(documents / np.bincount(A.indices)[A.indices])
    A.data /= np.repeat(sla.norm(A, axis=1), np.diff(A.indptr))
    return A


def samples(rows=5_000, columns=1_500):
    """Features whose variances fall as 1/j, as those of natural data do."""
    rng = np.random.default_rng(0)
    return rng.standard_normal((rows, columns)) / np.sqrt(rng.permutation(columns) + 1)


BUILDERS = {
    "documents × terms": term_document,
    "terms × documents": lambda: term_document().T.tocsr(),
    "dense, tall": samples,
    "dense, wide": lambda: samples().T.copy(),
}


def largest_values(A):
    gram = A.T @ A if A.shape[0] >= A.shape[1] else A @ A.T
    return np.sqrt(np.linalg.eigvalsh(gram.toarray() if sp.issparse(gram) else gram)[-K:])


def verdict(A, triplets, expected):
    if triplets is None:
        return "failed"
    u, s, vh = triplets
    errors = [s - expected, A @ vh.T - u * s, A.T @ u - vh.T * s]
    errors = [error / expected[-1] for error in errors]
    errors += [u.T @ u - np.eye(K), vh @ vh.T - np.eye(K)]
    return "ok" if all(np.abs(error).max() <= ACCURACY for error in errors) else "wrong"


def run_row(name, A, rounds):
    calls = {peer: partial(attempt, partial(sla.svds, solver=peer), A, K) for peer in PEERS}
    seconds, results = interleave({"rcg": partial(attempt, svds, A, K), **calls}, rounds)
    expected = largest_values(A)
    found = {solver: verdict(A, triplets, expected) for solver, triplets in results.items()}
    best = min(PEERS, key=lambda peer: (found[peer] == "failed", seconds[peer]))
    outcome = score(seconds[best], seconds["rcg"], found["rcg"] == "ok", LIMIT)
    cells = (time_cell(seconds[solver], found[solver]) for solver in ("rcg", *PEERS))
    print_row(name, "{} × {}".format(*A.shape), A.size, *cells, outcome)
    return outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", help="run the rows whose name holds one of these")
    parser.add_argument("--quick", action="store_true", help="time one round, not three")
    arguments = parser.parse_args()
    print_machine()
    times = "rcg, ms", "ARPACK, ms", "PROPACK, ms"
    print_header("Matrix", "Shape", "Entries", *times, "better ÷ rcg")
    scores = {
        name: run_row(name, build(), 1 if arguments.quick else 3)
        for name, build in BUILDERS.items()
        if not arguments.only or any(text in name for text in arguments.only)
    }
    if scores:
        print(f"\n{summary(scores)}")


if __name__ == "__main__":
    main()
