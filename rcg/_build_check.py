"""Explain what went wrong when Python finds the source of rcg but no compiled modules."""

from importlib.machinery import PathFinder
from pathlib import Path

if PathFinder.find_spec("_cython_support", [str(Path(__file__).parent)]) is None:
    raise ImportError(
        f"rcg was imported from its source in {Path(__file__).parent}, which is not built. "
        "Python looks in the current directory before it looks at installed packages. Either "
        "start Python in another directory, or build in place with `pip install -e .` from the "
        "top of the checkout."
    )
