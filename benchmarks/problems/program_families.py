"""Random problems with bounds, constraints or an l1 term, whose local minima have one known value.

A family is a function (rng, n, condition) -> Program, where a point has about n real numbers.
"""

from dataclasses import replace

import numpy as np

from benchmarks.problems.cost_constrained import quadratic
from benchmarks.problems.cost_parts import (
    compose,
    dot,
    draw_bowl,
    draw_dtype,
    draw_frame,
    graded,
    real_flat,
    side,
    squared,
)
from benchmarks.problems.program_parts import (
    Program,
    Rows,
    ball_row,
    draw_kinds,
    draw_strengths,
    draw_subgradient,
    limits,
    linear_rows,
    one_row,
    plant,
    shrunk,
    unit,
)
from benchmarks.problems.random_matrices import draw_entries
from rcg import manifolds as m


def linear_cost(slope):
    return (lambda x, xp: dot(slope, x, xp)), (lambda x: slope)


def nearest(label, manifold, target, answer, rng, **sides):
    """Half the squared distance to a target, which a real problem may pose as least squares."""
    fun, jac = (lambda x, xp: squared(x - target, xp) / 2), (lambda x: x - target)
    if "l1" not in sides and rng.random() < 0.3:
        sides["squares"] = (lambda v, xp: v - target.ravel()), (lambda v: np.eye(len(v)))
    return Program(label, manifold, fun, jac, answer, squared(target) + 1, **sides)


def planted(rng, n, condition, kinds=None, is_linear=False, has_l1=False):
    """A convex cost under convex conditions, built around a point that meets the KKT conditions."""
    kinds = draw_kinds(rng) if kinds is None else kinds
    shape = (side(n), side(n)) if rng.random() < 0.2 else (n,)
    answer = rng.standard_normal(shape) * (rng.random(shape) < (0.4 if has_l1 else 1))
    moves = rng.random(shape) < rng.choice([1, 1, 0.8])  # bounds fix the other entries
    moves.flat[:2] = True
    other = answer + moves * rng.standard_normal(shape)
    sides, slope = plant(rng, answer.ravel(), other.ravel(), kinds)
    slope = slope.reshape(shape)
    if has_l1:
        weights = rng.uniform(0.1, 2, shape) * (rng.random(shape) < 0.9)
        sides["l1"] = weights if rng.random() < 0.5 else rng.uniform(0.1, 2)
        slope = slope - sides["l1"] * draw_subgradient(rng, answer)
    if is_linear:
        kind, (fun, jac) = "linear", linear_cost(slope)
    else:
        kind, fun, jac = draw_bowl(rng, rng, answer, slope, condition)
    size, starts = squared(answer) + squared(slope) + 1, {"feasible": other, "zero": 0 * answer}
    label = ", ".join([kind, *kinds])
    return Program(label, m.Euclidean(*shape), fun, jac, answer, size, starts=starts, **sides)


def boxed(rng, n, condition):
    return planted(rng, n, condition, ["bounds"])


def linear_goal(rng, n, condition):
    return planted(rng, n, condition, is_linear=True)


def lasso(rng, n, condition):
    kinds = [[], [], ["bounds"], draw_kinds(rng)][rng.integers(4)]
    return planted(rng, n, condition, kinds, has_l1=True)


def rising(target):
    """The nearest vector that never falls, by pooling adjacent violators."""
    pools = []
    for entry in target:
        pools.append([entry])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    return np.repeat([np.mean(pool) for pool in pools], [len(pool) for pool in pools])


def projection(rng, n, condition):
    """The nearest point of a convex set, and soft thresholding."""
    kind = rng.choice(["box", "simplex", "ball", "monotone", "threshold"])
    dtype = rng.choice([float, complex]) if kind == "threshold" else float
    target, radius = draw_entries(rng, n, dtype), rng.uniform(0.1, 1.5)
    if kind == "box":
        answer, sides = np.clip(target, -radius, radius), {"bounds": limits(n, -radius, radius)}
    elif kind == "simplex":
        level = np.max((np.cumsum(np.sort(target)[::-1]) - 1) / np.arange(1, n + 1))
        answer = np.maximum(target - level, 0)
        sides = {"bounds": limits(n, 0, np.inf), "rows": [linear_rows(np.ones(n), 1, 1)]}
    elif kind == "ball":
        answer = target * min(1, radius / np.linalg.norm(target))
        sides = {"rows": [ball_row(0, radius)]}
    elif kind == "monotone":
        target += np.linspace(-2, 2, n)
        answer = rising(target)
        sides = {"rows": [linear_rows(np.diff(np.eye(n), axis=0), 0)]}
    else:
        answer, sides = shrunk(target, radius), {"l1": radius}
    starts = {"zero": 0 * target, "target": target}
    return nearest(kind, m.Euclidean(n, dtype=dtype), target, answer, rng, starts=starts, **sides)


def fit(rng, n, condition):
    """Linear least squares under convex conditions."""
    answer, other = rng.standard_normal((2, n))
    kinds = draw_kinds(rng) if rng.random() < 0.6 else ["bounds"]
    sides, slope = plant(rng, answer, other, kinds)
    left, right = draw_frame(rng, n + 2), draw_frame(rng, n)
    roots = np.sqrt(graded(rng, n, condition))
    A, misfit = left[:, :n] * roots @ right, left[:, :n] @ (right @ slope / roots)
    # Multipliers shrink, so that the residuals are no larger than the data.
    misfit = misfit * min(1, np.sqrt(n / (squared(misfit) + 1e-300))) + rng.integers(2) * left[:, n]

    def residuals(v, xp):
        return xp.dot(A, v - answer) + misfit

    return Program(
        ", ".join(kinds),
        m.Euclidean(n),
        lambda x, xp: squared(residuals(x, xp), xp) / 2,
        lambda x: residuals(x, np) @ A,
        answer,
        squared(answer) + squared(misfit) + 1,
        starts={"feasible": other, "zero": 0 * answer},
        squares=(residuals, lambda v: A),
        **sides,
    )


def cap(rng, n, condition):
    """The nearest point of a spherical cap, or of its rim. A circle would have a second minimum."""
    pole, across = draw_frame(rng, n + 1)[:2]
    rim, angle = rng.uniform(0.1, 3, 2)
    is_equal, height = rng.random() < 0.25, np.cos(rim)

    def at(angle):
        return np.cos(angle) * pole + np.sin(angle) * across

    if rng.random() < 0.3 and not is_equal:
        row = ball_row(pole, 2 * np.sin(rim / 2))
    else:
        row = linear_rows(pole, height, height if is_equal else np.inf)
    answer = at(rim if is_equal else min(rim, angle))
    starts = {"feasible": at(-rim), "pole": pole, "antipode": -pole, "target": at(angle)}
    label = "rim" if is_equal else "cap"
    return nearest(label, m.Sphere(n + 1), at(angle), answer, rng, rows=[row], starts=starts)


def spheres(rng, n, condition):
    """A linear cost on unit vectors, with x ≥ 0, an l1 term or both.

    Two entries of each vector beat the threshold. With only one, its opposite is a local minimum.
    """
    kind = str(rng.choice(["non-negative", "l1", "l1", "non-negative, l1"]))
    dtype = draw_dtype(rng) if kind == "l1" else float
    shape = (n,) if rng.random() < 0.7 else (side(n) + 1, side(n))
    manifold = (m.Sphere if len(shape) == 1 else m.Oblique)(*shape, dtype=dtype)
    target, sides = draw_entries(rng, shape, dtype), {}
    target[:2] = 1.5 + np.abs(target[:2])
    kept = target
    if "non-negative" in kind:
        kept, sides["bounds"] = np.maximum(kept, 0), limits(target.size, 0, np.inf)
    if "l1" in kind:
        sides["l1"] = rng.uniform(0.1, 1.3, shape if rng.random() < 0.5 else None)
        kept = shrunk(kept, sides["l1"])
    answer, corner = kept / np.linalg.norm(kept, axis=0), np.zeros_like(target)
    corner[-1] = 1
    starts = {"feasible": corner, "opposite": -answer}
    if rng.random() < 0.3:
        return nearest(kind, manifold, target, answer, rng, starts=starts, **sides)
    size = np.linalg.norm(target, axis=0).sum()
    return Program(kind, manifold, *linear_cost(-target), answer, size, starts=starts, **sides)


def draw_frames(rng, n, dtype=float):
    """A sphere or a manifold of frames, its number of rows and columns, and its points' form."""
    kind = rng.choice([m.Sphere, m.Stiefel, m.Grassmann])
    if kind is m.Sphere:
        return kind(n + 2, dtype=dtype), n + 2, 1, lambda X: X[:, 0]
    n = side(n) + 3
    p = int(rng.integers(1, n - 2))
    return kind(n, p, dtype=dtype), n, p, lambda X: X


def subspace(rng, n, condition):
    """The lowest eigenvalues on the null space of Uᵀ, which are not the lowest of all."""
    manifold, n, p, form = draw_frames(rng, n)
    count = int(rng.integers(1, min(n - p, 4)))
    frame, values = draw_frame(rng, n), graded(rng, n, condition)[::-1]
    U = frame[:, :count] @ (np.eye(count) + np.triu(rng.uniform(-1, 1, (count, count)), 1))
    coupling = U @ rng.standard_normal((count, n)) / np.sqrt(n)
    rows = linear_rows(np.kron(U.T, np.eye(p)), 0, 0)
    if isinstance(manifold, m.Grassmann):  # UᵀXXᵀ does not depend on the basis

        def fun(v, xp):
            X = xp.reshape(v, (n, p))
            return xp.ravel(xp.dot(xp.dot(U.T, X), X.T))

        def jac(v):
            X = v.reshape(n, p)
            terms = np.einsum("ak,jb->kjab", U, X) + np.einsum("kb,ja->kjab", U.T @ X, np.eye(n))
            return terms.reshape(count * n, n * p)

        rows = Rows(fun, jac, *limits(count * n, 0, 0))
    answer, saddle = (form(frame[:, first : first + p]) for first in (count, count + 1))
    cost = quadratic(compose(frame, values) + coupling + coupling.T)
    return Program("trace", manifold, *cost, answer, p, [rows], starts={"saddle": saddle})


def two_forms(rng, n, condition):
    """One Hermitian form, with a limit on another. The dual bound, from A + yB, is attained.

    Complex directions of negative curvature come in pairs, and one constraint cannot block both.
    So there is no other local minimum, as there can be with real symmetric forms.
    """
    manifold, n, p, form = draw_frames(rng, n // 2 + 1, complex)
    frame, values = draw_frame(rng, n, complex), graded(rng, n, condition)[::-1]
    B, answer = compose(draw_frame(rng, n, complex), np.linspace(-1, 1, n)), form(frame[:, :p])
    A = compose(frame, values) - draw_strengths(rng, 1) * B
    if answer.ndim == 1 and rng.random() < 0.6:  # the same problem in real numbers
        A, B = (np.block([[M.real, -M.imag], [M.imag, M.real]]) for M in (A, B))
        manifold, answer = m.Sphere(2 * n), np.r_[answer.real, answer.imag]
    is_complex = np.iscomplexobj(answer)

    def point(v, xp):
        return xp.reshape(v[::2] + 1j * v[1::2] if is_complex else v, answer.shape)

    trace, gradient = quadratic(B)
    level, is_equal = trace(answer, np), rng.random() < 0.3
    row = one_row(
        lambda v, xp: trace(point(v, xp), xp),
        lambda v: real_flat(gradient(point(v, np))),
        level if is_equal else -np.inf,
        level,
    )
    return Program("equal" if is_equal else "at most", manifold, *quadratic(A), answer, p, [row])


def graphical(rng, n, condition):
    """The graphical lasso, with the covariance for which a given sparse matrix is optimal."""
    n = side(n) + 1
    edges = np.triu(rng.uniform(-1, 1, (n, n)) * (rng.random((n, n)) < 0.3), 1)
    answer = edges + edges.T
    values = np.linalg.eigvalsh(answer)
    answer += (max(np.ptp(values), 1) / condition**0.25 - values[0]) * np.eye(n)
    signs, weight = np.triu(draw_subgradient(rng, answer)), 10 ** rng.uniform(-2, -0.5)
    l1 = weight if rng.random() < 0.5 else weight * (1 - np.eye(n))
    S = np.linalg.inv(answer) - l1 * (signs + np.triu(signs, 1).T)
    return Program(
        "log-det",
        m.PositiveDefinite(n),
        lambda X, xp: dot(S, X, xp) - xp.linalg.slogdet(X)[1],
        lambda X: S - np.linalg.inv(X).T,
        answer,
        np.linalg.norm(S) * np.linalg.norm(answer) + n,
        l1=l1,
        starts={"identity": np.eye(n)},
        has_barrier=True,
    )


def entropy(rng, n, condition):
    """The distribution of most entropy, relative to a prior, with limits on moments or entries."""
    n += 2
    answer, other = rng.dirichlet(np.full(n, 3.0), 2)
    kinds = draw_kinds(rng, ["bounds", "dense", "sparse"])
    sides, slope = plant(rng, answer, other, kinds)
    prior = np.log(answer) - slope
    return Program(
        ", ".join(kinds),
        m.Simplex(n),
        lambda x, xp: xp.sum(x * (xp.log(x) - prior)),
        lambda x: np.log(x) + 1 - prior,
        answer,
        np.sqrt(n) + np.linalg.norm(slope),
        starts={"feasible": other, "constant": np.ones(n) / n},
        has_barrier=True,
        **sides,
    )


def product(rng, n, condition):
    """The sum of two real problems, each with conditions on its own part of the point."""
    parts = []
    while len(parts) < 2:
        part = rng.choice([planted, lasso, cap, spheres])(rng, n // 2 + 1, condition)
        parts += [] if np.iscomplexobj(part.answer) else [part]
    answer, factors = zip(*((part.answer, part.manifold) for part in parts), strict=True)
    picks = np.split(np.eye(len(real_flat(answer))), [answer[0].size])

    def widened(rows, P):
        matrix = None if rows.matrix is None else rows.matrix @ P
        fun, jac = (lambda v, xp: rows.fun(xp.dot(P, v), xp)), (lambda v: rows.jac(P @ v) @ P)
        return replace(rows, fun=fun, jac=jac, matrix=matrix)

    sides = {"rows": [widened(rows, picks[i]) for i in (0, 1) for rows in parts[i].rows]}
    if any(part.bounds for part in parts):
        boxes = [part.bounds or limits(part.answer.size, -np.inf, np.inf) for part in parts]
        sides["bounds"] = tuple(np.hstack(boxes))
    if any(part.l1 is not None for part in parts):
        sides["l1"] = tuple(0 * p.answer + (0 if p.l1 is None else p.l1) for p in parts)
    return Program(
        " and ".join(part.label for part in parts),
        m.Product(*factors),
        lambda x, xp: parts[0].fun(x[0], xp) + parts[1].fun(x[1], xp),
        lambda x: (parts[0].jac(x[0]), parts[1].jac(x[1])),
        answer,
        sum(part.size for part in parts),
        factors=factors,
        **sides,
    )


def infeasible(rng, n, condition):
    """Conditions that miss one another, or the manifold, by a gap."""
    kind = rng.choice(["Farkas", "balls", "box", "negative square", "cap", "orthant", "moment"])
    gap, a, bounds = 10 ** rng.uniform(-3, 0), unit(rng.standard_normal(n)), None
    manifold = {"cap": m.Sphere, "orthant": m.Sphere, "moment": m.Simplex}.get(kind, m.Euclidean)(n)
    if kind == "Farkas":  # the rows sum to 0, and their limits to less
        A = rng.standard_normal((rng.integers(2, n + 2), n)) / np.sqrt(n)
        A -= A.mean(axis=0)
        rows = [linear_rows(A, upper=A @ rng.standard_normal(n) - gap)]
    elif kind == "balls":
        rows = [ball_row(sign * (1 + gap) * a, 1) for sign in (1, -1)]
    elif kind == "box":
        rows, bounds = [linear_rows(a, np.abs(a).sum() * (1 + gap))], limits(n, -1, 1)
    elif kind == "negative square":
        rows = [replace(ball_row(a, 0), lower=np.array([-gap]), upper=np.array([-gap]))]
    elif kind == "cap":
        rows = [linear_rows(a, 1 + gap)]
    elif kind == "orthant":
        rows, bounds = [linear_rows(np.ones(n), upper=1 - gap)], limits(n, 0, np.inf)
    else:
        rows = [linear_rows(a, a.max() + gap, a.max() + gap)]
    point = manifold.random_point(rng)
    _, fun, jac = draw_bowl(rng, rng, point, 0 * point, condition)
    label = f"{kind}, gap {gap:.2g}"
    return Program(label, manifold, fun, jac, point, n, rows, bounds, is_feasible=False)


CONVEX = [planted, boxed, linear_goal, lasso, projection, fit, graphical, entropy]
FAMILIES = [*CONVEX, cap, spheres, subspace, two_forms, product, infeasible]
