import numpy as np

from rcg._minimize.costs.hessians import LiftedProducts, Products
from rcg._minimize.objective import Objective
from rcg._minimize.preconditioner import Preconditioner

class Newton(Preconditioner):
    c2: float
    products: Products | None
    def __init__(
        self,
        objective: Objective,
        products: Products | LiftedProducts | None,
        inner: Preconditioner,
        c2: float,
        gtol: float | None,
        rng: np.random.Generator,
    ) -> None: ...
