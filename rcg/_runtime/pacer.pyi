from rcg._runtime.team import Team

class Pacer:
    def __init__(
        self, team: Team, threads: int, product_threads: int, is_fixed: bool = False
    ) -> None: ...
