"""Send a call to its solver or transform, verify the answer, and give it its promised form."""

import time

from scipy.optimize import OptimizeResult

from rcg._eigen.arguments import Arguments
from rcg._eigen.certificate import certify
from rcg._eigen.empty_rows import keep_rows, restore_rows, rows_in_use
from rcg._eigen.extreme import find_extreme
from rcg._eigen.matrices import Matrices
from rcg._eigen.phases import fix_phases
from rcg._eigen.real_problems import cast_to_complex, make_real
from rcg._eigen.series import Series
from rcg._eigen.transforms.magnitude import find_by_magnitude
from rcg._eigen.transforms.nearest import find_nearest
from rcg._eigen.verify import verified
from rcg._run import announce
from rcg._runtime.team import Team


def answer(arguments: Arguments, team: Team) -> OptimizeResult:
    started, came_complex = time.perf_counter(), arguments.is_complex
    probes = make_real(arguments, team) if came_complex else 0
    matrices = Matrices(arguments, team)
    if (in_use := rows_in_use(matrices)) is not None:
        keep_rows(arguments, in_use, matrices)
        probes, matrices = probes + matrices.matrix.products, Matrices(arguments, team)

    if arguments.near is None and not (arguments.certify or arguments.by_magnitude):
        result = find_extreme(arguments, matrices)
    else:
        result = find_in_series(Series(arguments, matrices))
    counted = matrices.matrix.products
    result = verified(result, arguments, matrices)
    result.nmatvec += probes + matrices.matrix.products - counted

    fix_phases(result.x, result.jac, arguments.starts, team)
    if arguments.is_vector:
        for name in ("eigenvalues", "eigenvectors", "residual_norms"):
            del result[name]
        result.x, result.jac = result.x[:, 0], result.jac[:, 0]
    if in_use is not None:
        result = restore_rows(result, in_use)
    if came_complex and not arguments.is_complex:
        result = cast_to_complex(result)
    return announce(result, arguments.options, time.perf_counter() - started)


def find_in_series(series: Series) -> OptimizeResult:
    arguments = series.arguments
    find = Series.run if arguments.near is None else find_nearest
    result = (find_by_magnitude if arguments.by_magnitude else find)(series)
    if arguments.certify and result.success:
        result = certify(series, result, find)
    return series.finish(result)
