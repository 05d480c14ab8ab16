from rcg._geometry.geometry import Geometry
from rcg._geometry.layout import Layout

class FrameGeometry(Geometry):
    def __init__(self, layout: Layout, spans: bool) -> None: ...
