"""Time rcg.linalg against SciPy on the very same calls: shifts, modes, repeated values, operators.

    python -m benchmarks.eigen.awkward [--only TEXT ...] [--maxtime SECONDS]

An answer must have small residuals, and rank no worse than the other library's. A wrong one from
SciPy is marked and keeps its time. A wrong or unfinished one from rcg is a loss.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import rcg
from benchmarks.harness.deadline import attempt, run_within
from benchmarks.harness.scores import score, summary, time_cell
from benchmarks.harness.timing import interleave, print_header, print_machine, print_row
from benchmarks.problems.awkward_jobs import BUILDERS
from benchmarks.problems.large_jobs import honeycomb

RESIDUAL, SAME_VALUE = 1e-10, 1e-7  # of the matrices' norms, and of the largest value found
MATRICES = BUILDERS | {"graphene ribbon": lambda: (honeycomb(300, 40), None)}
CALLS = [
    ("bilinear elements", 80, {"sigma": 1.0}),
    ("torus", 16, {"sigma": 5.5158975525326275}),
    ("isolated value", 24, {"sigma": 10.0}),
    ("four values", 77, {"which": "SA"}),
    ("cavity", 8, {"sigma": 1.0, "which": "LA"}),
    ("cavity", 8, {"sigma": 1.0, "mode": "cayley"}),
    ("plate in shear", 6, {"sigma": 4e5, "mode": "buckling"}),
    ("plane waves", 16, {"which": "SA"}),
    ("separate clusters", 3, {"which": "SM", "tol": 1e-4}),
    ("digits kernel", 20, {"which": "LA"}),
    ("blockaded ring", 10, {"sigma": 0.3}),
    ("graphene ribbon", 20, {"sigma": 0.0}),
    ("graphene ribbon", 20, {"sigma": 1e-6}),
]


def ranks(values, keywords):
    """Ascending, and the lower the more wanted. They move no faster than the values."""
    shift, mode, which = (keywords.get(key) for key in ("sigma", "mode", "which"))
    if shift is None:
        return np.sort({"SA": values, "LA": -values, "SM": abs(values)}[which])
    tops = {None: 1, "buckling": values / shift, "cayley": (values + shift) / shift}[mode]
    reciprocals = (values - shift) / tops
    return np.sort(np.where(reciprocals > 0, reciprocals, np.inf) if which else abs(reciprocals))


def fault(A, B, answer, keywords):
    if answer is None:
        return "failed"
    values, x = answer[0].real, answer[1]
    B = sp.identity(len(x)) if B is None else B
    probe = np.random.default_rng(0).choice([-1.0, 1.0], len(x))
    sizes = abs(A @ probe).max() + abs(values) * abs(B @ probe).max()
    errors = np.linalg.norm(A @ x - (B @ x) * values, axis=0) / np.linalg.norm(x, axis=0) / sizes
    if not errors.max() <= max(RESIDUAL, keywords.get("tol", 0)):
        return "short"
    return "dependent" if np.linalg.cond(x) > 1e6 else "ok"


def within(limit, call):
    try:
        return run_within(limit, partial(attempt, call))[1]
    except TimeoutError:
        return None


def race(calls, limit):
    return interleave({name: partial(within, limit, call) for name, call in calls.items()})


def run_eigsh(name, k, keywords, limit):
    A, B = MATRICES[name]()
    solvers = {"rcg": rcg.linalg.eigsh, "SciPy": sla.eigsh}
    calls = {who: partial(eigsh, A, k, B, **keywords) for who, eigsh in solvers.items()}
    seconds, answers = race(calls, limit)
    found = {who: fault(A, B, answer, keywords) for who, answer in answers.items()}
    if set(found.values()) == {"ok"}:
        both = {who: ranks(answer[0].real, keywords) for who, answer in answers.items()}
        slack = SAME_VALUE * max(abs(answers["rcg"][0]).max(), 1e-5)
        best = np.minimum(*both.values())
        found = {
            who: "ok" if np.all(own <= best + slack) else "missed" for who, own in both.items()
        }
    return A.shape[0], seconds, found


def run_svds(limit):
    """ARPACK gives up on it, so the peer is LAPACK."""
    J = MATRICES["singular band"]()[0]
    calls = {
        "rcg": partial(rcg.linalg.svds, J, 5, which="SM"),
        "SciPy": lambda: scipy.linalg.svd(J.toarray()),
    }
    seconds, answers = race(calls, limit)
    wanted, ours = answers["SciPy"][1], answers["rcg"]
    is_right = ours is not None and abs(np.sort(ours[1]) - wanted[:-6:-1]).max() < 1e-13 * wanted[0]
    return J.shape[0], seconds, {"rcg": "ok" if is_right else "failed", "SciPy": "ok"}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", default=[""])
    parser.add_argument("--maxtime", type=float, default=10, help="seconds until a call has failed")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine("scikit-fem", "scikit-learn")
    print_header("Call", "Rows", "rcg, ms", "SciPy, ms", "SciPy ÷ rcg")
    rows = {
        ", ".join([name, f"k = {k}", *(f"{key}={value}" for key, value in keywords.items())]): (
            partial(run_eigsh, name, k, keywords)
        )
        for name, k, keywords in CALLS
    } | {"singular band, svds, k = 5, which=SM": run_svds}
    scores = {}
    for label, run in rows.items():
        if any(text in label for text in options.only):
            size, seconds, found = run(options.maxtime)
            is_solved = found["rcg"] == "ok"
            scores[label] = score(seconds["SciPy"], seconds["rcg"], is_solved, options.maxtime)
            print_row(label, size, *(time_cell(seconds[w], found[w]) for w in found), scores[label])
    print(f"\n{summary(scores)}")


if __name__ == "__main__":
    main()
