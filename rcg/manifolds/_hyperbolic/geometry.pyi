from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import Layout

class BallGeometry(Geometry):
    def __init__(self, layout: Layout, is_strict: bool) -> None: ...

class HyperboloidGeometry(Geometry): ...
