"""Send a call to its solver or transform, and give the result its promised form."""

from scipy.optimize import OptimizeResult

from rcg._eigen.arguments import Arguments
from rcg._eigen.certificate import certify
from rcg._eigen.extreme import find_extreme
from rcg._eigen.phases import fix_phases
from rcg._eigen.real_problems import cast_to_complex, make_real
from rcg._eigen.series import Series
from rcg._eigen.transforms.magnitude import find_by_magnitude
from rcg._eigen.transforms.nearest import find_nearest
from rcg._runtime.team import Team


def answer(arguments: Arguments, team: Team) -> OptimizeResult:
    came_complex = arguments.is_complex
    probes = make_real(arguments, team) if came_complex else 0
    if arguments.near is None and not (arguments.certify or arguments.by_magnitude):
        result = find_extreme(arguments, team)
    else:
        result = find_in_series(Series(arguments, team))
    result.nmatvec += probes
    fix_phases(result.x, result.jac, arguments.starts, team)
    if arguments.is_vector:
        for name in ("eigenvalues", "eigenvectors", "residual_norms"):
            del result[name]
        result.x, result.jac = result.x[:, 0], result.jac[:, 0]
    return cast_to_complex(result) if came_complex and not arguments.is_complex else result


def find_in_series(series: Series) -> OptimizeResult:
    arguments = series.arguments
    find = Series.run if arguments.near is None else find_nearest
    result = (find_by_magnitude if arguments.by_magnitude else find)(series)
    if arguments.certify and result.success:
        result = certify(series, result, find)
    return series.finish(result)
