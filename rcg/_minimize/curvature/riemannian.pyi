import numpy as np

from rcg._arrays import Array
from rcg._minimize.costs.hessians import LiftedProducts, Products
from rcg._minimize.curvature.hessian import Hessian
from rcg._minimize.objective import Objective

class RiemannianHessian(Hessian):
    epsilon: float
    def __init__(
        self,
        objective: Objective,
        products: Products | LiftedProducts | None,
        extent: float,
        rng: np.random.Generator,
        is_central: bool = False,
    ) -> None: ...
    def complete(self, v: Array, w: Array) -> None: ...
    def __call__(self, v: Array) -> Array: ...
