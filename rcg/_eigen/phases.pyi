from rcg._arrays import Array
from rcg._runtime.team import Team

def fix_phases(x: Array, jac: Array, starts: Array | None, team: Team) -> None: ...
