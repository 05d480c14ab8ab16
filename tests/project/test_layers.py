"""Imports run down the table of docs/architecture.md."""

import re
from graphlib import TopologicalSorter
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


@pytest.mark.parametrize("depth", [1, 2], ids=["folders", "modules"])
def test_imports_within_the_minimiser_form_no_cycle(depth):
    folder, graph = PACKAGE / "_minimize", {}
    for path in folder.rglob("*"):
        if path.suffix not in (".py", ".pyx", ".pxd", ".pyi"):
            continue
        node = path.relative_to(folder).with_suffix("").parts[:depth]
        pattern = r"from rcg\._minimize([\w.]*) c?import (\([^)]*|.*)"
        for module, names in re.findall(pattern, path.read_text()):
            parts = tuple(module.split(".")[1:])
            is_folder = folder.joinpath(*parts).is_dir()
            modules = [(*parts, n) for n in re.findall(r"\w+", names)] if is_folder else [parts]
            graph.setdefault(node, set()).update({m[:depth] for m in modules} - {node})
    assert graph
    TopologicalSorter(graph).prepare()
