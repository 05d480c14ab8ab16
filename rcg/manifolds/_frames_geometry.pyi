from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import Layout

class FrameGeometry(Geometry):
    def __init__(self, layout: Layout, spans: bool) -> None: ...
