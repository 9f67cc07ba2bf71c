import math

import pytest

from bayeslife.display.wording import chance, figure, figures


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (3903.4, "3,903"),
        (369_230.0, "369,200"),
        (0.99999951, "0.99999951"),
        (1.0, "1"),
        (4.0761e-8, "4.076e-08"),
        (-2.5e12, "-2.5e+12"),
        (math.inf, "infinite"),
        (math.nan, "none"),
    ],
)
def test_figure(value, text):
    assert figure(value) == text


def test_a_narrow_interval_keeps_its_ends_apart():
    assert figures([1000.21, 1000.13, 1000.34]) == ["1,000.2", "1,000.1", "1,000.3"]


def test_draws_never_show_certainty():
    assert [chance(p) for p in (0.0, 0.5, 1.0)] == ["below 0.1%", "50.0%", "above 99.9%"]
