"""Every eigensolver as a function of one task, and the outside check of what it returns."""

import copy
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import rcg

primme = None
with suppress(ImportError):
    import primme

MAX_ITERATIONS = 100_000  # out of reach: only the time limit, which is also rcg's, stops a peer
LARGEST_FOR_EIGH = 2000
SHIFT_MARGIN = 1e-10  # of ‖A‖, so that a singular matrix can be factorised
SIZING_SECONDS = 2


@dataclass
class Task:
    A: Any
    k: int = 1
    B: Any = None
    preconditioner: Any = None  # for PRIMME and lobpcg
    tolerance: float = 1e-8  # ‖Ax − λBx‖ ≤ tolerance·‖A‖₂·‖x‖
    shared: bool = False  # rcg gets the preconditioner too
    fills_in: bool = False  # nobody would factorise it

    def __post_init__(self):
        self.n = self.A.shape[0]
        rng = np.random.default_rng(1)
        self.start = rng.standard_normal((self.n, self.k)).astype(self.A.dtype)
        self.norm = abs(sla.eigsh(self.A, 1, v0=self.start[:, 0], tol=1e-2)[0][0])
        # Solvers bound the residual of B-normalised vectors, and ARPACK relative to |λ|. A
        # preliminary run gives both sizes, so that no solver works harder than it must.
        if self.B is None:
            options = {"gtol": 100 * self.tolerance * self.norm, "maxtime": SIZING_SECONDS}
            values, length = rcg.eigenpairs(self.A, self.k, **options).eigenvalues, 1
        else:
            values, vectors = sla.eigsh(self.A, self.k, self.B, sigma=0)
            length = np.linalg.norm(vectors, axis=0).min()
        self.target = self.tolerance * self.norm * length
        # ARPACK's plain mode misses a null vector, so it gets A + ‖A‖·I, formed off the clock.
        lift = self.norm if self.B is None and np.abs(values).min() < 10 * self.target else 0
        self.lifted = self.A + lift * sp.eye(self.n) if lift else self.A
        self.relative_target = self.target / np.abs(values + lift).max()
        self.inverse_target = self.tolerance
        self.semidefinite = values.min() > -SHIFT_MARGIN * self.norm
        self.shift = self.known_shift() if sp.issparse(self.A) else None

    def known_shift(self):
        """What a user knows to be below the spectrum: 0 if it is, or else Gershgorin's bound."""
        if self.B is not None:
            return 0.0
        diagonal, margin = self.A.diagonal().real, SHIFT_MARGIN * self.norm
        bound = np.min(diagonal + abs(diagonal) - np.ravel(abs(self.A).sum(axis=1)))
        return (max(bound, 0) if self.semidefinite else bound) - margin

    @cached_property
    def dense(self):
        return [m.toarray() if sp.issparse(m) else m for m in (self.A, self.B)]

    def but(self, **changes):
        task = copy.copy(self)
        vars(task).update(changes)
        return task

    def tightened(self, factor):
        targets = "target", "relative_target", "inverse_target"
        return self.but(**{name: getattr(self, name) / factor for name in targets})


def with_rcg(task, **options):
    """The whole result. A preconditioner is passed only where the task is to share one."""
    options.update(B=task.B, gtol=2 * task.target)
    if task.shared:
        options["preconditioner"] = task.preconditioner
    if task.k == 1:
        return rcg.minimize_sphere(task.A, task.start[:, 0], **options)
    return rcg.eigenpairs(task.A, task.k, **options)


def vectors_of(result):
    return result.x.reshape(len(result.x), -1) if result and result.success else None


def with_eigsh(task, ncv):
    options = {"v0": task.start[:, 0], "tol": task.relative_target, "maxiter": MAX_ITERATIONS}
    return sla.eigsh(task.lifted, task.k, which="SA", ncv=min(ncv, task.n), **options)[1]


def with_shift_invert(task):
    options = {"v0": task.start[:, 0], "tol": task.inverse_target, "maxiter": MAX_ITERATIONS}
    return sla.eigsh(task.A, task.k, task.B, sigma=task.shift, **options)[1]


def with_lobpcg(task):
    options = {"tol": task.target, "maxiter": MAX_ITERATIONS, "largest": False}
    return sla.lobpcg(task.A, task.start.copy(), task.B, task.preconditioner, **options)[1]


def with_primme(task, method):
    # It stops at ‖r‖ ≤ tol·aNorm, or with a mass matrix at tol·aNorm·invBNorm.
    options = {"tol": task.target / task.norm, "aNorm": task.norm, "method": method}
    if task.k == 1:
        options["v0"] = task.start
    if task.B is not None:
        options.update(M=task.B, invBNorm=1.0, BNorm=1.0)
    options.update(which="SA", OPinv=task.preconditioner, raise_for_unconverged=False)
    return primme.eigsh(task.A, task.k, **options)[1]


def with_eigh(task):
    return scipy.linalg.eigh(*task.dense, subset_by_index=[0, task.k - 1])[1]


def modes_of(peer, task):
    """The ways to call a peer, as functions of the task; none if it cannot take the task."""
    if peer == "shift-invert" and task.shift is not None and not task.fills_in:
        return [with_shift_invert]
    if peer == "eigsh" and task.B is None:
        default = max(2 * task.k + 1, 20)
        return [partial(with_eigsh, ncv=ncv) for ncv in (default, default + 20)]
    if peer == "PRIMME" and primme:
        methods = "PRIMME_DEFAULT_MIN_TIME", "PRIMME_DEFAULT_MIN_MATVECS"
        return [partial(with_primme, method=method) for method in methods]
    if peer == "eigh" and task.n <= LARGEST_FOR_EIGH and task.dense:  # converted off the clock
        return [with_eigh]
    return [with_lobpcg] if peer == "lobpcg" else []


def verdicts(task, answers):
    """Say of each answer whether it is "ok", "short" of the residual, or "missed" a pair.

    Ritz values are upper bounds, so a solver whose j-th lies above another's has missed one.
    """
    found, values = {}, {}
    for name, vectors in answers.items():
        found[name] = "short"
        if vectors is None or vectors.shape[1] < task.k or not np.isfinite(vectors).all():
            continue
        image, mass_image = task.A @ vectors, vectors if task.B is None else task.B @ vectors
        projected, gram = vectors.conj().T @ image, vectors.conj().T @ mass_image
        quotients = (projected.diagonal() / gram.diagonal()).real
        residuals = np.linalg.norm(image - mass_image * quotients, axis=0)
        bound = 1.01 * task.tolerance * task.norm * np.linalg.norm(vectors, axis=0)
        if np.all(residuals <= bound) and np.linalg.cond(gram) < 1e6:
            values[name] = scipy.linalg.eigh(projected, gram, eigvals_only=True)
    if values:
        lowest = np.min(list(values.values()), axis=0)
        slack = 10 * task.target / (1 if task.B is None else np.sqrt(task.B.diagonal().min()))
        for name, ritz in values.items():
            found[name] = "ok" if np.all(ritz <= lowest + slack) else "missed"
    return found
