"""A study resumes from a checkpoint that a release wrote.

A checkpoint holds the version of bayeslife that wrote it, and the release rejects that of any other version.
So these tests fail when the version number changes, until it is settled which versions may resume which.
"""

import dataclasses

import numpy as np
import pytest
from release import cases, observations
from release.checkpoints import chunks_of, replace_chunks
from release.records import each, losses, pins

import bayeslife as bl
from bayeslife import priors

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.BayesLifeWarning")

each_study = each("studies", "studies")


def resume(pin, path, **changes):
    return bl.study(**cases.STUDIES[pin.name] | changes, checkpoint=path)


def recorded(pin, variable, found):
    return np.reshape(pin.record["values"][variable], found[variable].shape)


def blank(path):
    """With all its sums zero, a chunk reads as tests that gave no estimate. Computing it anew undoes that."""
    replace_chunks(path, {key: [0.0] * len(sums) for key, sums in chunks_of(path).items()})


@each_study
@pytest.mark.parametrize("seed", [1, None])
def test_a_finished_study_resumes_to_the_same_numbers(pin, seed, tmp_path):
    path = pin.copy(f"finished/{pin.name}.json", tmp_path)
    before = path.read_bytes()
    found = resume(pin, path, seed=seed)
    assert losses(pin.record["layout"], observations.layout(found)) == []
    for variable in pin.record["values"]:
        # The last bit of a true value depends on the processor's exp.
        expected = recorded(pin, variable, found)
        np.testing.assert_allclose(found[variable], expected, rtol=1e-14, atol=0, err_msg=variable)
    assert path.read_bytes() == before


@each_study
def test_a_finished_study_is_not_computed_again(pin, tmp_path):
    blank(path := pin.copy(f"finished/{pin.name}.json", tmp_path))
    assert (resume(pin, path)["no_estimate"] == cases.REPLICATIONS).all()


@each_study
def test_a_half_finished_study_keeps_its_chunks_and_completes(pin, tmp_path):
    path = pin.copy(f"half_finished/{pin.name}.json", tmp_path)
    kept, every = chunks_of(path), chunks_of(pin.copy(f"finished/{pin.name}.json", tmp_path))
    assert 0 < len(kept) < len(every)
    found = resume(pin, path)
    completed = chunks_of(path)
    assert completed.keys() == every.keys()
    assert {key: completed[key] for key in kept} == kept
    assert resume(pin, path).identical(found)

    # A sixth of the tests are new. Were they independent of the release's, a figure would differ from the
    # recorded one by about 0.6 of its standard error.
    assert (found["no_estimate"] <= recorded(pin, "no_estimate", found) + 5).all()
    for variable in ("average", "length", "coverage"):
        error = np.maximum(recorded(pin, f"{variable}_se", found), found[f"{variable}_se"].values)
        assert (abs(found[variable].values - recorded(pin, variable, found)) <= 3 * error).all(), variable


def named(name):
    return pytest.mark.parametrize(
        "pin",
        [pin for pin in pins("studies", "studies") if pin.name == name],
        ids=lambda pin: pin.release.name,
    )


@named("grid")
def test_only_the_missing_chunks_are_computed(pin, tmp_path):
    blank(path := pin.copy(f"half_finished/{pin.name}.json", tmp_path))
    assert (resume(pin, path)["no_estimate"] == 250).all()


def assert_rejected(pin, folder, **changes):
    path = pin.copy(f"half_finished/{pin.name}.json", folder)
    before = path.read_bytes()
    with pytest.raises(bl.BayesLifeError, match=r"(another|different) study"):
        resume(pin, path, **changes)
    assert path.read_bytes() == before


@each_study
def test_the_checkpoint_of_another_study_is_rejected(pin, tmp_path):
    names = list(cases.STUDIES)
    assert_rejected(pin, tmp_path, **cases.STUDIES[names[names.index(pin.name) - 1]])


OTHER_SETTINGS = {
    "prior": {"model": dataclasses.replace(cases.OVEN, family=bl.Weibull(shape=priors.Range(1, 4)))},
    "family": {"model": dataclasses.replace(cases.OVEN, family=bl.LogLogistic())},
    "link": {"model": dataclasses.replace(cases.OVEN, link=bl.Eyring("C"))},
    "slope prior": {"model": dataclasses.replace(cases.OVEN, link=bl.Arrhenius("C", slope=priors.Flat()))},
    "use": {"model": dataclasses.replace(cases.OVEN, use=41)},
    "scheme": {"scheme": bl.TypeI(3001)},
    "units": {"units": cases.OVEN_UNITS | {85: 13}},
    "true shape": {"truth": cases.OVEN_TRUTH | {"shape": 2.001}},
    "true scale": {"truth": cases.OVEN_TRUTH | {"scale": 40_001}},
    "true slope": {"truth": cases.OVEN_TRUTH | {"slope": 0.701}},
    "inspections": {"inspections": [1000, 2000]},
    "quantities": {"quantities": ["shape", "B10"]},
    "replications": {"replications": 301},
    "methods": {"methods": ["eti", "wald"]},
    "estimator": {"estimator": "mean"},
    "given": {"given": "failure_in_each_step"},
    "prob": {"prob": 0.9},
    "draws": {"draws": 1000},
    "seed": {"seed": 2},
}


@named("accelerated")
@pytest.mark.parametrize("setting", OTHER_SETTINGS)
def test_a_study_that_differs_in_one_setting_is_rejected(pin, setting, tmp_path):
    assert_rejected(pin, tmp_path, **OTHER_SETTINGS[setting])
