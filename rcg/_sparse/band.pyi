from typing import Any

from rcg._arrays import Array
from rcg._sparse.solver import Solver
from rcg._sparse.terms import Terms

class BandSolver(Solver):
    def __init__(self, order: Array, heights: Array, dtype: Any) -> None: ...
    def factorise(self, terms: Terms, lift: float) -> bool: ...
