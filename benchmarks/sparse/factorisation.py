"""Time rcg's factorisation against CHOLMOD and SciPy's splu, on large meshes and graphs.

    python -m benchmarks.sparse.factorisation [--cholmod PYTHON] [--only TEXT ...] [--rounds N]

PYTHON is an interpreter that has scikit-sparse. Each run has its own process, and the libraries
take turns. Times include the ordering. CHOLMOD gets its best ordering and thread count for the
factorisation, and separately for the solves and for memory. A backward error above the limit of
its precision is a loss. RCG_BENCH_CACHE names a folder that keeps the matrices.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

import scipy.sparse as sp

from benchmarks.harness.processes import in_own_process
from benchmarks.harness.timing import figure, geometric_mean, print_header, print_machine, print_row
from benchmarks.problems.large_jobs import BUILDERS

MOST_SECONDS = 60
# A job, and its shift as a share of the median of aᵢᵢ/bᵢᵢ. Below 0 it makes a free body definite.
DEFINITE = {
    "clamped solid": 0,
    "free large solid": -1e-6,
    "room": -1e-6,
    "large plate": 0,
    "shell": 0,
    "triangle mesh": -1e-6,
    "neighbour graph": -1e-6,
    "sheet": 0,
    "conduction": 0,
}
INDEFINITE = {
    "sheet": 0.02,
    "triangle mesh": 0.02,
    "large plate": 1e-4,
    "shell": 1e-4,
    "lattice": 1.0,
    "graphene": 0,
    "Stokes flow": 0,
    "conduction": 0.1,
}
FAILED = dict.fromkeys(("factor", "solve", "bytes"), math.inf)


def shifted(name, share):
    A, B = BUILDERS[name]()
    B = sp.identity(A.shape[0]) if B is None else B
    typical = sorted(A.diagonal().real / B.diagonal().real)[A.shape[0] // 2]
    matrix = sp.csr_array(A - share * typical * B if share else A)
    return sp.csr_matrix((matrix + matrix.conj().T) / 2)


def run(python, path, library, option, is_definite, threads=None):
    job = [path, library, option, is_definite]
    found = in_own_process(python, "benchmarks.sparse.worker", job, MOST_SECONDS, threads)
    if found is None:
        return FAILED
    return found if found["error"] < (1e-4 if option is True else 1e-11) else FAILED


def measure(matrix, is_definite, cholmod, rounds):
    """The least of each figure, for each contender."""
    ways = [("double", sys.executable, "rcg", False, None)]
    if is_definite:
        ways.append(("single", sys.executable, "rcg", True, None))
    if is_definite and cholmod:
        ways += [
            ("cholmod", cholmod, "cholmod", o, t) for o in ("amd", "metis") for t in (None, "1")
        ]
    best = {}
    with tempfile.TemporaryDirectory() as folder:
        sp.save_npz(path := str(Path(folder, "matrix.npz")), matrix, compressed=False)
        best["splu"] = run(sys.executable, path, "splu", None, is_definite)
        for name, python, library, option, threads in rounds * ways:
            found = run(python, path, library, option, is_definite, threads)
            if library == "cholmod" and found["factor"] < best.get("quickest", FAILED)["factor"]:
                best["quickest"] = found
            best[name] = {key: min(found[key], best.get(name, FAILED)[key]) for key in FAILED}
    return {"cholmod": FAILED, "quickest": FAILED} | best


def seconds(value):
    return figure(value) if math.isfinite(value) else "failed"


def report(title, rows, peer, ours, key):
    """A peer that failed is charged the time limit."""
    limit = MOST_SECONDS if key == "factor" else math.inf
    ratios = [min(row[peer][key], limit) / row[ours][key] for row in rows]
    ratios = [ratio for ratio in ratios if math.isfinite(ratio)]
    if ratios:
        mean = geometric_mean(ratios) if min(ratios) else 0
        print(f"{title}: {figure(mean)}× over {len(ratios)} rows, least {figure(min(ratios))}×")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cholmod")
    parser.add_argument("--only", nargs="*", default=[""])
    parser.add_argument("--rounds", type=int, default=2)
    options = parser.parse_args()
    print_machine("pymetis")

    def rows_of(jobs, is_definite, columns):
        print_header("Matrix", "Rows", *columns)
        for name, share in jobs.items():
            if any(
                text in f"{name}, {'definite' if is_definite else 'pivoted'}"
                for text in options.only
            ):
                matrix = shifted(name, share)
                row = measure(matrix, is_definite, options.cholmod, options.rounds)
                cells = (
                    row[who][key] / (1e6 if key == "bytes" else 1) for who, key in columns.values()
                )
                print_row(name, matrix.shape[0], *map(seconds, cells))
                yield row

    both = {"rcg": "double", "CHOLMOD": "cholmod"}
    columns = {f"{title}, s": (who, "factor") for title, who in both.items()}
    columns |= {"Single, s": ("single", "factor"), "splu, s": ("splu", "factor")}
    columns |= {f"{title}, 8 solves": (who, "solve") for title, who in both.items()}
    columns |= {f"{title}, MB": (who, "bytes") for title, who in both.items()}
    rows = list(rows_of(DEFINITE, True, columns))
    if options.cholmod:
        report("CHOLMOD ÷ rcg, factorisation", rows, "cholmod", "double", "factor")
        report("CHOLMOD ÷ rcg in single precision", rows, "cholmod", "single", "factor")
        report("CHOLMOD ÷ rcg, eight solves", rows, "cholmod", "double", "solve")
        report("CHOLMOD's quickest mode ÷ rcg, peak memory", rows, "quickest", "double", "bytes")
        report("CHOLMOD's leanest mode ÷ rcg, peak memory", rows, "cholmod", "double", "bytes")
    report("splu ÷ rcg, factorisation", rows, "splu", "double", "factor")

    both = {"rcg": "double", "splu": "splu"}
    units = {"s": "factor", "8 solves": "solve", "MB": "bytes"}
    columns = {f"{t}, {unit}": (who, key) for unit, key in units.items() for t, who in both.items()}
    rows = list(rows_of(INDEFINITE, False, columns))
    report("splu ÷ rcg, indefinite factorisation", rows, "splu", "double", "factor")
    report("splu ÷ rcg, eight solves", rows, "splu", "double", "solve")


if __name__ == "__main__":
    main()
