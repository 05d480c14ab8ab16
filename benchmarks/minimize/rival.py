"""A problem as Pymanopt wants it. Its geometry also judges both solvers' answers."""

import numpy as np
import pymanopt

import rcg

MAX_ITERATIONS = 20000
SOLVERS = {"CG": pymanopt.optimizers.ConjugateGradient, "TR": pymanopt.optimizers.TrustRegions}


def counterpart(manifold, x):
    theirs, name = pymanopt.manifolds, type(manifold).__name__
    if name == "FixedRank":
        return theirs.FixedRankEmbedded(len(x[0]), *x[1].shape)
    if name == "Product":  # of poses
        return theirs.Product(
            [theirs.SpecialOrthogonalGroup(3, k=len(x[0])), theirs.Euclidean(*x[1].shape)]
        )
    if name == "Power":
        return theirs.SpecialOrthogonalGroup(x.shape[1], k=len(x))
    if name == "PositiveDefinite":
        return theirs.SymmetricPositiveDefinite(len(x))
    return getattr(theirs, name)(*x.shape)


def on_singular_vectors(fun, jac):
    def gradient(u, s, vt):
        left, right = jac((u * s, vt.T))
        return left * s, np.sum(u * left, axis=0), right.T

    return lambda u, s, vt: fun((u * s, vt.T)), gradient, None


def on_poses(fun, jac, hessp):
    """Pymanopt's product passes a rotation's tangent as the skew V of RV."""
    return (
        lambda R, t: fun((R, t)),
        lambda R, t: jac((R, t)),
        lambda R, t, V, w: hessp((R, t), (R @ V, w)),
    )


class Rival:
    """Trust regions get the exact Hessian. The fixed-rank manifold cannot use one."""

    def __init__(self, problem, autodiff=False):
        self.gtol, self.manifold = problem.gtol, counterpart(problem.manifold, problem.x0(0))
        self.is_factored = isinstance(problem.manifold, rcg.manifolds.FixedRank)
        fun, jac, hessp = problem.fun, problem.jac, problem.hessp
        if self.is_factored:
            fun, jac, hessp = on_singular_vectors(fun, jac)
        elif isinstance(problem.manifold, rcg.manifolds.Product):
            fun, jac, hessp = on_poses(fun, jac, hessp)
        self.solvers = list(SOLVERS) if hessp else ["CG"]
        decorate = pymanopt.function.numpy(self.manifold)
        derivatives = {
            "euclidean_gradient": decorate(jac),
            "euclidean_hessian": hessp and decorate(hessp),
        }
        if autodiff:
            decorate, fun, derivatives = (
                pymanopt.function.autograd(self.manifold),
                problem.traceable,
                {},
            )
        self.problem = pymanopt.Problem(self.manifold, decorate(fun), **derivatives)

    def convert(self, x):
        if not self.is_factored:
            return list(x) if isinstance(x, tuple) else x
        (left, a), (right, b) = map(np.linalg.qr, x)
        u, s, vt = np.linalg.svd(a @ b.T)
        return left @ u, s, vt @ right.T

    def solve(self, solver, x0, maxtime):
        optimizer = SOLVERS[solver](
            min_gradient_norm=self.gtol,
            max_iterations=MAX_ITERATIONS,
            max_cost_evaluations=np.inf,
            max_time=maxtime,
            verbosity=0,
        )
        return optimizer.run(self.problem, initial_point=x0).point

    def grad_norm(self, x):
        return self.manifold.norm(x, self.problem.riemannian_gradient(x))
