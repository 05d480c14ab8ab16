"""What every rank runs under mpiexec. Rank 0 pickles all outcomes to the file in argv[1]."""

import contextlib
import io
import pickle
import signal
import sys
import time
import warnings

import numpy as np
from mpi4py import MPI
from mpi_problems import COMPLEX, CONSTRAINT, MASS, START, STIFF, A, N, shares
from scipy.sparse.linalg import LinearOperator

import rcg

WORLD = MPI.COMM_WORLD
IS_LAST = WORLD.rank == WORLD.size - 1


class CountingComm(MPI.Intracomm):
    calls = 0

    def __getattribute__(self, name):
        if name in ("Allreduce", "allgather", "bcast"):
            CountingComm.calls += 1
        return super().__getattribute__(name)


class Share:
    """This rank's rows."""

    def __init__(self, layout):
        self.rows = shares(layout, WORLD.size)[WORLD.rank]

    def operator(self, matrix, after=lambda product: product):
        block = matrix[self.rows]

        def multiply(vector):
            return after(block @ np.concatenate(WORLD.allgather(vector)))

        return LinearOperator((block.shape[0],) * 2, multiply, dtype=matrix.dtype)

    def lowest(self, matrix=A, after=lambda product: product, comm=WORLD, **options):
        return rcg.minimize_sphere(self.operator(matrix, after), comm=comm, **options)

    def pairs(self, k, matrix=A, after=lambda product: product, **options):
        return rcg.eigenpairs(self.operator(matrix, after), k, comm=WORLD, **options)


def on_last_rank(call, fault):
    """Return a function that passes its argument on, but for one call on the last rank."""
    calls = iter(range(10**9))
    return lambda value: fault(value) if next(calls) == call and IS_LAST else value


def raising(error):
    def fault(value):
        raise error

    return fault


def only_last(value, otherwise=None):
    return value if IS_LAST else otherwise


def with_nan(product):
    return np.nan * product


def interrupt(product):
    signal.raise_signal(signal.SIGINT)
    return product


def slowly(product):
    time.sleep(0.002)
    return product


def printed(share):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        share.lowest(disp=True)
    return text.getvalue()


def messages_in_20_steps(share):
    counts = []
    for maxiter in (10, 30):
        CountingComm.calls = 0
        share.lowest(comm=CountingComm(WORLD), maxiter=maxiter)
        counts.append(CountingComm.calls)
    return counts[1] - counts[0]


def messages_per_block_step(share):
    """For few pairs and for many, on a diagonal that is long enough for a block."""
    rows = 10 * (share.rows.stop - share.rows.start)
    entries = 10.0 * share.rows.start + np.arange(rows)
    matrix = LinearOperator((rows, rows), lambda vector: entries * vector, dtype=float)
    rates = []
    for k in (3, 24):
        counts = []
        for maxiter in (5, 25):
            CountingComm.calls = 0
            options = {"maxiter": maxiter, "preconditioner": lambda r: r}
            rcg.eigenpairs(matrix, k, comm=CountingComm(WORLD), **options)
            counts.append(CountingComm.calls)
        rates.append((counts[1] - counts[0]) / 20)
    return rates


def faults_at_every_product(share, k, most):
    products = share.pairs(k, maxiter=most).nmatvec
    return [
        outcome_of(lambda s, f=f, i=i: s.pairs(k, after=on_last_rank(i, f), maxiter=most), share)
        for i in range(products)
        for f in (with_nan, raising(KeyError("lost")))
    ]


SCENARIOS = {
    "lowest": lambda s: s.lowest(),
    "start": lambda s: s.lowest(x0=START[s.rows]),
    "pairs": lambda s: s.pairs(4),
    "many pairs": lambda s: s.pairs(30),
    "largest": lambda s: s.pairs(2, largest=True),
    "mass": lambda s: s.pairs(3, B=s.operator(MASS)),
    "signs": lambda s: s.pairs(3, COMPLEX, x0=START[s.rows]),
    "real as complex": lambda s: s.pairs(3, A.astype(complex)),
    "complex": lambda s: s.pairs(2, COMPLEX),
    "constraint": lambda s: s.lowest(orthogonal_to=CONSTRAINT[s.rows]),
    "preconditioner": lambda s: s.lowest(preconditioner=s.operator(np.linalg.inv(A.toarray()))),
    "local preconditioner": lambda s: s.lowest(preconditioner=lambda r: r / 4),
    "printed": printed,
    "messages": messages_in_20_steps,
    "block messages": messages_per_block_step,
    "crawl": lambda s: s.lowest(STIFF, maxiter=120),
    "factor": lambda s: s.lowest(preconditioner="factor"),
    "NaN in x0": lambda s: s.lowest(x0=START[s.rows] * only_last(np.nan, 1)),
    "length of x0": lambda s: s.lowest(x0=only_last(np.ones(N + 1), START[s.rows])),
    "bad option": lambda s: s.lowest(c1=only_last(2)),
    "other option": lambda s: s.lowest(gtol=only_last(1e-3)),
    "plain matrix": lambda s: rcg.minimize_sphere(only_last(A, s.operator(A)), comm=WORLD),
    "not symmetric": lambda s: s.lowest(A + np.eye(N, k=2)),
    "NaN": lambda s: s.lowest(after=on_last_rank(9, with_nan)),
    "raises": lambda s: s.lowest(after=on_last_rank(9, raising(KeyError("lost")))),
    "interrupt": lambda s: s.lowest(after=on_last_rank(9, interrupt)),
    "maxtime": lambda s: s.lowest(after=slowly, maxtime=only_last(0.02)),
    "maxtime, pairs": lambda s: s.pairs(3, after=slowly, maxtime=only_last(0.02)),
    "stop": lambda s: s.lowest(callback=only_last(on_last_rank(4, raising(StopIteration)))),
    "stop, pairs": lambda s: s.pairs(3, callback=on_last_rank(0, raising(StopIteration))),
    "callback raises": lambda s: s.lowest(callback=on_last_rank(4, raising(KeyError("lost")))),
    "every product": lambda s: faults_at_every_product(s, 1, 4),
    "every product, pairs": lambda s: faults_at_every_product(s, 2, 1),
    "afterwards": lambda s: s.lowest(),
}


def outcome_of(scenario, share):
    try:
        return scenario(share)
    except BaseException as error:
        return error


if __name__ == "__main__":
    warnings.simplefilter("ignore", rcg.ConvergenceWarning)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    share = Share(sys.argv[2])
    outcomes = {name: WORLD.gather(outcome_of(run, share)) for name, run in SCENARIOS.items()}
    if WORLD.rank == 0:
        with open(sys.argv[1], "wb") as file:
            pickle.dump(outcomes, file)
