from scipy import LowLevelCallable

from rcg._minimize.costs.cost import Function, Gives

def may_use_python(function: LowLevelCallable) -> bool: ...

class CompiledFunction(Function):
    def __init__(self, function: LowLevelCallable, size: int, gives: Gives) -> None: ...
