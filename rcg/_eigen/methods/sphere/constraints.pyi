from typing import Any

from numpy.typing import NDArray

from rcg._runtime.team import Team

class Constraints:
    count: int
    def __init__(self, vectors: NDArray[Any], mass_vectors: NDArray[Any], team: Team) -> None: ...
    def use_first(self, count: int) -> None: ...
    def clean(self, vector: NDArray[Any], is_residual: bool = False) -> None: ...
