"""Time rcg, with no options, against the best that a user can assemble for 1e5 to 1e6 rows.

    python -m benchmarks.eigen.large [--cholmod PYTHON] [--only TEXT ...] [--modes] [--chart FILE]

PYTHON is an interpreter that has scikit-sparse; without it those jobs have no peer. Each solve has
its own process, and its memory is the peak beyond the matrices. A peer that is quick enough runs
with default threads and with one, and its better time counts. Answers must have small residuals,
be orthonormal, and rank no worse than the other's. `--modes` also forces each of rcg's ways.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from benchmarks.harness.processes import in_own_process
from benchmarks.harness.scores import draw_chart, score, summary
from benchmarks.harness.timing import figure, geometric_mean, print_header, print_machine, print_row
from benchmarks.problems.large_jobs import BUILDERS

MOST_SECONDS, REPEATED_SECONDS = 400, 20
SAME_VALUE = 1e-6  # of the largest value found
FAILED = {"seconds": MOST_SECONDS, "bytes": math.nan, "verdict": "failed", "way": ""}
MODES = ("diagonal", "multigrid", "factor")
GROUPS = {
    "cholmod": "Meshes and graphs",
    "sigma": "Inside the spectrum",
    "eigsh": "Without a factor",
    "lobpcg": "Conduction",
}


class Job(NamedTuple):
    name: str
    k: int
    peer: str
    keywords: dict  # of eigsh
    ordering: str | None = None  # CHOLMOD's quicker one for the whole solve

    @property
    def group(self):
        return GROUPS["sigma" if self.keywords.get("sigma", 0) > 0 else self.peer]


JOBS = [
    Job("clamped solid", 10, "cholmod", {"sigma": 0}, "metis"),
    Job("free large solid", 20, "cholmod", {"sigma": -1e6}, "metis"),
    Job("room", 20, "cholmod", {"sigma": -1e3}, "metis"),
    Job("large plate", 10, "cholmod", {"sigma": 0}, "amd"),
    Job("shell", 10, "cholmod", {"sigma": 0}, "amd"),
    Job("triangle mesh", 50, "cholmod", {"sigma": -0.01}, "metis"),
    Job("triangle mesh", 200, "cholmod", {"sigma": -0.01}, "metis"),
    Job("neighbour graph", 10, "cholmod", {"sigma": -1e-6}, "amd"),
    Job("sheet", 100, "eigsh", {"sigma": 2e10}),
    Job("lattice", 20, "eigsh", {"sigma": 3.0}),
    Job("diffusion map", 15, "eigsh", {"which": "LA"}),
    Job("large scale-free graph", 15, "eigsh", {"which": "LA"}),
    Job("Schrödinger", 10, "eigsh", {"which": "SA"}),
    Job("spin chain", 4, "eigsh", {"which": "SA"}),
    Job("conduction", 10, "lobpcg", {"which": "SA"}),
    Job("large conduction", 10, "lobpcg", {"which": "SA"}),
]


def solve(folder, job, library, mode=None, python=sys.executable, threads=None, limit=MOST_SECONDS):
    task = [folder, job.k, job.keywords, library, mode]
    return in_own_process(python, "benchmarks.eigen.large_worker", task, limit, threads) or FAILED


def quicker(first, second):
    return min(first, second, key=lambda run: (run["verdict"] != "ok", run["seconds"]))


def mark_misses(job, runs):
    sound = [run for run in runs if run["verdict"] == "ok"]
    values = np.array([run["values"] for run in sound]).reshape(len(sound), job.k)
    shift, sign = job.keywords.get("sigma", 0), -1 if job.keywords.get("which") == "LA" else 1
    ranks = np.sort(abs(values - shift) if shift > 0 else sign * values)
    for run, own in zip(sound, ranks, strict=True):
        if np.any(own > ranks.min(axis=0) + SAME_VALUE * abs(values).max()):
            run["verdict"] = "missed"


def measure(job, options):
    """The rows, and the runs of rcg, of its peer and of rcg's forced modes."""
    python = options.cholmod if job.peer == "cholmod" else sys.executable
    with tempfile.TemporaryDirectory() as folder:
        for name, matrix in zip("AB", BUILDERS[job.name](), strict=True):
            if matrix is not None:
                sp.save_npz(Path(folder, f"{name}.npz"), sp.csr_matrix(matrix), compressed=False)
                rows = matrix.shape[0]
        ours, theirs = solve(folder, job, "rcg"), None
        if python and not options.alone:
            theirs = solve(folder, job, job.peer, job.ordering, python)
            ours = quicker(ours, solve(folder, job, "rcg"))
        if theirs and theirs["seconds"] < REPEATED_SECONDS:
            theirs = quicker(theirs, solve(folder, job, job.peer, job.ordering, python, "1"))
        modes, limit = MODES if options.modes else (), 3 + 2 * ours["seconds"]
        forced = [solve(folder, job, "rcg", mode, limit=limit) for mode in modes]
    mark_misses(job, [run for run in (ours, theirs, *forced) if run])
    return rows, ours, theirs, forced


def cells_of(run):
    seconds = figure(run["seconds"]) + ("" if run["verdict"] == "ok" else f" ({run['verdict']})")
    return run["way"], seconds, f"{run['bytes'] / 1e6:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cholmod")
    parser.add_argument("--only", nargs="+", default=[""])
    parser.add_argument("--alone", action="store_true", help="leave the peers out")
    parser.add_argument("--modes", action="store_true")
    parser.add_argument("--chart", help="save a chart to this file")
    options = parser.parse_args()
    print_machine("pyamg", "pymetis")
    titles = "Rows", "rcg's way", "s", "MB", "Peer", "s", "MB", "Peer ÷ rcg"
    print_header("Job", *titles, *(MODES if options.modes else ()))
    scores, memory = ({title: {} for title in GROUPS.values()} for _ in range(2))
    for job in JOBS:
        label = f"{job.name}, k = {job.k}"
        if any(text in label for text in options.only):
            rows, ours, theirs, forced = measure(job, options)
            cells = [""] * 4
            if theirs:
                outcome = score(theirs["seconds"], ours["seconds"], ours["verdict"] == "ok", 0)
                scores[job.group][label], cells = outcome, [*cells_of(theirs), outcome]
                memory[job.group][label] = ours["bytes"] / theirs["bytes"]
            others = ("slower" if run is FAILED else cells_of(run)[1] for run in forced)
            print_row(label, rows, *cells_of(ours), *cells, *others)
    for title, group in scores.items():
        if group:
            share = figure(geometric_mean(memory[title].values()))
            print(f"\n{title}: {summary(group)}; {share} times the memory")
    if options.chart:
        every = {label: row for group in scores.values() for label, row in group.items()}
        draw_chart(every, options.chart, "Large jobs, with no options", "the best peer")


if __name__ == "__main__":
    main()
