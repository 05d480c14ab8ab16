from typing import Any

from rcg._arrays import Array

def colours_of(rows: Any) -> Array: ...
