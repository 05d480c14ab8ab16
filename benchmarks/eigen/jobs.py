"""Time rcg, with no options, against the call to eigsh that each job's users make.

    python -m benchmarks.eigen.jobs [--only TEXT ...] [--pairs one|many|all] [--quick] [--modes]
                              [--maxtime SECONDS] [--chart FILE]

The last ratio is for the very same call, with rcg.linalg.eigsh in place of SciPy's.

Set RCG_MATRICES to a folder of Matrix Market files to include the public matrices, and
RCG_BENCH_CACHE to a folder that keeps the built ones. A wrong answer from eigsh is marked and keeps
its time. A wrong or unfinished one from rcg is a loss.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import scipy.sparse.linalg as sla

import rcg
from benchmarks.eigen.job_checks import verdicts
from benchmarks.harness.deadline import attempt, contenders
from benchmarks.harness.scores import (
    MODE_TITLES,
    draw_chart,
    mode_cells,
    mode_limit,
    modes_for,
    score,
    summary,
    time_cell,
)
from benchmarks.harness.timing import interleave, print_header, print_machine, print_row
from benchmarks.problems import awkward_jobs, job_matrices

BUILDERS = job_matrices.BUILDERS | awkward_jobs.BUILDERS


class Job(NamedTuple):
    name: str
    build: Callable  # returns A and B, or None if the matrix is not on this machine
    k: int
    calls: tuple[dict, ...]  # keywords for eigsh(A, k, B); the fastest call counts

    @property
    def label(self):
        return f"{self.name}, k = {self.k}"

    @property
    def largest(self):
        return self.calls[0].get("which") == "LA"

    @property
    def is_interior(self):
        return self.calls[0].get("sigma", 0) > 0


AT_ZERO, LOWEST, HIGHEST = {"sigma": 0}, {"which": "SA"}, {"which": "LA"}
JOBS = [
    Job(name, BUILDERS[name], k, tuple(calls))
    for name, counts, *calls in (
        ("cantilever", (1, 8), AT_ZERO),
        ("bracket", (1, 8), AT_ZERO),
        ("free solid", (12,), {"sigma": -1e4}),  # in (rad/s)²; the first elastic mode is near 4e8
        ("slender beam", (12,), AT_ZERO),
        ("plate", (1, 10), AT_ZERO),
        ("bcsstk11", (1, 10), AT_ZERO),
        ("1138_bus", (1, 10), AT_ZERO),
        ("T20000", (1, 10), AT_ZERO),
        ("closed surface", (40, 100), {"sigma": -0.01}),
        ("embedding, surface", (10,), {"sigma": -1e-5}),
        ("embedding, 20-D", (10,), LOWEST),
        ("locally linear", (3,), AT_ZERO),
        ("scale-free graph", (1, 10), HIGHEST),
        ("social graph", (16,), HIGHEST),
        ("kernel PCA", (1, 30), HIGHEST),
        ("covariance", (1, 30), HIGHEST),
        ("double well", (1, 16), AT_ZERO, LOWEST),
        ("magnetic lattice", (1, 16), AT_ZERO, LOWEST),
        ("spin ring", (1, 24), LOWEST),
        ("open chain", (6,), LOWEST),
        ("disordered lattice", (1, 24), LOWEST),
        ("band, 2-D", (10,), {"sigma": 3.0}),  # interior pairs of disordered lattices
        ("band, 3-D", (10,), {"sigma": 5.0}),
    )
    for k in counts
]


def with_rcg(job, A, B, **options):
    if job.is_interior:
        return rcg.eigenpairs(A, job.k, B=B, near=job.calls[0]["sigma"], **options)
    if job.k == 1 and not job.largest:
        return rcg.minimize_sphere(A, B=B, **options)
    return rcg.eigenpairs(A, job.k, B=B, largest=job.largest, **options)


def eigsh_calls(job, A, B, eigsh=sla.eigsh):
    """The users' calls, by their keywords as text."""
    return {
        ", ".join(f"{key}={value}" for key, value in keywords.items()): partial(
            attempt, eigsh, A, job.k, B, **keywords
        )
        for keywords in job.calls
    }


def pairs_of(result):
    if result is None or not result.success:
        return None
    return result.get("eigenvalues", result.fun), result.x.reshape(len(result.x), -1)


def run_job(job, A, B, arguments):
    """Print the job's row and return the scores of rcg's own call and of the users' through it."""
    timed = partial(interleave, rounds=1 if arguments.quick else 3)
    ours = partial(attempt, with_rcg, job, A, B)
    theirs = eigsh_calls(job, A, B)
    if len(theirs) > 1:
        theirs = contenders(theirs, arguments.maxtime) or theirs
    same = eigsh_calls(job, A, B, rcg.linalg.eigsh)
    same = {f"rcg.linalg, {call}": same[call] for call in theirs}
    seconds, results = timed({"rcg": partial(ours, maxtime=arguments.maxtime), **same, **theirs})
    if arguments.modes and not job.is_interior:
        limit = min(mode_limit(seconds["rcg"]), arguments.maxtime)
        modes = modes_for(fills_in=not any("sigma" in call for call in job.calls))
        calls = {mode: partial(ours, preconditioner=mode, maxtime=limit) for mode in modes}
        more_seconds, more_results = timed(calls)
        seconds, results = seconds | more_seconds, results | more_results
    answers = {
        name: got if name in theirs | same else pairs_of(got) for name, got in results.items()
    }
    found = verdicts(A, B, job.k, job.calls[0], answers, job.is_interior)

    call = min(theirs, key=lambda name: (found[name] == "failed", seconds[name]))
    outcome = score(seconds[call], seconds["rcg"], found["rcg"] == "ok", arguments.maxtime)
    twin = f"rcg.linalg, {call}"
    drop_in = score(seconds[call], seconds[twin], found[twin] == "ok", arguments.maxtime)
    result = results["rcg"] or {}
    print_row(
        job.label,
        A.shape[0],
        result.get("nmatvec", ""),
        result.get("method", ""),
        time_cell(seconds["rcg"], found["rcg"]),
        time_cell(seconds[call], found[call]),
        call,
        outcome,
        drop_in,
        *(mode_cells(seconds, found) if arguments.modes else ()),
    )
    return outcome, drop_in


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", help="run the rows whose name holds one of these")
    parser.add_argument("--pairs", choices=("one", "many", "all"), default="all")
    parser.add_argument("--quick", action="store_true", help="time one round, not three")
    parser.add_argument("--modes", action="store_true", help='also time "diagonal" and "factor"')
    parser.add_argument("--maxtime", type=float, default=20, help="seconds until rcg has lost")
    parser.add_argument("--chart", help="save a chart to this file")
    return parser.parse_args()


def main():
    arguments = parse_arguments()
    warnings.simplefilter("ignore")  # a solver's complaints show as its verdict
    print_machine("scikit-fem", "scikit-learn", "networkx")
    titles = "Rows", "Products", "Method", "rcg, ms", "eigsh, ms", "Call", "eigsh ÷ rcg"
    titles += ("eigsh ÷ rcg.linalg",)
    print_header("Job", *titles, *(MODE_TITLES if arguments.modes else ()))
    one, many, interior, drop_ins, built = {}, {}, {}, {}, {}
    for job in JOBS:
        if arguments.pairs == ("many" if job.k == 1 else "one"):
            continue
        if arguments.only and not any(text in job.label for text in arguments.only):
            continue
        if job.name not in built:
            built = {job.name: job.build()}
        if built[job.name] is not None:
            group = interior if job.is_interior else one if job.k == 1 else many
            group[job.label], drop_ins[job.label] = run_job(job, *built[job.name], arguments)
    groups = {"k = 1": one, "k > 1": many, "Interior": interior, "Through rcg.linalg": drop_ins}
    for title, scores in groups.items():
        if scores:
            print(f"\n{title}: {summary(scores)}")
    if arguments.chart:
        draw_chart(one | many | interior, arguments.chart, "Jobs, with no options", "eigsh")


if __name__ == "__main__":
    main()
