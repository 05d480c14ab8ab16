"""More families for cost_families.py: weighted frames, factors, phases, poses and the like."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from benchmarks.problems.cost_parts import (
    INSIDE,
    MEMBERSHIP,
    Problem,
    compose,
    dot,
    draw_bowl,
    draw_dtype,
    draw_frame,
    graded,
    side,
    squared,
)
from benchmarks.problems.random_matrices import draw_entries
from rcg import manifolds as m


def quadratic(A):
    return (lambda X, xp: dot(X, xp.dot(A, X), xp)), (lambda X: 2 * A @ X)


def distance_to(target):
    return (lambda x, xp: squared(x - target, xp)), (lambda x: 2 * (x - target))


def gram_distance_to(T):
    def fun(Y, xp):
        return squared(xp.dot(Y, xp.conj(Y).T) - T, xp)

    return fun, lambda Y: 4 * (Y @ Y.conj().T - T) @ Y


def pencil(rng, data, n, condition):
    """The lowest eigenvalues of (A, B), where B has the condition number."""
    n, dtype, kind = side(n) + 2, draw_dtype(rng), rng.choice([m.Stiefel, m.Grassmann])
    p, form = int(rng.integers(1, n)), rng.choice([np.asarray, sp.csr_array, aslinearoperator])
    root = compose(draw_frame(rng, n, dtype), np.sqrt(graded(rng, n, condition)))
    frame, values = draw_frame(data, n, dtype), np.cumsum(data.uniform(0.1, 1, n))
    B, vectors = compose(root, np.ones(n)), np.linalg.solve(root, frame)
    factor = (frame * np.sqrt(values)).conj().T @ root
    fun, jac = (
        (lambda X, xp: squared(xp.dot(factor, X), xp)),
        quadratic(factor.conj().T @ factor)[1],
    )
    starts = {"answer": vectors[:, :p], "saddle": vectors[:, 1 : p + 1], "maximum": vectors[:, -p:]}

    def contains(X):
        return np.abs(X.conj().T @ B @ X - np.eye(p)).max() <= MEMBERSHIP * max(condition / 1e3, 1)

    manifold = kind(n, p, dtype=dtype, B=form(B))
    return Problem("trace", manifold, fun, jac, values[:p].sum(), values.sum(), contains, starts)


def subsphere(rng, data, n, condition):
    """A Rayleigh quotient that would be lower in the directions that are ruled out."""
    count, dtype, radius = int(rng.integers(3)), draw_dtype(rng), 10 ** rng.uniform(-3, 3)
    frame, values = draw_frame(data, n + count, dtype), graded(data, n + count, condition)[::-1]
    U = draw_frame(rng, n + count, dtype)[:, :count]
    frame = np.linalg.qr(np.hstack([U, frame]))[0]
    coupling = U @ draw_entries(data, (count, n + count), dtype)
    fun, jac = quadratic((compose(frame, values) + coupling + coupling.conj().T) / radius**2)
    columns = {"answer": count, "saddle": count + 1, "maximum": -1}
    starts = {kind: radius * frame[:, column] for kind, column in columns.items()}

    def contains(x):
        misses = np.r_[np.linalg.norm(x) - radius, U.conj().T @ x]
        return np.abs(misses).max() <= MEMBERSHIP * radius

    manifold = m.Sphere(n + count, dtype=dtype, radius=radius, orthogonal_to=U if count else None)
    return Problem("Rayleigh", manifold, fun, jac, values[count], 1, contains, starts)


def gram(rng, data, n, condition):
    """The nearest semidefinite matrix of rank r, which may have a lower rank."""
    n, dtype, kind = side(n) + 1, draw_dtype(rng), rng.choice(["full", "spare", "negative"])
    r = int(rng.integers(1, n + 1))
    frame, values = draw_frame(data, n, dtype), graded(data, n, np.sqrt(condition))
    if kind != "full":
        rank = data.integers(1, r + 1)
        values[rank:] = -values[rank:][::-1] * (kind == "negative")
    kept = np.maximum(values[:r], 0)
    answer = frame[:, :r] * np.sqrt(kept)
    other = draw_entries(data, (n, r), dtype)
    starts = {
        "answer": answer,
        "zero": 0 * answer,
        "saddle": answer * (np.arange(r) > 0),
        "near the edge": other * np.r_[10 ** data.uniform(-12, -3), np.ones(r - 1)],
    }
    fun, jac = gram_distance_to(compose(frame, values))
    manifold, minimum = m.FixedRankPSD(n, r, dtype=dtype), squared(values) - squared(kept)
    size = squared(values)
    return Problem(str(kind), manifold, fun, jac, minimum, size, lambda Y: True, starts, True)


def correlation(rng, data, n, condition):
    """Convex costs of YYᵀ, with r = n so that every local minimum is global."""
    n, kind = side(n) + 1, rng.choice(["nearest", "exact", "linear"])
    rank = int(data.integers(1, n))
    answer = data.standard_normal((n, n)) * (np.arange(n) < rank)
    answer /= np.linalg.norm(answer, axis=1, keepdims=True)
    null = np.linalg.svd(answer)[0][:, rank:]
    # The multipliers of the rank and of the diagonal.
    slope = compose(null, graded(data, n - rank, np.sqrt(condition))) + np.diag(data.random(n))
    if kind == "linear":
        fun, jac = quadratic(slope)
    else:
        fun, jac = gram_distance_to(answer @ answer.T - slope * (kind == "nearest"))
    starts = {"answer": answer, "constant": np.ones((n, n)) / np.sqrt(n), "identity": np.eye(n)}

    def contains(Y):
        return np.abs(np.linalg.norm(Y, axis=1) - 1).max() <= MEMBERSHIP

    return Problem(str(kind), m.Elliptope(n, n), fun, jac, fun(answer, np), n, contains, starts)


def phases(rng, data, n, condition):
    """The nearest phases, or those that best agree with one vector up to a common phase."""
    manifold, kind = m.UnitModulus(n), rng.choice(["nearest", "synchronise"])
    answer, sizes = manifold.random_point(data), graded(data, n, np.sqrt(condition))
    target = sizes * answer
    if kind == "nearest":
        fun, jac = distance_to(target)
    else:
        fun, jac = quadratic(-np.outer(target, target.conj()) / sizes.sum())
    starts = {
        "answer": answer,
        "saddle": answer * np.r_[np.ones(n - 1), -1],
        "ones": 1 + 0 * answer,
    }

    def contains(x):
        return np.abs(np.abs(x) - 1).max() <= MEMBERSHIP

    return Problem(str(kind), manifold, fun, jac, fun(answer, np), sizes.sum(), contains, starts)


def pose(rng, data, n, condition):
    """Align a cloud of points, which need not be centred, with its moved copy."""
    n = min(side(n), 4)
    manifold = m.SpecialEuclidean(n)
    R, t = manifold.random_point(data)
    cloud = data.standard_normal((3 * n, n)) + condition**0.25 * data.standard_normal(n)
    moved = cloud @ R.T + t

    def fun(x, xp):
        return squared(xp.dot(cloud, x[0].T) + x[1] - moved, xp)

    def jac(x):
        residual = 2 * (cloud @ x[0].T + x[1] - moved)
        return residual.T @ cloud, residual.sum(0)

    def contains(x):
        return np.abs(x[0].T @ x[0] - np.eye(n)).max() <= MEMBERSHIP and np.linalg.det(x[0]) > 0

    half_turn = R * np.r_[-1, -1, np.ones(n - 2)]
    starts = {"answer": (R, t), "identity": (np.eye(n), 0 * t), "half turn": (half_turn, t)}
    return Problem("alignment", manifold, fun, jac, 0, squared(cloud), contains, starts)


def birkhoff(rng, data, n, condition):
    """Convex costs whose minimum is inside, on a face, or at a permutation matrix."""
    n, edge = side(n) + 1, rng.choice(["inside", "face", "vertex"])
    manifold, is_strict = m.DoublyStochastic(n), rng.random() < 0.7

    def mixture(count):
        weights = data.dirichlet(np.ones(count))
        return sum(weight * data.permutation(np.eye(n)) for weight in weights)

    def inside(X, share):
        return (1 - share) * X + share * manifold.random_point(data)

    answer = mixture(1 if edge == "vertex" else int(data.integers(2, n + 1)))
    answer = inside(answer, 0.5 * (edge == "inside"))
    slope = data.uniform(0.1, 2, (n, n)) * (answer == 0) * (is_strict | (data.random((n, n)) < 0.3))
    slope += data.standard_normal(n) + data.standard_normal((n, 1))  # the multipliers of the sums
    if edge == "vertex" and rng.random() < 0.5:
        kind, fun, jac = "linear", (lambda X, xp: dot(slope, X - answer, xp)), (lambda X: slope)
    else:
        kind, fun, jac = draw_bowl(rng, data, answer, slope, condition)
    starts = {
        "answer": inside(answer, INSIDE),
        "constant": np.ones((n, n)) / n,
        "near the edge": inside(mixture(int(data.integers(1, 3))), 10 ** data.uniform(-14, -3)),
    }

    def contains(X):
        return X.min() > 0 and np.abs(np.r_[X.sum(0), X.sum(1)] - 1).max() <= MEMBERSHIP

    return Problem(f"{kind}, {edge}", manifold, fun, jac, 0, n, contains, starts)


def hyperboloid(rng, data, n, condition):
    """A Lorentzian centroid, a nearest point in the plane below, or one in the ball."""
    kind = rng.choice(["centroid", "plane", "ball"])

    def point(length):
        s = data.standard_normal(n)
        return np.r_[np.hypot(1, length), length * s / np.linalg.norm(s)]

    answer = point(data.random() * condition ** (1 / 6))
    if kind == "centroid":  # the hyperbolic cosine of the distance to the answer
        slope = answer * np.r_[1, -np.ones(n)]
        fun, jac, size = (lambda x, xp: dot(slope, x, xp) - 1), (lambda x: slope), answer[0] ** 2
    elif kind == "plane":
        fun = lambda x, xp: squared(x[1:] - answer[1:], xp)  # noqa: E731
        jac, size = (lambda x: np.r_[0, 2 * (x - answer)[1:]]), answer[0] ** 2
    else:  # this levels off far out
        target, size = answer[1:] / (1 + answer[0]), 1
        fun = lambda x, xp: squared(x[1:] / (1 + x[0]) - target, xp)  # noqa: E731

        def jac(x):
            image = x[1:] / (1 + x[0])
            return np.r_[-image @ (image - target), image - target] * 2 / (1 + x[0])

    starts = {"answer": answer, "zero": point(0), "near the edge": point(10 ** data.uniform(2, 10))}

    def contains(x):
        return abs(x[0] / np.hypot(1, np.linalg.norm(x[1:])) - 1) <= MEMBERSHIP

    return Problem(str(kind), m.Hyperboloid(n), fun, jac, 0, size, contains, starts)


CONSTRAINED = [pencil, subsphere, gram, correlation, phases, pose, birkhoff, hyperboloid]
