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
from rcg._status import Status


def answer(arguments: Arguments, team: Team) -> OptimizeResult:
    started, came_complex = time.perf_counter(), arguments.is_complex
    probes = make_real(arguments, team) if came_complex else 0
    matrices = Matrices(arguments, team)
    if (in_use := rows_in_use(matrices)) is not None:
        keep_rows(arguments, in_use, matrices)
        probes, matrices = probes + matrices.matrix.products, Matrices(arguments, team)

    series = Series(arguments, matrices)
    if arguments.near is None and not (arguments.certify or arguments.by_magnitude):
        found = series.record(find_extreme(arguments, matrices))
        matrices.matrix.count_products(-matrices.matrix.products)  # the result has them
    else:
        found = find_in_series(series)
    result = verified(found, arguments, matrices)
    if found.success and result.status == Status.STALLED and arguments.k > 1:
        series.renew_matrices()
        found = find_in_series(series.but(names_the_loop=True))  # slower, but sturdier
        result = verified(found, arguments, series.matrices)
    result = series.finish(result)
    result.nmatvec += probes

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
    return result
