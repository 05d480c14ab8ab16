from rcg._arrays import Array

class Solver:
    size: int
    entries: int
    parts: int
    most_vectors: int
    def solve(self, vectors: Array, threads: int) -> None: ...
