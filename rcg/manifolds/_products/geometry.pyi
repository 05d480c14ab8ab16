from collections.abc import Iterable

from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import Layout

class ProductGeometry(Geometry):
    def __init__(self, layout: Layout, parts: Iterable[Geometry]) -> None: ...
