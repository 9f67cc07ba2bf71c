import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife.errors import NoEstimateError
from bayeslife.planning.step_information import expectation

# Han (2008). Rows: first mean life 100, 300, 500, each with the ratio 0.1, 0.3, 0.5 between steps.
# Columns: C, D, A for 2, 3, 4 steps (Tables 3.1, 3.2), or for 5, 10, "20 or more" units (Tables 3.5, 3.6).
# Brackets mark a local optimum, DNE none.
TABLE_3_1 = """
       91.6    60.6    30.9    10.1     6.6     3.1     1.0     0.7     0.3
       93.6    72.7    64.1    31.4    21.6    16.2     9.9     6.7     4.7
       95.1    81.2    87.7    45.5    34.6    30.9    21.4    15.9    13.2
      274.9   181.7    92.8    30.4    19.9     9.2     2.9     2.1     1.0
      280.7   218.0   192.4    94.2    64.7    48.7    29.6    20.0    14.1
      285.4   243.5   263.0   136.6   103.8    92.8    64.1    47.7    39.5
      458.2   302.9   154.7    50.7    33.1    15.4     4.8     3.4     1.6
      467.8   363.3   320.6   157.0   107.9    81.1    49.3    33.4    23.5
      475.7   405.8   438.3   227.7   173.0   154.7   106.7    79.6    65.9
"""
TABLE_3_2 = """
       76.3    52.3    29.5     7.2     5.1     2.8     0.6     0.5     0.3
       77.9    63.1    59.1    20.8    16.3    13.9     5.0     4.2     3.6
       78.4    69.3    79.0    30.0    25.3    25.4    10.8     9.4     9.4
      228.8   156.9    88.4    21.5    15.4     8.5     1.7     1.4     0.8
      233.6   189.2   177.3    62.5    49.0    41.6    15.0    12.5    10.8
      235.3   207.9   237.0    90.1    76.0    76.1    32.4    28.2    28.1
      381.3   261.5   147.4    35.9    25.7    14.2     2.9     2.3     1.4
      389.4   315.3   295.5   104.2    81.7    69.4    25.0    20.8    17.9
      392.2   346.6   395.0   150.2   126.6   126.8    54.0    47.1    46.8
"""
TABLE_3_5 = """
      119.6    71.2  (31.4)    93.6    60.8  (30.9)    91.6    60.6    30.9
      123.2    90.6     DNE    95.7    73.3  (64.6)    93.6    72.7    64.1
      130.5   113.6     DNE    97.7    82.5  (92.8)    95.1    81.2    87.7
      358.7   213.7  (94.2)   280.7   182.5  (92.8)   274.9   181.7    92.8
      369.7   271.7     DNE   287.2   220.0 (193.7)   280.7   218.0   192.4
      391.6   340.9     DNE   293.1   247.6 (278.4)   285.4   243.5   263.0
      597.9   356.2 (157.0)   467.9   304.1 (154.7)   458.2   302.9   154.7
      616.1   452.9     DNE   478.7   366.7 (322.9)   467.8   363.3   320.6
      652.6   568.1     DNE   488.5   412.7 (463.9)   475.7   405.8   438.3
"""
TABLE_3_6 = """
       87.1    56.9  (29.9)    76.8    52.4    29.5    76.3    52.3    29.5
       89.8    71.2     DNE    78.5    63.3    59.4    77.9    63.1    59.1
       91.9    81.8     DNE    79.1    69.8    81.3    78.4    69.3    79.0
      261.3   170.8  (89.6)   230.4   157.1    88.4   228.8   156.9    88.4
      269.3   213.6     DNE   235.5   189.9   178.1   233.6   189.2   177.3
      275.8   245.3     DNE   237.4   209.3   243.8   235.3   207.9   237.0
      435.5   284.6 (149.3)   384.0   261.9   147.4   381.3   261.5   147.4
      448.8   356.0     DNE   392.5   316.5   296.8   389.4   315.3   295.5
      459.6   408.8     DNE   395.7   348.8   406.3   392.2   346.6   395.0
"""


def cells(table, groups):
    rows, columns = itertools.product([100, 300, 500], [0.1, 0.3, 0.5]), itertools.product(groups, "CDA")
    return zip(itertools.product(rows, columns), table.split(), strict=True)


def han(criterion, first=100, ratio=0.3, steps=2, **options):
    step = np.arange(steps)
    return bl.optimal_step(
        levels=15 + 5 * step, mean_lives=first * ratio**step, use=10, criterion=criterion, **options
    )


@pytest.mark.parametrize(("table", "removed"), [(TABLE_3_1, 0.1), (TABLE_3_2, 0.2)], ids=["3.1", "3.2"])
def test_every_cell_of_the_unconditional_tables(table, removed):
    for ((first, ratio), (steps, criterion)), printed in cells(table, [2, 3, 4]):
        plan = han(criterion, first, ratio, steps, removed=removed)
        assert plan.length == pytest.approx(float(printed), abs=0.1)
        assert not plan.local


@pytest.mark.parametrize(("table", "removed"), [(TABLE_3_5, 0.1), (TABLE_3_6, 0.2)], ids=["3.5", "3.6"])
def test_every_cell_of_the_conditional_tables(table, removed):
    """The last columns print the limit for many units. Each exception is settled by enumeration below."""
    for ((first, ratio), (units, criterion)), printed in cells(table, [5, 10, 30]):
        if (removed, ratio, units, criterion) == (0.2, 0.3, 5, "A"):
            printed = f"({0.822 * first})"
        if printed == "DNE":
            with pytest.raises(NoEstimateError, match="the longer the steps"):
                han(criterion, first, ratio, removed=removed, units=units)
            continue
        plan = han(criterion, first, ratio, removed=removed, units=units)
        assert plan.length == pytest.approx(float(printed.strip("()")), abs=0.1)
        assert plan.local == ("(" in printed or (removed, units, criterion) == (0.1, 5, "D"))


def enumerated(criterion, length, first, ratio, removed, units):
    """A two-step criterion by summing over the first step's failures, with none of Han's recursions."""
    failures = np.arange(units)
    chance = stats.binom.pmf(failures, units, stats.expon.cdf(length, scale=first))
    failed = failures @ chance / chance.sum()
    on_test = [
        failed * stats.truncexpon.mean(length / first) + (units - failed) * length / first,
        (units - failed - removed * units) * stats.expon.cdf(length, scale=first * ratio),
    ]
    design = np.array([[1, 15], [1, 20]])
    information = design.T @ np.diag(on_test) @ design / units
    variance = [1, 10] @ np.linalg.solve(information, [1, 10])
    return {"C": variance, "D": np.linalg.det(information), "A": np.trace(information)}[criterion]


@pytest.mark.parametrize(
    ("criterion", "first", "ratio", "removed", "units", "length"),
    [
        ("C", 500, 0.1, 0.1, 20, 458.33),  # printed 458.2
        ("C", 500, 0.3, 0.1, 20, 467.91),  # printed 467.8
        ("C", 500, 0.5, 0.1, 20, 475.82),  # printed 475.7
        ("A", 500, 0.5, 0.1, 20, 438.48),  # printed 438.3
        ("A", 100, 0.3, 0.2, 5, 82.20),  # printed as having no local optimum
    ],
)
def test_disputed_cells_by_enumeration(criterion, first, ratio, removed, units, length):
    plan, sign = han(criterion, first, ratio, removed=removed, units=units), 1 if criterion == "C" else -1
    best = optimize.minimize_scalar(
        lambda at: sign * enumerated(criterion, at, first, ratio, removed, units),
        bounds=(0.98 * length, 1.02 * length),
    )
    assert [plan.length, best.x] == pytest.approx([length, length], abs=0.01)
    assert plan.value == pytest.approx(sign * best.fun)


@pytest.mark.parametrize(("table", "removed"), [(TABLE_3_5, 0.1), (TABLE_3_6, 0.2)], ids=["3.5", "3.6"])
def test_only_the_disputed_cells_are_off_at_twenty_units(table, removed):
    off = {
        (first, ratio, criterion)
        for ((first, ratio), (units, criterion)), printed in cells(table, [5, 10, 20])
        if units == 20
        and abs(han(criterion, first, ratio, removed=removed, units=20).length - float(printed)) > 0.1
    }
    disputed = {(500, 0.1, "C"), (500, 0.3, "C"), (500, 0.5, "C"), (500, 0.5, "A")}
    assert off == (disputed if removed == 0.1 else set())


@pytest.mark.parametrize("ratio", [0.1, 0.3, 0.5])
def test_the_determinant_for_five_units_is_greater_for_long_steps(ratio):
    plan = han("D", ratio=ratio, removed=0.1, units=5)
    assert enumerated("D", 1000, 100, ratio, 0.1, 5) > plan.value
    assert plan.curve_values.max() > plan.value


def test_closed_form_without_removals():
    """Han's Theorem 3.4.3."""
    assert han("A").length == pytest.approx(30 * np.log((1 + 100 / 30) / (1 - 226 / 401)), rel=1e-6)


def test_shares_are_hans():
    """Tables 3.3 and 3.7."""
    assert han("C", steps=4, removed=0.1).shares == pytest.approx([0.11, 0.17, 0.62], abs=0.005)
    assert han("D", ratio=0.5, removed=0.1, units=5).shares == pytest.approx([0.27], abs=0.005)


def test_the_better_of_two_modes_wins():
    plan = han("C", ratio=0.05, steps=3)
    lengths = np.geomspace(0.01, 1000, 20_000)
    weights = expectation(lengths, np.array([100, 5, 0.25]), 0, None).weights
    moments = [np.array([5.0, 10, 15]) ** power @ weights for power in range(3)]
    variance = moments[2] / (moments[0] * moments[2] - moments[1] ** 2)
    assert (np.diff(np.sign(np.diff(variance))) > 0).sum() == 2
    assert plan.length == pytest.approx(lengths[variance.argmin()], rel=1e-3)
    assert not plan.local


def simulated_steps(scheme, mean_lives, units, replications):
    """Failures and time on test in mean lives, by replication, unit and step; and the observed times."""
    length, exposure = scheme.times[0], np.random.default_rng(1).exponential(size=(replications, units))
    edges = length * np.arange(len(mean_lives) + 2)
    hazards = np.cumsum([0, *(length / mean_lives), 1e3])
    time, failed = scheme.run(np.interp(exposure, hazards, edges))
    within = time[..., None] - edges[:-2]
    return failed[..., None] & (within > 0) & (within <= length), within.clip(0, length) / mean_lives, time


def z_scores(sample, expected):
    return np.abs(sample.mean(axis=0) - expected) / stats.sem(sample)


def test_running_the_plan_gives_its_failures_and_removals():
    plan = han("D", ratio=0.5, steps=3, removed=0.1)
    failed, _, time = simulated_steps(plan.scheme, np.array([100, 50, 25]), 2000, 200)
    assert z_scores(failed.mean(axis=1), plan.failures).max() < 4
    assert z_scores((time[..., None] == plan.changes).mean(axis=1), 0.1).max() < 4


@pytest.mark.parametrize(("removed", "units", "slack"), [(0, 4, 0), (0.1, 10, 0.01)])
def test_three_steps_given_the_last_is_reached(removed, units, slack):
    """Exact without removals. With them, the slack is for rounding them to whole units."""
    mean_lives, lengths = np.array([100, 50, 25]), np.array([40.0])
    given, plain = (expectation(lengths, mean_lives, removed, n) for n in (units, None))
    scheme = bl.ProgressiveI([40, 80, 120], shares=given.fractions[:, 0])
    failed, on_test, time = simulated_steps(scheme, mean_lives, units, 40_000)
    reached = time.max(axis=1) > 80
    for sample, field in ((failed, "failures"), (on_test, "weights")):
        sample = sample[reached].mean(axis=1)
        allowed = 4 * stats.sem(sample) + slack
        assert (np.abs(sample.mean(axis=0) - getattr(given, field)[:, 0]) < allowed).all()
        assert (np.abs(sample.mean(axis=0) - getattr(plain, field)[:, 0]) > allowed).any()


@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("units", [None, 12])
def test_the_unit_of_time_does_not_matter(factor, units):
    plans = [han("C", first, steps=3, removed=0.2, units=units) for first in (100, 100 * factor)]
    assert plans[1].length == pytest.approx(plans[0].length * factor, rel=1e-6)


@pytest.mark.parametrize(("criterion", "best"), [("C", np.argmin), ("D", np.argmax), ("A", np.argmax)])
def test_the_curve_modes_at_the_plan(criterion, best):
    plan = han(criterion, steps=3, removed=0.1)
    assert plan.curve_lengths[best(plan.curve_values)] == plan.length
    assert (plan.curve_values > 0).all()
    assert not plan.curve_values.flags.writeable


def test_display():
    plan = han("A", ratio=0.1, removed=0.1, units=5)
    assert repr(plan) == "<StepPlan: 2 steps of length 31.41, locally A-optimal>"
    assert "expected failures of 5" in plan._repr_html_()


DESIGN = {"levels": [15, 20], "mean_lives": [100, 30], "use": 10, "criterion": "C"}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"criterion": "E"}, "C, D, A"),
        ({"levels": [15], "mean_lives": [100]}, "two or more"),
        ({"levels": [15, 20, 25]}, "3 levels and 2 mean_lives"),
        ({"levels": [15, 15]}, "rise, or fall"),
        ({"mean_lives": [100, 0]}, "above 0"),
        ({"use": np.nan}, "finite"),
        ({"removed": 10}, "fraction of the initial units"),
        ({"removed": -0.1}, "at least 0"),
        ({"units": 1}, "at least 2"),
        ({"use": 15}, "until every unit fails in the first"),
        ({"criterion": "A", "levels": [-20, -15], "use": -25}, "No step length is A-optimal"),
        (
            {"levels": [15, 20, 25], "mean_lives": [100, 30, 9], "removed": 0.45, "units": 2},
            "No step|too few",
        ),
    ],
)
def test_bad_input(change, reason):
    with pytest.raises(bl.BayesLifeError, match=reason):
        bl.optimal_step(**DESIGN | change)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"levels": [15, 20, 25], "mean_lives": [100, 90, 5]}, "off that line"),
        ({"mean_lives": [30, 100]}, "accelerates nothing"),
    ],
)
def test_odd_guesses_warn(change, reason):
    with pytest.warns(bl.BayesLifeWarning, match=reason):
        bl.optimal_step(**DESIGN | change)
