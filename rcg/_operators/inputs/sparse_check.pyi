from typing import Any, NamedTuple

from numpy.typing import NDArray

class Findings(NamedTuple):
    in_range: bool
    finite: bool
    mirrored: bool
    magnitude: float
    diagonal: NDArray[Any]

def inspect(starts: NDArray[Any], columns: NDArray[Any], values: NDArray[Any]) -> Findings: ...
