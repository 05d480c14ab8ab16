"""Programs written for a release keep working, and what they stored keeps opening."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from release_support import describe, interface, results

import rcg

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
PICKLES = [path for release in RELEASES for path in sorted(release.glob("*.pickle"))]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
MANIFOLDS = "manifolds", "subclasses", "used_subclasses"
ONE_TO_THIRTY = np.diag(np.arange(1.0, 31))

# Defaults whose spelling has changed. The released value is still accepted.
NEW_DEFAULTS = {
    ("minimize", "preconditioner"): "'auto'",
    ("scipy_method", "preconditioner"): "'auto'",
}


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_each_release_is_recorded():
    assert {"d413672", "5228272"} <= {release.name for release in RELEASES}


def assert_takes_the_same_calls(name, old, new):
    positional = [row[:2] for row in old if "POSITIONAL" in row[1]]
    assert [row[:2] for row in new[: len(positional)]] == positional, name
    kept = [[key, kind, NEW_DEFAULTS.get((name, key), default)] for key, kind, default in old]
    assert [row for row in kept if row not in new] == [], name
    added = [row for row in new if row not in kept]
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@each_release
def test_every_name_and_signature_stays(release):
    today = interface()
    for name, old in recorded(release, "interface").items():
        assert name in today
        if name.endswith(" bases"):
            assert set(old) <= set(today[name]), name
        elif isinstance(old, list):
            assert_takes_the_same_calls(name, old, today[name])
        else:
            assert today[name] == old, name


def assert_same_form(old, new, where):
    """Fields may be added, and a history may be longer or shorter."""
    assert isinstance(new, type(old)), where
    if isinstance(old, list):
        for index, parts in enumerate(zip(old, new, strict=True)):
            assert_same_form(*parts, f"{where}[{index}]")
    elif isinstance(old, dict) and "entries" in old:
        assert new["dtype"] == old["dtype"], where
        assert new["shape"] == old["shape"] or "history" in where, where
    elif isinstance(old, dict):
        for key in old:
            assert key in new, f"{where}.{key}"
            assert_same_form(old[key], new[key], f"{where}.{key}")


@each_release
def test_every_field_of_a_result_stays(release):
    today = results()
    for name, old in recorded(release, "contents").items():
        if name not in (*MANIFOLDS, "references"):
            assert_same_form(old, describe(today[name]), name)


@pytest.mark.parametrize(
    "option",
    [
        *({"beta": name} for name in ("DY", "FR", "PR", "PRP", "HS", "LS", "CD", "HZ")),
        *({"beta": name} for name in ("HS-DY", "PR-FR", "hybrid-hs-dy", "hager-zhang")),
        *({"line_search": name} for name in ("weak", "strong", "weak-wolfe", "strong-wolfe")),
        {"c1": 0.01, "c2": 0.2, "gtol": 1e-8, "maxiter": 1e3, "maxtime": 100},
        {"restart": True, "textbook": False, "callback": None, "history": True, "DISP": False},
        {"preconditioner": None},
    ],
    ids=str,
)
def test_every_option_stays(option):
    sphere = rcg.manifolds.Sphere(2)
    assert rcg.minimize_sphere([[2, 1], [1, 2]], **option).fun == pytest.approx(1)
    assert rcg.eigenpairs([[2, 1], [1, 2]], 2, **option).fun == pytest.approx(4)
    result = rcg.minimize(lambda x: x[0], None, sphere, jac=lambda x: [1, 0], **option)
    assert result.fun == pytest.approx(-1)


@pytest.mark.parametrize("name", ["auto", "diagonal", "factor"])
def test_every_preconditioner_of_a_matrix_stays(name):
    assert rcg.minimize_sphere([[2, 1], [1, 2]], preconditioner=name).fun == pytest.approx(1)
    assert rcg.eigenpairs([[2, 1], [1, 2]], 2, preconditioner=name).fun == pytest.approx(4)


@pytest.mark.parametrize("name", ["auto", "lbfgs", "newton"])
def test_every_preconditioner_of_a_cost_stays(name):
    result = rcg.minimize(lambda x: x[0], None, rcg.manifolds.Sphere(3), preconditioner=name)
    assert result.fun == pytest.approx(-1)


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ({"which": "LM"}, [29, 30]),
        ({"which": "LA"}, [29, 30]),
        ({"which": "SM"}, [1, 2]),
        ({"which": "SA"}, [1, 2]),
        ({"which": "BE"}, [1, 30]),
        *(({"sigma": 9.4, "mode": mode}, [9, 10]) for mode in ("normal", "buckling", "cayley")),
    ],
    ids=str,
)
def test_every_option_of_eigsh_stays(option, expected):
    assert rcg.linalg.eigsh(ONE_TO_THIRTY, 2, **option)[0] == pytest.approx(expected)


@pytest.mark.parametrize("solver", ["arpack", "lobpcg", "propack"])
@pytest.mark.parametrize(("which", "expected"), [("LM", [29, 30]), ("SM", [1, 2])])
def test_every_option_of_svds_stays(solver, which, expected):
    values = rcg.linalg.svds(ONE_TO_THIRTY, 2, which=which, solver=solver)[1]
    assert sorted(values) == pytest.approx(expected)


def assert_equal(old, new, tolerance):
    if isinstance(old, dict):
        assert new.keys() == old.keys()
        old, new = list(old.values()), [new[key] for key in old]
    if isinstance(old, list):
        for parts in zip(old, new, strict=True):
            assert_equal(*parts, tolerance)
    else:
        assert new == (pytest.approx(old, rel=0, abs=tolerance) if type(old) is float else old)


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_pickle_opens_whole(path):
    pytest.importorskip("numpy._core", reason="NumPy reads version 2's arrays from 1.26.1 on")
    thing = pickle.loads(path.read_bytes())
    # A manifold is described by what its methods compute, which may round in another way here.
    tolerance = 1e-9 if path.stem in MANIFOLDS else 0
    wanted = recorded(path.parent, "contents")[path.stem]
    assert_equal(wanted, describe(thing), tolerance)
    assert_equal(wanted, describe(pickle.loads(pickle.dumps(thing))), tolerance)


@each_release
@pytest.mark.parametrize("name", ["check_gradient", "references"])
def test_a_pickle_opens_before_rcg_is_imported(release, name):
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    subprocess.run([sys.executable, "-c", code, release / f"{name}.pickle"], check=True)
