import math

import pytest

from bayeslife.display.findings.answers import estimate_in_words
from bayeslife.posterior.intervals import IntervalRule
from bayeslife.wording import chance, figure, figures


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


@pytest.mark.parametrize(
    ("median", "ends", "side", "text"),
    [
        (3, (2, 5), "both", "is about 3 h. With 90% probability it is between 2 and 5 h."),
        (3, (2, math.inf), "lower", "is about 3 h. With 90% probability it is at least 2 h."),
        (3, (0, math.inf), "upper", "is about 3 h. The 90% interval has no finite upper end."),
        (
            math.inf,
            (2, math.inf),
            "both",
            "has no finite estimate. The 90% interval has its lower end at 2 h and no finite upper end.",
        ),
    ],
)
def test_an_estimate_in_words(median, ends, side, text):
    assert estimate_in_words(median, ends, IntervalRule(0.9, side=side), "h") == text
