from rcg._eigen.preconditioners.preconditioner import Preconditioner

class Contest(Preconditioner):
    def __init__(self, given: Preconditioner, plain: Preconditioner) -> None: ...
