from rcg._minimize.costs.cost import Function
from rcg._points import Point
from rcg.manifolds._layout import Layout
from rcg.manifolds._lift import Lift

class LiftedFunction(Function):
    def __init__(
        self,
        function: Function,
        layout: Layout,
        lift: Lift,
        lifted_layout: Layout,
        is_riemannian: bool,
    ) -> None: ...
    def gradient_below(self, y: Point) -> Point: ...
