"""Random costs with a known minimum and no other local minimum, for the campaign.

A family is a function (rng, data, n, condition) -> Problem, listed in SIMPLE. It draws the manifold
and the kind of cost from `rng` and the numbers from `data`, so that another `data` gives another
problem on the same manifold. A point has about n real numbers.
"""

from functools import partial

import numpy as np

from benchmarks.problems.cost_constrained import CONSTRAINED, pose
from benchmarks.problems.cost_parts import (
    INSIDE,
    MEMBERSHIP,
    Problem,
    Torus,
    compose,
    dot,
    draw_bowl,
    draw_dtype,
    draw_frame,
    draw_near_zero,
    draw_support,
    each,
    graded,
    is_orthonormal,
    is_semidefinite,
    side,
    squared,
)
from benchmarks.problems.random_matrices import draw_entries
from rcg import manifolds as m


def linear(rng, data, n, condition):
    sign, dtype = rng.choice([0, 0, 1, -1]), draw_dtype(rng)
    if sign:
        manifold = (m.Symmetric if sign > 0 else m.SkewSymmetric)(side(n))
    else:
        manifold = m.Euclidean(n, dtype=dtype)
    answer = manifold.random_point(data)
    label, fun, jac = draw_bowl(rng, data, answer, 0 * answer, condition)
    starts = {"answer": answer, "zero": 0 * answer, "constant": np.ones_like(answer) * (sign >= 0)}

    def contains(x):
        return not sign or np.abs(x - sign * x.T).max() <= MEMBERSHIP * np.abs(x).max()

    return Problem(label, manifold, fun, jac, 0, squared(answer) + 1, contains, starts, True)


def entries(rng, data, n, condition):
    """Convex costs of positive numbers, which may have to sum to 1."""
    is_simplex, kind = rng.random() < 0.5, rng.choice(["bowl", "bowl", "bowl", "entropy", "linear"])
    edge, answer, slope = draw_support(rng, data, n)
    if kind == "entropy":
        edge, answer = "inside", data.permutation(graded(data, n, condition))
    elif kind == "linear":
        edge, answer = "vertex", np.eye(n)[data.integers(n)]
        slope = data.permutation(graded(data, n, condition)) * (1 - answer)
    place = (lambda x: x / x.sum()) if is_simplex else (lambda x: x)
    answer = place(answer)
    slope = slope + is_simplex * data.standard_normal()  # the multiplier of the sum
    if kind == "bowl":
        kind, fun, jac = draw_bowl(rng, data, answer, slope, condition)
    elif kind == "entropy":
        fun = lambda x, xp: xp.sum(x * xp.log(x / answer) - x + answer)  # noqa: E731
        jac = lambda x: np.log(x / answer)  # noqa: E731
    else:
        fun, jac = (lambda x, xp: dot(slope, x - answer, xp)), (lambda x: slope)
    starts = {
        "answer": place(np.maximum(answer, INSIDE)),
        "constant": place(np.ones(n)),
        "near the edge": place(draw_near_zero(data, n)),
    }

    def contains(x):
        return x.min() > 0 and (not is_simplex or abs(x.sum() - 1) <= MEMBERSHIP)

    manifold, size = (m.Simplex if is_simplex else m.Positive)(n), squared(answer) + 1
    flags = {"is_cone": not is_simplex, "has_barrier": kind == "entropy"}
    return Problem(f"{kind}, {edge}", manifold, fun, jac, 0, size, contains, starts, **flags)


def definite(rng, data, n, condition):
    n, dtype = side(n), draw_dtype(rng)
    kind = rng.choice(["bowl", "nearest", "log-det", "mean"])
    edge, values, multipliers = draw_support(rng, data, n)
    frame = draw_frame(data, n, dtype)
    has_barrier = kind in ("log-det", "mean")
    if has_barrier:
        edge, values = "inside", graded(data, n, np.sqrt(condition))
    answer = compose(frame, values)
    if kind == "bowl":
        kind, fun, jac = draw_bowl(rng, data, answer, compose(frame, multipliers), condition)
        minimum, size = 0, squared(answer) + 1
    elif kind == "nearest":
        T = compose(frame, values - multipliers)
        fun, jac = (lambda X, xp: squared(X - T, xp)), (lambda X: 2 * (X - T))
        minimum, size = squared(multipliers), squared(T) + 1
    elif kind == "log-det":
        C = compose(frame, 1 / values)
        fun = lambda X, xp: dot(C, X, xp) - xp.linalg.slogdet(X)[1]  # noqa: E731
        jac = lambda X: C - np.linalg.inv(X).conj().T  # noqa: E731
        minimum, size = n - np.log(values).sum(), n
    else:  # tr(PX) + tr(QX⁻¹) is geodesically convex, and least where XPX = Q
        P = compose(draw_frame(data, n, dtype), data.uniform(0.5, 2, n))
        Q = answer @ P @ answer
        fun = lambda X, xp: dot(P, X, xp) + dot(Q, xp.linalg.inv(X), xp)  # noqa: E731
        jac = lambda X: P - np.linalg.solve(X, np.linalg.solve(X, Q).conj().T)  # noqa: E731
        minimum = size = 2 * dot(P, answer)
    starts = {
        "answer": compose(frame, np.maximum(values, INSIDE)),
        "identity": np.eye(n, dtype=dtype),
        "near the edge": compose(draw_frame(data, n, dtype), draw_near_zero(data, n)),
    }
    manifold, label = m.PositiveDefinite(n, dtype=dtype), f"{kind}, {edge}"
    return Problem(
        label, manifold, fun, jac, minimum, size, is_semidefinite, starts, True, has_barrier
    )


def draw_frames(rng, n, kinds):
    """A manifold of matrices with orthonormal columns, their shape and type, and a member test."""
    kind, dtype, rows = rng.choice(kinds), draw_dtype(rng), side(n)
    if kind == "rotations":
        contains = lambda X: is_orthonormal(X) and np.linalg.det(X) > 0  # noqa: E731
        return m.SpecialOrthogonal(rows), rows, rows, float, contains
    if kind == "unitary":
        return m.Unitary(rows), rows, rows, complex, is_orthonormal
    p = int(rng.integers(1, rows + 1))
    rows = max(n // p, p + (kind == "spans"), 2)
    manifold = (m.Grassmann if kind == "spans" else m.Stiefel)(rows, p, dtype=dtype)
    return manifold, rows, p, dtype, is_orthonormal


def procrustes(rng, data, n, condition):
    manifold, n, p, dtype, contains = draw_frames(rng, n, ["frames"] * 3 + ["rotations", "unitary"])
    U, V = draw_frame(data, n, dtype)[:, :p], draw_frame(data, p, dtype)
    values = graded(data, p, condition)
    if p > 1 and rng.random() < 0.2:
        values[-1] = 0
    T = (U * values) @ V

    def stationary(signs):
        if isinstance(manifold, m.SpecialOrthogonal):
            signs[-1] = np.prod(signs[:-1]) * np.sign(np.linalg.det(U @ V))
        return (U * signs) @ V

    def reachable(x0):  # on the other component, the least singular value counts against
        is_cut_off = n == p and dtype is float and np.linalg.det(x0 @ U @ V) < 0
        return squared(values - 1) + 4 * values[-1] * is_cut_off

    starts = {
        "answer": stationary(np.ones(p)),
        "maximum": stationary(-np.ones(p)),
        "saddle": stationary(data.choice([-1.0, 1.0], p)),
        "identity": np.eye(n, p, dtype=dtype),
    }
    fun, jac = (lambda X, xp: squared(X - T, xp)), (lambda X: 2 * (X - T))
    minimum = reachable(starts["answer"])
    return Problem(
        "Procrustes", manifold, fun, jac, minimum, p, contains, starts, reachable=reachable
    )


def draw_hermitian(rng, data, n, dtype, condition):
    kind = rng.choice(["full", "full", "diagonal", "repeated"])
    values = graded(data, n, condition)[::-1]
    if kind == "repeated":
        values = np.sort(np.r_[data.choice(values, n - 1), 1])
    frame = (
        data.permutation(np.eye(n, dtype=dtype))
        if kind == "diagonal"
        else draw_frame(data, n, dtype)
    )
    return str(kind), compose(frame, values), values, frame


def eigen_sum(rng, data, n, condition):
    kinds = ["frames", "frames", "spans", "spans", "rotations", "unitary"]
    manifold, n, p, dtype, contains = draw_frames(rng, n, kinds)
    label, A, values, frame = draw_hermitian(rng, data, n, dtype, condition)
    is_plain = isinstance(manifold, m.Grassmann) or (p < n and rng.random() < 0.3)
    weights = np.ones(p) if is_plain else np.arange(p, 0, -1) / p

    def columns(order):
        X = frame[:, order[:p]]
        if isinstance(manifold, m.SpecialOrthogonal):
            X[:, 0] *= np.sign(np.linalg.det(X))
        return X

    starts = {
        "answer": columns(np.arange(n)),
        "maximum": columns(np.arange(n)[::-1]),
        "saddle": columns(data.permutation(n)),
        "identity": np.eye(n, p, dtype=dtype),
    }
    fun, jac = (lambda X, xp: dot(X * weights, xp.dot(A, X), xp)), (lambda X: 2 * A @ X * weights)
    label = f"{'trace' if is_plain else 'Brockett'}, {label}"
    return Problem(label, manifold, fun, jac, weights @ values[:p], p, contains, starts)


def spheres(rng, data, n, condition):
    """Rayleigh quotients or distances, for one unit vector or for several."""
    dtype, p = draw_dtype(rng), int(rng.integers(1, side(n) + 1))
    is_one = rng.random() < 0.5
    shape = (n,) if is_one else (max(2, n // p), p)
    n, p = shape[0], 1 if is_one else p
    manifold = (m.Sphere if is_one else m.Oblique)(*shape, dtype=dtype)
    starts = {"constant": np.ones(shape, dtype) / np.sqrt(n)}
    if rng.random() < 0.6:
        label, A, values, frame = draw_hermitian(rng, data, n, dtype, condition)
        label, minimum = f"Rayleigh, {label}", p * values[0]
        fun, jac = (lambda x, xp: dot(x, xp.dot(A, x), xp)), (lambda x: 2 * A @ x)
        picks = {"answer": [0] * p, "maximum": [-1] * p, "saddle": data.integers(n, size=p)}
        starts |= {kind: frame[:, pick].reshape(shape) for kind, pick in picks.items()}
    else:
        answer, lengths = manifold.random_point(data), graded(data, p, condition)
        label, minimum, T = "distance", squared(lengths - 1), answer * lengths
        fun, jac = (lambda x, xp: squared(x - T, xp)), (lambda x: 2 * (x - T))
        starts |= {"answer": answer, "maximum": -answer, "saddle": answer * data.choice([-1, 1], p)}

    def contains(x):
        return np.abs(np.linalg.norm(x, axis=0) - 1).max() <= MEMBERSHIP

    return Problem(label, manifold, fun, jac, minimum, p, contains, starts)


def low_rank(rng, data, n, condition):
    r = int(rng.integers(1, max(2, side(n / 2)) + 1))
    rows, columns = (max(r, 2, round(n / r * rng.uniform(0.3, 0.7))) for _ in range(2))
    full = min(rows, columns)
    rank = rng.choice([r, rng.integers(1, r + 1), full])
    noise, ridge = rng.choice([0, 0, 1e-2]), rng.choice([0, 0, 10 ** rng.uniform(-3, -0.5)])
    values = np.r_[graded(data, rank, np.sqrt(condition)), np.zeros(full - rank)]
    values = np.sort(values + noise * data.random(full))[::-1]
    U, V = draw_frame(data, rows)[:, :full], draw_frame(data, columns)[:, :full]
    D, shrunk = (U * values) @ V.T, np.maximum(values - ridge, 0)

    def fun(x, xp):
        L, R = x
        return squared(xp.dot(L, R.T) - D, xp) + ridge * (squared(L, xp) + squared(R, xp))

    def jac(x):
        L, R = x
        E = L @ R.T - D
        return 2 * (E @ R + ridge * L), 2 * (E.T @ L + ridge * R)

    def triples(pick, floor=INSIDE):
        roots = np.sqrt(np.maximum(shrunk[pick], floor))
        return U[:, pick] * roots, V[:, pick] * roots

    manifold = m.FixedRank(rows, columns, r)
    L, R = manifold.random_point(data)
    starts = {
        "answer": triples(np.arange(r)),
        "saddle": triples(data.permutation(full)[:r]),
        "identity": (np.eye(rows, r), np.eye(columns, r)),
        "near the edge": (L * np.sqrt(draw_near_zero(data, r)), R),
    }
    label, minimum = f"rank {rank}, noise {noise}, ridge {ridge:.2g}", squared(values)
    minimum -= squared(shrunk[:r])
    return Problem(label, manifold, fun, jac, minimum, squared(D), lambda x: True, starts, True)


def mobius_sum(x, y):
    numerator = (1 + 2 * x @ y + y @ y) * x + (1 - x @ x) * y
    return numerator / (1 + 2 * x @ y + (x @ x) * (y @ y))


def ball(rng, data, n, condition):
    kind = rng.choice(["hyperbolic", "inside", "strict edge", "degenerate edge"])
    toward, across, away = (v / np.linalg.norm(v) for v in draw_entries(data, (3, n), float))
    if kind == "hyperbolic":  # the mean of two points is midway between them
        answer, radius = toward * (1 - 0.9 * condition ** (-1 / 3)), data.uniform(0.1, 0.8)
        ends = [mobius_sum(answer, sign * radius * across) for sign in (1, -1)]
        label, minimum = "hyperbolic mean", 8 * np.arctanh(radius) ** 2

        def sinh_of_half(x, end, xp):
            return xp.sqrt(squared(x - end, xp) / ((1 - squared(x, xp)) * (1 - end @ end)))

        def fun(x, xp):
            return sum(4 * xp.arcsinh(sinh_of_half(x, end, xp)) ** 2 for end in ends)

        def jac(x):
            total = 0
            for end in ends:
                s, growth = sinh_of_half(x, end, np), (x - end) / squared(x - end) + x / (1 - x @ x)
                total = total + 8 * np.arcsinh(s) * s / np.hypot(1, s) * growth
            return total
    else:
        answer, minimum = toward * (data.uniform(0, 0.99) if kind == "inside" else 1), 0
        slope = -toward * data.uniform(0.1, 2) * (kind == "strict edge")
        label, fun, jac = draw_bowl(rng, data, answer, slope, condition)
        label = f"{label}, {kind}"
    starts = {
        "answer": answer * (1 - INSIDE),
        "zero": np.zeros(n),
        "near the edge": away * (1 - 10 ** data.uniform(-10, -2)),
    }
    flags = {"has_barrier": kind == "hyperbolic"}
    manifold, size = m.PoincareBall(n), minimum + 1
    return Problem(label, manifold, fun, jac, minimum, size, lambda x: x @ x < 1, starts, **flags)


def torus(rng, data, n, condition):
    manifold, target = Torus(), 3 * data.standard_normal(3)
    centre = manifold.centre(target)
    near, far = (v / np.linalg.norm(v) for v in (target - centre, target + centre))
    starts = {"answer": centre + near, "saddle": centre - near, "maximum": -centre - far}
    fun, jac = (lambda x, xp: squared(x - target, xp)), (lambda x: 2 * (x - target))
    minimum = (np.linalg.norm(target - centre) - 1) ** 2

    def contains(x):
        return abs(np.linalg.norm(x - manifold.centre(x)) - 1) <= MEMBERSHIP

    return Problem("distance", manifold, fun, jac, minimum, 16 + target @ target, contains, starts)


def sum_of(parts, weights, manifold, split, join):
    """The weighted sum of independent problems. split(x, i) is the point of part i."""
    terms = [(i, part, weights[i] / part.size) for i, part in enumerate(parts)]
    kinds = sorted({kind for part in parts for kind in part.starts})
    starts = {k: join([p.starts.get(k, p.starts["answer"]) for p in parts]) for k in kinds}
    return Problem(
        " + ".join(part.label for part in parts),
        manifold,
        lambda x, xp: sum(w * part.fun(split(x, i), xp) for i, part, w in terms),
        lambda x: join(
            [each(partial(np.multiply, w), part.jac(split(x, i))) for i, part, w in terms]
        ),
        sum(w * part.minimum for _, part, w in terms),
        sum(weights),
        lambda x: all(part.contains(split(x, i)) for i, part, _ in terms),
        starts,
        all(part.is_cone for part in parts),
        any(part.has_barrier for part in parts),
        lambda x0: sum(w * part.minimum_from(split(x0, i)) for i, part, w in terms),
    )


def product(rng, data, n, condition):
    count, root = int(rng.integers(2, 4)), np.sqrt(condition)
    families = rng.choice(SIMPLE, count)
    parts = [family(rng, data, max(2, n // count), root) for family in families]
    manifold = m.Product(*(part.manifold for part in parts))
    return sum_of(parts, graded(data, count, root), manifold, lambda x, i: x[i], tuple)


def power(rng, data, n, condition):
    count, root = int(rng.integers(2, 5)), np.sqrt(condition)
    family, seed, n = rng.choice(SIMPLE), rng.integers(2**32), max(2, n // count)
    parts = [family(np.random.default_rng(seed), data, n, root) for _ in range(count)]

    def split(x, i):
        return (x[0][i], x[1][i]) if family in (low_rank, pose) else x[i]

    def join(points):
        return each(lambda *arrays: np.stack(arrays), *points)

    manifold = m.Power(parts[0].manifold, count)
    return sum_of(parts, graded(data, count, root), manifold, split, join)


SIMPLE = [linear, entries, definite, procrustes, eigen_sum, spheres, low_rank, ball, torus]
SIMPLE += CONSTRAINED
FAMILIES = [*SIMPLE, product, power]
