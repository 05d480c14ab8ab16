"""Time whole calls beside eigsh, lobpcg, PRIMME, Pymanopt and eigh, at equal accuracy.

    python benchmarks/eigenproblems.py [table ...] [--only TEXT] [--chart FILE]

Set RCG_MATRICES to a folder of Matrix Market files to include the public matrices, and
OMP_NUM_THREADS=1 to time one thread.
"""

import argparse
import warnings
from functools import partial

import matrices
import scipy.sparse as sp
from eigen_peers import Task, calls_for, verdicts
from timing import figure, geometric_mean, interleave, print_header, print_machine, print_row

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


def plain_tasks(generated, public, k):
    for name, make in generated.items():
        yield name, lambda make=make: Task(make(), k)
    for name in public:
        if (A := matrices.load(name)) is not None:
            yield name, partial(Task, A, k)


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
        return Task(A, k, None, pyamg.smoothed_aggregation_solver(A).aspreconditioner())

    for name, shape in (("2-D Laplacian 200²", (200, 200)), ("3-D Laplacian 30³", (30, 30, 30))):
        for k in (1, 6):
            yield f"{name}, k = {k}", partial(task, shape, k)


ITERATIVE = ("eigsh", "PRIMME", "lobpcg")
TABLES = {
    "one": (partial(plain_tasks, GENERATED, PUBLIC, 1), (*ITERATIVE, "Pymanopt", "eigh")),
    "stiff": (stiff_tasks, ("PRIMME", "lobpcg", "Pymanopt", "shift-invert", "eigh")),
    "six": (partial(plain_tasks, SMALLER, PUBLIC, 6), ITERATIVE),
    "twenty": (
        partial(plain_tasks, SMALLER, ("bcspwr10", "G22", "Si2", "jagmesh7"), 20),
        ITERATIVE,
    ),
    "pencils": (pencil_tasks, ("PRIMME", "lobpcg", "shift-invert")),
    "multigrid": (multigrid_tasks, ("PRIMME", "lobpcg", "shift-invert")),
}


def race(task, peers):
    """Return each solver's seconds and verdict. One that fails fast gets a tighter tolerance."""
    seconds, answers = interleave(calls_for(task, ("rcg", *peers)), rounds=5, budget=1)
    for factor in (4, 1000):
        found = verdicts(task, answers)
        failed = [name for name in peers if found.get(name, "ok") != "ok" and seconds[name] < 4]
        more_seconds, more_answers = interleave(calls_for(task.tightened(factor), failed))
        seconds, answers = seconds | more_seconds, answers | more_answers
    return seconds, verdicts(task, answers)


def run_table(title, only):
    """Print milliseconds; return how many times faster rcg is than the fastest peer of each row."""
    tasks, peers = TABLES[title]
    print_header(title, "Products", "rcg", *peers, "Fastest peer ÷ rcg")
    against_best, against = {}, {name: [] for name in (*peers, "eigsh or PRIMME")}
    for label, make in tasks():
        if only and not any(text in label for text in only):
            continue
        task = make()
        seconds, found = race(task, peers)
        ratios = {name: seconds[name] / seconds["rcg"] for name in peers if found.get(name) == "ok"}
        if found["rcg"] == "ok" and ratios:
            against_best[label] = min(ratios.values())
            if krylov := [ratios[name] for name in ("eigsh", "PRIMME") if name in ratios]:
                ratios["eigsh or PRIMME"] = min(krylov)
            for name, ratio in ratios.items():
                against[name].append(ratio)
        cells = [
            figure(1e3 * seconds[name]) if found.get(name) == "ok" else found.get(name, "")
            for name in ("rcg", *peers)
        ]
        print_row(label, task.products, *cells, figure(against_best.get(label, 0)))
    if against_best:
        means = {"fastest peer": list(against_best.values()), **against}
        texts = [
            f"{name} {figure(geometric_mean(r))}× ({len(r)})" for name, r in means.items() if r
        ]
        print("\nGeometric means, over the rows that both solved:", "; ".join(texts))
    return against_best


def draw_chart(ratios, path):
    import matplotlib.pyplot as plt

    labels = sorted(ratios, key=ratios.get)
    _, axes = plt.subplots(figsize=(7, 1 + 0.22 * len(labels)), layout="constrained")
    bars = axes.barh(labels, [ratios[label] for label in labels])
    axes.bar_label(bars, fmt="%.1f×", padding=2, fontsize=8)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.margins(x=0.08, y=0.01)
    axes.set(xlabel="time of the fastest other solver ÷ time of rcg", title="One eigenpair")
    axes.spines[["top", "right"]].set_visible(False)
    plt.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; all by default")
    parser.add_argument("--only", nargs="+", help="run the rows whose name holds one of these")
    parser.add_argument("--chart", help="save a chart of the table 'one' to this file")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # a peer's complaints show as its verdict
    print_machine("primme", "pymanopt")
    for title in arguments.tables or TABLES:
        ratios = run_table(title, arguments.only)
        if title == "one" and arguments.chart:
            draw_chart(ratios, arguments.chart)


if __name__ == "__main__":
    main()
