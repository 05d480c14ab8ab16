"""Fix the sign or phase of finished eigenvectors, whichever solver found them."""

import math
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from rcg._arrays import Array, as_doubles
from rcg._runtime.team import Team

# An eigenvector has fewer correct digits than its eigenvalue. A cosine, or a relative difference
# between entries, below this may be error alone, and must not decide a sign.
VECTOR_ERROR = 1e-6


class Evidence(NamedTuple):
    """What one rank's rows say about the phase of one vector."""

    row: int | None = None  # the first that ties with the largest entry of all ranks
    entry: Any = 0.0
    sums: tuple[Any, Any, Any] = (0.0, 0.0, 0.0)  # x0ᴴx, x0ᴴx0 and xᴴx, in units of their peaks


def fix_phases(x: Array, jac: Array, starts: Array | None, team: Team) -> None:
    """Turn the columns of `x` and `jac` in place, with two collectives. `starts` are rows."""
    vectors, gradients = ([x], [jac]) if x.ndim == 1 else (list(x.T), list(jac.T))
    k = len(vectors)
    given = [] if starts is None else list(starts)
    peaks = [float(np.abs(vector).max(initial=0)) for vector in vectors]
    peaks += [float(np.abs(as_parts(start, x.dtype)).max(initial=0)) for start in given]
    if team.distributed:
        peaks = np.max(team.gather(peaks), axis=0).tolist()

    mine = [weigh(*column) for column in zip_longest(vectors, peaks[:k], given, peaks[k:])]
    for j, of_ranks in enumerate(zip(*team.gather(mine), strict=True)):
        owner = next((rank for rank, its in enumerate(of_ranks) if its.row is not None), None)
        if owner is None:
            continue
        overlap, start_square, square = map(sum, zip(*(its.sums for its in of_ranks), strict=True))
        follows_start = abs(overlap) > VECTOR_ERROR * math.sqrt(abs(start_square * square))
        pivot = overlap if follows_start else of_ranks[owner].entry
        turn = pivot.conjugate() / abs(pivot)
        if turn != 1:
            vectors[j] *= turn
            with np.errstate(all="ignore"):  # the run has reported a gradient that overflows
                gradients[j] *= turn
            if not follows_start and owner == team.rank:
                vectors[j][mine[j].row] = abs(pivot)  # real to the last bit


def weigh(vector: Array, peak: float, start: Array | None, start_peak: float) -> Evidence:
    if not (len(vector) and 0 < peak < math.inf):
        return Evidence()
    ties = np.abs(vector) >= (1 - VECTOR_ERROR) * peak
    first = int(ties.argmax())
    evidence = Evidence(first, vector[first].item()) if ties[first] else Evidence()
    if start is None or not 0 < start_peak < math.inf:
        return evidence
    start, vector = (as_parts(start, vector.dtype) / start_peak).view(vector.dtype), vector / peak
    pairs = (start, vector), (start, start), (vector, vector)
    # Without BLAS, whose sums depend on its number of threads.
    overlap, start_square, square = (np.einsum("i,i", u.conj(), v).item() for u, v in pairs)
    return evidence._replace(sums=(overlap, start_square, square))


def as_parts(start: Array, dtype: Any) -> Array:
    """Real and imaginary parts, which stay finite where a modulus would not."""
    return as_doubles(start, dtype).view(float)
