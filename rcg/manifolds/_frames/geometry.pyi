from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import Layout
from rcg.manifolds._weight import Weight

class FrameGeometry(Geometry):
    def __init__(self, layout: Layout, spans: bool) -> None: ...

class WeightedFrameGeometry(FrameGeometry):
    def __init__(self, layout: Layout, spans: bool, weight: Weight) -> None: ...
