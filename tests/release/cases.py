"""The calls that scripts/pin_release.py records and the tests repeat, in the public interface alone.

The records refer to these cases by name. Add cases freely, but never change or remove one that is recorded.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import bayeslife as bl
from bayeslife import priors


def example(name):
    return bl.datasets.load(name).data


# Saved results


class Fit(NamedTuple):
    """`data` is a function, since only the script needs it. The tests read the data from the saved file."""

    model: Any
    data: Any
    options: Any = None


def published(name):
    return lambda: example(name)


def simulated(model, scheme, units, truth, **options):
    return lambda: bl.simulate(model, scheme, units=units, truth=truth, seed=1, **options)


def late_entry():
    rng = np.random.default_rng(1)
    life, entry = 100 * rng.weibull(2, 40), rng.uniform(10, 60, 40)
    life, entry = life[life > entry], entry[life > entry]
    return bl.LifeData(np.minimum(life, 130), life <= 130, entry=entry)


def joined_groups():
    schemes = [
        bl.Complete(),
        bl.TypeI(90),
        bl.TypeII(3),
        bl.HybridI(3, 90),
        bl.HybridII(3, 90),
        bl.GeneralizedHybridI(2, 4, 90),
        bl.GeneralizedHybridII(3, 60, 120),
        bl.UnifiedHybrid(2, 4, 60, 120),
        bl.ProgressiveI([40, 120], [1]),
        bl.ProgressiveI([40, 120], shares=0.25),
        bl.ProgressiveII([2, 0, 1]),
        bl.ProgressiveHybrid([2, 0, 1], 90),
        bl.AdaptiveProgressive([2, 0, 1], 90),
    ]
    groups = [
        bl.simulate(bl.Weibull(), scheme, units=6, truth=WEIBULL, seed=seed)
        for seed, scheme in enumerate(schemes)
    ]
    return bl.LifeData.concat(*groups)


WEIBULL = {"shape": 2, "scale": 100}
OVEN = bl.Accelerated(bl.Weibull(), link=bl.Arrhenius(unit="C"), use=40)
OVEN_UNITS = {85: 12, 105: 10, 125: 8}
OVEN_TRUTH = {"shape": 2, "scale": 40_000, "slope": 0.7}
LINKED = bl.StepStress(bl.Weibull(), [30, 50], levels=[2, 3, 4], link=bl.InversePower(), use=1)
LINKED_TRUTH = {"shape": 1.5, "scale": 300, "slope": 2}
CAUSES_TRUTH = {"shape": {"surge": 1, "wear": 3}, "scale": {"surge": 150, "wear": 100}}
OVEN_CAUSES_TRUTH = {
    "shape": {"surge": 1, "wear": 3},
    "scale": {"surge": 30_000, "wear": 50_000},
    "slope": {"surge": 0.6, "wear": 0.7},
}
WEIBULL_CHANGES = bl.datasets.load("weibull_step").changes
MITRA_CHANGES = bl.datasets.load("mitra").changes
CAUSE_CHANGES = bl.datasets.load("two_causes_type_i").changes

plain_data = simulated(bl.Weibull(), bl.TypeI(120), 25, WEIBULL)
oven_data = simulated(OVEN, bl.TypeI(3000), OVEN_UNITS, OVEN_TRUTH)
linked_data = simulated(LINKED, bl.TypeI(65), 30, LINKED_TRUTH)
causes_data = simulated(bl.CompetingRisks(bl.Weibull()), bl.TypeI(120), 30, CAUSES_TRUTH)

SAVED = {
    "exponential": Fit(bl.Exponential(), published("insulating_fluid"), {"draws": 512}),
    "shifted_exponential": Fit(bl.ShiftedExponential(), published("bain")),
    "weibull": Fit(bl.Weibull(), plain_data),
    "lognormal": Fit(bl.LogNormal(), plain_data),
    "log_logistic": Fit(bl.LogLogistic(), published("insulating_fluid")),
    "gamma": Fit(bl.Gamma(), plain_data),
    "inverse_pareto": Fit(bl.InversePareto(), published("insulating_fluid")),
    "rate_prior": Fit(bl.Weibull(shape=priors.Gamma(4, 2), rate=priors.Gamma(1, 5000)), plain_data),
    "mu_prior": Fit(bl.LogNormal(mu=priors.Normal(4, 1), sigma=priors.Uniform(0.1, 2)), plain_data),
    "scale_prior": Fit(bl.Exponential(scale=priors.InverseGamma(3, 200)), plain_data),
    "b_life_prior": Fit(
        bl.Weibull(shape=priors.Range(1, 4), scale=priors.BLife(0.1, priors.Range(10, 90))), plain_data
    ),
    "scipy_prior": Fit(
        bl.Weibull(shape=stats.halfnorm(scale=3), scale=stats.lognorm(1, scale=100)), plain_data
    ),
    "known_shape": Fit(bl.Weibull(shape=2), plain_data),
    "known_sigma": Fit(bl.LogNormal(sigma=0.5), plain_data),
    "known_rate": Fit(bl.Weibull(rate=1e-4), plain_data),
    "known_b_life": Fit(bl.Weibull(scale=priors.BLife(0.1, 30)), plain_data),
    "no_failures": Fit(bl.Weibull(shape=2, rate=priors.Flat()), lambda: bl.TypeI(100).observe([], units=20)),
    "flat_location": Fit(
        bl.ShiftedExponential(rate=priors.Gamma(3, 300), location=priors.Flat()), published("bain")
    ),
    "unordered_steps": Fit(bl.StepStress(bl.Exponential(), [5]), published("xiong_stop_8")),
    "unordered_weibull_steps": Fit(bl.StepStress(bl.Weibull(), WEIBULL_CHANGES), published("weibull_step")),
    "priors_by_step": Fit(
        bl.StepStress(bl.Exponential(rate=[priors.Gamma(2, 40), None]), [5]), published("xiong_stop_8")
    ),
    "ordered_steps": Fit(
        bl.StepStress(bl.Exponential(rate=priors.Gamma(2, 8)), [5], ordered=True, ratio=priors.Beta(2, 3)),
        published("xiong_stop_8"),
    ),
    "three_ordered_steps": Fit(bl.StepStress(bl.LogNormal(), [30, 50], ordered=True), linked_data),
    "tampered_steps": Fit(
        bl.StepStress(bl.Weibull(), WEIBULL_CHANGES, ordered=True, rule="tampered_failure_rate"),
        published("weibull_step"),
    ),
    "unordered_khamis_higgins": Fit(
        bl.StepStress(bl.Weibull(), WEIBULL_CHANGES, rule="khamis_higgins"), published("weibull_step")
    ),
    "steps_with_a_location": Fit(
        bl.StepStress(bl.ShiftedExponential(), MITRA_CHANGES, ordered=True), published("mitra")
    ),
    "linked_steps": Fit(LINKED, linked_data),
    "linked_tampered_steps": Fit(
        bl.StepStress(
            bl.Weibull(), [30, 50], rule="khamis_higgins", levels=[2, 3, 4], link=bl.LogLinear(), use=1
        ),
        linked_data,
    ),
    "accelerated": Fit(OVEN, oven_data),
    "accelerated_with_a_slope_prior": Fit(
        bl.Accelerated(
            bl.LogNormal(mu=priors.Normal(10, 2)), link=bl.Eyring("C", slope=priors.Range(0.3, 1.1)), use=40
        ),
        oven_data,
    ),
    "causes": Fit(bl.CompetingRisks(bl.Weibull()), causes_data),
    "causes_over_steps": Fit(
        bl.CompetingRisks(bl.StepStress(bl.Exponential(), CAUSE_CHANGES, ordered=True)),
        published("two_causes_type_i"),
    ),
    "priors_by_cause": Fit(
        bl.CompetingRisks(
            bl.Weibull(shape={"surge": 1, "wear": priors.Range(2, 5)}, scale={"wear": priors.Range(50, 200)})
        ),
        causes_data,
    ),
    "unseen_cause": Fit(
        bl.CompetingRisks(bl.Exponential(rate=priors.Gamma(1, 200)), causes=["rust", "surge", "wear"]),
        causes_data,
    ),
    "accelerated_causes": Fit(
        bl.CompetingRisks(OVEN),
        simulated(bl.CompetingRisks(OVEN), bl.TypeI(3000), OVEN_UNITS, OVEN_CAUSES_TRUTH),
    ),
    "stress_strength": Fit(
        bl.StressStrength(strength=bl.InversePareto(), stress=bl.InversePareto()),
        published("planes_scheme_1"),
    ),
    "stress_strength_of_two_families": Fit(
        bl.StressStrength(strength=bl.Weibull(), stress=bl.LogNormal()), published("fluid_pair")
    ),
    "late_entry": Fit(bl.Weibull(), late_entry),
    "interval_data": Fit(
        bl.Weibull(), simulated(bl.Weibull(), bl.TypeI(120), 30, WEIBULL, inspections=[30, 60, 90])
    ),
    "joined_groups": Fit(bl.Weibull(), joined_groups),
    "nuts": Fit(
        bl.StepStress(bl.Exponential(rate=priors.Gamma(2, 8)), [5], ordered=True),
        published("xiong_stop_8"),
        {"method": "nuts", "chains": 2},
    ),
}

# Studies

REPLICATIONS = 300  # a chunk of 250 and one of 50


def study_of(model, scheme, units, truth, **options):
    """The arguments of `bl.study`."""
    usual = {"replications": REPLICATIONS, "estimator": "median", "draws": 500, "seed": 1, "workers": 1}
    return {"model": model, "scheme": scheme, "units": units, "truth": truth, **usual, **options}


STUDIES = {
    "truth_by_rate": study_of(bl.Exponential(), bl.TypeII(8), 12, {"rate": 0.05}, estimator="mean"),
    "weibull_by_rate": study_of(bl.Weibull(), bl.TypeII(12), 15, {"shape": 1.5, "rate": 0.2}),
    "truth_by_mean_life": study_of(bl.Weibull(), bl.Complete(), 12, {"shape": 2, "mean_life": 90}),
    "truth_by_mu": study_of(bl.LogNormal(), bl.TypeII(12), 15, {"mu": 3, "sigma": 0.7}),
    "log_logistic": study_of(bl.LogLogistic(), bl.Complete(), 12, {"shape": 4, "scale": 50}),
    "gamma": study_of(bl.Gamma(), bl.Complete(), 12, {"shape": 3, "scale": 20}),
    "inverse_pareto": study_of(bl.InversePareto(), bl.ProgressiveII("3, 0*9"), None, {"shape": 2}),
    "location": study_of(bl.ShiftedExponential(), bl.HybridII(8, 30), 12, {"scale": 20, "location": 5}),
    "known_shape": study_of(
        bl.Weibull(shape=2),
        bl.TypeII(8),
        12,
        {"scale": 100},
        quantities=["B10", "R(50)"],
        methods=["eti", "wald"],
        prob=0.9,
    ),
    "range_prior": study_of(
        bl.Weibull(shape=priors.Range(1, 4), scale=priors.BLife(0.1, priors.Range(10, 90))),
        bl.TypeI(120),
        15,
        WEIBULL,
    ),
    "scipy_prior": study_of(bl.Weibull(shape=stats.halfnorm(scale=3)), bl.TypeII(10), 15, WEIBULL),
    "inspections": study_of(bl.Weibull(), bl.TypeI(150), 30, WEIBULL, inspections=[40, 80, 120]),
    "grid": study_of(bl.Exponential(), [bl.TypeI(30), bl.TypeII(6)], [10, 20], {"scale": 10}),
    "grid_of_models": study_of(
        [bl.Exponential(), bl.Exponential(rate=priors.Gamma(2, 20))],
        bl.TypeII(6),
        10,
        [{"scale": 10}, {"rate": 0.2}],
    ),
    "unordered_steps": study_of(
        bl.StepStress(bl.Exponential(), [5]),
        bl.TypeI(8),
        20,
        {"scale": [12, 4.5]},
        given="failure_in_each_step",
        quantities=["rate"],
    ),
    "truth_by_ratio": study_of(
        bl.StepStress(bl.Exponential(), [5], ordered=True, ratio=priors.Beta(2, 2)),
        bl.TypeI(8),
        30,
        {"ratio[1]": 0.4, "rate[2]": 0.25},
        quantities=["rate", "ratio"],
    ),
    "tampered_steps": study_of(
        bl.StepStress(bl.Weibull(), [0.6], ordered=True, rule="tampered_failure_rate"),
        bl.TypeI(1),
        30,
        {"shape": 2, "ratio[1]": 0.4, "rate[2]": 2.2},
        quantities=["shape", "ratio"],
    ),
    "unordered_khamis_higgins": study_of(
        bl.StepStress(bl.Weibull(), [0.6], rule="khamis_higgins"),
        bl.TypeI(1),
        40,
        {"shape": 2, "rate": [1.2, 2.2]},
        quantities=["shape", "B10"],
    ),
    "linked_steps": study_of(
        bl.StepStress(bl.Exponential(), [20], levels=[2, 3], link=bl.LogLinear(), use=1),
        bl.TypeI(40),
        30,
        {"scale": 100, "slope": 0.8},
        quantities=["slope", "rate"],
    ),
    "accelerated": study_of(OVEN, bl.TypeI(3000), OVEN_UNITS, OVEN_TRUTH, quantities=["shape", "slope"]),
    "truth_by_cause": study_of(
        bl.CompetingRisks(bl.Weibull()), bl.Complete(), 30, CAUSES_TRUTH, quantities=["shape"]
    ),
    "causes_over_steps": study_of(
        bl.CompetingRisks(bl.StepStress(bl.Exponential(), [3])),
        bl.TypeI(6),
        40,
        {"scale": {"surge": [9, 4], "wear": [12, 3]}},
        given="failure_in_each_step",
        quantities=["rate"],
    ),
    "stress_strength": study_of(
        bl.StressStrength(strength=bl.InversePareto(), stress=bl.InversePareto()),
        bl.Complete(),
        12,
        {"strength.shape": 2, "stress.shape": 1},
    ),
}

# The objects that the library returns

STEPS = bl.StepStress(bl.Exponential(rate=priors.Gamma(2, 8)), [5], ordered=True)
# With nothing to estimate, method="nuts" checks its options and gives its usual results without sampling.
ALL_KNOWN = bl.Exponential(scale=10)
PLANNING = {"truth": {"scale": [12, 4.5]}, "replications": 50, "seed": 1}


@cache
def posterior():
    return bl.fit(STEPS, example("xiong_stop_8"), draws=1000, seed=1)


@cache
def maximum():
    return bl.mle(bl.Exponential(), example("bain"))


@cache
def goodness():
    return bl.goodness_of_fit(bl.Exponential(), example("bain"), replications=39, seed=1)


@cache
def outlook():
    return bl.operating_characteristics(STEPS, bl.TypeI(8), units=20, **PLANNING | {"replications": 100})


RETURNED = {
    "LifeData": lambda: example("bain"),
    "LifeData.to_frame": lambda: bl.LifeData(
        [3, 5], [True, False], count=2, cause=["wear", ""], stress=9, last_seen=[2, np.nan], entry=1
    ).to_frame(),
    "datasets.load": lambda: bl.datasets.load("xiong"),
    "fit": posterior,
    "Posterior.summary": lambda: posterior().summary(),
    "Posterior.draws": lambda: posterior().draws,
    "Posterior.diagnostics": lambda: posterior().diagnostics,
    "Posterior.credible_set": lambda: posterior().credible_set("rate[1]", "rate[2]"),
    "Posterior.life_quantile": lambda: posterior().life_quantile([0.1, 0.5]),
    "Posterior.derive": lambda: posterior().derive(lambda draws: 2 * draws["rate"]),
    "Quantity": lambda: posterior()["rate"],
    "Quantity.hpd": lambda: posterior()["rate[1]"].hpd(),
    "Quantity.eti": lambda: posterior()["rate[1]"].eti(),
    "Quantity.hpd_set": lambda: posterior()["rate[1]"].hpd_set()[0],
    "predict.life": lambda: bl.predict.life(posterior()),
    "predict.life.eti": lambda: bl.predict.life(posterior()).eti(),
    "predict.remaining_life": lambda: bl.predict.remaining_life(posterior(), 8),
    "predict.failures": lambda: bl.predict.failures(posterior(), 2, seed=1),
    "predict.test_end": lambda: bl.predict.test_end(posterior(), bl.TypeII(15), seed=1),
    "mle": maximum,
    "mle.summary": lambda: maximum().summary(method="wald"),
    "mle.covariance": lambda: maximum().covariance,
    "Estimate": lambda: maximum()["scale"],
    "Estimate.interval": lambda: maximum()["scale"].interval("wald"),
    "Estimate.exact_law": lambda: maximum()["scale"].exact_law,
    "goodness_of_fit": goodness,
    "goodness_of_fit.ks": lambda: goodness().ks,
    "goodness_of_fit.ad": lambda: goodness().ad,
    "compare": lambda: bl.compare({"steps": STEPS, "plain": bl.Exponential()}, example("xiong"), seed=1),
    "compare_samplers": lambda: bl.compare_samplers(ALL_KNOWN, example("bain"), draws=500, seed=1),
    "bayes_factor": lambda: bl.bayes_factor(STEPS, example("xiong"), seed=1),
    "empirical_bayes": lambda: bl.empirical_bayes(bl.Exponential(), example("bain"), prior_shape=3),
    "predictive_check": lambda: bl.predictive_check(posterior(), replications=100, seed=1),
    "prior_predictive": lambda: bl.prior_predictive(STEPS, bl.TypeI(8), units=20, replications=20, seed=1),
    "operating_characteristics": outlook,
    "operating_characteristics.duration": lambda: outlook()["duration"],
    "optimal_step": lambda: bl.optimal_step(levels=[15, 20], mean_lives=[100, 30], use=10, criterion="C"),
    "optimal_changes": lambda: bl.optimal_changes(
        STEPS, bl.TypeI(8), units=20, candidates=[3, 5], workers=1, **PLANNING
    ),
    "units_needed": lambda: bl.units_needed(STEPS, bl.TypeI(8), within=2, workers=1, **PLANNING),
    "study": lambda: bl.study(**STUDIES["grid"] | {"replications": 5}),
    "study of a credible set": lambda: bl.study(
        STEPS, bl.TypeI(8), units=20, quantities=[("rate[1]", "rate[2]")], **PLANNING | {"replications": 2}
    ),
}

# The models and data whose variables `to_pymc` names
TO_PYMC = [
    "weibull",
    "lognormal",
    "steps_with_a_location",
    "accelerated",
    "causes_over_steps",
    "stress_strength",
]

# The command line

COMMANDS = [
    "",
    "fit",
    "compare",
    "plan",
    "plan length",
    "plan changes",
    "plan units",
    "plan outlook",
    "simulate",
    "study",
]

FILES = {
    "plain.csv": "hours\n12\n31\n47\n58\n80\n95\n",
    "loads.csv": "hours\n5\n9\n14\n22\n30\n41\n",
    "oven.csv": "Time (h),Status,Count,Temperature\n"
    "1500,F,1,350\n2100,F,1,350\n2700,F,1,350\n3000,S,5,350\n"
    "400,F,1,380\n650,F,1,380\n900,F,1,380\n1400,F,1,380\n",
}


def write_files(folder):
    """The made-up data that the command lines read."""
    for name, text in FILES.items():
        (Path(folder) / name).write_text(text)


OVEN_OPTIONS = "--link arrhenius --temperature-unit K --use 320"
OVEN_TEST = f"--model exponential {OVEN_OPTIONS} --truth scale=9000 --truth slope=0.5 --scheme TypeI(3000)"
STEP_TEST = "--model exponential --truth scale=12,4.5 --scheme TypeI(8) --units 30"
BRIEFLY = "--replications 50 --workers 1"

# Each is run with --json.
JSON_LINES = {
    "fit": "fit plain.csv --scheme TypeI(100) --units 10",
    "fit with questions": f"fit oven.csv {OVEN_OPTIONS} --b-life 1 --b-life 10 --mission 9000 --mission 100 "
    "--require 'R(1000) at least 0.99' --require 'B10 at least 500' --side lower",
    "fit of steps": "fit --example xiong_stop_8 --model exponential --ordered --step 1",
    "fit of causes": "fit --example two_causes_type_i --model exponential --by-cause",
    "fit of two sides": "fit plain.csv --against loads.csv --model exponential --classical",
    "fit with maximum likelihood": "fit plain.csv --model exponential --classical",
    "fit with chosen intervals": "fit plain.csv --model exponential --interval exact --interval gamma "
    "--interval wald --interval wald-log --interval profile --interval percentile --interval bca",
    "fit with no maximum": "fit --example xiong --model exponential --changes 0.5 --prior rate=Gamma(1,10) "
    "--classical",
    "fit with a check": "fit plain.csv --model exponential --prior scale=50 --check --draws 500",
    "compare": "compare plain.csv --model exponential,weibull",
    "compare links": "compare oven.csv --model exponential,inverse-pareto --link arrhenius,eyring "
    "--temperature-unit K --use 320",
    "compare two sides": "compare --example planes --model exponential,inverse-pareto",
    "plan length": "plan length --levels 1,2,3 --mean-lives 100,50,25 --use 0 --removed 0.1",
    "plan changes": f"plan changes {STEP_TEST} --prior rate=Gamma(1,10) {BRIEFLY}",
    "plan units": f"plan units --model exponential --prior scale=Range(50,200) --scheme TypeI(100) "
    f"--within 1.5 {BRIEFLY}",
    "plan units by stress": f"plan units {OVEN_TEST} --allocation 350=2,380=1 --within 3 {BRIEFLY}",
    "plan outlook": "plan outlook --model exponential --changes 3 --by-cause --truth scale[1,a]=9 "
    "--truth scale[2,a]=4 --truth scale[1,b]=12 --truth scale[2,b]=3 --scheme TypeI(6) --units 20 "
    "--replications 100",
    "plan outlook by stress": f"plan outlook {OVEN_TEST} --units 350=10,380=5 --replications 100",
    "study": f"study {STEP_TEST} --changes 5 --units 20 --scheme TypeII(15) --quantity rate --quantity B10 "
    f"--failure-in-each-step --draws 500 {BRIEFLY}",
    "study by stress": f"study {OVEN_TEST} --units 350=10,380=5 --interval eti --interval wald --draws 500 "
    f"{BRIEFLY}",
}
