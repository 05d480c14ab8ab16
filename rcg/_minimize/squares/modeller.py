"""Make the Gauss–Newton model at each iterate, and vouch for its Jacobian."""

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.models.model import Model, Scales
from rcg._minimize.models.steps import Audit
from rcg._minimize.squares.agreement import Agreement
from rcg._minimize.squares.differences import Differences
from rcg._minimize.squares.model import GaussNewtonModel
from rcg._minimize.squares.normal import NormalMatrices
from rcg._minimize.squares.residuals import SumOfSquares
from rcg._minimize.vectors import norm

# With caution 1 the model lies above a robust loss, as in reweighted least squares, and converges
# slowly. With 0 it has the loss's own curvature (Triggs and others, 2000), and holds only nearby.
CAUTION_FACTOR, LEAST_CAUTION = 4, 1e-4
SETTLED = 1e-9  # a step, relative to the size that an entry has had
LINEAR_RATE = 1e-2  # of the residuals' norm in a step, above which it converges only linearly
UNDERFLOW = 1e-145


class GaussNewton:
    def __init__(self, squares: SumOfSquares, rng: np.random.Generator) -> None:
        self.squares, self.rng = squares, rng
        self.normals, self.scales, self.caution = NormalMatrices(), Scales(), 1.0
        self.last: GaussNewtonModel | None = None
        self.first_norm = 0.0

    def at(self, x: Array) -> Model:
        here = self.squares.at(x)
        with np.errstate(all="ignore"):
            model = GaussNewtonModel(
                self.squares, here, self.normals, self.scales, self.caution, self.rng
            )
        if self.last is None:
            self.first_norm, self.sizes = self.first_norm or norm(here.r), np.abs(x)
        elif self.creeps_to_zero(model, self.last):
            model.is_at_lower_bound = True
        self.last, self.sizes = model, np.maximum(self.sizes, np.abs(x))
        return model

    def creeps_to_zero(self, model: GaussNewtonModel, last: GaussNewtonModel) -> bool:
        """Towards a root at the origin, x and the residuals' rounding fade along with them."""
        size = norm(model.linearisation.r)
        if size > EPSILON * self.first_norm:
            return False
        moves = np.abs(model.coordinates.x - last.coordinates.x)
        is_slow = (
            size > LINEAR_RATE * norm(last.linearisation.r) or size < EPSILON**2 * self.first_norm
        )
        return is_slow and bool(
            np.all(
                moves <= SETTLED * np.minimum(self.sizes, 1) + EPSILON * np.abs(model.coordinates.x)
            )
        )

    def note_step(self, is_good: bool) -> None:
        factor = 1 / CAUTION_FACTOR if is_good else CAUTION_FACTOR**2
        self.caution = min(max(self.caution * factor, LEAST_CAUTION), 1)

    def audit(self, model: Model) -> Audit:
        assert isinstance(model, GaussNewtonModel)
        agreement, source = Agreement(model), self.squares.jacobians
        if self.first_norm < UNDERFLOW:
            return Audit(False, "The squares of the residuals underflow. Scale the residuals up.")
        is_close = agreement.is_close()
        if isinstance(source, Differences) and not source.is_central:
            return Audit(is_close and not source.has_faint_column)
        if is_close:
            return Audit(True)
        if (fault := agreement.fault()) is None:
            return Audit(True)
        if isinstance(source, Differences) and source.sparsity is None:
            return Audit(False)
        cause = "Test jac."
        if getattr(source, "sparsity", None) is not None:
            cause = "jac_sparsity may lack an entry."
        return Audit(
            False, f"The Jacobian is wrong, unless the residuals have a kink at x: {fault}. {cause}"
        )

    def refine(self, audit: Audit) -> bool:
        source = self.squares.jacobians
        if not (
            isinstance(source, Differences)
            and source.refine(not audit.is_sound and not audit.fault)
        ):
            return False
        self.squares.recent.clear()
        self.last = None
        return True
