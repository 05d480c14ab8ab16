from rcg._eigen.inverses.preconditioner import Preconditioner

class Contest(Preconditioner):
    def __init__(self, given: Preconditioner, plain: Preconditioner) -> None: ...
