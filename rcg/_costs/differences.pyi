from rcg._costs.cost import Function
from rcg._geometry.geometry import Geometry

class Differences(Function):
    amplification: float
    stretch: float
    def __init__(self, cost: Function, geometry: Geometry) -> None: ...
