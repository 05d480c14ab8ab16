from typing import Any

from numpy.typing import NDArray

from rcg._runtime.team import Team

class RandomVectors:
    def __init__(self, key: int, rows: int, is_complex: bool, team: Team) -> None: ...
    def depend_on(self, numbers: NDArray[Any]) -> None: ...
    def draw(self) -> NDArray[Any]: ...
