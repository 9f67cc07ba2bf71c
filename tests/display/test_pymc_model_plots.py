"""Plots and the report of a PyMC model of the user's own."""

import numpy as np
import pytest

import bayeslife as bl

pytestmark = pytest.mark.slow

DATA = bl.LifeData([40, 75, 130, 210, 9, 16, 31, 44], stress=[1] * 4 + [2] * 4)


@pytest.fixture(scope="module")
def by_row():
    """A posterior, and its life at a stress."""
    import pymc as pm

    with pm.Model() as model:
        rate = pm.Gamma("rate", 1, 100)
        bl.censored_potential("life", pm.Exponential.dist(rate * DATA.stress**2), DATA)
    return bl.fit(model, seed=1), lambda stress: pm.Exponential.dist(rate * stress**2)


def points(ax):
    return [own.get_xdata().tolist() for own in ax.lines if own.get_linestyle() == "None"]


def test_each_life_among_the_rows_has_its_own_line_and_points(by_row, ax):
    post, _ = by_row
    bl.plot.probability(post, ax=ax)
    assert points(ax) == [DATA.time[:4].tolist(), DATA.time[4:].tolist()]
    for stress in (1, 2):
        [line] = [own for own in ax.lines if own.get_label() == f"stress {stress}"]
        time, failed = line.get_data()
        assert failed == pytest.approx(-np.expm1(-post["rate"].median() * stress**2 * time), 0.01)


def test_another_life_is_drawn_without_the_data(by_row, ax):
    post, life_at = by_row
    assert not any(points(bl.plot.probability(post, dist=life_at(0.5), ax=ax)))


def test_the_report_checks_the_tested_lives_and_answers_for_another(by_row, tmp_path):
    post, life_at = by_row
    bl.report(post, tmp_path / "report.html", dist=life_at(0.5))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Does the model fit?" in page
    assert "Residuals against stress" in page


def test_a_name_chooses_one_of_several_samples(ax):
    import pymc as pm

    with pm.Model() as model:
        for name, data in (("mild", DATA[:4]), ("harsh", DATA[4:])):
            bl.censored_potential(name, pm.Exponential.dist(pm.Gamma(f"{name}_rate", 1, 100)), data)
    post = bl.fit(model, seed=1)
    assert points(bl.plot.probability(post, dist="harsh", ax=ax)) == [DATA.time[4:].tolist()]
    with pytest.raises(bl.BayesLifeError, match="mild, harsh"):
        bl.plot.probability(post, dist="other")
