"""The outside check of the answers to a job. It trusts no solver's own report."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as sla

RESIDUAL = 1e-10  # of (‖A‖₁ + |λ|‖B‖₁)·‖x‖; by default every solver aims below it
ORTHONORMALITY = 1e-8
EIGENVALUE = 1e-7  # of the largest |λ| sought: on a stiff matrix the residual says too little
ROUNDING = 100 * np.finfo(float).eps  # of ‖A‖₁·‖x‖², in a Rayleigh quotient
PROBE_TOLERANCE = 1e-5


def norm(matrix):
    return abs(matrix).sum(axis=0).max()


def ritz_values(A, B, vectors):
    adjoint = vectors.conj().T
    return scipy.linalg.eigvalsh(adjoint @ (A @ vectors), adjoint @ (B @ vectors))


def fault(A, B, k, answer):
    """What keeps `answer` from being k orthonormal eigenpairs, or None."""
    if answer is None:
        return "failed"
    values, vectors = answer
    if vectors.shape[1] != k or not np.isfinite(vectors).all():
        return "failed"
    residuals = np.linalg.norm(A @ vectors - (B @ vectors) * values, axis=0)
    scales = (norm(A) + abs(values) * norm(B)) * np.linalg.norm(vectors, axis=0)
    if not np.all(residuals <= RESIDUAL * scales):
        return "short"
    if abs(vectors.conj().T @ (B @ vectors) - np.eye(k)).max() > ORTHONORMALITY:
        return "not orthonormal"
    return None


def next_vector(A, B, vectors, keywords):
    """The most extreme eigenvector that is B-orthogonal to `vectors`, from a fresh start."""
    images = B @ vectors
    options = {"tol": PROBE_TOLERANCE, "v0": np.random.default_rng(7).standard_normal(len(vectors))}
    if "sigma" in keywords:
        factor = sla.splu(sp.csc_array(A - keywords["sigma"] * B))

        def solve(b):
            x = factor.solve(b - images @ (vectors.conj().T @ b))
            return x - vectors @ (images.conj().T @ x)

        inverse = sla.LinearOperator(A.shape, solve, dtype=A.dtype)
        return sla.eigsh(A, 1, B, OPinv=inverse, **keywords, **options)[1]

    # These jobs have no B. The known pairs are moved to the far end of the spectrum.
    far = -norm(A) if keywords["which"] == "LA" else norm(A)
    moves = far - np.sum(vectors.conj() * (A @ vectors), axis=0).real
    deflated = sla.LinearOperator(
        A.shape, lambda x: A @ x + vectors @ (moves * (vectors.conj().T @ x)), dtype=A.dtype
    )
    return sla.eigsh(deflated, 1, **keywords, **options)[1]


def verdicts(A, B, k, keywords, answers, is_interior=False):
    """Say of each answer, a pair of values and vectors or None, "ok" or what is wrong with it.

    Ritz values are bounds, so an answer has "missed" a pair if its j-th is less extreme than that
    of another answer, or of the best answer widened by the next vector.
    """
    B = sp.identity(A.shape[0], format="csr") if B is None else B
    sign = -1 if keywords.get("which") == "LA" else 1

    def ranks(vectors):
        values = ritz_values(A, B, vectors)
        return np.sort(abs(values - keywords["sigma"]) if is_interior else sign * values)

    found = {name: fault(A, B, k, answer) for name, answer in answers.items()}
    sound = {name: answers[name][1] for name in answers if found[name] is None}
    if not sound:
        return found
    values = {name: ranks(vectors) for name, vectors in sound.items()}
    best = sound[min(values, key=lambda name: values[name].sum())]
    widened = ranks(np.c_[best, next_vector(A, B, best, keywords)])
    bounds = np.min([widened[:k], *values.values()], axis=0)
    longest = np.linalg.norm(best, axis=0).max()
    slack = EIGENVALUE * abs(bounds).max() + ROUNDING * norm(A) * longest**2
    return found | {
        name: "ok" if all(values[name] <= bounds + slack) else "missed" for name in sound
    }
