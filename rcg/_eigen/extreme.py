"""The pairs at one end of the spectrum, by whichever solver suits their number."""

from scipy.optimize import OptimizeResult

from rcg._eigen.arguments import Arguments
from rcg._eigen.call import Call
from rcg._eigen.matrices import Matrices
from rcg._eigen.sphere.search import find_one
from rcg._eigen.subspace.deflation import Deflation
from rcg._eigen.subspace.driver import find_block


def find_extreme(arguments: Arguments, matrices: Matrices) -> OptimizeResult:
    call = Call(arguments, matrices)
    if call.k == 1:
        return find_one(call)
    result = None if arguments.names_the_loop else find_block(call)
    return result or Deflation(call).find_all()


def find_dominant(arguments: Arguments, matrices: Matrices) -> OptimizeResult | None:
    """The largest in magnitude, from one basis for both ends. None if the block gives up."""
    return find_block(Call(arguments, matrices))
