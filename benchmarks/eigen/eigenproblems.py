"""Time whole calls beside eigsh, PRIMME, lobpcg and eigh, each in its best mode, at equal accuracy.

    python -m benchmarks.eigen.eigenproblems [table ...] [--only TEXT ...] [--modes] [--maxtime S]

Set RCG_MATRICES to a folder of Matrix Market files to include the public matrices, and
OMP_NUM_THREADS=1 to time one thread.

Times are in milliseconds. "> t" is a peer that was stopped, well behind the fastest one. A row that
rcg does not solve is a loss. Pymanopt is left out: it is conjugate gradients with a loop in Python,
and its time is far from the fastest peer's.
"""

import argparse
import warnings
from functools import partial

import scipy.sparse as sp

from benchmarks.eigen.peers import Task, primme
from benchmarks.eigen.race import count_products, race
from benchmarks.harness.scores import MODE_TITLES, mode_cells, score, summary
from benchmarks.harness.timing import figure, geometric_mean, print_header, print_machine, print_row
from benchmarks.problems import matrices

GENERATED = {
    "uniform, dense 100": partial(matrices.dense_uniform, 100),
    "Gaussian, dense 500": partial(matrices.dense_gaussian, 500),
    "Gaussian, dense 2000": partial(matrices.dense_gaussian, 2000),
    "Gaussian, dense 4000": partial(matrices.dense_gaussian, 4000),
    "2-D Laplacian 300²": partial(matrices.grid_laplacian, 300, 300),
    "3-D Laplacian 60³": partial(matrices.grid_laplacian, 60, 60, 60),
    "Heisenberg ring, 16 spins": partial(matrices.heisenberg_ring, 16),
    "Anderson lattice 200²": partial(matrices.anderson_lattice, 200, 200),
    "neighbour graph, 20000": partial(matrices.neighbour_graph, 20_000),
}
SMALLER = {
    "Gaussian, dense 1000": partial(matrices.dense_gaussian, 1000),
    "2-D Laplacian 100²": partial(matrices.grid_laplacian, 100, 100),
    "3-D Laplacian 30³": partial(matrices.grid_laplacian, 30, 30, 30),
    "Heisenberg ring, 14 spins": partial(matrices.heisenberg_ring, 14),
    "Anderson lattice 100²": partial(matrices.anderson_lattice, 100, 100),
    "magnetic lattice 60², complex": partial(matrices.magnetic_lattice, 60),
}
PUBLIC = (
    *("1138_bus", "bcspwr10", "shuttle_eddy", "G1", "G11", "G14", "G22", "Erdos971", "gr_30_30"),
    *("jagmesh7", "zenios", "Si2", "VCNT400std", "lund_b", "bcsstm08", "bcsstm11"),
)
STIFF = ("bcsstk03", "lund_a", "bcsstk08", "bcsstk11", "bcsstk13")
PENCILS = (("lund_a", "lund_b"), ("bcsstk08", "bcsstm08"), ("bcsstk11", "bcsstm11"))
GROWING = {  # without repeated eigenvalues, which eigsh would miss
    "2-D Laplacian 82 × 60": partial(matrices.grid_laplacian, 82, 60),
    "3-D Anderson lattice 17³": partial(matrices.anderson_lattice, 17, 17, 17),
    "Gaussian, dense 1000": partial(matrices.dense_gaussian, 1000),
}
DIAGONAL = ("bcsstm08", "bcsstm11")  # shown, but in no mean
FILLING_IN = ("3-D", "neighbour", "Heisenberg", "G22")  # solids, hypercubes and a random graph


def plain_tasks(generated, public, k):
    for name, make in (generated | {name: partial(matrices.load, name) for name in public}).items():
        if name in generated or make() is not None:
            fills_in = name.startswith(FILLING_IN)
            yield name, lambda make=make, fills_in=fills_in: Task(make(), k, fills_in=fills_in)


def inverse_diagonal(A):
    return sp.diags(1 / A.diagonal(), format="csr")


def stiff_tasks():
    # At 1e-8·‖A‖ the residual can exceed the eigenvalue itself, so 1e-12 is timed as well.
    for name in STIFF:
        if (A := matrices.load(name)) is not None:
            for tolerance in (1e-8, 1e-12):
                yield (
                    f"{name}, {tolerance:g}",
                    partial(Task, A, 1, None, inverse_diagonal(A), tolerance),
                )


def pencil_tasks():
    for names in PENCILS:
        A, B = map(matrices.load, names)
        if A is not None and B is not None:
            yield "/".join(names), partial(Task, A, 6, B, inverse_diagonal(A), 1e-10)


def multigrid_tasks():
    import pyamg

    def task(shape, k):
        A = sp.csr_matrix(matrices.grid_laplacian(*shape))
        cycle = pyamg.smoothed_aggregation_solver(A).aspreconditioner()
        return Task(A, k, None, cycle, shared=True, fills_in=len(shape) == 3)

    for name, shape in (("2-D Laplacian 200²", (200, 200)), ("3-D Laplacian 30³", (30, 30, 30))):
        for k in (1, 10):
            yield f"{name}, k = {k}", partial(task, shape, k)


def chosen(rows, only):
    return ((label, row) for label, row in rows if not only or any(text in label for text in only))


def print_summaries(groups):
    for title, scores in groups.items():
        if scores:
            print(f"\n{title}: {summary(scores)}")


def timed_table(tasks, peers, title, arguments):
    """A row that only rcg solves has no ratio, and is in no mean."""
    modes = arguments.modes and title != "multigrid"
    titles = "Products", "Preconditioner", "rcg", *peers, "Fastest peer ÷ rcg"
    print_header(title, *titles, *(MODE_TITLES if modes else ()))
    scores, over_lobpcg = {}, {}
    for label, make in chosen(tasks(), arguments.only):
        row = race(make(), peers, arguments.maxtime, modes)
        outcome = row.score(peers)
        if outcome and label not in DIAGONAL:
            scores[label] = outcome
        if title == "multigrid" and label.endswith("k = 10") and row.score(["lobpcg"]):
            over_lobpcg[label] = row.score(["lobpcg"])
        print_row(
            label,
            *(row.result.get(field, "") for field in ("nmatvec", "preconditioner")),
            *map(row.cell, ("rcg", *peers)),
            outcome or "",
            *(mode_cells(row.seconds, row.found) if modes else ()),
        )
    dense = {label: outcome for label, outcome in scores.items() if "dense" in label}
    print_summaries({"Fastest peer": scores, "Dense rows": dense, "lobpcg, k = 10": over_lobpcg})


def operators_table(title, arguments):
    """Products with a LinearOperator at k = 10, beside PRIMME_DEFAULT_MIN_MATVECS."""
    if not primme:
        print(f"\nThe table '{title}' needs PRIMME.")
        return
    print_header(f"{title}, k = 10", "rcg, products", "PRIMME, products", "PRIMME ÷ rcg")
    scores = {}
    for label, make in chosen(plain_tasks(SMALLER, ("bcspwr10", "Si2"), 10), arguments.only):
        counts, found = count_products(make(), arguments.maxtime)
        if found["PRIMME"] == "ok" or found["rcg"] != "ok":
            scores[label] = score(counts["PRIMME"], counts["rcg"], found["rcg"] == "ok", 0)
        cells = (
            f"{n}" if found[name] == "ok" else f"{n} ({found[name]})" for name, n in counts.items()
        )
        print_row(label, *cells, scores.get(label, ""))
    print_summaries({"PRIMME": scores})
    if scores:
        mean = geometric_mean(outcome.ratio for outcome in scores.values())
        print(f"rcg takes {figure(1 / mean)} times PRIMME's products.")


def growth_table(title, arguments):
    """From k = 10 to k = 100, beside the faster of eigsh's plain and shift-invert modes."""
    peers = "shift-invert", "eigsh"
    columns = "k = 10", "k = 100", "growth"
    print_header(title, *(f"{name}, {column}" for name in ("rcg", "eigsh") for column in columns))
    for label, make in chosen(GROWING.items(), arguments.only):
        tasks = (Task(make(), k, fills_in=label.startswith(FILLING_IN)) for k in (10, 100))
        rows, cells = [race(task, peers, arguments.maxtime) for task in tasks], []
        for names in (["rcg"], peers):
            few, many = (row.fastest(names) for row in rows)
            cells += [figure(1e3 * seconds) if seconds else "unsolved" for seconds in (few, many)]
            cells.append(figure(many / few) if few and many else "")
        print_row(label, *cells)


# The likely winners come first, since the fastest so far sets the time limit of the rest.
PEERS = ("shift-invert", "eigsh", "PRIMME", "lobpcg", "eigh")
PRECONDITIONED = ("shift-invert", "PRIMME", "lobpcg", "eigh")
FOR_TWENTY = ("bcspwr10", "G22", "Si2", "jagmesh7")
TABLES = {
    "one": partial(timed_table, partial(plain_tasks, GENERATED, PUBLIC, 1), PEERS),
    "stiff": partial(timed_table, stiff_tasks, PRECONDITIONED),
    "six": partial(timed_table, partial(plain_tasks, SMALLER, PUBLIC, 6), PEERS),
    "twenty": partial(timed_table, partial(plain_tasks, SMALLER, FOR_TWENTY, 20), PEERS),
    "pencils": partial(timed_table, pencil_tasks, PRECONDITIONED),
    "multigrid": partial(timed_table, multigrid_tasks, ("lobpcg", "PRIMME", "shift-invert")),
    "operators": operators_table,
    "growth": growth_table,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; all by default")
    parser.add_argument("--only", nargs="+", help="run the rows whose name holds one of these")
    parser.add_argument("--modes", action="store_true", help='also time "diagonal" and "factor"')
    parser.add_argument("--maxtime", type=float, default=10, help="seconds for any one solver")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # a peer's complaints show as its verdict
    print_machine("primme")
    for title in arguments.tables or TABLES:
        TABLES[title](title, arguments)


if __name__ == "__main__":
    main()
