"""rcg.minimize(starts=N) against a plain loop over rcg.minimize, on costs with many minima.

    python -m benchmarks.minimize.starts [--starts 100] [--seeds 3] [--workers 2] [--only TEXT ...]

The loop runs from the same random points. Times and calls are sums over the seeds, and a call is
one of the cost or of its gradient. "As low" counts the seeds at which rcg's value is as low as the
loop's, to 1e-10 of its size. Both values are the least over all seeds.
"""

import argparse
import warnings
from functools import partial

import numpy as np

import rcg
from benchmarks.harness.timing import figure, interleave, print_header, print_machine, print_row
from benchmarks.problems.many_minima import lennard_jones, spin_glass, thomson, wells
from rcg._minimize.starts.trial import draw_key, stream_of

PROBLEMS = {
    "Thomson 50": partial(thomson, 50),
    "Thomson 100": partial(thomson, 100),
    "Lennard-Jones 13": partial(lennard_jones, 13),
    "spin glass 40": partial(spin_glass, 40),
    "graded wells 20": partial(wells, 20),
}
SAME_SHARE = 1e-10


def solve(problem, **options):
    result = rcg.minimize(problem.fun, None, problem.manifold, jac=problem.jac, **options)
    return result.fun, result.nfev + (result.njev if callable(problem.jac) else 0)


def loop(problem, starts, rng):
    streams = [rng, *(stream_of(draw_key(rng), index) for index in range(1, starts))]
    values, calls = zip(*(solve(problem, rng=stream) for stream in streams), strict=True)
    return min(values), sum(calls)


def compare(name, problem, options):
    rows = []
    for seed in range(options.seeds):
        ours = partial(solve, problem, starts=options.starts, workers=options.workers, rng=seed)
        calls = {"loop": partial(loop, problem, options.starts, seed), "rcg": ours}
        seconds, results = interleave(calls)
        rows.append([(seconds[who], *results[who]) for who in calls])
    (their_time, theirs, their_calls), (time, ours, calls) = np.transpose(rows, (1, 2, 0))
    print_row(
        name,
        problem.minimum or "",
        f"{theirs.min():.9f}",
        f"{ours.min():.9f}",
        f"{np.sum(ours <= theirs + SAME_SHARE * abs(theirs))} of {options.seeds}",
        figure(their_time.sum()),
        figure(time.sum()),
        figure(their_time.sum() / time.sum()),
        figure(their_calls.sum() / calls.sum()),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--starts", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=[""])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine()
    values = "lowest known", "loop", "rcg", "as low"
    print_header("problem", *values, "loop, s", "rcg, s", "time ratio", "call ratio")
    for name, build in PROBLEMS.items():
        if any(text in name for text in options.only):
            compare(name, build(), options)


if __name__ == "__main__":
    main()
