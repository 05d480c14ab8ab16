"""How many threads a run's own kernels get."""

from rcg._runtime import parallel
from rcg._runtime.pacer import Pacer
from rcg._runtime.team import Team

# Below these sizes for each thread, waking it costs more than it saves.
ENTRIES_PER_THREAD = 25_000
ROWS_PER_THREAD = 2_000
MOST_THREADS_PER_CORE = 4


def plan_threads(team: Team, workers: int | None, length: int, entries: int) -> Pacer | None:
    """Give the team the caller's `workers`, or return a pacer if threads might pay.

    `length` counts the doubles of a vector, and `entries` those of the largest product that our
    threads can share.
    """
    if workers is not None:
        cores = parallel.core_count()
        team.use_threads(cores if workers < 0 else min(workers, MOST_THREADS_PER_CORE * cores))
    elif entries >= 2 * ENTRIES_PER_THREAD and (allowed := parallel.default_threads()) > 1:
        threads = max(1, min(allowed, length // ROWS_PER_THREAD))
        return Pacer(team, threads, min(allowed, entries // ENTRIES_PER_THREAD))
    return None
