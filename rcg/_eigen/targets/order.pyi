from rcg._arrays import Array

DOWN: int
BY_MAGNITUDE: int
UP: int
BOTH_DOWN_FIRST: int
BOTH_WAYS: int

class Order:
    rankings: int
    def __init__(self, pole: float, side: int, offset: float) -> None: ...
    def indices(self, values: Array) -> Array: ...
    def rank_bounds(self, ranking: int, values: Array, errors: Array) -> Array: ...
