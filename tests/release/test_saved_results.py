"""A result that a release saved gives the answers that the release gave from it."""

import re

import pytest
from release import cases, observations
from release.records import losses, pins

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.BayesLifeWarning")

PINS = pins("results", "results")


def identify(pin):
    return f"{pin.release.name}-{pin.name}"


@pytest.fixture(scope="module", params=PINS, ids=identify)
def pin(request):
    return request.param


@pytest.fixture(scope="module")
def loaded(pin, tmp_path_factory):
    return bl.load(pin.copy(f"results/{pin.name}.nc", tmp_path_factory.mktemp("released")))


# The release missed these tails: where the shapes of both causes vanish together, and where a slope runs
# away under an extreme shape.
NO_MOMENTS = {
    ("causes", "B10"),
    ("linked_steps", "rate"),
    ("linked_steps", "acceleration"),
    ("linked_steps", "hazard"),
    ("linked_tampered_steps", "acceleration"),
}


@pytest.fixture(scope="module", params=["loaded", "saved again"])
def posterior(request, loaded, tmp_path_factory):
    if request.param == "loaded":
        return loaded
    path = tmp_path_factory.mktemp("again") / "fit.nc"
    loaded.save(path)
    return bl.load(path)


def test_the_model_data_and_diagnostics_are_the_same(pin, posterior):
    assert posterior.model == cases.SAVED[pin.name].model
    assert list(posterior.labels) == pin.record["labels"]
    assert observations.data_of(posterior) == pin.record["data"]
    assert observations.diagnostics(posterior) == pin.record["diagnostics"]
    assert [warning for warning in pin.record["warnings"] if warning not in posterior.notes] == []


def test_the_priors_are_those_of_the_day_of_the_fit(pin, posterior):
    """Defaults change between versions. The wording may too, so only the name and the numbers must stay."""
    assert posterior.priors.keys() == pin.record["priors"].keys()
    for label, sentence in pin.record["priors"].items():
        name_and_numbers = re.match(r"known: (\S+)|(1/\w+|.*?\))", sentence)
        assert name_and_numbers[name_and_numbers.lastindex] in posterior.priors[label], label


def test_the_log_evidence_is_the_same_or_there_is_still_none(pin, posterior):
    released = pin.record["evidence"]
    assert observations.evidence(posterior) == (released and pytest.approx(released, rel=1e-9))


def test_the_quantities_are_the_same(pin, posterior):
    """Draws and weights are held tightly. A better estimator may move a quantile within its error."""
    quantities = observations.quantities(posterior)
    for label, released in pin.record["quantities"].items():
        quantity = quantities[label]
        fingerprint = pytest.approx(released["fingerprint"], rel=1e-9, abs=1e-9)
        assert observations.fingerprint(quantity) == fingerprint, label
        moments = {"mean": "inf", "sd": "inf"} if (pin.name, label) in NO_MOMENTS else released["moments"]
        assert observations.moments(quantity) == moments, label
        low, high = quantity.eti(0.95)
        for name, value in {"low": low, "median": quantity.median(), "high": high}.items():
            least, recorded, most = released["quantiles"][name]
            assert least <= value <= most or value == pytest.approx(recorded, rel=1e-9, abs=0), (label, name)


@pytest.mark.parametrize(
    "pin", [pin for pin in PINS if pin.record["predictions"]], ids=identify, indirect=True
)
def test_the_predictions_are_the_same(pin, loaded):
    assert observations.predictions(loaded) == pytest.approx(pin.record["predictions"], rel=1e-6)


def test_the_draws_and_their_export_keep_their_variables_and_dimensions(pin, loaded):
    assert losses(pin.record["draws"], observations.dataset_layout(loaded.draws)) == []
    assert losses(pin.record["arviz"], observations.arviz_layout(loaded)) == []


@pytest.mark.parametrize("pin", [pin for pin in PINS if pin.record["pymc"]], ids=identify, indirect=True)
def test_the_pymc_model_keeps_its_names(pin, loaded):
    assert losses(pin.record["pymc"], observations.pymc_layout(loaded)) == []
