import dataclasses
import itertools
import pickle
from math import comb, inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import expm

import bayeslife as bl

# Each suits 8 units, and takes every branch of its rule with standard exponential lives.
SCHEMES = [
    bl.Complete(),
    bl.TypeI(0.7),
    bl.TypeII(3),
    bl.HybridI(4, 0.6),
    bl.HybridII(4, 0.6),
    bl.GeneralizedHybridI(2, 4, 0.4),
    bl.GeneralizedHybridII(4, 0.4, 0.8),
    bl.UnifiedHybrid(3, 5, 0.5, 0.7),
    bl.ProgressiveI([0.2, 0.5, 1], [2, 3]),
    bl.ProgressiveI([0.2, 0.5, 1], shares=[0.25, 0.5]),
    bl.ProgressiveII([2, 0, 1, 1]),
    bl.ProgressiveHybrid([2, 1, 0, 1], 0.6),
    bl.AdaptiveProgressive([1, 2, 0, 1], 0.2),
]
every_scheme = pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
LEVEL = 1e-4  # of each statistical test


def lives(replications=4000, units=8):
    return np.random.default_rng(1).exponential(size=(replications, units))


def survivors(data):
    return dict(zip(data.time[~data.failed].tolist(), data.count[~data.failed].tolist(), strict=True))


def unit_by_unit(data):
    return sorted(zip(data.time.repeat(data.count), data.failed.repeat(data.count), strict=True))


@every_scheme
def test_schemes_are_values(scheme):
    copies = [
        type(scheme)(**dataclasses.asdict(scheme)),
        pickle.loads(pickle.dumps(scheme)),
        eval(f"bl.{scheme!r}"),
    ]
    assert {scheme, *copies} == {scheme}
    assert SCHEMES.count(scheme) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        scheme.stop = 1


def test_repr_reads_like_the_call():
    assert repr(bl.HybridI(np.int64(3), np.float64(8))) == "HybridI(failures=3, stop=8)"
    assert repr(bl.ProgressiveII([5] + [0] * 40)) == "ProgressiveII(removals='5, 0*40')"


@pytest.mark.parametrize(
    ("scheme", "times", "units", "expected"),
    [
        (bl.Complete(), [2, 1, 2], None, {}),
        (bl.TypeI(5), [], 4, {5: 4}),
        (bl.TypeI(5), [1, 5], 4, {5: 2}),
        (bl.TypeI(5), [1, 2], 2, {}),
        (bl.TypeI(5), 1, 10**9, {5: 10**9 - 1}),
        (bl.TypeII(2), [3, 1], 5, {3: 3}),
        (bl.TypeII(2), [1, 3, 3], 5, {3: 2}),
        (bl.HybridI(2, 5), [1, 3], 5, {3: 3}),
        (bl.HybridI(2, 5), [1], 5, {5: 4}),
        (bl.HybridII(2, 5), [1, 3, 4], 5, {5: 2}),
        (bl.HybridII(2, 5), [1, 7], 5, {7: 3}),
        (bl.GeneralizedHybridI(1, 3, 5), [7], 5, {7: 4}),
        (bl.GeneralizedHybridI(1, 3, 5), [1, 2], 5, {5: 3}),
        (bl.GeneralizedHybridI(1, 3, 5), [1, 2, 3], 5, {3: 2}),
        (bl.GeneralizedHybridII(2, 5, 8), [1, 2, 3], 5, {5: 2}),
        (bl.GeneralizedHybridII(2, 5, 8), [1, 6], 5, {6: 3}),
        (bl.GeneralizedHybridII(2, 5, 8), [], 5, {8: 5}),
        (bl.UnifiedHybrid(1, 2, 5, 8), [1, 2, 3], 5, {5: 2}),
        (bl.UnifiedHybrid(1, 2, 5, 8), [1, 6], 5, {6: 3}),
        (bl.UnifiedHybrid(1, 2, 5, 8), [6], 5, {8: 4}),
        (bl.UnifiedHybrid(1, 2, 5, 8), [9], 5, {9: 4}),
        (bl.ProgressiveI([2, 4], [3]), [1, 3], 9, {2: 3, 4: 4}),
        (bl.ProgressiveI([2, 4], [3, 4]), [1, 3], 9, {2: 3, 4: 4}),
        (bl.ProgressiveI([2, 4], [3]), [1, 2], 4, {2: 2}),
        (bl.ProgressiveI([2], []), [1], 4, {2: 3}),
        (bl.ProgressiveI([2, 4, 6], shares=0.5), [1], 6, {2: 3, 4: 1, 6: 1}),
        (bl.ProgressiveI([2, 4], shares=[0.29, 1]), [], 50, {2: 15, 4: 35}),
        (bl.ProgressiveI([2, 4], shares=[0.2]), [], 7, {2: 1, 4: 6}),
        (bl.ProgressiveII([2, 0, 1]), [3, 1, 2], None, {1: 2, 3: 1}),
        (bl.ProgressiveII([2, 1, 1]), [1, 1, 2], 7, {1: 3, 2: 1}),
        (bl.ProgressiveII([1, 2]), [1, 2, 2], None, {1: 1, 2: 1}),
        (bl.ProgressiveHybrid([2, 1, 1], 5), [1], None, {1: 2, 5: 4}),
        (bl.ProgressiveHybrid([2, 1, 1], 5), [], None, {5: 7}),
        (bl.ProgressiveHybrid([2, 1, 1], 5), [1, 2, 3], None, {1: 2, 2: 1, 3: 1}),
        (bl.AdaptiveProgressive([2, 1, 1], 5), [1, 6, 7], None, {1: 2, 7: 2}),
        (bl.AdaptiveProgressive([2, 1, 1], 5), [1, 5, 7], None, {1: 2, 5: 1, 7: 1}),
    ],
)
def test_observe_places_the_survivors(scheme, times, units, expected):
    data = scheme.observe(times, units)
    assert survivors(data) == expected
    assert data.failures == np.size(times)
    assert data.scheme == scheme


@pytest.mark.parametrize(
    ("scheme", "times", "units", "reason"),
    [
        (bl.Complete(), [], None, "until failure number 1"),
        (bl.Complete(), [1, 2], 3, "until failure number 3"),
        (bl.TypeI(5), [1], None, "Give units="),
        (bl.TypeI(5), [1], 2.5, "whole number"),
        (bl.TypeI(5), [1, 2, 3], 2, "only 2 units"),
        (bl.TypeI(5), [3, 5.0000001, 1], 4, r"Row 2: the failure at 5\.0000001 .* end at 5 "),
        (bl.TypeI(5), [3, np.nan], 4, "Row 2: the time is missing"),
        (bl.TypeI(5), [3, "x"], 4, "Row 2: .* not a number"),
        (bl.TypeI(5), [[1, 2]], 4, "flat list"),
        (bl.TypeII(3), [1, 2], 5, "until failure number 3, but the list has 2"),
        (bl.TypeII(3), [1, 2], 2, "counts on 3 failures"),
        (bl.TypeII(2), [3, 1, 2], 5, "Row 1: .* end at 2"),
        (bl.HybridII(2, 5), [1], 5, "until failure number 2"),
        (bl.UnifiedHybrid(2, 3, 5, 8), [1], 5, "until failure number 2"),
        (bl.ProgressiveI([2, 4], [3]), [1, 3], 4, "withdraws 3 of the 4 units by time 2"),
        (bl.ProgressiveII([1, 1]), [1, 2], 5, "needs 4 units"),
        (bl.ProgressiveII([1, 0]), [1, 2, 2], None, "withdraws 1 of the 3"),
        (bl.AdaptiveProgressive([1, 1], 5), [1], None, "until failure number 2"),
    ],
)
def test_observe_refuses_with_the_reason(scheme, times, units, reason):
    with pytest.raises(bl.BayesLifeError, match=reason):
        scheme.observe(times, units)


@pytest.mark.parametrize("bad", [0, -1, inf])
def test_a_bad_time_is_refused_in_life_datas_words(bad):
    with pytest.raises(bl.BayesLifeError) as direct:
        bl.LifeData([3, bad, 1])
    with pytest.raises(bl.BayesLifeError) as observed:
        bl.TypeI(5).observe([3, bad, 1], 5)
    assert str(observed.value) == str(direct.value)


def test_causes_follow_their_times_and_all_share_the_stress():
    data = bl.ProgressiveII([1, 0, 2]).observe([3, 1, 2], cause=["wear", 1.0, 2], stress=40)
    assert data.time.tolist() == [1, 1, 2, 3, 3]
    assert data.cause.tolist() == ["1", "", "2", "wear", ""]
    assert data.stress.tolist() == [40] * 5
    assert bl.TypeI(5).observe([1, 2], 3, cause="wear").causes == ("wear",)
    assert bl.TypeI(5).observe([], 3, cause=[]).causes == ()


@pytest.mark.parametrize(
    ("extra", "reason"),
    [({"cause": [1, 2, 1]}, "3 causes for 2"), ({"stress": [1, 2]}, "concat"), ({"stress": inf}, "finite")],
)
def test_bad_causes_and_stresses(extra, reason):
    with pytest.raises(bl.BayesLifeError, match=reason):
        bl.TypeI(5).observe([1, 2], 3, **extra)


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: bl.TypeI(0), "above 0"),
        (lambda: bl.TypeI("8"), "finite number"),
        (lambda: bl.TypeII(0), "at least 1"),
        (lambda: bl.HybridI(2.5, 3), "whole number"),
        (lambda: bl.GeneralizedHybridI(5, 3, 1), "min_failures=5 is above failures=3"),
        (lambda: bl.UnifiedHybrid(1, 3, 9, 8), "stop=9 is above max_stop=8"),
        (lambda: bl.ProgressiveI([1, 2]), "either"),
        (lambda: bl.ProgressiveI([1, 2], [1], shares=[0.1]), "either"),
        (lambda: bl.ProgressiveI([2, 2], [1]), "increasing"),
        (lambda: bl.ProgressiveI([], []), "increasing"),
        (lambda: bl.ProgressiveI([1, 2, 3], [1]), "1 entries for 3 times"),
        (lambda: bl.ProgressiveI([1, 2], [0.2]), "whole number"),
        (lambda: bl.ProgressiveI([1, 2], shares=[20]), "write 0.2"),
        (lambda: bl.ProgressiveI([1, 2], shares=[1]), "below 1"),
        (lambda: bl.ProgressiveII([]), "empty"),
        (lambda: bl.ProgressiveII([1, -1]), "Entry 2"),
        (lambda: bl.ProgressiveII("5*1 0*9"), "commas"),
        (lambda: bl.ProgressiveII("5, 9*0"), r"write 0\*9"),
        (lambda: bl.ProgressiveII("0*999999999999999"), "limit"),
        (lambda: bl.ProgressiveII("0*" + "9" * 10_000), "Cannot read"),
        (lambda: bl.ProgressiveHybrid([1], -1), "above 0"),
        (lambda: bl.TypeI(1).run([1, 2]), "shape"),
        (lambda: bl.TypeII(3).run([[1, 2]]), "counts on 3"),
    ],
)
def test_bad_parameters(build, reason):
    with pytest.raises(bl.BayesLifeError, match=reason):
        build()


def test_check_units():
    assert bl.ProgressiveII("5*1, 0*9").check_units(None) == 15
    assert bl.TypeII(3).check_units(np.int64(7)) == 7


@given(
    st.lists(st.tuples(st.integers(0, 99), st.integers(1, 30)), min_size=1), st.sampled_from(["", "[]", "()"])
)
def test_notation_is_value_times_repeats(terms, brackets):
    text = brackets[:1] + " , ".join(f"{value} * {repeats}" for value, repeats in terms) + brackets[1:]
    scheme = bl.ProgressiveII(text)
    assert list(scheme.removals) == [value for value, repeats in terms for _ in range(repeats)]
    assert eval(f"bl.{scheme!r}") == scheme


@settings(max_examples=250)
@given(st.text() | st.text("0123456789*, ()[]-.e²") | st.from_regex(r"[0-9]+\*[0-9]{7,}", fullmatch=True))
def test_any_text_gives_a_scheme_or_our_own_refusal(text):
    try:
        scheme = bl.ProgressiveII(text)
    except bl.BayesLifeError:
        return
    assert min(scheme.removals) >= 0


@every_scheme
@pytest.mark.parametrize("tied", [False, True])
def test_observe_rebuilds_every_run(scheme, tied):
    latent = np.ceil(lives(150) * 10) / 10 if tied else lives(150)
    before = latent.copy()
    times, failures = scheme.run(latent)
    assert np.array_equal(latent, before)
    assert np.array_equal(failures, times == latent)
    for time, failed in zip(times, failures, strict=True):
        assert unit_by_unit(scheme.observe(time[failed], 8)) == sorted(zip(time, failed, strict=True))


@pytest.mark.parametrize(
    "scheme",
    [
        bl.Complete(),
        bl.TypeI(2),
        bl.TypeII(2),
        bl.HybridI(2, 2),
        bl.HybridII(2, 2),
        bl.GeneralizedHybridI(1, 3, 2),
        bl.GeneralizedHybridII(2, 1, 3),
        bl.UnifiedHybrid(1, 3, 1, 3),
        bl.ProgressiveI([1, 2, 3], [1, 2]),
        bl.ProgressiveI([1, 2, 3], shares=0.4),
        bl.ProgressiveII([1, 1]),
        bl.ProgressiveHybrid([0, 1, 0], 3),
        bl.AdaptiveProgressive([0, 1, 0], 2),
    ],
    ids=repr,
)
def test_observe_accepts_exactly_the_lists_that_can_occur(scheme):
    times, failures = scheme.run(list(itertools.product([1, 2, 3, 4, 5], repeat=4)))
    possible = {tuple(sorted(time[failed])) for time, failed in zip(times, failures, strict=True)}
    for count in range(6):
        for candidate in itertools.combinations_with_replacement([1, 2, 3, 4], count):
            if candidate in possible:
                assert scheme.observe(candidate, 4).units == 4
            else:
                with pytest.raises(bl.BayesLifeError):
                    scheme.observe(candidate, 4)


@every_scheme
def test_an_infinite_life_never_fails(scheme):
    latent = np.where(lives(200) > 0.5, inf, lives(200))
    time, failed = scheme.run(latent)
    assert not failed[latent == inf].any()
    assert (time <= latent).all()


@pytest.mark.parametrize(
    ("scheme", "end"),
    [
        (SCHEMES[0], lambda t: t[8]),
        (SCHEMES[1], lambda t: 0.7),
        (SCHEMES[2], lambda t: t[3]),
        (SCHEMES[3], lambda t: min(t[4], 0.6)),
        (SCHEMES[4], lambda t: max(t[4], 0.6)),
        (SCHEMES[5], lambda t: max(t[2], min(t[4], 0.4))),
        (SCHEMES[6], lambda t: min(max(t[4], 0.4), 0.8)),
        (SCHEMES[7], lambda t: max(t[3], min(max(t[5], 0.5), 0.7))),
    ],
)
def test_single_stage_runs_end_by_their_definition(scheme, end):
    latent = lives(300)
    expected = [np.minimum(row, end([0, *sorted(row)])) for row in latent]
    assert np.array_equal(scheme.run(latent)[0], expected)


@every_scheme
def test_failures_match_the_time_on_test(scheme):
    """At rate 1 their difference is a martingale, unless withdrawals depend on the lives to come."""
    time, failed = scheme.run(lives(20_000))
    assert stats.ttest_1samp(failed.sum(axis=1) - time.sum(axis=1), 0).pvalue > LEVEL


def test_withdrawing_the_weakest_units_would_be_noticed():
    time, failed = bl.ProgressiveII([2, 0, 1, 1]).run(np.sort(lives(20_000)))
    assert stats.ttest_1samp(failed.sum(axis=1) - time.sum(axis=1), 0).pvalue < LEVEL


@pytest.mark.parametrize(
    ("scheme", "removals", "stop"),
    [
        (bl.Complete(), [0] * 8, inf),
        (bl.TypeII(3), [0, 0, 5], inf),
        (bl.ProgressiveII([2, 0, 1, 1]), [2, 0, 1, 1], inf),
        (bl.AdaptiveProgressive([1, 2, 0, 1], 0.2), [1, 2, 0, 1], 0.2),
    ],
)
def test_normalised_spacings_are_exponential(scheme, removals, stop):
    time, failed = scheme.run(lives())
    failure_times = np.sort(time[failed].reshape(len(time), -1))
    leaving = 1 + np.array(removals) * (failure_times <= stop)
    spacings = np.diff(failure_times, prepend=0) * (8 - leaving.cumsum(axis=1) + leaving)
    assert all(stats.kstest(column, "expon").pvalue > LEVEL for column in spacings.T)
    assert stats.kstest(spacings.ravel() * 8 / 7, "expon").pvalue < LEVEL


def count_p_value(counts, law):
    expected = np.array(law) * len(counts)
    observed = np.bincount(counts, minlength=len(law))
    rare = expected < 10
    observed, expected = (np.append(c[~rare], c[rare].sum()) for c in (observed, expected))
    return stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue


@pytest.mark.parametrize(
    ("scheme", "least", "most"),
    [(bl.TypeI(0.6), 0, 8), (SCHEMES[3], 0, 4), (SCHEMES[4], 4, 8), (SCHEMES[5], 2, 4)],
)
def test_failure_counts_are_clipped_binomials(scheme, least, most):
    def law(stop):
        binomial = stats.binom.pmf(range(9), 8, 1 - np.exp(-stop))
        return np.bincount(np.clip(range(9), least, most), binomial)

    counts = scheme.run(lives())[1].sum(axis=1)
    assert count_p_value(counts, law(scheme.stop)) > LEVEL
    assert count_p_value(counts, law(scheme.stop * 1.15)) < LEVEL


@pytest.mark.parametrize(
    ("scheme", "leaving"),
    [
        (SCHEMES[8], lambda stage, n: min([2, 3, n][stage], n)),
        (SCHEMES[9], lambda s, n: int([0.25, 0.5, 1][s] * n + 0.5)),
    ],
)
def test_progressive_type_i_counts_are_a_chain_of_binomials(scheme, leaving):
    law = np.zeros(9)

    def follow(stage, on_test, failures, chance):
        if stage == 3:
            law[failures] += chance
            return
        p = 1 - np.exp(-[0.2, 0.3, 0.5][stage])
        for new in range(on_test + 1):
            left = on_test - new
            step = comb(on_test, new) * p**new * (1 - p) ** left
            follow(stage + 1, left - leaving(stage, left), failures + new, chance * step)

    follow(0, 8, 0, 1.0)
    assert count_p_value(scheme.run(lives())[1].sum(axis=1), law) > LEVEL
    assert count_p_value(scheme.run(lives() / 1.15)[1].sum(axis=1), law) < LEVEL


def test_progressive_hybrid_counts_follow_the_pure_death_process():
    at_risk = np.array([8.0, 5, 3, 2, 0])
    law = expm(0.6 * (np.diag(-at_risk) + np.diag(at_risk[:-1], 1)))[0]
    assert count_p_value(SCHEMES[11].run(lives())[1].sum(axis=1), law) > LEVEL
    assert count_p_value(bl.HybridI(4, 0.6).run(lives())[1].sum(axis=1), law) < LEVEL
