"""What the random costs of cost_families.py are made of."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import rcg
from benchmarks.problems.random_matrices import draw_entries

MEMBERSHIP = 1e-10  # how far a returned point may miss its manifold's equations
INSIDE = 1e-12  # an answer on the edge is moved this far in, to serve as a start


@dataclass
class Problem:
    """A cost whose local minima all have one known value, on each component of its manifold."""

    label: str
    manifold: rcg.manifolds.Manifold
    fun: Callable  # fun(x, xp), where xp is numpy or autograd.numpy
    jac: Callable
    minimum: float
    size: float  # how much f varies over a move as long as x: the unit of errors
    contains: Callable
    starts: dict  # points of the manifold by kind, always with "answer"
    is_cone: bool = False  # x can be given in any unit
    has_barrier: bool = False  # rounding x to single precision can make f infinite
    reachable: Callable | None = None  # the minimum on the component of a given start

    def minimum_from(self, x0):
        return self.minimum if x0 is None or self.reachable is None else self.reachable(x0)


def each(function, *points):
    """Apply a function to the arrays of points that may be nested tuples."""
    if isinstance(points[0], tuple):
        return tuple(each(function, *parts) for parts in zip(*points, strict=True))
    return function(*points)


def flat(x):
    return np.concatenate([flat(part) for part in x]) if isinstance(x, tuple) else np.ravel(x)


def real_flat(x, xp=np):
    """The flat point, in which a complex number is a pair of real ones."""
    if not hasattr(x, "shape"):
        return xp.concatenate([real_flat(part, xp) for part in x])
    x = xp.ravel(x)
    return xp.ravel(xp.stack([xp.real(x), xp.imag(x)], axis=1)) if x.dtype == complex else x


def shaped_like(x, v):
    """The point whose flat form is v."""
    if isinstance(x, tuple):
        ends = np.cumsum([0, *(len(real_flat(part)) for part in x)])
        return tuple(shaped_like(part, v[ends[i] : ends[i + 1]]) for i, part in enumerate(x))
    return (v[::2] + 1j * v[1::2] if np.iscomplexobj(x) else v).reshape(x.shape)


def single(array):
    return np.asarray(array).astype(np.complex64 if np.iscomplexobj(array) else np.float32)


def hessian_of(problem, x):
    """With respect to the flat point. The differences are exact for a cost of degree 5 or less."""
    v = real_flat(x)
    if problem.has_barrier:
        import autograd
        import autograd.numpy as anp

        return autograd.hessian(lambda w: problem.fun(shaped_like(x, w), anp))(v)

    def rise(step):
        return real_flat(problem.jac(shaped_like(x, v + step))) - real_flat(
            problem.jac(shaped_like(x, v - step))
        )

    h = 1e-3 * (np.abs(v).max() + 1)
    H = np.array([8 * rise(step) - rise(2 * step) for step in h * np.eye(len(v))]) / (12 * h)
    return (H + H.T) / 2


def dot(a, b, xp=np):
    return np.vdot(a, b).real if xp is np else xp.sum(xp.real(xp.conj(a) * b))


def squared(a, xp=np):
    return dot(a, a, xp)


def side(n):
    return max(2, round(np.sqrt(n)))


def draw_dtype(rng):
    return complex if rng.random() < 0.25 else float


def draw_frame(rng, n, dtype=float):
    return np.linalg.qr(draw_entries(rng, (n, n), dtype))[0]


def compose(frame, values):
    matrix = (frame * values) @ frame.conj().T
    return (matrix + matrix.conj().T) / 2


def graded(rng, n, condition):
    """Falling values from 1 to 1/condition."""
    inner = np.sort(rng.random(max(n - 2, 0)))
    return condition ** -np.r_[0, inner, 1][:n]


def is_orthonormal(X):
    return np.abs(X.conj().T @ X - np.eye(X.shape[1])).max() <= MEMBERSHIP


def is_semidefinite(X):
    slack = MEMBERSHIP * np.abs(X).max()
    return np.abs(X - X.conj().T).max() <= slack and np.linalg.eigvalsh(X)[0] >= -slack


def draw_bowl(rng, data, answer, slope, condition):
    """A convex cost that is 0 at `answer`, where its gradient is `slope`, a KKT multiplier."""
    kind = rng.choice(["quadratic", "separable", "least squares", "log-sum-exp", "singular"])
    n, dtype = answer.size, complex if np.iscomplexobj(answer) else float
    roots = np.sqrt(graded(data, n, condition))
    if kind == "separable":
        A = np.diag(data.permutation(roots))
    else:
        A = roots[:, None] * draw_frame(data, n, dtype)
    if kind == "singular":
        A = A[: max(1, n // 2)]
    residual = np.zeros(len(A))
    if kind == "least squares":  # the residual at the answer is orthogonal to the range of A
        frame = draw_frame(data, n + 2)
        A, residual = frame[:, :n] @ A, frame[:, n]
    adjoint, misfit = A.conj().T, residual @ residual

    def fun(x, xp):
        offset = x - answer
        y = xp.dot(A, offset.ravel())
        if kind == "log-sum-exp":
            y = xp.concatenate([xp.real(y), -xp.real(y)])
            top = xp.max(y)
            rise = len(A) * (top + xp.log(xp.exp(y - top).sum() / len(y)))
        else:
            rise = squared(y + residual, xp) - misfit
        return rise + dot(slope, offset, xp)

    def jac(x):
        y = A @ np.ravel(x - answer)
        if kind == "log-sum-exp":
            up, down = np.exp([y.real, -y.real] - np.abs(y.real).max())
            y = len(A) * (up - down) / np.sum(up + down)
        else:
            y = 2 * (y + residual)
        return (adjoint @ y).reshape(answer.shape) + slope

    return str(kind), fun, jac


def draw_support(rng, data, n):
    """Values ≥ 0 and their multipliers. Where both vanish, the minimum is degenerate."""
    kind = rng.choice(["inside", "strict edge", "degenerate edge"])
    vanishes = (data.random(n) < 0.4) & (kind != "inside")
    vanishes[data.integers(n)] = False
    is_strict = (data.random(n) < 0.3) | (kind == "strict edge")
    values, multipliers = data.uniform(0.1, 2, (2, n))
    return str(kind), values * ~vanishes, multipliers * vanishes * is_strict


def draw_near_zero(rng, n):
    values = rng.uniform(0.5, 2, n)
    values[rng.integers(n, size=max(1, n // 3))] = 10 ** rng.uniform(-12, -3)
    return values


class Torus(rcg.manifolds.Manifold):
    """A manifold as a user writes it: the points at distance 1 from a circle of radius 3."""

    dim = 2

    def __repr__(self):
        return "Torus()"

    def centre(self, x):
        return 3 * np.array([x[0], x[1], 0]) / np.hypot(x[0], x[1])

    def projection(self, x, v):
        normal = x - self.centre(x)
        return v - (normal @ v) / (normal @ normal) * normal

    def retraction(self, x, u):
        centre = self.centre(x + u)
        return centre + (x + u - centre) / np.linalg.norm(x + u - centre)

    def random_point(self, rng=None):
        return self.retraction(3 * np.random.default_rng(rng).standard_normal(3), 0)
