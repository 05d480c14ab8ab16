"""Every eigensolver as a function of one task, and the outside check of what it returns."""

import copy
import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import rcg

MAX_PRODUCTS = 30_000  # for each pair; a peer that needs more has not solved the task
LARGEST_FOR_EIGH = 2000


@dataclass
class Task:
    A: Any
    k: int = 1
    B: Any = None
    preconditioner: Any = None
    tolerance: float = 1e-8  # ‖Ax − λBx‖ ≤ tolerance·‖A‖₂·‖x‖

    def __post_init__(self):
        self.n = self.A.shape[0]
        rng = np.random.default_rng(1)
        self.start = rng.standard_normal((self.n, self.k)).astype(self.A.dtype)
        self.norm = abs(sla.eigsh(self.A, 1, v0=self.start[:, 0], tol=1e-3)[0][0])
        # Solvers bound the residual of B-normalised vectors, and ARPACK relative to |λ|. A
        # preliminary run gives both sizes, so that no solver works harder than it must.
        options = {"preconditioner": self.preconditioner, "B": self.B, "maxtime": 20}
        pairs = rcg.eigenpairs(self.A, self.k, gtol=self.tolerance * self.norm / 100, **options)
        self.target = self.tolerance * self.norm * np.linalg.norm(pairs.x, axis=0).min()
        self.relative_target = self.target / max(np.abs(pairs.eigenvalues).max(), 10 * self.target)

    def tightened(self, factor):
        task = copy.copy(self)
        task.target, task.relative_target = self.target / factor, self.relative_target / factor
        return task


def with_rcg(task):
    options = {"B": task.B, "preconditioner": task.preconditioner, "gtol": 2 * task.target}
    if task.k == 1:
        result = rcg.minimize_sphere(task.A, task.start[:, 0], **options)
    else:
        result = rcg.eigenpairs(task.A, task.k, x0=task.start, **options)
    task.products = result.nmatvec
    return result.x.reshape(task.n, -1)


def with_eigsh(task):
    tol = task.relative_target
    if task.B is not None:  # its residual is B⁻¹r, in the norm of B
        tol /= np.sqrt(task.B.diagonal().max())
    restarts = MAX_PRODUCTS * task.k // max(task.k, 10)
    mass = None if task.B is None else sp.csc_array(task.B)
    options = {"v0": task.start[:, 0], "tol": tol, "maxiter": restarts}
    return sla.eigsh(task.A, task.k, mass, which="SA", **options)[1]


def with_shift_invert(task):
    matrix = sp.csc_array(task.A)
    return sla.eigsh(matrix, task.k, task.B, sigma=0, v0=task.start[:, 0], tol=task.tolerance)[1]


def with_lobpcg(task):
    options = {"tol": task.target, "maxiter": MAX_PRODUCTS // 6, "largest": False}
    return sla.lobpcg(task.A, task.start.copy(), task.B, task.preconditioner, **options)[1]


def with_primme(task):
    import primme

    # It stops at ‖r‖ ≤ tol·aNorm, or with a mass matrix at tol·aNorm·invBNorm.
    options = {"tol": task.target / task.norm, "aNorm": task.norm, "v0": task.start}
    if task.B is not None:
        options.update(M=task.B, invBNorm=1.0, BNorm=1.0)
    limits = {"maxMatvecs": MAX_PRODUCTS * task.k, "raise_for_unconverged": False}
    options.update(which="SA", OPinv=task.preconditioner, **limits)
    return primme.eigsh(task.A, task.k, **options)[1]


def with_pymanopt(task):
    import pymanopt

    A, sphere = task.A, pymanopt.manifolds.Sphere(task.n)
    on_sphere = pymanopt.function.numpy(sphere)
    options = {"euclidean_gradient": on_sphere(lambda x: 2 * (A @ x))}
    if task.preconditioner is not None:
        options["preconditioner"] = lambda x, v: sphere.projection(x, task.preconditioner @ v)
    problem = pymanopt.Problem(sphere, on_sphere(lambda x: x @ (A @ x)), **options)
    optimizer = pymanopt.optimizers.ConjugateGradient(
        min_gradient_norm=2 * task.target,
        max_time=20,
        max_iterations=MAX_PRODUCTS // 3,
        max_cost_evaluations=np.inf,
        verbosity=0,
    )
    start = task.start[:, 0] / np.linalg.norm(task.start)
    return optimizer.run(problem, initial_point=start).point[:, None]


def with_eigh(task):
    return scipy.linalg.eigh(*task.dense, subset_by_index=[0, task.k - 1])[1]


SOLVERS = {
    "rcg": with_rcg,
    "eigsh": with_eigsh,
    "shift-invert": with_shift_invert,
    "PRIMME": with_primme,
    "lobpcg": with_lobpcg,
    "Pymanopt": with_pymanopt,
    "eigh": with_eigh,
}


def calls_for(task, names):
    """Return a call for each named solver that is installed and can take the task."""
    if "eigh" in names and task.n <= LARGEST_FOR_EIGH:
        task.dense = [m.toarray() if sp.issparse(m) else m for m in (task.A, task.B)]
    can_run = {
        "eigh": task.n <= LARGEST_FOR_EIGH,
        "PRIMME": find_spec("primme"),
        "Pymanopt": find_spec("pymanopt") and task.A.dtype != complex,
    }
    return {name: attempt(SOLVERS[name], task) for name in names if can_run.get(name, True)}


def attempt(solver, task):
    def call():
        try:
            return solver(task)
        except (RuntimeError, ValueError, np.linalg.LinAlgError) as error:
            warnings.warn(f"{solver.__name__}: {error}", stacklevel=1)
            return None

    return call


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
