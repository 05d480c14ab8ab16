"""Errors that show the right form, for calls in Pymanopt's way among others."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

FROM_PYMANOPT = {
    "ComplexCircle": "UnitModulus(n)",
    "ComplexEuclidean": "Euclidean(*shape, dtype=complex)",
    "ComplexGrassmann": "Grassmann(n, p, dtype=complex)",
    "Elliptope": "Elliptope(n, r)",
    "Euclidean": "Euclidean(*shape)",
    "FixedRankEmbedded": "FixedRank(m, n, r), whose points are pairs (L, R) that stand for L @ R.T",
    "Grassmann": "Grassmann(n, p)",
    "HermitianPositiveDefinite": "PositiveDefinite(n, dtype=complex)",
    "Oblique": "Oblique(m, n)",
    "PSDFixedRank": "FixedRankPSD(n, r)",
    "PSDFixedRankComplex": "FixedRankPSD(n, r, dtype=complex)",
    "PoincareBall": "PoincareBall(n)",
    "Positive": "Positive(*shape)",
    "Product": "Product(*manifolds), with rcg's manifolds as its factors",
    "SkewSymmetric": "SkewSymmetric(n)",
    "SpecialOrthogonalGroup": "SpecialOrthogonal(n)",
    "Sphere": "Sphere(*shape)",
    "SphereSubspaceComplementIntersection": "Sphere(n, orthogonal_to=U)",
    "SphereSubspaceIntersection": "Sphere(n, orthogonal_to=scipy.linalg.null_space(U.T))",
    "Stiefel": "Stiefel(n, p)",
    "Symmetric": "Symmetric(n)",
    "SymmetricPositiveDefinite": "PositiveDefinite(n)",
    "UnitaryGroup": "Unitary(n)",
}


def pymanopt_advice(thing: object) -> str:
    """Name rcg's equivalent, if `thing` is a manifold of Pymanopt's or its class."""
    cls = thing if isinstance(thing, type) else type(thing)
    if not any(base.__module__.startswith("pymanopt.manifolds") for base in cls.__mro__):
        return ""
    if cls.__name__ not in FROM_PYMANOPT:
        return " rcg has no equivalent of it. Subclass rcg.manifolds.Manifold to write one."
    return (
        f" In place of Pymanopt's, use rcg.manifolds.{FROM_PYMANOPT[cls.__name__]}."
        " For k points at once, use Power(manifold, k)."
    )


def with_clear_errors(init: Callable[..., None]) -> Callable[..., None]:
    """Make a constructor answer arguments that do not fit with its public name and its form."""

    @wraps(init)
    def checked(self: Any, /, *arguments: Any, **keywords: Any) -> None:
        try:
            init(self, *arguments, **keywords)
        except TypeError:
            signature = inspect.signature(init.__get__(self))
            if not (fault := misfit(signature, arguments, keywords)):
                raise
            name = self._built_in_class().__name__
            raise TypeError(right_form(name, signature, arguments, keywords, fault)) from None

    return checked


def misfit(signature: inspect.Signature, arguments: Any, keywords: dict[str, Any]) -> str:
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        return str(error)
    return ""


def right_form(
    name: str, signature: inspect.Signature, arguments: Any, keywords: dict[str, Any], fault: str
) -> str:
    rest = {key: value for key, value in keywords.items() if key != "k"}
    if "k" in keywords and not misfit(signature, arguments, rest):
        words = [*map(brief, arguments), *(f"{key}={brief(value)}" for key, value in rest.items())]
        return (
            f"{name} takes no k. For several points, stacked along a first axis, use "
            f"Power({name}({', '.join(words)}), {keywords['k']})."
        )
    bare = [
        each.replace(annotation=each.empty, default=each.empty)
        for each in signature.parameters.values()
    ]
    form = f"{name}{inspect.Signature(bare)}"
    has_spare_size = not misfit(signature, arguments[:-1], keywords)
    advice = f" For several points, use Power({name}(...), k)." if has_spare_size else ""
    return f"{form} cannot take these arguments: {fault}.{advice}"


def brief(value: Any) -> str:
    if isinstance(value, type):
        return value.__name__
    shape = getattr(value, "shape", ())
    return f"<{'x'.join(map(str, shape))} {type(value).__name__}>" if shape else repr(value)
