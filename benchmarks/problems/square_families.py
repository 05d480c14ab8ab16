"""Random least-squares problems with a known minimum, for the campaign.

A family is a function (rng, n, condition) -> Fit. A point has about n real numbers, and the normal
matrix about that condition number. Where there are other local minima, every start is near.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp

from benchmarks.problems.cost_parts import (
    INSIDE,
    MEMBERSHIP,
    compose,
    draw_dtype,
    draw_frame,
    draw_near_zero,
    draw_support,
    graded,
    is_orthonormal,
    is_semidefinite,
    real_flat,
    side,
    squared,
)
from benchmarks.problems.pose_graphs import PoseGraph, rotations_by
from benchmarks.problems.random_matrices import draw_entries
from rcg import manifolds as m

LOSSES = {  # ρ(z) and ρ'(z)
    "linear": (lambda z: z, np.ones_like),
    "soft_l1": (lambda z: 2 * z / (np.sqrt(1 + z) + 1), lambda z: (1 + z) ** -0.5),
    "huber": (lambda z: np.minimum(z, 2 * np.sqrt(z).clip(1) - 1), lambda z: z.clip(1) ** -0.5),
    "cauchy": (np.log1p, lambda z: 1 / (1 + z)),
    "arctan": (np.arctan, lambda z: 1 / (1 + z**2)),
}


@dataclass
class Fit:
    label: str
    manifold: m.Manifold
    residuals: Callable  # residuals(v, xp) of the flat point v, with xp numpy or autograd.numpy
    jacobian: Callable  # of v; dense or sparse
    answer: np.ndarray | tuple
    size: float  # how much the cost varies over a move as long as x: the unit of errors
    starts: dict  # points by kind, with "answer" for the answer moved inside any edge
    contains: Callable = lambda x: True
    is_cone: bool = False  # x can be given in any unit
    loss: str = "linear"
    f_scale: float = 1.0

    def cost(self, x):
        squares = (self.residuals(real_flat(x), np) / self.f_scale) ** 2
        return self.f_scale**2 * np.sum(LOSSES[self.loss][0](squares)) / 2


def times(A, v, xp):
    return A @ v if xp is np else xp.dot(A.toarray() if sp.issparse(A) else A, v)


def affine(A, b):
    """The residuals A·v − b and their Jacobian."""
    return (lambda v, xp: times(A, v, xp) - b), (lambda v: A)


def real_form(A):
    """A complex matrix as it acts on pairs of real numbers."""
    if not np.iscomplexobj(A):
        return sp.csr_matrix(A)
    return sp.csr_matrix(sp.kron(A.real, np.eye(2)) + sp.kron(A.imag, [[0, -1], [1, 0]]))


def draw_matrix(rng, rows, columns, rank, condition):
    U, V = (np.linalg.qr(rng.standard_normal((size, rank)))[0] for size in (rows, columns))
    return (U * np.sqrt(graded(rng, rank, condition))) @ V.T


def draw_misfit(rng, J, length):
    """A residual that is orthogonal to the range of J."""
    free = scipy.linalg.null_space(J.T / np.linalg.norm(J, axis=0)[:, None])
    return free @ rng.standard_normal(free.shape[1]) * length / np.sqrt(len(J))


def linear(rng, n, condition):
    kind = rng.choice(["full rank", "badly scaled", "deficient", "under-determined", "far away"])
    manifold = m.Euclidean(n, dtype=draw_dtype(rng))
    answer, start = manifold.random_point(rng), manifold.random_point(rng)
    size, width = squared(answer) + 1, len(real_flat(answer))
    rows = rng.integers(1, width) if kind == "under-determined" else rng.integers(width, 3 * width)
    rank = rng.integers(1, width) if kind == "deficient" else min(rows, width)
    A = draw_matrix(rng, rows, width, rank, condition)
    misfit = draw_misfit(rng, A, rng.choice([0, 1e-3, 1, 10]))
    if kind == "badly scaled":
        units = 10 ** rng.uniform(-5, 5, n)
        A, answer, start = A / np.repeat(units, width // n), answer * units, start * units
    if kind == "far away":
        offset = 10 ** rng.uniform(1, 6) * manifold.random_point(rng)
        answer, start = answer + offset, start + offset
    functions = affine(A, A @ real_flat(answer) - misfit)
    starts = {"answer": answer, "random": start, "zero": 0 * start}
    return Fit(str(kind), manifold, *functions, answer, size, starts, is_cone=True)


CURVES = {  # a model on 0 ≤ t ≤ 1, and typical parameters
    "decay": (lambda p, t, xp: p[0] * xp.exp(-p[1] * t) + p[2], [2, 5, 0.5]),
    "two decays": (
        lambda p, t, xp: p[0] * xp.exp(-p[1] * t) + p[2] * xp.exp(-p[3] * t),
        [1, 1, 2, 12],
    ),
    "peak": (lambda p, t, xp: p[0] * xp.exp(-(((t - p[1]) / p[2]) ** 2)) + p[3], [3, 0.5, 0.2, 1]),
    "saturation": (lambda p, t, xp: p[0] * t / (p[1] + t), [2, 0.2]),
    "logistic": (lambda p, t, xp: p[0] / (1 + xp.exp(p[1] * (p[2] - t))), [2, 10, 0.5]),
    "ringing": (lambda p, t, xp: p[0] * xp.exp(-p[1] * t) * xp.sin(p[2] * t + p[3]), [2, 2, 9, 1]),
    "redundant": (lambda p, t, xp: p[0] * p[1] * xp.exp(p[2] - p[3] * t), [1, 2, 0.5, 3]),
}


def curve(rng, n, condition):
    kind = str(rng.choice(list(CURVES)))
    (model, typical), t = CURVES[kind], np.linspace(0, 1, 15 + 3 * n)
    units = 10 ** (rng.uniform(-4, 4, len(typical)) * (rng.random() < 0.4))
    answer = typical * units * rng.uniform(0.8, 1.25, len(units))

    def jacobian(v):  # by a complex step
        steps = (v / units)[:, None] + 1e-30j * np.eye(len(v))
        return model(steps, t[:, None], np).imag * 1e30 / units

    exact = model(answer / units, t, np)
    noise = rng.choice([0, 1e-4, 2e-2]) * np.linalg.norm(exact)
    y = exact + draw_misfit(rng, jacobian(answer), noise)
    starts = {"answer": answer, "near": answer * rng.uniform(0.75, 1.3, len(units))}
    starts["typical"] = typical * units
    residuals = lambda v, xp: model(v / units, t, xp) - y  # noqa: E731
    label = f"{kind}, units over {np.ptp(np.log10(units)):.0f} decades"
    return Fit(label, m.Euclidean(len(units)), residuals, jacobian, answer, squared(y), starts)


def chain(rng, n, condition):
    """Sparse equations L·x + x³ = b with L definite, which have one solution."""
    L = sp.diags([-1.0, 2, -1], [-1, 0, 1], (n, n), format="csr")
    A = sp.csr_matrix(L + sp.identity(n) / np.sqrt(condition))
    answer, cubic = rng.standard_normal(n), rng.choice([0, 1e-2, 1])
    b = A @ answer + cubic * answer**3
    residuals = lambda v, xp: times(A, v, xp) + cubic * v**3 - b  # noqa: E731
    jacobian = lambda v: sp.csr_matrix(A + sp.diags(3 * cubic * v**2))  # noqa: E731
    starts = {"answer": answer, "zero": 0 * answer, "far": 30 * rng.standard_normal(n)}
    return Fit(
        f"cubic {cubic}",
        m.Euclidean(n),
        residuals,
        jacobian,
        answer,
        squared(b) + n,
        starts,
        is_cone=True,
    )


def procrustes(rng, n, condition):
    """‖X·P − B‖ for orthonormal columns X, which is least at the polar factor of B·Pᴴ."""
    kind, dtype = (
        rng.choice(["sphere", "frames", "frames", "rotations", "unitary"]),
        draw_dtype(rng),
    )
    p = 1 if kind == "sphere" else int(rng.integers(2, min(side(n), 6) + 1))
    rows = max(n // p, p + 1) if kind in ("sphere", "frames") else p
    dtype = {"rotations": float, "unitary": complex}.get(kind, dtype)
    manifold = {
        "sphere": m.Sphere(rows, dtype=dtype),
        "frames": m.Stiefel(rows, p, dtype=dtype),
        "rotations": m.SpecialOrthogonal(p),
        "unitary": m.Unitary(p),
    }[kind]
    P = np.sqrt(graded(rng, p, condition))[:, None] * draw_frame(rng, p + 2, dtype)[:p]
    truth, noise = manifold.random_point(rng), rng.choice([0, 1e-2, 1, 10])
    B = truth.reshape(rows, p) @ P + noise * draw_entries(rng, (rows, p + 2), dtype) / rows**0.5
    U, _, V = np.linalg.svd(B @ P.conj().T, full_matrices=False)

    def stationary(signs):
        if kind == "rotations":
            signs[-1] = np.prod(signs[:-1]) * np.sign(np.linalg.det(U @ V))
        return ((U * signs) @ V).reshape(truth.shape)

    def contains(x):
        return is_orthonormal(x.reshape(rows, p)) and (kind != "rotations" or np.linalg.det(x) > 0)

    starts = {
        "answer": stationary(np.ones(p)),
        "maximum": stationary(-np.ones(p)),
        "saddle": stationary(rng.choice([-1.0, 1.0], p)),
        "random": manifold.random_point(rng),
    }
    A = sp.kron(sp.identity(rows), real_form(P.T), format="csr")
    functions, size = affine(A, real_flat(B)), p + noise
    return Fit(f"noise {noise}", manifold, *functions, starts["answer"], size, starts, contains)


def registration(rng, n, condition):
    """The rigid motion that takes one cloud of points nearest to another."""
    d, noise = int(rng.integers(2, 4)), rng.choice([0, 1e-2, 1])
    manifold, centre = m.SpecialEuclidean(d), rng.choice([0, 1, 100]) * rng.standard_normal(d)
    P = rng.standard_normal((n + 3, d)) * graded(rng, d, condition) ** 0.25 + centre
    R, t = manifold.random_point(rng)
    B = P @ R.T + t + noise * rng.standard_normal(P.shape)
    U, _, V = np.linalg.svd((B - B.mean(0)).T @ (P - P.mean(0)))
    U[:, -1] *= np.linalg.det(U @ V)
    answer = U @ V, B.mean(0) - U @ V @ P.mean(0)
    A = np.c_[np.kron(np.eye(d), P), np.kron(np.eye(d), np.ones((len(P), 1)))]
    starts = {
        "answer": answer,
        "random": manifold.random_point(rng),
        "identity": (np.eye(d), 0 * t),
    }
    label, functions = f"noise {noise}, centre {np.linalg.norm(centre):.2g}", affine(A, B.T.ravel())
    return Fit(label, manifold, *functions, answer, P.size, starts, lambda x: is_orthonormal(x[0]))


def null_space(rng, n, condition):
    """‖A·X‖ for orthonormal columns X, which is least at the last singular vectors."""
    p = int(rng.integers(1, min(side(n), 4)))
    rows, dtype = max(n // p, p + 1), draw_dtype(rng)
    values = np.sqrt(graded(rng, rows, condition))[::-1]
    values[:p] *= rng.choice([0, 0.1, 1])
    frame = (
        draw_frame(rng, rows, dtype) if rows < 100 else rng.permutation(np.eye(rows, dtype=dtype))
    )
    manifold = rng.choice([m.Stiefel, m.Grassmann])(rows, p, dtype=dtype)
    A = real_form(sp.kron(values[:, None] * frame.conj().T, sp.identity(p), format="csr"))
    starts = {"answer": frame[:, :p], "saddle": frame[:, 1 : p + 1], "maximum": frame[:, -p:]}
    starts["random"] = manifold.random_point(rng)
    label = f"least value {values[0]:.2g}"
    return Fit(label, manifold, *affine(A, 0), starts["answer"], p, starts, is_orthonormal)


def graph(rng, n, condition):
    """Each edge is measured twice, with opposite errors, so the true poses are a minimiser."""
    kind = str(rng.choice(["rotations", "product", "power"]))
    d, noise = int(rng.integers(2, 4)), rng.choice([0, 1e-2, 0.3])
    count, angles = max(3, n // 4), 2 * d - 3
    R, t = (
        rotations_by(rng.normal(0, 2, (count, angles))),
        np.cumsum(rng.normal(0, 1, (count, d)), 0),
    )
    tails = np.r_[: count - 1, rng.integers(count - 1, size=rng.integers(count))]
    heads = np.minimum(
        tails + np.where(np.arange(len(tails)) < count - 1, 1, rng.integers(1, 9, len(tails))),
        count - 1,
    )
    errors = rng.normal(0, noise, (len(tails), angles + d)).clip(-0.6, 0.6)
    weights = np.tile(rng.permutation(graded(rng, len(tails), np.sqrt(condition))), 2)
    tails, heads, errors = np.tile(tails, 2), np.tile(heads, 2), np.r_[errors, -errors]
    inverses = R[tails].swapaxes(1, 2)
    turns = inverses @ R[heads] @ rotations_by(errors[:, :angles])
    moves = np.einsum("eij,ej->ei", inverses, t[heads] - t[tails]) + errors[:, angles:]
    poses = PoseGraph(tails, heads, turns, moves, weights, weights)
    J, manifold, answer = poses.jacobian(), poses.manifold(), (R, t)
    near = (
        R @ rotations_by(rng.uniform(-0.3, 0.3, (count, angles))),
        t + rng.normal(0, 0.3, t.shape),
    )
    if kind == "power":
        manifold = m.Power(m.SpecialEuclidean(d), count)
    if kind == "rotations":
        manifold = m.Power(m.SpecialOrthogonal(d), count)
        J, answer, near = J[: turns.size, : R.size], R, near[0]

    def contains(x):
        return all(map(is_orthonormal, x if kind == "rotations" else x[0]))

    starts = {"answer": answer, "near": near}
    return Fit(f"noise {noise}", manifold, *affine(J, 0), answer, weights.sum(), starts, contains)


def low_rank(rng, n, condition):
    """The nearest L·Rᵀ or Y·Yᵀ of rank r, whose factors are never unique."""
    n, is_gram, is_flat = min(n, 120), rng.random() < 0.4, rng.random() < 0.5
    r = int(rng.integers(1, max(2, side(n / 3)) + 1))
    rows, columns = (max(r + 1, round(n / r * rng.uniform(0.3, 0.7))) for _ in range(2))
    columns = rows if is_gram else columns
    full, rank, noise = (
        min(rows, columns),
        rng.choice([r, r, max(r - 1, 1)]),
        rng.choice([0, 1e-2, 0.5]),
    )
    values = np.r_[graded(rng, rank, np.sqrt(condition)), np.zeros(full - rank)]
    values = np.sort(values + noise * rng.random(full))[::-1]
    U = draw_frame(rng, rows)[:, :full]
    V = U if is_gram else draw_frame(rng, columns)[:, :full]
    D = (U * values) @ V.T

    def factors(v):
        return v[: rows * r].reshape(rows, r), v[-columns * r :].reshape(columns, r)

    def residuals(v, xp):
        L, R = factors(v)
        return xp.ravel(xp.dot(L, R.T) - D)

    def jacobian(v):
        L, R = factors(v)
        right = np.einsum("ik,jl->ijlk", L, np.eye(columns)).reshape(D.size, -1)
        left = np.kron(np.eye(rows), R)
        return left + right if is_gram else np.c_[left, right]

    def triples(pick, length=1):
        roots = length * np.sqrt(np.maximum(values[pick], INSIDE))
        return U[:, pick] * roots if is_gram else (U[:, pick] * roots, V[:, pick] * roots)

    if is_gram:
        manifold = m.Euclidean(rows, r) if is_flat else m.FixedRankPSD(rows, r)
    else:
        pair = m.Product(m.Euclidean(rows, r), m.Euclidean(columns, r))
        manifold = pair if is_flat else m.FixedRank(rows, columns, r)
    starts = {"answer": triples(np.arange(r)), "saddle": triples(rng.permutation(full)[:r])}
    starts["random"] = manifold.random_point(rng)
    if is_flat or is_gram:  # FixedRank refuses it
        starts["zero"] = triples(np.arange(r), 0)
    label = f"rank {rank}, noise {noise}"
    return Fit(
        label, manifold, residuals, jacobian, starts["answer"], squared(D), starts, is_cone=True
    )


def nonnegative(rng, n, condition):
    """Convex fits on Positive and Simplex, with planted multipliers or SciPy's NNLS."""
    n, is_simplex = min(n, 150), rng.random() < 0.5
    A = draw_matrix(rng, n + rng.integers(n + 1), n, n, condition)
    place = (lambda x: x / x.sum()) if is_simplex else (lambda x: x)
    edge, answer, slope = draw_support(rng, rng, n)
    answer = place(answer)
    misfit = np.linalg.lstsq(A.T, slope + is_simplex * rng.standard_normal(), rcond=None)[0]
    b = A @ answer - misfit / max(np.linalg.norm(misfit), 1)
    if not is_simplex and rng.random() < 0.4:
        edge, b = "NNLS", A @ rng.standard_normal(n) + rng.normal(0, 0.01, len(A))
        answer = scipy.optimize.nnls(A, b, maxiter=100 * n)[0]
    manifold = (m.Simplex if is_simplex else m.Positive)(n)
    starts = {
        "answer": place(np.maximum(answer, INSIDE)),
        "constant": place(np.ones(n)),
        "near the edge": place(draw_near_zero(rng, n)),
        "random": manifold.random_point(rng),
    }

    def contains(x):
        return x.min() > 0 and (not is_simplex or abs(x.sum() - 1) <= MEMBERSHIP)

    return Fit(
        edge, manifold, *affine(A, b), answer, squared(answer) + 1, starts, contains, not is_simplex
    )


def definite(rng, n, condition):
    """A convex fit of a positive definite matrix, with planted multipliers."""
    n, dtype = min(side(n), 9), draw_dtype(rng)
    edge, values, multipliers = draw_support(rng, rng, n)
    frame, manifold = draw_frame(rng, n, dtype), m.PositiveDefinite(n, dtype=dtype)
    answer, slope = compose(frame, values), real_flat(compose(frame, multipliers))
    A = draw_matrix(rng, len(slope) + 2, len(slope), len(slope), condition)
    misfit = np.linalg.lstsq(A.T, slope, rcond=None)[0]
    b = A @ real_flat(answer) - misfit / max(np.linalg.norm(misfit), 1)
    starts = {
        "answer": compose(frame, np.maximum(values, INSIDE)),
        "identity": np.eye(n, dtype=dtype),
        "random": manifold.random_point(rng),
    }
    return Fit(
        edge, manifold, *affine(A, b), answer, squared(answer) + 1, starts, is_semidefinite, True
    )


def outliers(rng, n, condition):
    """A linear fit with wild data. The matrix is made orthogonal to the pull of the residuals."""
    n, loss = min(n, 60), str(rng.choice(list(LOSSES)[1:]))
    manifold = rng.choice([m.Euclidean(n), m.Euclidean(n), m.Sphere(n), m.Stiefel(n // 2 + 2, 2)])
    answer, other = manifold.random_point(rng), manifold.random_point(rng)
    width, f_scale = answer.size, 10 ** rng.uniform(-3, 0)
    rows = 10 * width + 20
    misfit = rng.uniform(-0.4, 0.4, rows)
    misfit[: rows // 6] = rng.choice([-1, 1], rows // 6) * 10 ** rng.uniform(0.5, 3, rows // 6)
    pull = misfit * LOSSES[loss][1](misfit**2)
    A = draw_matrix(rng, rows, width, width, condition) * np.sqrt(rows)
    A -= np.outer(pull, pull @ A) / (pull @ pull)
    step = manifold.projection(answer, other)
    step *= min(
        f_scale / np.abs(A @ step.ravel()).max(), 0.1 * np.sqrt(f_scale) / np.linalg.norm(step)
    )
    starts = {"answer": answer, "near": manifold.retraction(answer, step)}
    is_flat = isinstance(manifold, m.Euclidean)
    if is_flat and loss in ("soft_l1", "huber"):  # the cost is convex
        starts |= {"random": other, "zero": 0 * other, "far": 100 * other}

    def contains(x):
        return is_flat or is_orthonormal(x.reshape(len(x), -1))

    functions = affine(A, A @ answer.ravel() - f_scale * misfit)
    label, size = f"{loss}, f_scale {f_scale:.2g}", rows * f_scale
    return Fit(label, manifold, *functions, answer, size, starts, contains, is_flat, loss, f_scale)


FAMILIES = [linear, curve, chain, procrustes, registration, null_space, graph, low_rank]
FAMILIES += [nonnegative, definite, outliers]
LARGE = {chain, procrustes, null_space, graph}  # these stay sparse at any size
