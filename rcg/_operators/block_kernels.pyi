from rcg._arrays import Array
from rcg._operators.operator import Operator
from rcg._runtime.pacer import Pacer
from rcg._runtime.team import Team

def multiply_panels(
    starts: Array,
    columns: Array,
    values: Array,
    scale: float,
    vectors: Array,
    out: Array,
    pacer: Pacer,
    storage: Array | None = None,
) -> None: ...
def panel_storage(rows: int) -> Array: ...
def blank_panel(rows: int) -> Array: ...
def multiply_into(operator: Operator, vector: Array, out: Array, team: Team) -> None: ...
def multiply_symmetric(
    entries: Array, scale: float, vectors: Array, out: Array, pacer: Pacer
) -> None: ...
