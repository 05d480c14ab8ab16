from rcg._minimize.costs.cost import Function
from rcg.manifolds._geometry import Geometry

class Differences(Function):
    amplification: float
    stretch: float
    def __init__(self, cost: Function, geometry: Geometry) -> None: ...
    def stretch_to(self, stretch: float) -> None: ...
