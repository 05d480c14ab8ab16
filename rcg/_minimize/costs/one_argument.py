"""Explain a function that expects the parts of a tuple point as separate arguments."""

import inspect
from collections.abc import Callable
from typing import Any

from rcg.manifolds._layout import ArrayLayout, Layout


def explaining(
    call: Callable[..., Any], name: str, function: Any, args: tuple[Any, ...], layout: Layout
) -> Callable[..., Any]:
    """Return `call`, which runs the caller's `function`, with a clear error for that mistake.

    A decorator may unpack the point behind the signature, so only a call that fails is refused.
    """
    if isinstance(layout, ArrayLayout):
        return call
    parameters = required_parameters(function)
    parts = parameters[: max(len(parameters) - len(args), 0)]
    if len(parts) < 2:
        return call

    def explained(x: Any, *rest: Any) -> Any:
        try:
            return call(x, *rest)
        except TypeError as error:
            advice = "Pass any further arguments with args=."
            if len(x) == len(parts):
                extra = ", *args" if args else ""
                advice = (
                    f"Take one argument x and begin with `{', '.join(parts)} = x`, or pass "
                    f"`lambda x{extra}: {name}(*x{extra})`."
                )
            raise TypeError(
                f"{name} takes ({', '.join(parameters)}), but it receives the point as one tuple "
                f"of {len(x)} parts. {advice} The call failed with: {error}"
            ) from None

    return explained


def required_parameters(function: Any) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # a compiled function may not tell
        return []
    return [
        each.name
        for each in parameters
        if each.kind <= each.POSITIONAL_OR_KEYWORD and each.default is each.empty
    ]
