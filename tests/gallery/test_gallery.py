import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import stats

import bayeslife as bl
from bayeslife import priors

MODELS = Path(__file__).resolve().parents[2] / "models"
VAGUE = priors.Gamma(1e-4, 1e-4)


def steps(family, example, **options):
    return bl.StepStress(family, bl.datasets.load(example).changes, **{"ordered": True, **options}), example


def weibull_steps(ordered):
    return steps(bl.Weibull(shape=VAGUE, rate=VAGUE), "weibull_step", rule="khamis_higgins", ordered=ordered)


BUILT_IN = {
    "shifted_exponential": (
        bl.ShiftedExponential(rate=priors.Gamma(5, 0.1), location=priors.Uniform(-100, 100)),
        "bain_hybrid_i",
    ),
    "exponential_steps": steps(bl.Exponential(rate=priors.Gamma(0, 0)), "xiong_stop_8"),
    "shifted_exponential_steps": steps(bl.ShiftedExponential(location=priors.Flat()), "mitra"),
    "weibull_steps": weibull_steps(ordered=True),
    "stress_strength": (
        bl.StressStrength(strength=bl.InversePareto(shape=VAGUE), stress=bl.InversePareto(shape=VAGUE)),
        "planes_scheme_1",
    ),
}
WEIBULLS = ["batches", "limited_failure", "three_parameter_weibull"]
FURTHER = [*WEIBULLS, "dependent_causes", "lagged_stress", "quadratic_stress"]


def script(name):
    return runpy.run_path(str(MODELS / f"{name}.py"))


def gallery_name(label):
    return label.replace("ratio[1]", "ratio").replace("[", "_").replace("]", "").replace(".", "_")


def interpreted(model, output):
    """`output` of the model without its transforms, as a function of a dict of values."""
    with pytensor.config.change_flags(cxx=""):
        model = remove_value_transforms(model)
        mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
        function = pytensor.function(model.value_vars, output(model), mode=mode, on_unused_input="ignore")
    return lambda values: function(*(values[variable.name] for variable in model.value_vars))


def discrepancy(model, post):
    """By how much the two log posterior densities differ, beyond a constant, over some draws."""
    structure, state = post.source.problem.structure, post.source.sample.values
    ours = sum(factor.log_likelihood(state) for factor in post.source.problem.factors)
    values = {gallery_name(label): post[label].draws for label in post.labels}
    free = {variable.name for variable in model.free_RVs}
    for own in structure.unknowns:
        # The built-in prior is a density of the logarithm of whatever is positive.
        ours = (
            ours
            + own.log_prior(state)
            - state[own.label] * (own.positive and gallery_name(own.label) in free)
        )
        values["log_" + gallery_name(own.label)] = state[own.label]
    if "gap" in free:
        values["gap"] = post.data.time[post.data.failed].min() - values["location"]
    theirs = interpreted(model, pm.Model.logp)
    chosen = np.flatnonzero(post.weights > 1e-6)[::400]
    return np.ptp([theirs({name: own[i] for name, own in values.items()}) - ours[i] for i in chosen])


def test_every_model_is_tested_and_listed():
    names = {path.stem for path in MODELS.glob("*.py")}
    assert names == {*BUILT_IN, *FURTHER}
    assert all(f"({name}.py)" in (MODELS / "README.md").read_text() for name in names)


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.filterwarnings("ignore:The prior on .* and the data conflict")  # as the sources chose them
def test_the_log_density_is_the_built_in_one(name):
    model, example = BUILT_IN[name][0], bl.datasets.load(BUILT_IN[name][1])
    post = bl.fit(model, example.data, seed=1)
    assert discrepancy(script(name)["build"](example.data, *example.changes), post) < 1e-5


def test_the_unordered_weibull_is_the_built_in_one_and_the_ordered_is_not():
    data, build = bl.datasets.load("weibull_step").data, script("weibull_steps")["build"]
    unordered, ordered = (bl.fit(weibull_steps(flag)[0], data, seed=1) for flag in (False, True))
    assert discrepancy(build(data, 0.6, ordered=False), unordered) < 1e-5
    assert discrepancy(build(data, 0.6, ordered=False), ordered) > 0.5


def test_a_unit_withdrawn_before_the_location_counts_for_nothing():
    model, example = BUILT_IN["shifted_exponential_steps"]
    data = bl.LifeData.concat(bl.datasets.load(example).data, bl.LifeData([9.5, 20], False))
    build = script("shifted_exponential_steps")["build"]
    assert discrepancy(build(data, 14.5), bl.fit(model, data, seed=1)) < 1e-5
    with pytest.raises(ValueError, match="improper"):
        build(data, 10)


def censored(life, data, fraction=1.0):
    likelihood = np.where(data.failed, fraction * life.pdf(data.time), 1 - fraction * life.cdf(data.time))
    return data.count @ np.log(likelihood)


@pytest.mark.parametrize("name", WEIBULLS)
def test_the_likelihood_at_the_truth_is_scipys(name):
    module = script(name)
    data, truth = module["simulate"](seed=2), module["TRUTH"] | {"offset": np.linspace(-1, 1, 12)}
    if name == "batches":
        scales = truth["typical_scale"] * np.exp(truth["spread"] * truth["offset"])
        lives = [stats.weibull_min(truth["shape"], scale=scale) for scale in scales]
        expected = sum(map(censored, lives, data.values()))
    else:
        life = stats.weibull_min(truth["shape"], truth.get("location", 0), truth["scale"])
        expected = censored(life, data, truth.get("fraction", 1.0))
    assert interpreted(module["build"](data), lambda model: model.potentiallogp)(truth) == pytest.approx(
        expected
    )


@cache
def run(name):
    return runpy.run_path(str(MODELS / f"{name}.py"), run_name="__main__")


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.filterwarnings("ignore:The prior on .* and the data conflict")
def test_the_script_finds_the_built_in_posterior(name):
    model, example = BUILT_IN[name]
    post, own = bl.fit(model, bl.datasets.load(example).data, seed=2), run(name)["post"]
    shared = [label for label in post.labels if gallery_name(label) in own.labels]
    assert len(shared) >= 2
    for label in shared:
        for p in (0.1, 0.5, 0.9):
            below = own[gallery_name(label)].prob_below(post[label].quantile(p))
            assert abs(below - p) < 4 * np.sqrt(p * (1 - p) / own.diagnostics.ess)


@pytest.mark.parametrize("name", FURTHER)
def test_the_script_recovers_the_truth(name):
    post = run(name)["post"]
    assert post.diagnostics.ok
    for label, truth in run(name)["TRUTH"].items():
        low, high = post[label].eti(0.999)
        assert low < truth < high
        assert post[label].sd() < 0.35 * truth  # far narrower than the prior


@pytest.mark.slow
@pytest.mark.parametrize("name", [*BUILT_IN, *FURTHER])
@pytest.mark.filterwarnings("ignore:The prior on .* and the data conflict")  # as the sources chose them
def test_nuts_agrees(name):
    found = bl.compare_samplers(run(name)["model"], seed=1)
    assert found.agree, found.verdict
