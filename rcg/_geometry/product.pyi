from collections.abc import Iterable

from rcg._geometry.geometry import Geometry
from rcg._geometry.layout import Layout

class ProductGeometry(Geometry):
    def __init__(self, layout: Layout, parts: Iterable[Geometry]) -> None: ...
