from typing import Any

from numpy.typing import NDArray

from rcg._runtime.team import Team

class Operator:
    rows: int
    length: int
    is_complex: bool
    products: int
    single_products: int
    magnitude: float
    epsilon: float
    scale: float
    is_inexact: bool
    row_sizes: NDArray[Any] | None
    diagonal: NDArray[Any] | None
    @property
    def is_diagonal(self) -> bool: ...
    @property
    def shared_entries(self) -> int | None: ...
    @property
    def single_bytes(self) -> int | None: ...
    def prepare_single(self, team: Team, workers: int | None) -> int: ...
    def single_times(self, vector: NDArray[Any], team: Team) -> NDArray[Any]: ...
    def moderate(self, negated: bool = False) -> None: ...
    def count_products(self, count: int) -> None: ...
    @property
    def has_block_form(self) -> bool: ...
    def times(self, vector: NDArray[Any], team: Team) -> NDArray[Any]: ...
