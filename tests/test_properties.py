"""What must hold for any valid data."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeslife as bl

FAMILIES = [
    bl.Exponential(),
    bl.ShiftedExponential(),
    bl.Weibull(),
    bl.LogNormal(),
    bl.LogLogistic(),
    bl.Gamma(),
]
PATTERNS = {
    "plain": lambda family, unit: family,
    "steps": lambda family, unit: bl.StepStress(family, [3 * unit]),
    "ordered": lambda family, unit: bl.StepStress(family, [3 * unit, 6 * unit], ordered=True),
    "tampered": lambda family, unit: bl.StepStress(
        bl.Weibull(), [3 * unit], ordered=True, rule="khamis_higgins"
    ),
    "linked": lambda family, unit: bl.StepStress(
        family, [3 * unit], levels=[1, 2], link=bl.InversePower(), use=0.8
    ),
    "accelerated": lambda family, unit: bl.Accelerated(family, link=bl.LogLinear(), use=0.8),
    "competing": lambda family, unit: bl.CompetingRisks(family),
}

ROWS = st.lists(
    st.tuples(
        st.sampled_from([0.5, 3.0, 6.0]) | st.floats(0.01, 10),
        st.sampled_from(["exact", "exact", "exact", "censored", "interval", "left"]),
        st.integers(1, 3),
        st.sampled_from("ab"),
        st.sampled_from([1.0, 2.0]),
        st.sampled_from([0, 0, 0, 0.3]),
    ),
    min_size=1,
    max_size=12,
)
MODELS = st.tuples(st.sampled_from(FAMILIES), st.sampled_from(list(PATTERNS)))


def life_data(rows, unit=1.0):
    time, kind, count, cause, stress, entry = (np.array(column) for column in zip(*rows, strict=True))
    time, failed = time * unit, kind != "censored"
    return bl.LifeData(
        time,
        failed,
        count=count,
        cause=np.where(failed, cause, ""),
        stress=stress,
        last_seen=np.select([kind == "interval", kind == "left"], [0.6 * time, 0], np.nan),
        entry=np.where(kind == "left", 0, entry * time),
    )


def outcome(model, data):
    """The posterior and its warnings; None for a refusal. Any other error or warning fails the test."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", bl.BayesLifeWarning)
        try:
            post = bl.fit(model, data, draws=1500, seed=1)
            return post, post.summary(), caught
        except bl.BayesLifeError:
            return None


@settings(max_examples=80)
@given(MODELS, ROWS)
def test_any_data_gives_sound_numbers_a_warning_or_a_refusal(model, rows):
    family, pattern = model
    if (result := outcome(PATTERNS[pattern](family, 1), life_data(rows))) is None:
        return
    post, summary, caught = result
    if not caught:
        assert post.diagnostics.ok
        assert not summary.isna().any().any()
        assert np.isfinite(summary.drop(summary.filter(like="mean_life", axis=0).index)["median"]).all()
    finite = summary[np.isfinite(summary.eti_high)]
    assert (finite.hpd_high - finite.hpd_low <= (finite.eti_high - finite.eti_low) * (1 + 1e-9)).all()
    assert ((finite.eti_low <= finite["median"]) & (finite["median"] <= finite.eti_high)).all()


@settings(max_examples=25)
@given(MODELS, ROWS, st.randoms(use_true_random=False))
def test_row_order_and_grouping_change_nothing(model, rows, random):
    singles = [(*row[:2], 1, *row[3:]) for row in rows for _ in range(row[2])]
    random.shuffle(singles)
    model = PATTERNS[model[1]](model[0], 1)
    grouped, shuffled = outcome(model, life_data(rows)), outcome(model, life_data(singles))
    assert (grouped is None) == (shuffled is None)
    assert grouped is None or grouped[1].equals(shuffled[1])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@settings(max_examples=20)
@given(MODELS, st.integers(0, 1000))
def test_results_follow_the_unit_of_time(unit, model, seed):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(
        ["exact", "censored", "interval"] if seed % 2 and model[1] != "competing" else ["exact", "censored"],
        30,
    )
    rows = [
        (time, kind, 1, rng.choice(["a", "b"]), rng.choice([1.0, 2.0]), 0)
        for time, kind in zip(rng.uniform(0.2, 9, 30), kinds, strict=True)
    ]
    plain, scaled = (outcome(PATTERNS[model[1]](model[0], own), life_data(rows, own)) for own in (1.0, unit))
    assert (plain is None) == (scaled is None)
    if plain:
        first, second = plain[0].life_quantile(0.3), scaled[0].life_quantile(0.3)
        # Rounding may tip one of the sampler's choices, and then the two differ by Monte Carlo error.
        assert second.median() / unit == pytest.approx(first.median(), abs=6 * first.mcse())
