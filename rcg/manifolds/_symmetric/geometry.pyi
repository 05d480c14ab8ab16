from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import Layout

class SymmetricGeometry(Geometry):
    def __init__(self, layout: Layout, sign: float) -> None: ...

class PositiveDefiniteGeometry(SymmetricGeometry):
    def __init__(self, layout: Layout) -> None: ...
