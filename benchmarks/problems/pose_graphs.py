"""Pose graphs: generated ones, and public ones from the folder that RCG_POSE_GRAPHS names.

The cost is the sum over edges of κ‖Rⱼ − RᵢR̃‖² + τ‖tⱼ − tᵢ − Rᵢt̃‖², as in Rosen, Carlone, Bandeira
and Leonard, "SE-Sync" (2019). No pose is fixed, so every minimum has flat directions.
"""

import gzip
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from rcg import manifolds as m

PUBLISHED_MINIMA = {"intel": 52.35, "sphere2500": 1687, "parking-garage": 1.263}


@dataclass
class PoseGraph:
    """Edge e measures the pose heads[e] in the frame of the pose tails[e]."""

    tails: np.ndarray
    heads: np.ndarray
    rotations: np.ndarray
    translations: np.ndarray
    rotation_weights: np.ndarray  # κ
    translation_weights: np.ndarray  # τ

    @property
    def count(self):
        return int(max(self.tails.max(), self.heads.max())) + 1

    @property
    def dimension(self):
        return self.translations.shape[1]

    def manifold(self):
        """Its points are (R, t), of shapes (count, d, d) and (count, d)."""
        rotations = m.Power(m.SpecialOrthogonal(self.dimension), self.count)
        return m.Product(rotations, m.Euclidean(self.count, self.dimension))

    def residual_matrix(self):
        """The matrix J with f = ‖J·stack(R, t)‖²."""
        edges, d = len(self.tails), self.dimension
        poses = sp.identity(self.count, format="csr")
        at_tails, at_heads = (sp.kron(poses[e], sp.identity(d)) for e in (self.tails, self.heads))

        def transposed_blocks(blocks):
            return sp.bsr_matrix((blocks.swapaxes(1, 2), np.arange(edges), np.arange(edges + 1)))

        turns = at_heads - transposed_blocks(self.rotations) @ at_tails
        levers = transposed_blocks(self.translations[:, :, None]) @ at_tails
        weights = np.r_[np.repeat(self.rotation_weights, d), self.translation_weights]
        J = sp.bmat([[turns, None], [-levers, poses[self.heads] - poses[self.tails]]])
        return sp.csr_matrix(sp.diags(np.sqrt(weights)) @ J)

    def cost(self, dtype=float):
        """A function that gives f and its gradient, with all its arithmetic in `dtype`."""
        J = self.residual_matrix().astype(dtype)
        adjoint = sp.csr_matrix(J.T)

        def value_and_gradient(x):
            residuals = J @ stack(*x).astype(dtype)
            return np.sum(residuals**2), unstack(2 * (adjoint @ residuals))

        return value_and_gradient

    def jacobian(self):
        """The matrix J with f = ‖J·flatten(R, t)‖²."""
        d = self.dimension
        J = sp.kron(self.residual_matrix(), sp.identity(d), format="csr")
        places = np.arange(J.shape[1]).reshape(-1, d)
        J = J[:, flatten(*unstack(places))]
        J.eliminate_zeros()
        J.sort_indices()
        return J

    def squares(self):
        """The residuals and their Jacobian, as functions for least_squares. Its cost is f / 2."""
        J = self.jacobian()
        return (lambda x: J @ flatten(*x)), (lambda x: J)

    def hessian(self):
        """A function that gives the Hessian of f, for minimize."""
        J = self.jacobian()
        H = sp.csr_matrix(2 * J.T @ J)
        return lambda x: H

    def odometry_start(self):
        """Follow the edges from each pose to the next."""
        steps = np.flatnonzero(self.heads == self.tails + 1)
        steps = steps[np.unique(self.tails[steps], return_index=True)[1]]
        R, t = [np.eye(self.dimension)], [np.zeros(self.dimension)]
        for step in steps:
            t.append(t[-1] + R[-1] @ self.translations[step])
            R.append(R[-1] @ self.rotations[step])
        return np.array(R), np.array(t)

    def chordal_start(self):
        """Fit the rotations as free matrices with R₀ = I, round them, then fit the translations."""
        J, d = self.residual_matrix(), self.dimension
        rows, columns = d * len(self.tails), d * self.count
        fitted = np.r_[np.eye(d), least_squares(J[:rows, d:columns], -J[:rows, :d].toarray())]
        U, _, Vt = np.linalg.svd(fitted.reshape(-1, d, d).swapaxes(1, 2))
        U[:, :, -1] *= np.linalg.det(U @ Vt)[:, None]
        R, t = U @ Vt, np.zeros((self.count, d))
        t[1:] = least_squares(J[:, columns + 1 :], -J @ stack(R, t))
        return R, t


def flatten(R, t):
    return np.concatenate([R.ravel(), t.ravel()])


def stack(R, t):
    """The transposes of all rotations, above all translations."""
    return np.concatenate([R.swapaxes(1, 2).reshape(-1, t.shape[1]), t])


def unstack(X):
    d = X.shape[1]
    count = len(X) // (d + 1)
    return X[:-count].reshape(count, d, d).swapaxes(1, 2), X[-count:]


def rotations_by(angles):
    """Each row is one angle in the plane, or a rotation vector in space."""
    if angles.shape[1] == 3:
        return Rotation.from_rotvec(angles).as_matrix()
    cos, sin = np.cos(angles), np.sin(angles)
    return np.c_[cos, -sin, sin, cos].reshape(-1, 2, 2)


def least_squares(A, B):
    return splu(sp.csc_matrix(A.T @ A)).solve(A.T @ B)


def load(name):
    """Return a public graph, or None if it is not there."""
    folder = os.environ.get("RCG_POSE_GRAPHS")
    paths = [Path(folder, f"{name}{suffix}") for suffix in (".g2o", ".g2o.gz")] if folder else []
    return next(map(read, filter(Path.exists, paths)), None)


def read(path):
    """Read the lines EDGE_SE2 or EDGE_SE3:QUAT of a g2o file."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        lines = [line.split() for line in file if line.startswith("EDGE_SE")]
    table = np.array([line[1:] for line in lines], float)
    is_planar = lines[0][0] == "EDGE_SE2"
    d, freedoms = (2, 3) if is_planar else (3, 6)
    rows, columns = np.triu_indices(freedoms)
    information = np.zeros((len(table), freedoms, freedoms))
    information[:, rows, columns] = information[:, columns, rows] = table[:, -len(rows) :]

    def precision(block):
        return block.shape[1] / np.trace(np.linalg.inv(block), axis1=1, axis2=2)

    if is_planar:
        rotations = rotations_by(table[:, 4:5])
    else:
        rotations = Rotation.from_quat(table[:, 5:9]).as_matrix()
    kappa = precision(information[:, d:, d:]) / (1 if is_planar else 2)
    tails, heads = table[:, :2].astype(int).T
    tau = precision(information[:, :d, :d])
    return PoseGraph(tails, heads, rotations, table[:, 2 : 2 + d], kappa, tau)


def spiral(rng, count, radius, closures, misfit):
    """A drive up a ramp in steps of length 1, and the poses at which its cost is least.

    A share `closures` of the poses also see the pose one lap below. Every edge is measured twice,
    with opposite errors in the translation, so the true poses are the minimiser.
    """
    angles, lap = np.arange(count) / radius, round(2 * np.pi * radius)
    t = np.c_[radius * np.cos(angles), radius * np.sin(angles), angles / 2]
    R = Rotation.from_rotvec(angles[:, None] * [0, 0, 1]).as_matrix()
    below = np.flatnonzero(rng.random(max(count - lap, 0)) < closures)
    tails = np.tile(np.r_[np.arange(count - 1), below], 2)
    heads = np.tile(np.r_[np.arange(1, count), below + lap], 2)
    inverses, errors = R[tails].swapaxes(1, 2), rng.normal(0, misfit, (len(tails) // 2, 3))
    steps = np.einsum("eij,ej->ei", inverses, t[heads] - t[tails]) + np.r_[errors, -errors]
    weights = np.ones(len(tails))
    return PoseGraph(tails, heads, inverses @ R[heads], steps, weights, weights), (R, t)


def bent(poses, angle):
    """The poses as odometry gives them, if its heading drifts by `angle` over the whole drive."""
    R, t = poses
    drift = Rotation.from_rotvec(np.linspace(0, angle, len(t))[:, None] * [0, 0, 1]).as_matrix()
    steps = np.einsum("eij,ej->ei", drift[:-1], np.diff(t, axis=0))
    return drift @ R, np.cumsum(np.r_[t[:1], steps], axis=0)


def measured(rng, poses, closures, turn_noise, move_noise):
    """The steps between the poses, and the pairs in `closures`, as noisy sensors see them."""
    R, t = poses
    tails, heads = np.r_[np.c_[: len(t) - 1, 1 : len(t)], closures].T
    inverses, edges, d = R[tails].swapaxes(1, 2), len(tails), t.shape[1]
    turns = inverses @ R[heads] @ rotations_by(rng.normal(0, turn_noise, (edges, 2 * d - 3)))
    moves = np.einsum("eij,ej->ei", inverses, t[heads] - t[tails])
    moves += rng.normal(0, move_noise, moves.shape)
    kappa, tau = np.full(edges, 0.5 / turn_noise**2), np.full(edges, 1 / move_noise**2)
    return PoseGraph(tails, heads, turns, moves, kappa, tau)


def manhattan(rng, count, side):
    """A random drive on a square grid of streets, which sees its last visit to each place."""
    t, quarters, last_visits, closures = [(0, 0)], [0], {(0, 0): 0}, []
    while len(t) < count:
        quarter = quarters[-1] + (rng.integers(-1, 2) if len(t) % 4 == 1 else 0)
        place = tuple(np.add(t[-1], [(1, 0), (0, 1), (-1, 0), (0, -1)][quarter % 4]))
        if min(place) >= 0 and max(place) <= 4 * side:
            if place in last_visits:
                closures.append((last_visits[place], len(t)))
            last_visits[place] = len(t)
            t.append(place)
            quarters.append(quarter)
    poses = rotations_by(np.pi / 2 * np.c_[quarters]), np.array(t, float)
    return measured(rng, poses, closures, 0.01, 0.05)


def torus(rng, laps, lap):
    """A flight that winds round a torus. Half of the poses see the pose one lap before."""
    count = laps * lap
    around, along = (2 * np.pi * np.arange(count) / period for period in (lap, count))
    turns = Rotation.from_euler("ZY", np.c_[along, around])
    t = laps / 4 * np.c_[np.cos(along), np.sin(along), 0 * along] + turns.apply([lap / 8, 0, 0])
    seeing = np.flatnonzero(rng.random(count) < 0.5)
    return measured(rng, (turns.as_matrix(), t), np.c_[(seeing - lap) % count, seeing], 0.01, 0.05)


def cube(rng, side):
    """A flight to and fro through a cubic grid. It sees half of the other neighbours."""
    z, y, x = np.indices((side,) * 3).reshape(3, -1)
    t = np.c_[np.where((z * side + y) % 2, side - 1 - x, x), np.where(z % 2, side - 1 - y, y), z]
    pairs = KDTree(t).query_pairs(1.1, output_type="ndarray")
    pairs = np.unique(pairs[pairs[:, 1] > pairs[:, 0] + 1], axis=0)
    poses = rotations_by(rng.standard_normal(t.shape)), t.astype(float)
    return measured(rng, poses, pairs[rng.random(len(pairs)) < 0.5], 0.02, 0.05)
