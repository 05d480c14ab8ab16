from rcg._arrays import Array
from rcg._runtime.watch import Watch
from rcg._sparse.analysis import Analysis
from rcg._sparse.summands import Summands

def stored_entries(heights: Array, widths: Array) -> Array: ...

class Fronts:
    order: Array
    places: Array
    scales: Array
    least_pivot: float
    def __init__(
        self, analysis: Analysis, terms: Summands, is_definite: bool, is_single: bool
    ) -> None: ...
    def factorise(
        self,
        terms: Summands,
        scales: Array,
        lift: float,
        schedule: tuple[Array, Array],
        threads: int,
        spare_bytes: float,
        watch: Watch,
    ) -> bool: ...
