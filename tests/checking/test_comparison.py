import arviz as az
import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl
from bayeslife.checking import loo

BAIN = bl.datasets.load("bain").data
XIONG = bl.datasets.load("xiong").data


def exact_exponential(data):
    """Each row's leave-one-out score under the prior 1/scale."""
    others = stats.lomax(data.failures - data.failed, scale=data.count @ data.time - data.time)
    return np.where(data.failed, others.logpdf(data.time), others.logsf(data.time))


def test_scores_and_their_errors_are_the_exact_ones():
    result = bl.compare({"free": bl.Exponential(), "known": bl.Exponential(scale=40)}, BAIN, seed=1)
    free = np.repeat(exact_exponential(BAIN), BAIN.count)
    known = np.repeat(-BAIN.time / 40 - BAIN.failed * np.log(40), BAIN.count)
    assert list(result.table.index) == list(result.posteriors) == ["free", "known"]
    assert result.table["rank"].tolist() == [1, 2]
    assert result.table["elpd"].tolist() == pytest.approx([free.sum(), known.sum()], abs=0.15)
    assert result.table["se"].tolist() == pytest.approx(20**0.5 * np.std([free, known], axis=1), rel=0.02)
    assert result.table["elpd_diff"].tolist() == pytest.approx([0, (known - free).sum()], abs=0.15)
    assert result.table["diff_se"].tolist() == pytest.approx([0, 20**0.5 * (known - free).std()], rel=0.02)
    assert result.table.loc["known", "p_loo"] == pytest.approx(0, abs=1e-9)


def test_it_agrees_with_arviz_on_the_export():
    data = bl.datasets.load("xiong_stop_12").data  # no unit is influential enough to be scored by a refit
    result = bl.compare([bl.Weibull(), bl.LogNormal()], data, seed=1)
    for name, row in result.table.iterrows():
        theirs = az.loo(result.posteriors[name].to_arviz(), pointwise=True, reff=1.0)
        assert row["elpd"] == pytest.approx(theirs.elpd if hasattr(theirs, "elpd") else theirs.elpd_loo)
        assert row["pareto_k"] == pytest.approx(float(theirs.pareto_k.max()))
    assert "do not clearly prefer" in result.notes[0]
    assert result.table.equals(bl.compare([bl.Weibull(), bl.LogNormal()], data, seed=1).table)


def test_the_true_family_wins_clearly():
    data = bl.simulate(bl.Weibull(), bl.TypeI(12), units=300, truth={"shape": 3, "scale": 10}, seed=1)
    result = bl.compare([bl.Exponential(), bl.LogNormal(), bl.Weibull()], data, seed=1)
    assert list(result.table.index) == ["Weibull()", "LogNormal()", "Exponential()"]
    assert not any("Exponential" in note for note in result.notes)


def test_millions_of_units_in_a_few_rows():
    data = bl.LifeData([1, 2, 3, 4], [True, True, True, False], count=[10**6, 10**6, 10**6, 10**8])
    table = bl.compare([bl.Exponential(), bl.Weibull()], data, seed=1).table
    assert table.loc["Exponential()", "elpd"] == pytest.approx(data.count @ exact_exponential(data), abs=0.2)
    assert table["reliable"].all()


def test_a_candidate_that_cannot_be_fitted_is_listed():
    no_stress = bl.Accelerated(bl.Weibull(), link=bl.InversePower(), use=1)
    result = bl.compare({"<b>": no_stress, "plain": bl.Weibull(), "class": bl.Weibull}, BAIN, seed=1)
    assert list(result.table.index) == ["plain"]
    assert list(result.failed) == ["<b>", "class"]
    assert "no stress column" in repr(result)
    assert "&lt;b&gt; has no score" in result._repr_html_()


OUTLIER = bl.LifeData([1, 1.5, 2, 2.5, 3, 200])


def test_a_high_pareto_k_is_reported_and_mended_by_a_refit():
    result = bl.compare([bl.Exponential()], OUTLIER, seed=1)
    assert result.table["pareto_k"].item() > 0.7
    assert result.table["elpd"].item() == pytest.approx(exact_exponential(OUTLIER).sum(), abs=0.1)
    assert "a refit scored row 6" in result.notes[0]


def test_a_high_pareto_k_that_is_not_mended_warns(monkeypatch):
    monkeypatch.setattr(loo, "MOST_REFITS", 0)
    with pytest.warns(bl.BayesLifeWarning, match="Pareto k is 0.7 or more for row 6"):
        table = bl.compare([bl.Exponential()], OUTLIER, seed=1).table
    assert not table["reliable"].item()
    assert table["elpd"].item() > exact_exponential(OUTLIER).sum() + 1


def test_a_free_location_pays_for_its_first_failure():
    times = np.array([4, 10, 10.5, 11, 11.2, 12, 13, 14.5, 16, 19])

    def log_evidence(t):
        kernel = integrate.quad(lambda location: (t - location).sum() ** -float(len(t)), 0, t[0], epsabs=0)
        return np.log(kernel[0]) + np.log(np.arange(1, len(t))).sum()

    exact = sum(log_evidence(times) - log_evidence(np.delete(times, i)) for i in range(len(times)))
    result = bl.compare([bl.ShiftedExponential()], bl.LifeData(times), seed=1)
    assert result.table["elpd"].item() == pytest.approx(exact, abs=0.15)
    with pytest.warns(bl.BayesLifeWarning, match="flatter"):
        naive = az.loo(result.posteriors["ShiftedExponential()"].to_arviz())
    assert (naive.elpd if hasattr(naive, "elpd") else naive.elpd_loo) > exact + 3


def test_a_fit_that_rests_on_one_failure_has_no_score():
    models = {"one in step 1": bl.StepStress(bl.Exponential(), [3]), "plain": bl.Exponential()}
    assert "not without a unit of row 1" in bl.compare(models, XIONG, seed=1).failed["one in step 1"]


def test_models_of_causes_are_ranked_apart():
    example = bl.datasets.load("two_causes_type_i")
    steps = bl.StepStress(bl.Exponential(), example.changes)
    models = [bl.CompetingRisks(steps), steps, bl.CompetingRisks(bl.Exponential()), bl.Exponential()]
    with pytest.warns(bl.BayesLifeWarning, match="cannot be compared"):
        table = bl.compare(models, example.data, seed=1).table
    assert table["predicts"].tolist() == ["time"] * 2 + ["time and cause"] * 2
    assert table["rank"].tolist() == [1, 2, 1, 2]
    assert (table["elpd_diff"] == 0).tolist() == [True, False, True, False]


def test_stress_strength_scores_both_sides():
    data = {"strength": BAIN, "stress": OUTLIER}
    result = bl.compare([bl.StressStrength(strength=bl.Exponential(), stress=bl.Exponential())], data, seed=1)
    exact = sum(side.count @ exact_exponential(side) for side in data.values())
    assert result.table["elpd"].item() == pytest.approx(exact, abs=0.2)
    assert "stress row 6" in result.notes[0]


@pytest.mark.parametrize(
    ("models", "data", "message"),
    [
        (bl.Weibull(), BAIN, "list or a dict"),
        (BAIN, [bl.Weibull()], "list or a dict"),
        ([], BAIN, "no model"),
        ([bl.Weibull(), bl.Weibull()], BAIN, "same name"),
        ([bl.Weibull()], [1, 2], "must be LifeData"),
        ([bl.CompetingRisks(bl.Weibull())], BAIN, "No candidate.*no cause column"),
    ],
)
def test_refusals(models, data, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.compare(models, data)
