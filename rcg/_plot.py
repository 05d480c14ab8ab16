"""Convergence plots, with Matplotlib imported on use."""

from collections.abc import Mapping
from typing import Any

from scipy.optimize import OptimizeResult


def plot_convergence(
    results: OptimizeResult | Mapping[str, OptimizeResult], *, ax: Any = None
) -> Any:
    """Plot the gradient norm against the iteration, on a logarithmic scale.

    Parameters
    ----------
    results : OptimizeResult or dict
        One result, or ``{label: result}``. Each must come from a run with ``history=True``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np, rcg
    >>> A = np.diag(np.arange(1.0, 101))
    >>> runs = {rule: rcg.minimize_sphere(A, beta=rule, history=True) for rule in ("DY", "FR")}
    >>> len(rcg.plot_convergence(runs).lines)
    2
    """
    is_single = isinstance(results, OptimizeResult)
    if not isinstance(results, Mapping):
        raise TypeError(
            f"results must be a result or a dict of them, not {type(results).__name__}."
        )
    runs: Mapping[Any, Any] = {None: results} if is_single else results
    if not runs:
        raise ValueError("results is empty.")
    for label, result in runs.items():
        name = "The result" if is_single else f"results[{label!r}]"
        if not isinstance(result, Mapping):
            raise TypeError(f"{name} must be a result, not {type(result).__name__}.")
        if "history" not in result:
            raise ValueError(f"{name} has no history. Solve again with history=True.")

    ax = new_axes() if ax is None else ax
    for label, result in runs.items():
        norms = result["history"]["grad_norm"]
        ax.plot(
            norms, label=None if is_single else str(label), marker="." if len(norms) < 30 else ""
        )
    if any(result["history"]["grad_norm"].any() for result in runs.values()):
        ax.set_yscale("log", nonpositive="mask")
    ax.set(xlabel="iteration", ylabel="gradient norm")
    ax.locator_params(axis="x", integer=True)
    ax.grid(True, alpha=0.3)
    if not is_single:
        ax.legend()
    return ax


def new_axes() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plot_convergence needs Matplotlib: pip install matplotlib") from error
    return plt.subplots(layout="constrained")[1]
