from rcg._arrays import Array
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import Layout

class SphereGeometry(Geometry):
    def __init__(self, layout: Layout, radius: float) -> None: ...

class SubsphereGeometry(SphereGeometry):
    def __init__(self, layout: Layout, radius: float, normals: Array) -> None: ...

class UnitRowsGeometry(Geometry):
    def __init__(self, layout: Layout, width: int) -> None: ...

class ObliqueGeometry(Geometry): ...
