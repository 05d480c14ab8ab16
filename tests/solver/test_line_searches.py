"""The line searches alone, on the six functions of Moré and Thuente (ACM TOMS 20, 1994)."""

import math

import pytest

from rcg._options import parse_options

pytestmark = pytest.mark.xdist_group("standalone")


def rational():
    return lambda a: -a / (a * a + 2), lambda a: (a * a - 2) / (a * a + 2) ** 2


def quintic(b=0.004):
    return lambda a: (a + b) ** 5 - 2 * (a + b) ** 4, lambda a: (5 * (a + b) - 8) * (a + b) ** 3


def wiggly(b=0.01, frequency=39 * math.pi / 2):
    def function(a):
        base = abs(a - 1) if abs(a - 1) >= b else (a - 1) ** 2 / (2 * b) + b / 2
        return base + (1 - b) / frequency * math.sin(frequency * a)

    return function, lambda a: max(-1, min(1, (a - 1) / b)) + (1 - b) * math.cos(frequency * a)


def nearly_flat(b1, b2):
    w1, w2 = math.hypot(1, b1) - b1, math.hypot(1, b2) - b2
    return (
        lambda a: w1 * math.hypot(1 - a, b2) + w2 * math.hypot(a, b1),
        lambda a: w1 * (a - 1) / math.hypot(1 - a, b2) + w2 * a / math.hypot(a, b1),
    )


FUNCTIONS = [
    rational(),
    quintic(),
    wiggly(),
    nearly_flat(0.001, 0.001),
    nearly_flat(0.01, 0.001),
    nearly_flat(0.001, 0.01),
]


@pytest.fixture
def search(standalone):
    return standalone.search


@pytest.fixture(params=["weak-wolfe", "strong-wolfe"])
def kind(request):
    return request.param


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize("number", range(6))
def test_the_accepted_step_meets_its_conditions(search, kind, textbook, number):
    function, derivative = FUNCTIONS[number]
    for c1, c2 in [(1e-4, 0.1), (0.1, 0.4), (1e-4, 1e-3), (0.4, 0.9)]:
        options = parse_options({"line_search": kind, "textbook": textbook, "c1": c1, "c2": c2})
        for first in (1e-3, 1e-1, 1e1, 1e3):
            step = search(function, derivative, first, options, noise=1e-14)
            assert function(step) <= function(0) + c1 * step * derivative(0)
            assert derivative(step) >= c2 * derivative(0)
            assert kind == "weak-wolfe" or derivative(step) <= -c2 * derivative(0)


def test_the_published_weak_search_doubles_and_then_bisects(search):
    steps = []

    def function(a):
        steps.append(a)
        return -a if a <= 5 else 100 * (a - 5) ** 2 - a

    options = parse_options({"textbook": True})
    search(function, lambda a: -1 + 200 * max(a - 5, 0), 1, options)
    assert steps == [0, 1, 2, 4, 8, 6, 5, 5.5, 5.25, 5.125]


@pytest.mark.parametrize("beyond", [math.nan, math.inf, -math.inf])
def test_steps_back_from_where_the_function_is_not_finite(search, kind, beyond):
    options = parse_options({"line_search": kind})
    step = search(
        lambda a: (a - 1) ** 2 if a < 1.5 else beyond, lambda a: 2 * (a - 1), 1e6, options
    )
    assert 0.9 <= step < 1.5


def test_slopes_decide_where_values_are_lost_in_rounding(search, kind):
    options = parse_options({"line_search": kind})
    line = (lambda a: 1e20 + (a - 1) ** 2, lambda a: 2 * (a - 1), 30.0, options)
    assert search(*line) is None
    assert search(*line, noise=1e5) == pytest.approx(1)


@pytest.mark.parametrize("function", [lambda a: -a, lambda a: a], ids=["unbounded", "uphill"])
def test_fails_where_no_step_will_do(search, kind, function):
    assert search(function, lambda a: -1.0, 1, parse_options({"line_search": kind})) is None
