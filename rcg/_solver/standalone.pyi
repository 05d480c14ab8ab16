from collections.abc import Callable

from rcg._options import Options

def search(
    function: Callable[[float], float],
    derivative: Callable[[float], float],
    step: float,
    options: Options,
    noise: float = 0,
) -> float | None: ...
def beta(options: Options, products: dict[str, float]) -> float: ...
