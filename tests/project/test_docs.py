"""The examples of the README, the manual and the docstrings run, and the links lead somewhere."""

import doctest
import re
import runpy
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

import rcg

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = rcg, rcg.differentiable, rcg.linalg, rcg.manifolds
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]
FENCED = re.compile(r"^( *)```(\S*)\n(.*?)^\1```$", re.M | re.S)


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return FENCED.sub("", text_of(page))


def blocks_of(page):
    return [(language, dedent(body)) for _, language, body in FENCED.findall(text_of(page))]


def code_of(page):
    return "\n".join(body for language, body in blocks_of(page) if language == "python")


def anchors_of(page):
    """As GitHub and MyST make them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


def has_examples(thing):
    return ">>>" in thing.__doc__


@pytest.mark.parametrize("page", list(filter(code_of, PAGES)), ids=lambda page: page.name)
def test_page(page, request, tmp_path, capsys):
    """A print that ends in a comment must print that comment."""
    code = code_of(page)
    if "mpi4py" in code:
        (tmp_path / "page.py").write_text(code, encoding="utf-8")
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
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_escapes_the_run(page):
    looks_like_python = re.compile(r"^ *(import |from \S+ import |>>> )|\brcg\.[\w.]+\(", re.M)
    others = [body for language, body in blocks_of(page) if language not in ("python", "sh")]
    assert list(filter(looks_like_python.search, others)) == []
    assert "```" not in prose_of(page)


def test_the_gallery_shows_every_example():
    gallery = text_of(ROOT / "docs/gallery.md")
    assert [
        path.name for path in (ROOT / "examples").glob("*.py") if path.name not in gallery
    ] == []


def test_the_reference_is_up_to_date():
    page = runpy.run_path(str(ROOT / "docs/write_reference.py"))["page"]()
    assert text_of(ROOT / "docs/reference.md") == page, "Run python docs/write_reference.py"


def test_the_changelog_and_the_citation_name_this_version():
    assert f"\n## {rcg.__version__}\n" in text_of(ROOT / "CHANGELOG.md")
    assert f"\nversion: {rcg.__version__}\n" in text_of(ROOT / "CITATION.cff")


def test_sphinx_builds_without_warnings(tmp_path):
    for module in ("sphinx", "myst_parser", "numpydoc", "furo"):
        pytest.importorskip(module)
    command = [sys.executable, "-m", "sphinx", "-W", "-q", ROOT / "docs", tmp_path]
    subprocess.run(command, check=True)
    reference = text_of(tmp_path / "api.html")
    names = rcg.__all__ + rcg.manifolds.__all__
    assert [name for name in names if f'.{name}"' not in reference] == []
