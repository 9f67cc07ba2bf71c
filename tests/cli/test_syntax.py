from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeslife as bl
from bayeslife.cli import lives, values
from bayeslife.display.findings.requirements import Requirement

MEANINGS = [
    *(values.number, values.whole_number, values.probability, values.percentage, values.numbers),
    *(lives.life_or_lives, values.changes, values.stress, values.scheme, values.units, values.allocation),
    *(values.prior, values.truth, Requirement.of),
]
NUMBERS = ["0", "1", "2", "-1", ".5", "7", "1e308", "1e999", "inf", "-inf", "1e-320", "0*9", "1*1e9", "٣"]
NAMES = [
    *values._SCHEMES,
    *values._PRIORS,
    "weibull",
    "mixture",
    "shifted",
    "steps",
    "ramp",
    "AtFailures",
    "nan",
    "__import__",
    "self",
    "stop",
    "shares",
    "prob",
]
PIECES = [*NUMBERS, *NAMES, *"()[],=*%. '\0", "shape=", "R(", ">=", " at least "]

soup = st.lists(st.sampled_from(PIECES), max_size=10).map("".join)
lists = st.lists(st.sampled_from(NUMBERS), min_size=1, max_size=3).map(lambda own: f"[{','.join(own)}]")
argument = st.tuples(
    st.sampled_from(["", "", "", "stop=", "shares=", "1="]), st.sampled_from(NUMBERS) | lists
)
calls = st.builds(
    lambda name, arguments: f"{name}({','.join(map(''.join, arguments))})",
    st.sampled_from(NAMES),
    st.lists(argument, max_size=4),
)


@settings(max_examples=400)
@given(soup | calls | st.text(max_size=20))
def test_only_our_own_errors_come_out(text):
    for meaning in MEANINGS:
        for whole in (text, f"shape={text}"):
            with suppress(bl.BayesLifeError):
                assert meaning(whole) is not None


@pytest.mark.parametrize(
    "text", ["[" * 5000, "f(" * 5000, "0*99999," * 3 + "0", "__import__('os')", "2**9", ""]
)
def test_what_is_no_value_is_rejected(text):
    with pytest.raises(bl.BayesLifeError):
        values.numbers(text)


@pytest.mark.parametrize(
    "scheme",
    [
        bl.Complete(),
        bl.TypeI(1e-9),
        bl.UnifiedHybrid(2, 5, 1.5, 8),
        bl.ProgressiveI([2, 4, 6], shares=0.25),
        bl.ProgressiveI([2, 4, 6], [3, 0]),
        bl.ProgressiveII("5, 0*9"),
        bl.AdaptiveProgressive([1, 0, 2], 3),
    ],
    ids=repr,
)
def test_a_printed_scheme_reads_back(scheme):
    assert values.scheme(repr(scheme)) == scheme
