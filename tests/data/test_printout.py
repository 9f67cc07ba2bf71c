"""What life data shows of itself, and that no label steers the terminal."""

import copy
import pickle

import pytest

import bayeslife as bl
from bayeslife.data.life_data import with_source
from bayeslife.data.provenance import Provenance
from bayeslife.notebook import html_table, printable, text_table

OVEN = Provenance("oven.csv", "hours", {"": "K"}, ("Columns ignored: 'Serial'.",))
BY_HAND = bl.LifeData(
    [10, 20, 30, 40],
    [True, True, False, True],
    count=[1, 2, 1500, 1],
    stress=[400, 400, 380, 380],
    group=[10, 2, 2, 2],
    cause=["wear", "wear", "", ""],
)
READ = with_source(BY_HAND, OVEN)
HOSTILE = "a\x1b[2J\x9b\r\n\u202eb"


def test_the_printout_has_the_source_and_totals_by_stress_group_and_cause():
    assert str(READ) == "1,504 units: 4 failed, 1,500 censored"
    assert [" ".join(line.split()) for line in repr(READ).splitlines()] == [
        "<LifeData of 1,504 units: 4 failed, 1,500 censored>",
        "units failed censored",
        "stress 380 K 1,501 1 1,500",
        "stress 400 K 3 3 0",
        "group 2 1,503 3 1,500",
        "group 10 1 1 0",
        "no cause given 1",
        "cause wear 3",
        "From oven.csv, with times in hours.",
        "Columns ignored: 'Serial'.",
    ]
    assert all(part in READ._repr_html_() for part in ("oven.csv", "stress 380 K", "group 10", "Serial"))


def test_many_levels_are_added_up():
    data = bl.LifeData(1, stress={"volts": range(100), "celsius": bl.Profile.ramp(20, 1)})
    lines = repr(data).splitlines()
    assert lines[2].startswith("volts 0, celsius Profile.ramp(20, 1)")
    assert lines[-1].split() == ["89", "more", "stresses", "89", "89", "0"]


def test_the_source_is_kept_but_is_no_part_of_equality():
    assert BY_HAND.source is None
    assert (READ, hash(READ)) == (BY_HAND, hash(BY_HAND))
    kept = [pickle.loads(pickle.dumps(READ)), copy.deepcopy(READ), READ[1:], READ[[2, 0]], READ.sel(group=2)]
    kept += [*READ.groups, bl.LifeData.concat(READ[:1], READ[1:]), bl.LifeData.concat({"A": READ[:1]})]
    assert {data.source for data in kept} == {OVEN}
    assert bl.LifeData.concat(READ, BY_HAND).source is None


def test_joining_files_in_different_units_is_warned_of():
    other = with_source(BY_HAND, Provenance("field.csv", "days", {"": "K"}))
    with pytest.warns(bl.BayesLifeWarning, match="'hours'.*'days'"):
        source = bl.LifeData.concat(READ, other).source
    assert (source.name, source.time_unit, source.stress_units) == ("oven.csv, field.csv", None, {"": "K"})


def test_control_characters_are_spelled_out_in_every_part_of_a_table():
    assert printable(HOSTILE) == r"a\x1b[2J\x9b\r\n\u202eb"
    assert printable("Düse\xa0失效") == "Düse\xa0失效"
    for table in (text_table, html_table):
        assert table(HOSTILE, [HOSTILE], [[HOSTILE]], [HOSTILE]).count(printable(HOSTILE)) == 4


def test_no_label_steers_the_terminal():
    data = with_source(bl.LifeData([1, 2, 3, 4], cause=[HOSTILE, "b"] * 2), Provenance(HOSTILE))
    posterior = bl.fit(bl.CompetingRisks(bl.Exponential()), data, seed=1)
    for shown in (repr(data), str(posterior)):
        assert printable(HOSTILE) in shown
        assert all(line.isprintable() for line in shown.split("\n"))
