import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.exchange import arviz_export
from bayeslife.lifetimes.structure import pick
from bayeslife.posterior.posterior import Posterior

XIONG = bl.datasets.load("xiong").data
BAIN = bl.datasets.load("bain").data
ORDERED = bl.StepStress(bl.Exponential(), [5], ordered=True)


def elpd(loo):
    return loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo


def draws_in(exported):
    return exported.posterior.sizes["chain"] * exported.posterior.sizes["draw"]


def test_summary_has_our_labels_and_our_means():
    post = bl.fit(ORDERED, XIONG, seed=1)
    summary = az.summary(post.to_arviz(), round_to="none")
    assert list(summary.index) == list(post.labels)
    for label in ("rate[1]", "rate[2]", "ratio[1]"):
        assert abs(summary.loc[label, "mean"] - post[label].mean()) < 4 * summary.loc[label, "mcse_mean"]
    assert summary["r_hat"].max() < 1.01
    assert summary["ess_bulk"].max() < post.diagnostics.ess
    assert summary["ess_bulk"].min() > 0.7 * draws_in(post.to_arviz())


def test_the_same_posterior_exports_the_same_draws():
    post = bl.fit(ORDERED, XIONG, seed=1)
    assert np.array_equal(post.to_arviz().posterior["rate"], post.to_arviz(False).posterior["rate"])


def test_uneven_weights_are_honoured_and_not_overstated():
    # Draws of Gamma(13, total) weighted by rate^3 follow Gamma(16, total).
    post, total, errors = bl.fit(bl.Exponential(), BAIN, seed=1), BAIN.count @ BAIN.time, []
    for seed in range(60):
        rate = np.random.default_rng(seed).gamma(13, 1 / total, 8000)
        values = {"scale": -np.log(rate)}
        sample = post.source.sample._replace(values=values, weights=rate**3 / (rate**3).sum())
        drawn = (
            Posterior(post.source.problem, sample, post.diagnostics).to_arviz(False).posterior["rate"].values
        )
        assert drawn.size <= 1 / (sample.weights**2).sum()
        errors.append((drawn.mean() - 16 / total) / (drawn.std() / np.sqrt(drawn.size)))
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.4


def test_loo_is_the_exact_leave_one_out_of_an_exponential():
    exported = bl.fit(bl.Exponential(), BAIN, seed=2).to_arviz()
    time, failed = (exported.observed_data[name].values for name in ("time", "failed"))
    assert (len(time), failed.sum()) == (20, 13)
    others = stats.lomax(13 - failed, scale=time.sum() - time)
    exact = np.where(failed, others.logpdf(time), others.logsf(time)).sum()
    assert elpd(az.loo(exported)) == pytest.approx(exact, abs=0.15)


def test_arviz_compares_two_exports():
    fits = {"steps": bl.fit(ORDERED, XIONG, seed=1), "none": bl.fit(bl.Exponential(), XIONG, seed=1)}
    assert az.compare({name: post.to_arviz() for name, post in fits.items()}).index[0] == "steps"


def test_both_sides_of_stress_strength_are_units():
    data = bl.datasets.load("planes_scheme_1").data
    model = bl.StressStrength(strength=bl.Exponential(), stress=bl.Exponential())
    exported = bl.fit(model, data, seed=1).to_arviz()
    time, failed, side = (exported.observed_data[name].values for name in ("time", "failed", "side"))
    assert list(side) == ["strength"] * 15 + ["stress"] * 11
    rate = np.stack([exported.posterior[f"{own}.rate"].values for own in side], axis=-1)
    assert np.allclose(exported.log_likelihood["time"], failed * np.log(rate) - rate * time)
    assert np.isfinite(elpd(az.loo(exported)))


def test_known_parameters_are_constants_and_loo_takes_a_unit_that_they_fix():
    exported = bl.fit(bl.StepStress(bl.Exponential(rate=[0.05, None]), [5]), XIONG, seed=1).to_arviz()
    summary = az.summary(exported, round_to="none")
    assert list(summary.index) == ["rate[2]", "scale[2]", "mean_life[2]", "ratio[1]"]
    assert np.isfinite(summary.to_numpy(float)).all()
    assert exported.constant_data["rate"].item() == pytest.approx(0.05)
    assert np.allclose(exported.log_likelihood["time"][..., 0], np.log(0.05) - 0.05 * 2.01, atol=1e-9, rtol=0)
    assert not az.loo(exported).warning


def test_an_infinite_mean_life_is_left_out_by_name():
    exported = bl.fit(bl.LogLogistic(), BAIN, seed=1).to_arviz()
    assert exported.posterior.attrs["left_out"] == "mean_life"
    assert np.isfinite(az.summary(exported, round_to="none").loc[["shape", "scale"]].to_numpy(float)).all()


def test_causes_keep_their_text_and_the_export_can_be_saved(tmp_path):
    data = bl.LifeData([1, 2, 3, 4, 5, 6, 7], cause=["a/b", "c"] * 3 + ["a/b"])
    model = bl.CompetingRisks(bl.Exponential(rate={"c": 0.1, "a/b": bl.priors.Gamma(1, 1)}))
    bl.fit(model, data, seed=1).to_arviz().to_netcdf(str(tmp_path / "fit.nc"))
    assert "rate[a/b]" in az.summary(az.from_netcdf(str(tmp_path / "fit.nc"))).index


def test_a_free_location_warns_only_where_the_first_failure_bounds_it():
    post = bl.fit(bl.ShiftedExponential(), BAIN, seed=1)
    with pytest.warns(bl.BayesLifeWarning, match="first failure, location could exceed"):
        post.to_arviz()
    post.to_arviz(log_likelihood=False)
    for location in (2.0, bl.priors.Uniform(0, 3)):
        bl.fit(bl.ShiftedExponential(location=location), BAIN, seed=1).to_arviz()
    bl.fit(bl.ShiftedExponential(), bl.LifeData([3, 5, 8, 9], count=[2, 1, 1, 1]), seed=1).to_arviz()


def test_chains_keep_their_order_and_their_record():
    post = bl.fit(bl.Exponential(), BAIN, seed=1)
    diverging = np.arange(600) == 250
    sample = post.source.sample._replace(
        values=pick(post.source.sample.values, np.arange(600)),
        weights=np.full(600, 1 / 600),
        chains=3,
        stats={"diverging": diverging},
    )
    exported = Posterior(post.source.problem, sample, post.diagnostics).to_arviz()
    assert np.array_equal(exported.posterior["rate"], post.draws["rate"].values[:600].reshape(3, 200))
    assert np.argwhere(exported.sample_stats["diverging"].values).tolist() == [[1, 50]]


def test_many_units_thin_the_draws_and_too_many_are_refused(monkeypatch):
    post = bl.fit(bl.Exponential(), bl.LifeData([1, 2], [True, False], count=[50, 10**9]), seed=1)
    with pytest.raises(bl.BayesLifeError, match=r"1,000,000,050 units.*log_likelihood=False"):
        post.to_arviz()
    assert post.to_arviz(log_likelihood=False).observed_data["count"].values.tolist() == [50, 10**9]
    monkeypatch.setattr(arviz_export, "MOST_NUMBERS", 20 * 1200)
    assert draws_in(bl.fit(bl.Exponential(), BAIN, seed=1).to_arviz()) == 1200


def test_too_few_draws_are_refused():
    with pytest.warns(bl.BayesLifeWarning):
        post = bl.fit(bl.Weibull(), BAIN, draws=32, seed=1)
    with pytest.raises(bl.BayesLifeError, match="more draws="):
        post.to_arviz()


def test_the_bearing_cage_has_every_unit(shared):
    post = bl.fit(bl.Weibull(), bl.read(shared / "data/public/bearing_cage.csv"), seed=1)
    loo = az.loo(post.to_arviz())
    assert loo.n_data_points == 1703
    assert -76.44 - 4 < elpd(loo) < -76.44 - 1  # the maximum log-likelihood, less about two parameters


@pytest.mark.slow
@pytest.mark.parametrize("method", ["importance", "nuts"])
def test_arviz_works_after_either_sampler(method):
    from matplotlib import pyplot

    exported = bl.fit(ORDERED, XIONG, method=method, seed=1).to_arviz()
    reference = bl.fit(ORDERED, XIONG, seed=2).to_arviz()
    assert elpd(az.loo(exported)) == pytest.approx(elpd(az.loo(reference)), abs=0.3)
    assert az.summary(exported, round_to="none")["r_hat"].max() < 1.01
    assert method == "importance" or not exported.sample_stats["diverging"].any()
    for plot in (az.plot_trace, az.plot_forest):
        plot(exported, var_names=["rate", "ratio"])
        assert pyplot.gcf().axes
        pyplot.close("all")


def test_the_prior_and_the_predictive_groups_are_those_of_a_conjugate_model():
    data = bl.LifeData.concat(
        bl.LifeData([3.0, 9.0, 5.0, 12.0], stress=[2, 1, 2, 1]), bl.TypeI(4).observe([1.0, 2.5], 3, stress=1)
    )
    model = bl.Accelerated(bl.Exponential(rate=bl.priors.Gamma(3, 20)), link=bl.InversePower(slope=1), use=1)
    post = bl.fit(model, data, seed=1)
    trace = post.to_arviz(
        prior=True, posterior_predictive=True, extra={"B10": post.life_quantile(0.1)}, seed=1
    )
    assert (
        stats.kstest(trace["prior"]["rate"].values.ravel(), stats.gamma(3, scale=1 / 20).cdf).pvalue > 0.001
    )
    rate, replicated = trace["posterior"]["rate"].values, trace["posterior_predictive"]
    assert trace["posterior"]["B10"].values == pytest.approx(-np.log(0.9) / rate)
    for unit, stress in enumerate(data.stress[:4]):  # each unit keeps its place, and each draw its rate
        assert (
            stats.kstest((replicated["time"].values[..., unit] * rate * stress).ravel(), "expon").pvalue
            > 0.001
        )
    assert (replicated["time"].values[..., 4:] <= 4).all()
    assert (replicated["failed"].values[..., 4:] == (replicated["time"].values[..., 4:] < 4)).all()
    with pytest.raises(bl.BayesLifeError, match="improper"):
        bl.fit(bl.Exponential(), bl.LifeData([3, 9]), seed=1).to_arviz(prior=True)
