"""Time rcg.least_squares on pose graphs, against Gauss–Newton on SciPy's splu and against GTSAM.

    python -m benchmarks.minimize.poses [--only TEXT ...] [--rounds N] [--hess]

RCG_POSE_GRAPHS names the folder of the public graphs, and RCG_GTSAM an interpreter that has gtsam.
`--hess` adds rcg.minimize with the sparse Hessian. rcg has no options. An answer must consist of
rotations, with a cost within 1e-10 of the minimum; a run that fails is charged 20 seconds. "splu,
1e-6" and GTSAM may stop at 1e-6, which is all that most users of a pose graph need.

GTSAM runs with Frobenius factors, whose cost is the same, and is told at which value to stop. It
also runs with its usual BetweenFactor and the same isotropic noise, to its own stop. That cost
differs slightly, but its answers meet the same test. Each gets its fastest optimiser, linear solver
and ordering.
"""

import argparse
import os
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import rcg
from benchmarks.harness.deadline import attempt
from benchmarks.harness.processes import in_own_process
from benchmarks.harness.scores import score, summary
from benchmarks.harness.timing import figure, interleave, print_header, print_machine, print_row
from benchmarks.minimize.gauss_newton import gauss_newton
from benchmarks.problems import pose_graphs
from benchmarks.problems.cost_parts import MEMBERSHIP

ACCURACY, LOOSE, PUBLISHED_DIGITS = 1e-10, 1e-6, 5e-4
MOST_SECONDS = 20
GRAPHS = {name: partial(pose_graphs.load, name) for name in pose_graphs.PUBLISHED_MINIMA} | {
    "Manhattan": lambda: pose_graphs.manhattan(np.random.default_rng(0), 5000, 20),
    "torus": lambda: pose_graphs.torus(np.random.default_rng(0), 100, 40),
    "cube": lambda: pose_graphs.cube(np.random.default_rng(0), 12),
}
SPLU = {"splu": ACCURACY, "splu, 1e-6": LOOSE}
GTSAM_FACTORS = {"GTSAM": "Frobenius", "GTSAM, usual": "usual"}
GTSAM_CHOICES = {
    "method": ["GaussNewton", "LevenbergMarquardt"],
    "solver": ["MULTIFRONTAL_CHOLESKY", "SEQUENTIAL_CHOLESKY", "MULTIFRONTAL_SOLVER"],
    "ordering": ["COLAMD", "METIS"],
}


class Judge:
    def __init__(self, name, graph):
        self.cost = graph.cost()
        self.minimum = self.cost(gauss_newton(graph, graph.chordal_start(), 1e-14))[0]
        published = pose_graphs.PUBLISHED_MINIMA.get(name, self.minimum)
        assert abs(self.minimum / published - 1) <= PUBLISHED_DIGITS

    def accepts(self, x, accuracy=LOOSE):
        if x is None:
            return False
        R = x[0]
        is_member = np.abs(R @ R.swapaxes(1, 2) - np.eye(R.shape[1])).max() <= MEMBERSHIP
        is_member = is_member and np.linalg.det(R).min() > 0
        return is_member and self.cost(x)[0] <= (1 + accuracy) * self.minimum


class Gtsam:
    """Each call runs the fastest mode again. `seconds` is the least that a right answer took."""

    def __init__(self, python, path, factors, accepts):
        self.python, self.path, self.factors, self.accepts = python, path, factors, accepts
        self.seconds, self.mode = np.inf, {key: c[0] for key, c in GTSAM_CHOICES.items()}
        self()
        for key, choices in GTSAM_CHOICES.items():
            for choice in choices[1:]:
                self(**{key: choice})

    def __call__(self, **changes):
        mode, answer = self.mode | changes, self.path.with_name("answer.npz")
        job = [str(self.path), str(answer), self.factors, *mode.values()]
        seconds = in_own_process(self.python, "benchmarks.minimize.gtsam_worker", job, MOST_SECONDS)
        if seconds is not None and seconds < self.seconds:
            with np.load(answer) as x:
                if self.accepts((x["R"], x["t"])):
                    self.seconds, self.mode = seconds, mode


def rcg_calls(graph, x0, with_hess):
    (residuals, jacobian), manifold = graph.squares(), graph.manifold()
    calls = {"rcg": partial(attempt, rcg.least_squares, residuals, x0, manifold, jac=jacobian)}
    if with_hess:
        derivatives = {"jac": True, "hess": graph.hessian()}
        calls["rcg, hess"] = partial(
            attempt, rcg.minimize, graph.cost(), x0, manifold, **derivatives
        )
    return calls


def loosest_tolerance(graph, x0, judge, accuracy):
    """Where Gauss–Newton converges slowly, its promise understates what is left."""
    tolerances = (accuracy / factor for factor in (2, 20))
    return next(
        (t for t in tolerances if judge.accepts(gauss_newton(graph, x0, t), accuracy)),
        accuracy / 200,
    )


def measure(graph, x0, judge, options):
    """The seconds of each contender, which are infinite if it failed, and rcg's iterations."""
    ours = rcg_calls(graph, x0, options.hess)
    calls = ours | {
        name: partial(gauss_newton, graph, x0, loosest_tolerance(graph, x0, judge, accuracy))
        for name, accuracy in SPLU.items()
    }
    with tempfile.TemporaryDirectory() as folder:
        path, target = Path(folder, "graph.npz"), (1 + LOOSE) * judge.minimum
        np.savez(path, R=x0[0], t=x0[1], target=target, **vars(graph))
        workers = {
            name: Gtsam(options.gtsam, path, factors, judge.accepts)
            for name, factors in GTSAM_FACTORS.items()
            if options.gtsam
        }
        seconds, results = interleave(calls | workers, options.rounds, MOST_SECONDS)
    answers = {name: r.x if (r := results[name]) and r.success else None for name in ours}
    for name, x in (answers | {name: results[name] for name in SPLU}).items():
        seconds[name] = seconds[name] if judge.accepts(x, SPLU.get(name, ACCURACY)) else np.inf
    seconds |= {name: worker.seconds for name, worker in workers.items()}
    return seconds, results["rcg"].nit if results["rcg"] else ""


def rows(options):
    for name, build in GRAPHS.items():
        starts = [
            s for s in ("chordal", "odometry") if any(t in f"{name}, {s}" for t in options.only)
        ]
        if starts and (graph := build()):
            judge = Judge(name, graph)
            for start in starts:
                x0 = getattr(graph, f"{start}_start")()
                yield f"{name}, {start}", graph, *measure(graph, x0, judge, options)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", default=[""])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--hess", action="store_true")
    options = parser.parse_args()
    options.gtsam = os.environ.get("RCG_GTSAM")
    warnings.simplefilter("ignore", rcg.ConvergenceWarning)
    print_machine()
    peers = [*SPLU, *(GTSAM_FACTORS if options.gtsam else [])]
    columns = ["rcg", *["rcg, hess"] * options.hess, *peers]
    print_header("Graph and start", "Poses", "Edges", "Iterations", *(f"{c}, ms" for c in columns))
    scores = {peer: {} for peer in peers}
    for label, graph, seconds, iterations in rows(options):
        cells = (figure(1e3 * seconds[c]) if seconds[c] < np.inf else "failed" for c in columns)
        print_row(label, graph.count, len(graph.tails), iterations, *cells)
        charged = {name: s if s < np.inf else MOST_SECONDS for name, s in seconds.items()}
        for peer in peers:
            scores[peer][label] = score(
                charged[peer], charged["rcg"], seconds["rcg"] < np.inf, MOST_SECONDS
            )
    print()
    for peer, found in scores.items():
        public = {k: v for k, v in found.items() if k.split(",")[0] in pose_graphs.PUBLISHED_MINIMA}
        for title, group in {"public graphs": public, "all graphs": found}.items():
            if group:
                print(f"{peer} ÷ rcg, {title}: {summary(group)}")


if __name__ == "__main__":
    main()
