"""Solve eigenproblems of 1000 to 20000 rows with known spectra, and count the outcomes by kind.

    python -m benchmarks.campaigns.large [--count 3000] [--first 0] [--workers 1] [--seconds 4]
        [--seeds 17 230] [--kind "penalty rows" near] [--verbose]

Case number i depends on i alone, so `--seeds i` repeats it. `--kind` keeps those of the cases whose
description holds all of the given phrases; `benchmarks.problems.large_kinds` lists the words.
"""

import argparse
import os
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.campaigns.large_calls import UnfinishedError, solve
from benchmarks.campaigns.large_judge import faults_of
from benchmarks.campaigns.large_workers import Lost, results_of
from benchmarks.campaigns.methods import methods_reached
from benchmarks.problems.large_eigenproblems import Case, draw_case
from benchmarks.problems.large_kinds import Kind, draw_kind

OUTCOMES = ("right", "unfinished", "wrong success", "false certificate", "exception")
FAILURES = OUTCOMES[2:]
GRACE_SECONDS = 8  # beyond twice the limit, to build and judge a case before its process is killed
MOST_BYTES = 6 * 2**30  # of address space for each process


class Record(NamedTuple):
    kind: Kind
    label: str
    outcome: str
    remark: str
    methods: tuple[str, ...] = ()
    seconds: float = 0.0
    size: tuple[int, int] | None = None

    def __str__(self) -> str:
        route = " > ".join(self.methods) or "no method"
        return f"{self.label} [{route}; {self.seconds:.2f} s] {self.remark}".strip()


def run(case: Case, seconds: float | None = None) -> Record:
    answer, started = None, time.perf_counter()
    with methods_reached() as methods:
        try:
            answer = solve(case, seconds)
        except UnfinishedError as error:
            is_late = seconds is not None and time.perf_counter() - started >= seconds
            outcome, remark = "unfinished", "time limit" if is_late else f"gave up: {error}"
        except Exception as error:  # one case must not end a long campaign
            outcome, remark = "exception", f"{type(error).__name__}: {error}"
    spent = time.perf_counter() - started
    if answer is not None:
        remark = "; ".join(faults_of(case, answer))
        outcome = "false certificate" if answer.is_certified else "wrong success"
        outcome = outcome if remark else "right"
        # A trusted start may lead to the wrong pairs, as long as they are not certified.
        is_excused = not remark or case.kind.start == "trusted wrong start"
        if case.kind.check == "certify" and not answer.is_certified and is_excused:
            outcome, remark = "unfinished", f"not certified; {remark or 'the pairs are right'}"
    size = case.pencil.rows, case.k
    return Record(case.kind, str(case), outcome, remark, tuple(methods), spent, size)


def run_seed(seed: int, seconds: float) -> Record:
    return run(draw_case(seed), seconds)


def record_of_loss(seed: int, loss: Lost, seconds: float) -> Record:
    kind = draw_kind(seed)
    if loss.has_hung:
        return Record(kind, str(kind), "unfinished", "hung, and was killed", seconds=seconds)
    return Record(kind, str(kind), "exception", f"the process died with code {loss.exit_code}")


def print_table(title: str, records: list[Record], keys: Callable[[Record], Iterable[str]]) -> None:
    groups = defaultdict(list)
    for record in records:
        for key in keys(record):
            groups[key].append(record)
    print(f"\n{title:30}", *OUTCOMES, "median s", sep="  ")
    for key, group in sorted(groups.items()):
        tally = Counter(record.outcome for record in group)
        counts = (f"{tally[outcome] or '.':>{len(outcome)}}" for outcome in OUTCOMES)
        median = np.median([record.seconds for record in group])
        print(f"{key:30}", *counts, f"{median:8.2f}", sep="  ")


def word_for(field: str, record: Record) -> list[str]:
    return [getattr(record.kind, field)]


def print_summary(records: list[Record]) -> None:
    for field in Kind._fields:
        print_table(field, records, partial(word_for, field))
    print_table("method reached", records, lambda record: record.methods or ["no method"])
    print_table("total", records, lambda _: [f"{len(records)} cases"])
    if sizes := [record.size for record in records if record.size]:
        for name, column in zip("nk", np.transpose(sizes), strict=True):
            print(f"{name}: {column.min()} to {column.max()}, median {np.median(column):.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=3000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=4.0, help="the limit for one case")
    parser.add_argument("--seeds", type=int, nargs="+", help="in place of --first and --count")
    parser.add_argument("--kind", nargs="+", default=[], help="phrases that a case must have")
    parser.add_argument("--verbose", action="store_true", help="print the right cases too")
    arguments = parser.parse_args()
    seeds = arguments.seeds or range(arguments.first, arguments.first + arguments.count)
    for phrase in arguments.kind:
        seeds = [seed for seed in seeds if phrase in ", ".join(draw_kind(seed))]
    if not seeds or arguments.workers < 1:
        parser.error("there is no such case, or no worker to run it")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # the workers inherit these
        os.environ.setdefault(name, "1")

    job, records = partial(run_seed, seconds=arguments.seconds), []
    patience = 2 * arguments.seconds + GRACE_SECONDS
    for seed, result in results_of(job, seeds, arguments.workers, patience, MOST_BYTES):
        record = record_of_loss(seed, result, patience) if isinstance(result, Lost) else result
        records.append(record)
        if record.outcome != "right" or arguments.verbose or arguments.seeds:
            print(f"{record.outcome} {seed}: {record}", flush=True)
    print_summary(records)
    raise SystemExit(any(record.outcome in FAILURES for record in records))


if __name__ == "__main__":
    main()
