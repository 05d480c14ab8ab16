from rcg._geometry.geometry import Geometry
from rcg._geometry.layout import Layout

class InterpretedGeometry(Geometry):
    def __init__(self, layout: Layout, manifold: object, has_plain_metric: bool) -> None: ...
