"""Every Python block of the README, the manual and the docstrings runs."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

import rcg

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = rcg, rcg.differentiable, rcg.linalg, rcg.manifolds
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S))


def has_examples(thing):
    return ">>>" in thing.__doc__


@pytest.mark.parametrize("page", list(filter(code_of, PAGES)), ids=lambda page: page.name)
def test_page(page, request, tmp_path, capsys):
    """A print that ends in a comment must print that comment."""
    code = code_of(page)
    if "mpi4py" in code:
        (tmp_path / "page.py").write_text(code)
        printed = request.getfixturevalue("mpiexec")(2, tmp_path / "page.py")
    else:
        exec(compile(code, page.name, "exec"), {"__name__": "__main__"})
        printed = capsys.readouterr().out
    promised = re.findall(r"^ *print\(.*\)  # (.*)$", code, re.M)
    assert promised
    lines = iter(printed.splitlines())
    assert [line for line in promised if line not in lines] == [], printed


@pytest.mark.parametrize(
    "thing", list(filter(has_examples, PUBLIC)), ids=lambda thing: thing.__name__
)
def test_docstring(thing):
    test = doctest.DocTestParser().get_doctest(thing.__doc__, {}, thing.__name__, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_sphinx_builds_without_warnings(tmp_path):
    for module in ("sphinx", "myst_parser", "numpydoc", "furo"):
        pytest.importorskip(module)
    command = [sys.executable, "-m", "sphinx", "-W", "-q", ROOT / "docs", tmp_path]
    subprocess.run(command, check=True)
    reference = (tmp_path / "reference.html").read_text()
    names = rcg.__all__ + rcg.manifolds.__all__
    assert [name for name in names if f'.{name}"' not in reference] == []
