"""A Hermitian operator that the package makes itself, and so need not probe."""

from collections.abc import Callable

from scipy.sparse.linalg import LinearOperator

from rcg._arrays import Array
from rcg._operators.callback import CallbackOperator


class OwnOperator(LinearOperator):
    """`times` maps rows to rows, with a precision of `epsilon`.

    If it `is_inexact`, its error is that share of `magnitude` for any unit vector.
    """

    def __init__(
        self,
        times: Callable[[Array], Array],
        rows: int,
        dtype: type,
        magnitude: float,
        epsilon: float,
        *,
        is_inexact: bool,
        has_cheap_blocks: bool,
    ) -> None:
        super().__init__(dtype, (rows, rows))
        self.times, self.magnitude, self.epsilon = times, magnitude, epsilon
        self.is_inexact, self.has_cheap_blocks = is_inexact, has_cheap_blocks

    def _matvec(self, vector: Array) -> Array:
        return self.times(vector.reshape(1, -1))[0]

    def wrapped(self) -> CallbackOperator:
        operator = CallbackOperator(self._matvec, self.shape[0], self.dtype.kind == "c")
        operator.offer_block_form(self.times, self.has_cheap_blocks)
        operator.calibrate(self.magnitude, self.epsilon, self.is_inexact)
        return operator
