from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from rcg._points import Point

def checked_size(size: int) -> int: ...

class Layout:
    size: int
    def flatten(self, value: Point, name: str) -> NDArray[np.float64]: ...
    def unflatten(self, flat: NDArray[np.float64]) -> Point: ...

class ArrayLayout(Layout):
    shape: tuple[int, ...]
    is_complex: bool
    def __init__(self, shape: tuple[int, ...], is_complex: bool = False) -> None: ...

class TupleLayout(Layout):
    parts: tuple[Layout, ...]
    def __init__(self, parts: Iterable[Layout]) -> None: ...

def layout_of(point: Point, name: str) -> Layout: ...
def stacked(base: Layout, count: int) -> Layout: ...
