from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import Layout

class InterpretedGeometry(Geometry):
    def __init__(self, layout: Layout, manifold: object, has_plain_metric: bool) -> None: ...
