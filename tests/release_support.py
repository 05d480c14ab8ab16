"""What a release records of itself. Stored pickles name the classes here, so they must stay."""

import inspect
from functools import partial

import numpy as np
import scipy.optimize
import scipy.sparse as sp

import rcg
from rcg import manifolds as m


class UsersCircle(m.Manifold):
    def projection(self, x, v):
        return v - (x @ v) * x

    def retraction(self, x, u):
        return (x + u) / np.linalg.norm(x + u)

    def random_point(self, rng=None):
        return self.retraction(np.random.default_rng(rng).standard_normal(2), 0)


# A subclass is stored with its attributes, not with its constructor's arguments.
SUBCLASSES = {
    name: type(f"Users{name}", (getattr(m, name),), {"__module__": __name__})
    for name in m.__all__
    if name != "Manifold"
}
globals().update({cls.__name__: cls for cls in SUBCLASSES.values()})

ARGUMENTS = {
    "DoublyStochastic": (3,),
    "Elliptope": (4, 2),
    "Euclidean": (2, 3),
    "FixedRank": (4, 3, 2),
    "FixedRankPSD": (4, 2),
    "Grassmann": (4, 2),
    "Hyperboloid": (3,),
    "Oblique": (2, 3),
    "PoincareBall": (3,),
    "Positive": (2, 2),
    "PositiveDefinite": (3,),
    "Power": (m.SpecialOrthogonal(3), 2),
    "Product": (m.Sphere(3), m.Power(m.Simplex(3), 2), UsersCircle()),
    "Simplex": (4,),
    "SkewSymmetric": (3,),
    "SpecialEuclidean": (3,),
    "SpecialOrthogonal": (3,),
    "Sphere": (4,),
    "Stiefel": (4, 2),
    "Symmetric": (3,),
    "UnitModulus": (2, 2),
    "Unitary": (2,),
}
MASS = 4 * np.eye(4) + np.eye(4, k=1) + np.eye(4, k=-1)
CHAIN = sp.csr_array(2 * np.eye(40) - np.eye(40, k=1) - np.eye(40, k=-1))
KEYWORDS = {
    "Grassmann": [{"B": MASS}, {"B": sp.csr_array(MASS)}],
    "Sphere": [{"radius": 2.0}, {"orthogonal_to": np.ones(4)}],
    "Stiefel": [{"B": MASS}, {"B": sp.csr_array(MASS)}],
}


def manifolds():
    def build(cls, name):
        for keywords in [{}, *KEYWORDS.get(name, [])]:
            yield cls(*ARGUMENTS[name], **keywords)
            if "dtype" in inspect.signature(cls).parameters:
                yield cls(*ARGUMENTS[name], **keywords, dtype=complex)

    def used(manifold):
        """A run may leave caches, which are stored too."""
        rcg.minimize(lambda x: 0.0, None, manifold, maxiter=1)
        return manifold

    return {
        "manifolds": [each for name in ARGUMENTS for each in build(getattr(m, name), name)],
        "subclasses": [each for name in ARGUMENTS for each in build(SUBCLASSES[name], name)],
        "used_subclasses": [used(next(build(SUBCLASSES[name], name))) for name in ARGUMENTS],
    }


def results():
    A, seen = np.diag([1.0, 2, 3, 5]), []
    cost = {"fun": lambda x: x @ A @ x, "jac": lambda x: 2 * A @ x}

    def first_state(solve, **arguments):
        seen.clear()
        solve(callback=lambda intermediate_result: seen.append(intermediate_result), **arguments)
        return seen[0]

    on_sphere = {"x0": None, "manifold": m.Sphere(4), **cost}
    newton = {**on_sphere, "hessp": lambda x, v: 2 * A @ v}
    poses, pose_cost = m.SpecialEuclidean(2), lambda x: x[1] @ x[1] - np.trace(x[0])
    return {
        "minimize_sphere": rcg.minimize_sphere(A, history=True),
        "one_pair": rcg.eigenpairs(A + 0j, history=True),
        "eigenpairs": rcg.eigenpairs(A, 2, history=True),
        "unconverged": rcg.eigenpairs(A, 2, maxiter=0),
        "minimize": rcg.minimize(**on_sphere, history=True),
        "tuple_point": rcg.minimize(
            lambda x: x[0][0] + x[1][1], None, m.Product(m.Sphere(2), m.Sphere(3))
        ),
        "scipy_method": scipy.optimize.minimize(
            x0=np.ones(4), method=rcg.scipy_method, options={"manifold": m.Sphere(4)}, **cost
        ),
        "minimize_sphere_state": first_state(rcg.minimize_sphere, A=A),
        "eigenpairs_state": first_state(rcg.eigenpairs, A=A, k=2),
        "minimize_state": first_state(rcg.minimize, **on_sphere),
        "check_gradient": rcg.check_gradient(**cost, manifold=m.Sphere(4)),
        "check_manifold": rcg.check_manifold(m.Sphere(4)),
        "nearest": rcg.eigenpairs(CHAIN, 2, near=1.0, history=True),
        "nearest_state": first_state(rcg.eigenpairs, A=CHAIN, k=2, near=1.0),
        "certified": rcg.eigenpairs(A, 2, B=MASS, certify=True),
        "factor": rcg.minimize_sphere(CHAIN, preconditioner="factor", certify=True),
        "block": rcg.eigenpairs(CHAIN, 2, history=True),
        "block_state": first_state(rcg.eigenpairs, A=CHAIN, k=2),
        "one_at_a_time": rcg.eigenpairs(A, 2, beta="dai-yuan", history=True),
        "lbfgs": rcg.minimize(**on_sphere, preconditioner="lbfgs", history=True),
        "newton": rcg.minimize(**newton, history=True),
        "newton_state": first_state(rcg.minimize, **newton),
        "pose": rcg.minimize(pose_cost, None, poses),
        "check_minimum": [
            rcg.check_minimum(**cost, manifold=m.Sphere(4), x=[1, 0, 0, 0]),
            rcg.check_minimum(**cost, manifold=m.Sphere(4), x=[0, 0, 0, 1]),
            rcg.check_minimum(pose_cost, None, poses, (np.eye(2), np.zeros(2))),
        ],
        **linalg_results(),
    }


def linalg_results():
    eigsh, lobpcg, svds = rcg.linalg.eigsh, rcg.linalg.lobpcg, rcg.linalg.svds
    starts, tall = np.random.default_rng(0).standard_normal((40, 2)), CHAIN[:, :30]
    *pairs, values, norms = lobpcg(
        CHAIN, starts, maxiter=500, retLambdaHistory=True, retResidualNormsHistory=True
    )
    return {
        "eigsh": [
            eigsh(CHAIN, 2),
            eigsh(CHAIN, 2, sigma=1.0, return_eigenvectors=False),
            eigsh(CHAIN.astype(np.float32), 2),
            eigsh(CHAIN.astype(complex), 2),
        ],
        "lobpcg": [lobpcg(CHAIN, starts, maxiter=500), pairs, values[:1], norms[:1]],
        "svds": [svds(tall, 2, return_singular_vectors=kind) for kind in (True, False, "u", "vh")],
    }


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def interface():
    """Every public name, with its parameters, its public bases, or its value."""
    table = {f"Status.{status.name}": int(status) for status in rcg.Status}
    for prefix, module in (("", rcg), ("linalg.", rcg.linalg), ("manifolds.", m)):
        for name in module.__all__:
            thing, path = getattr(module, name), prefix + name
            table[path] = parameters(thing) if inspect.isfunction(thing) else None
            if inspect.isclass(thing):
                bases = [base.__name__ for base in thing.__mro__]
                table[f"{path} bases"] = [base for base in bases if base in PUBLIC_BASES]
            if module is m:
                table[path] = parameters(thing)
                for method, value in inspect.getmembers(thing, inspect.isfunction):
                    if not method.startswith("_"):
                        table[f"{path}.{method}"] = parameters(value)
    return table


PUBLIC_BASES = {"ArpackError", "IntEnum", "RuntimeError", "UserWarning", *m.__all__}


def describe(thing):
    """Everything that a user can read from a stored object, in a form that JSON holds."""
    if isinstance(thing, m.Manifold):
        x = thing.random_point(0)
        u, v = (thing.random_tangent_vector(x, seed) for seed in (1, 2))
        geometry = {
            "random_point": x,
            "random_tangent_vector": u,
            "inner_product": thing.inner_product(x, u, v),
            "projection": thing.projection(x, thing.random_point(3)),
            "gradient": thing.euclidean_to_riemannian_gradient(x, thing.random_point(3)),
            "retraction": thing.retraction(x, u),
            "differentiated_retraction": thing.differentiated_retraction(x, u, v),
        }
        return {"type": type(thing).__name__, "dim": thing.dim, **describe(geometry)}
    if isinstance(thing, dict):
        return {key: describe(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [describe(part) for part in thing]
    if isinstance(thing, np.ndarray):
        entries = np.ravel(thing).view(float) if thing.dtype == complex else np.ravel(thing)
        return {"dtype": thing.dtype.name, "shape": [*thing.shape], "entries": entries.tolist()}
    if isinstance(thing, partial):
        return describe([thing.func, thing.keywords])
    if isinstance(thing, rcg.Status | Exception):
        return repr(thing)
    if hasattr(thing, "ok"):
        names = [
            name for name in ("ok", "message", "curvature", "direction") if hasattr(thing, name)
        ]
        fields = {name: describe(getattr(thing, name)) for name in names}
        return {**fields, "bool": bool(thing), "str": str(thing)}
    return thing.__name__ if callable(thing) else thing
