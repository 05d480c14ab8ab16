import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import rcg
from benchmarks.problems.matrices import diagonal


@pytest.fixture
def result():
    return rcg.minimize_sphere(diagonal(20), history=True)


def test_one_result_on_new_axes(result):
    axes = rcg.plot_convergence(result)
    (line,) = axes.lines
    np.testing.assert_array_equal(line.get_xdata(), np.arange(result.nit + 1))
    np.testing.assert_array_equal(line.get_ydata(), result.history["grad_norm"])
    assert axes.get_yscale() == "log"
    assert axes.get_legend() is None


def test_labelled_results_on_given_axes(result):
    _, axes = plt.subplots()
    assert rcg.plot_convergence({"first": result, 2: result}, ax=axes) is axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["first", "2"]


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_gradient_of_zero_can_be_drawn():
    axes = rcg.plot_convergence(rcg.minimize_sphere([[5]], history=True))
    axes.figure.canvas.draw()
    assert axes.lines[0].get_ydata().tolist() == [0]


def test_bad_input(result):
    with pytest.raises(ValueError, match="history=True"):
        rcg.plot_convergence(rcg.minimize_sphere(diagonal(5)))
    with pytest.raises(ValueError, match="empty"):
        rcg.plot_convergence({})
    with pytest.raises(TypeError, match="not list"):
        rcg.plot_convergence([result])
    with pytest.raises(TypeError, match=r"results\['a'\] must be a result"):
        rcg.plot_convergence({"a": 1})


def test_missing_matplotlib_is_named(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        rcg.plot_convergence(result)
