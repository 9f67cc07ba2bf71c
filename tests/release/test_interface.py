"""A release's names, signatures and returned objects. They may gain members, but lose or reorder none."""

import pytest
from release import cases, observations
from release.records import each, losses

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.BayesLifeWarning")


@each("interface", "names")
def test_a_public_name_keeps_its_signature_and_members(pin):
    assert pin.name in observations.public_names()
    assert losses(pin.record, observations.declaration(pin.name)) == []


@each("interface", "returned")
def test_a_returned_object_keeps_its_members(pin):
    assert losses(pin.record, observations.layout(cases.RETURNED[pin.name]())) == []


@each("interface", "examples")
def test_an_example_keeps_its_name_and_changes(pin):
    assert pin.name in bl.datasets.names()
    assert list(bl.datasets.load(pin.name).changes) == pin.record


@pytest.mark.parametrize("sampler", ["nutpie", "pymc"])
def test_the_options_of_nuts_are_still_taken(sampler):
    options = {"sampler": sampler, "chains": 2, "tune": 50, "target_accept": 0.9, "draws": 512, "seed": 1}
    data = cases.example("bain")
    fitted = bl.fit(cases.ALL_KNOWN, data, method="nuts", **options)
    compared = bl.compare_samplers(cases.ALL_KNOWN, data, **options).nuts
    for posterior in (fitted, compared):
        assert (posterior.diagnostics.method, posterior.diagnostics.draws) == ("nuts", 512)


def test_a_quantity_is_still_selected_by_step_change_and_cause():
    posterior = bl.fit(cases.SAVED["causes_over_steps"].model, cases.example("two_causes_type_i"), seed=1)
    assert posterior["rate"].sel(step=2, cause=1).median() == posterior["rate[2, 1]"].median()
    assert posterior["ratio"].sel(change=1, cause="2").median() == posterior["ratio[1, 2]"].median()
    assert posterior["ratio"].sel(step=1, cause="2").median() == posterior["ratio[1, 2]"].median()


def released(model, data=None, *, seed, prob=0.95): ...


@pytest.mark.parametrize(
    ("function", "breaks"),
    [
        (lambda model, data=None, more=1, *, seed, prob=0.95, other=None: None, False),
        (lambda model, data=None, seed=None, *, prob=0.95: None, False),
        (lambda model, more=1, data=None, *, seed, prob=0.95: None, True),
        (lambda model, *, data=None, seed, prob=0.95: None, True),
        (lambda model, /, data=None, *, seed, prob=0.95: None, True),
        (lambda model, data, *, seed, prob=0.95: None, True),
        (lambda model, data=None, *, seed, prob=0.9: None, True),
        (lambda model, data=None, *, seed: None, True),
        (lambda model, data=None, *, seed, other, prob=0.95: None, True),
    ],
)
def test_a_signature_that_breaks_a_call_is_noticed(function, breaks):
    assert bool(losses(observations.signature(released), observations.signature(function))) == breaks


def test_a_lost_or_moved_member_is_noticed():
    table = {"columns": ["low", "high"], "dims": "step"}
    assert not losses(table, {"columns": ["low", "median", "high"], "dims": "step", "rows": []})
    assert losses(table, {"columns": ["low"], "dims": "step"})
    assert losses(table, {"columns": ["high", "low"], "dims": "step"})
    assert losses(table, {"columns": ["low", "high"], "dims": "change"})
    assert losses(table, {"columns": ["low", "high"]})
