"""What can be wrong with a pencil."""

INFINITE = (
    "B is singular, and the eigenvalues asked for are infinite. A semidefinite B has no more "
    "finite ones than its rank. They are the lowest only if A is positive definite on the null "
    "space of B. If it is not, as with Lagrange multipliers or a pressure, give a shift: near=0, "
    "or sigma=0 in eigsh."
)
INDEFINITE = (
    "B is not positive definite: {}. If A is, as in buckling, call "
    "rcg.linalg.eigsh(A, k, M=B, sigma=σ, mode='buckling') for the eigenvalues around σ. Or swap "
    "the two: the eigenvalues of rcg.eigenpairs(B, k, B=A, largest=True) are the reciprocals of "
    "the lowest positive ones."
)


class InfiniteError(ValueError):
    """That end of the spectrum is infinite, though there may be finite eigenvalues inside."""

    def __init__(self, message: str = INFINITE) -> None:
        super().__init__(message)


class NotFiniteError(ValueError):
    """A product or a vector holds NaN or infinity."""


class SolveError(Exception):
    """No accurate solution of a linear system could be had."""


def indefinite_mass(evidence: str) -> ValueError:
    return ValueError(INDEFINITE.format(evidence))
