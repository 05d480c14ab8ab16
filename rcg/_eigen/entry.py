"""The public functions for eigenproblems."""

from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from rcg._eigen.reading.arguments import ONE, Arguments, agreed, read_arguments, read_interval
from rcg._eigen.solve import answer, count_in_interval
from rcg._eigen.targets.target import Target
from rcg._runtime.team import Team


def minimize_sphere(
    A: Any,
    x0: ArrayLike | None = None,
    *,
    B: Any = None,
    orthogonal_to: ArrayLike | None = None,
    preconditioner: Any = "auto",
    escape_saddles: bool = True,
    certify: bool = False,
    rng: Any = 0,
    workers: int | None = None,
    comm: Any = None,
    **options: Any,
) -> OptimizeResult:
    """Minimise xᴴAx subject to xᴴBx = 1: find the lowest eigenpair.

    Parameters
    ----------
    A : array_like, sparse array or matrix, or LinearOperator
        Real symmetric or complex Hermitian, n × n.
    x0 : array_like, optional
        Any nonzero vector. It is normalised and never modified. By default it is drawn from `rng`.
    B : array_like, sparse array or matrix, or LinearOperator, optional
        A positive definite or semidefinite mass matrix.
    orthogonal_to : array_like, optional
        A vector, or columns, that the solution must be B-orthogonal to.
    preconditioner : str, None, matrix, LinearOperator or callable, optional
        ``"auto"`` takes whichever it expects to finish soonest: the diagonal, multigrid, or a
        Cholesky factor of A − σB that fits in half of the available memory. ``"diagonal"``,
        ``"multigrid"`` and ``"factor"`` each force one. Multigrid needs sparse matrices and PyAMG,
        and a factor needs arrays or sparse matrices. Or give your own positive definite
        approximation to (A − σB)⁻¹, for a σ below the spectrum.
    escape_saddles : bool, optional
        Perturb `x0`, so that the run reaches the minimum even if `x0` is orthogonal to it.
        Pass False to trust `x0`, as a warm start.
    certify : bool, optional
        Count eigenvalues by the inertia of A − τB, and go on to find any that was missed. This
        takes a factorisation, so `A` and `B` must be arrays or sparse matrices. ``certified`` in
        the result is True only if the count confirms the answer.
    rng : int or numpy.random.Generator, optional
        The source of the random start and the perturbation. The default makes every run repeatable.
    workers : int, optional
        Threads for rcg's own kernels; −1 is all cores. By default the size of the problem
        decides, within ``OMP_NUM_THREADS``. The result does not depend on it.
    comm : mpi4py.MPI.Intracomm, optional
        Solve across MPI ranks. Each rank passes and receives its own rows, and `A` and `B` are
        petsc4py matrices or operators that do their own communication.
    **options
        ``gtol``, ``maxiter``, ``maxtime``, ``callback``, ``history``, ``disp``, ``beta``,
        ``line_search``, ``c1``, ``c2``, ``restart`` and ``textbook``. ``gtol`` bounds
        2‖Ax − λBx‖; by default the run goes on to about twelve digits, or to rounding error.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``fun`` is the eigenvalue, ``x`` the eigenvector, ``jac`` is 2(Ax − λBx) and ``grad_norm``
        its norm. ``nit`` counts iterations, ``nmatvec`` products with A, and ``nfev`` and ``njev``
        evaluations of the line function and its slope. ``success``, ``status`` and ``message``
        say how the run ended, ``method`` how the pair was found, and ``preconditioner`` what it
        ended with: ``"none"``, ``"diagonal"``, ``"multigrid"``, ``"factor"`` or ``"given"``.
        ``x`` has the sign or phase of `x0` if they overlap; otherwise its largest entry is real and
        positive. A real problem gives real values, whatever the dtype.

    Raises
    ------
    ValueError, TypeError
        For bad input, or if B or the preconditioner turns out to be negative.

    Warns
    -----
    ConvergenceWarning
        If the run ends unconverged, other than by a limit or callback of the caller's.

    See Also
    --------
    eigenpairs : Several pairs, or the highest.

    Examples
    --------
    >>> import rcg
    >>> result = rcg.minimize_sphere([[2, -1, 0], [-1, 2, -1], [0, -1, 2]])
    >>> result.success, round(result.fun, 10)  # 2 − √2
    (True, 0.5857864376)
    """
    given = {
        "A": A,
        "x0": x0,
        "B": B,
        "orthogonal_to": orthogonal_to,
        "preconditioner": preconditioner,
        "escape_saddles": escape_saddles,
        "certify": certify,
        "rng": rng,
        "workers": workers,
    }
    return answer(*read_call(given, options, comm))


def eigenpairs(
    A: Any,
    k: int = ONE,
    *,
    largest: bool = False,
    near: float | None = None,
    interval: tuple[float, float] | None = None,
    x0: ArrayLike | None = None,
    B: Any = None,
    orthogonal_to: ArrayLike | None = None,
    preconditioner: Any = "auto",
    escape_saddles: bool = True,
    certify: bool = False,
    rng: Any = 0,
    workers: int | None = None,
    comm: Any = None,
    **options: Any,
) -> OptimizeResult:
    """Find the k lowest, highest or nearest eigenpairs of Ax = λBx, or all in an interval.

    The pairs are found together, in one shared basis. Repeated eigenvalues come with their
    multiplicity.

    Parameters
    ----------
    A : array_like, sparse array or matrix, or LinearOperator
        Real symmetric or complex Hermitian, n × n.
    k : int, optional
        The number of pairs, from 1 to n.
    largest : bool, optional
        Find the highest pairs. A preconditioner should then approximate the inverse of σB − A,
        for some σ above them.
    near : float, optional
        Find the pairs nearest to this value, which may be an eigenvalue. Explicit matrices are
        factorised. A preconditioner should approximate the inverse of A − near·B, and takes the
        place of the factor. An operator without one gets inner solves, which are slow.
    interval : (float, float), optional
        Find every eigenvalue with low < λ ≤ high, in place of k. One end may be infinite. They are
        counted by inertia, so `A` and `B` must be arrays or sparse matrices. They come in ascending
        order, there may be none, and ``certified`` says that the count confirms them.
    x0 : array_like, optional
        One vector, or up to k columns: starts for the first pairs, which also set their signs or
        phases. The other starts are drawn from `rng`.
    escape_saddles : bool, optional
        Search from random vectors too, in case `x0` lacks a wanted eigenvector. Pass False to
        trust `x0`, as a warm start.
    B, orthogonal_to, preconditioner, certify, rng, workers, comm : optional
        As in `minimize_sphere`.
    **options
        As in `minimize_sphere`. ``gtol`` holds for each pair; ``maxiter`` and ``maxtime`` hold for
        all together. An iteration extends the basis, and may take many products. Each row of the
        history describes the first pair that had not converged. Giving ``beta``, ``line_search``,
        ``c1``, ``c2``, ``restart=False`` or ``textbook=True`` finds the pairs one at a time by the
        loop of `minimize_sphere`, which is usually slower.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``eigenvalues``, the most extreme or nearest first; ``eigenvectors``, B-orthonormal; and
        ``residual_norms``, each ‖Ax − λBx‖. ``x`` is the eigenvectors and ``fun`` the sum of the
        eigenvalues. The other fields are those of `minimize_sphere`, except that ``nfev`` and
        ``njev`` count Rayleigh–Ritz steps where the pairs are found together. A run that stops
        early still returns k pairs, and ``residual_norms`` shows which of them are good.

    See Also
    --------
    minimize_sphere : The lowest pair alone.
    EigenSolver : Sequences of problems, and derivatives.

    Examples
    --------
    >>> import numpy as np, rcg
    >>> rcg.eigenpairs(np.diag([4, 1, 3, 1, 2]), k=3).eigenvalues.round(10)
    array([1., 1., 2.])
    """
    given = {
        "A": A,
        "k": k,
        "largest": largest,
        "near": near,
        "interval": interval,
        "x0": x0,
        "B": B,
        "orthogonal_to": orthogonal_to,
        "preconditioner": preconditioner,
        "escape_saddles": escape_saddles,
        "certify": certify,
        "rng": rng,
        "workers": workers,
    }
    return answer(*read_call(given, options, comm))


KEYWORDS = eigenpairs.__kwdefaults__ or {}  # with their defaults


def count_eigenvalues(A: Any, interval: tuple[float, float], *, B: Any = None) -> int:
    """Count the eigenvalues of Ax = λBx with low < λ ≤ high, without finding them.

    It takes a factorisation for each finite end. An eigenvalue within rounding of an end counts as
    lying on it.

    Parameters
    ----------
    A : array_like, or sparse array or matrix
        Real symmetric or complex Hermitian, n × n.
    interval : (float, float)
        The ends. One may be infinite.
    B : array_like, or sparse array or matrix, optional
        A positive definite or semidefinite mass matrix.

    Returns
    -------
    int
        Each eigenvalue counts as often as it is repeated.

    Examples
    --------
    >>> import numpy as np, rcg
    >>> rcg.count_eigenvalues(np.diag([1, 2, 2, 3, 4]), (1, 3))
    3
    """
    return count_in_interval(*read_keywords(A, B=B, interval=read_interval(interval)))


def pairs_to_tolerance(
    A: Any, k: int, tolerance: float, *, target: Target | None = None, **keywords: Any
) -> OptimizeResult:
    """`eigenpairs` for the package's own use, with any target: to ‖r‖ ≤ tolerance·|λ|·‖Bx‖."""
    arguments, team = read_keywords(A, k, **keywords)
    quietly = arguments.options._replace(is_quiet=True)
    changes = {"tolerance": tolerance, "target": target or arguments.target, "options": quietly}
    return answer(arguments._replace(**changes), team)  # type: ignore[arg-type]


def read_keywords(A: Any, k: int = ONE, **keywords: Any) -> tuple[Arguments, Team]:
    """Read a call of `eigenpairs` in which the options are mixed with the other keywords."""
    given = {name: keywords.pop(name, default) for name, default in KEYWORDS.items()}
    return read_call(given | {"A": A, "k": k}, keywords, given["comm"])


def read_call(given: dict[str, Any], options: dict[str, Any], comm: Any) -> tuple[Arguments, Team]:
    if comm is None:
        team = Team()
    else:
        from rcg._runtime.ranks import team_for

        team = team_for(comm)
    return agreed(team.together(read_arguments, given, options, team), team), team
