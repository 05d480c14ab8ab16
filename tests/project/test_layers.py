"""Imports run down the table of docs/architecture.md."""

import re
from pathlib import Path

import pytest

import rcg

PACKAGE = Path(rcg.__file__).parent
LAYERS = [
    "linalg",
    "_minimize",
    "manifolds",
    "_eigen",
    "_operators",
    "_sparse",
    "_solver",
    "_runtime",
    "_kernels",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_no_layer_imports_one_above_it(layer):
    sources = [
        path
        for path in (PACKAGE / layer).rglob("*")
        if path.suffix in (".py", ".pyx", ".pxd", ".pyi")
    ]
    assert sources
    for path in sources:
        code = [line for line in path.read_text().splitlines() if ">>>" not in line]
        imported = re.findall(r"(?:from|import) rcg\.(\w+)", "\n".join(code))
        assert not set(imported) & set(LAYERS[: LAYERS.index(layer)]), path
