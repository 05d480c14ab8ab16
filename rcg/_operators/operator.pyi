from typing import Any

from numpy.typing import NDArray

from rcg._linalg.team import Team

class Operator:
    rows: int
    length: int
    is_complex: bool
    products: int
    magnitude: float
    epsilon: float
    scale: float
    diagonal: NDArray[Any] | None
    def times(self, vector: NDArray[Any], team: Team) -> NDArray[Any]: ...
