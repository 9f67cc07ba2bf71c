"""The likelihood against one written out with scipy.stats and adaptive quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl
from bayeslife.likelihood import condense, rows
from bayeslife.numerics.ops import quietly
from bayeslife.simulation.truth import resolve_truth
from bayeslife.targets.problem import Problem

NAN = np.nan
MIXED = bl.LifeData(
    [0.4, 1.0, 1.3, 2.6, 0.8, 1.7, 2.8, 3.0, 2.2, 0.5, 0.0],
    [True] * 7 + [False] * 4,
    count=[1, 2, 1, 1, 3, 2, 1, 4, 1, 1, 2],
    cause=["a", "b", "a", "b", "b", "a", "b", "", "", "", ""],
    last_seen=[NAN, NAN, NAN, NAN, 0, 0.6, 0.9, NAN, NAN, NAN, NAN],
    entry=[0, 0.3, 0, 1.5, 0, 0.2, 0, 0, 1.1, 0, 0],
)
CHANGES, ENDS = [1.0, 2.0], np.array([0, 1.0, 2.0, np.inf])


def exposed(law, scales, location=0.0):
    """Hazard and cumulative hazard under cumulative exposure."""

    def wear(t):
        return (np.diff(np.clip(t, location, np.maximum(ENDS, location))) / scales).sum()

    def hazard(t):
        return (t >= location) * law.pdf(wear(t)) / law.sf(wear(t)) / scales[np.searchsorted(CHANGES, t)]

    return hazard, lambda t: -law.logsf(wear(t))


def tampered(shape, scales):
    rates = np.array(scales) ** -shape
    return (
        lambda t: rates[np.searchsorted(CHANGES, t)] * shape * t ** (shape - 1),
        lambda t: rates @ np.diff(np.minimum(t, ENDS) ** shape),
    )


def by_hand(laws, data):
    def survival(t):
        return np.exp(-sum(cumulative(t) for _, cumulative in laws.values()))

    terms = []
    for time, failed, cause, seen, entry in zip(
        data.time, data.failed, data.cause, data.last_seen, data.entry, strict=True
    ):
        hazard = laws.get(cause, next(iter(laws.values())))[0]

        def density(t, hazard=hazard):
            return hazard(t) * survival(t)

        if not failed:
            chance = survival(time)
        else:
            chance = (
                density(time)
                if np.isnan(seen)
                else integrate.quad(density, seen, time, points=[0.1, 0.3, *CHANGES])[0]
            )
        terms.append(np.log(chance / survival(entry)))
    return np.array(terms)


A, B = [3.0, 2.0, 0.7], [4.0, 1.0, 1.5]
BOTH = {"a": A, "b": B}
CASES = {
    "weibull": (
        bl.StepStress(bl.Weibull(), CHANGES),
        {"shape": 0.7, "scale": A},
        {"": exposed(stats.weibull_min(0.7), A)},
    ),
    "khamis-higgins": (
        bl.StepStress(bl.Weibull(), CHANGES, rule="khamis_higgins"),
        {"shape": 1.7, "scale": A},
        {"": tampered(1.7, A)},
    ),
    "gamma": (bl.StepStress(bl.Gamma(), CHANGES), {"shape": 2, "scale": A}, {"": exposed(stats.gamma(2), A)}),
    "linked lognormal": (
        bl.StepStress(bl.LogNormal(), CHANGES, levels=[2, 3, 4], link=bl.InversePower(), use=1),
        {"sigma": 0.8, "scale": 12, "slope": 2},
        {"": exposed(stats.lognorm(0.8), [3, 12 / 9, 12 / 16])},
    ),
    "competing weibulls": (
        bl.CompetingRisks(bl.StepStress(bl.Weibull(), CHANGES)),
        {"shape": {"a": 0.5, "b": 3}, "scale": BOTH},
        {"a": exposed(stats.weibull_min(0.5), A), "b": exposed(stats.weibull_min(3), B)},
    ),
    "competing, tampered": (
        bl.CompetingRisks(bl.StepStress(bl.Weibull(), CHANGES, rule="khamis_higgins")),
        {"shape": {"a": 2, "b": 0.6}, "scale": BOTH},
        {"a": tampered(2, A), "b": tampered(0.6, B)},
    ),
    "competing, shifted": (
        bl.CompetingRisks(bl.StepStress(bl.ShiftedExponential(), CHANGES)),
        {"location": {"a": 0.3, "b": 0.1}, "scale": BOTH},
        {"a": exposed(stats.expon(), A, 0.3), "b": exposed(stats.expon(), B, 0.1)},
    ),
}


def at_truth(model, truth, data):
    problem = Problem.of(model, data)
    return problem, resolve_truth(model, truth, problem.structure.design)[1]


@quietly
def total(model, truth, data):
    problem, values = at_truth(model, truth, data)
    return sum(factor.log_likelihood(values) for factor in problem.factors).item()


@pytest.mark.parametrize("case", CASES)
def test_every_kind_of_row_matches_quadrature(case):
    model, truth, laws = CASES[case]
    expected = by_hand(laws, MIXED)
    problem, values = at_truth(model, truth, MIXED)
    tolerance = 2e-4 if len(laws) > 1 else 1e-8
    assert problem.pointwise(values, "", slice(None))[:, 0] == pytest.approx(expected, abs=tolerance)
    assert total(model, truth, MIXED) == pytest.approx(expected @ MIXED.count, abs=3 * tolerance)


def test_inspected_competing_risks_recover_their_rates():
    """The likelihood that treats other causes as censored at the inspection is off by many errors here."""
    rates, inspections, units = np.array([0.9, 0.3]), np.array([1.0, 2.0]), 1e6
    failing = -np.diff(np.exp(-rates.sum() * np.array([0, *inspections])))
    counts = np.round(units * np.outer(rates / rates.sum(), failing)).ravel()
    data = bl.LifeData(
        [1, 2, 1, 2, 2], [True] * 4 + [False], count=[*counts, units - counts.sum()],
        cause=["a", "a", "b", "b", ""], last_seen=[0, 1, 0, 1, NAN],
    )  # fmt: skip
    post = bl.fit(bl.CompetingRisks(bl.Exponential()), data, seed=1)
    assert post["rate"].median() == pytest.approx(rates, rel=2e-4)
    alone = bl.LifeData(data.time, data.cause == "a", count=data.count, last_seen=[0, 1, NAN, NAN, NAN])
    assert bl.fit(bl.Exponential(), alone, seed=1)["rate"].median() < 0.8


@pytest.mark.parametrize(
    ("model", "truth", "units"),
    [
        (bl.Weibull(), {"shape": 0.4, "scale": 2}, 20_000),
        (bl.Weibull(), {"shape": 300, "scale": 2}, 20_000),
        (bl.StepStress(bl.LogNormal(), CHANGES), {"sigma": 0.5, "scale": A}, 20_000),
        (bl.StepStress(bl.ShiftedExponential(), CHANGES), {"location": 0.3, "scale": A}, 20_000),
        (bl.CompetingRisks(bl.Gamma()), {"shape": {"a": 0.5, "b": 9}, "scale": {"a": 9, "b": 0.2}}, 20_000),
        (
            bl.Accelerated(bl.LogLogistic(), link=bl.LogLinear(), use=0),
            {"shape": 8, "scale": 5, "slope": 2},
            {1: 9_000, 2: 9_000},
        ),
        (
            bl.Accelerated(bl.Weibull(), link=bl.LogLinear(), use=0),
            {"shape": 200, "scale": 5, "slope": 1},
            {1: 2_000, 2: 2_000, 3: 2_000},
        ),
    ],
)
def test_condensed_rows_give_the_same_likelihood(model, truth, units, monkeypatch):
    data = bl.simulate(model, bl.TypeI(2.5), units=units, truth=truth, seed=1)
    assert len(Problem.of(model, data).factors[0].pieces[0].rows.exact.time) < 1000
    condensed = total(model, truth, data)
    monkeypatch.setattr(condense, "CONDENSE_ABOVE", np.inf)
    assert condensed == pytest.approx(total(model, truth, data), abs=1e-4)


def test_condensing_keeps_heavy_ties():
    time = np.tile([1.0, 1.001, 1.002, 5.0, 7.0], 1000)
    grouped = bl.LifeData(time[:5], count=1000)
    truth = {"shape": 3, "scale": 4}
    assert total(bl.Weibull(), truth, bl.LifeData(time)) == pytest.approx(
        total(bl.Weibull(), truth, grouped), abs=1e-5
    )


def test_many_rows_are_sorted_as_lexsort_does():
    keys = np.random.default_rng(1).integers(0, [[4000], [3], [50]], (3, 3000)).astype(float)
    assert (keys[:, rows._in_order(keys)] == keys[:, np.lexsort(keys[::-1])]).all()
