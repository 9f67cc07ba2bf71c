"""Mistakes that would give a plausible wrong number, and answers that go beyond the test."""

from pathlib import Path

import pytest

OVEN = "fit oven.csv --link arrhenius --draws 1000"
STEPS = "fit plain.csv --model exponential --changes 5,40 --draws 1000"


@pytest.fixture(autouse=True)
def _other_units(shell):
    oven = Path("oven.csv").read_text()
    Path("bare.csv").write_text(oven.replace("Temp (C)", "stress"))
    Path("fahrenheit.csv").write_text(oven.replace("(C)", "(F)"))
    Path("kelvin.csv").write_text(oven.replace("(C)", "(K)").replace(",80", ",353").replace(",120", ",393"))


@pytest.mark.parametrize("source", ["oven.csv", "fahrenheit.csv", "bare.csv --temperature-unit C"])
def test_a_power_of_a_temperature_with_an_arbitrary_zero_is_rejected(shell, source):
    assert "in kelvins, or choose another link" in shell.error(f"fit {source} --link inverse-power --use 25")
    line = f"compare {source} --model exponential --link log-linear,inverse-power --use 25"
    found = shell.json(line)
    assert list(found["ranking"]) == ["exponential/log-linear"]
    assert "kelvins" in found["failed"]["exponential/inverse-power"]
    assert "Not fitted: exponential/inverse-power." in shell.ok(line).words


@pytest.mark.parametrize(
    "line",
    [
        "kelvin.csv --link inverse-power --use 298 --temperature-unit K",
        "bare.csv --link inverse-power --use 25",
        "oven.csv --link arrhenius --use -196",
        "oven.csv --link arrhenius --use 25 --stress 150",
        "plain.csv --changes 30 --levels 400,500 --link arrhenius --temperature-unit C --use 300",
    ],
)
def test_sound_temperatures_are_taken(shell, line):
    assert shell.json(f"fit {line} --draws 1000")["answers"]["B10"]["median"] > 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit kelvin.csv --link arrhenius --use 10", "10 °C is 283.15 K"),
        ("fit kelvin.csv --link inverse-power --use 10", "mix-up of units"),
        ("compare kelvin.csv --link arrhenius,log-linear --use 10", "mix-up of units"),
        ("fit kelvin.csv --link eyring --use 298 --stress 40", "stress of 40 is -233 °C"),
        ("fit bare.csv --link arrhenius --temperature-unit K --use 298", "highest stress of 120"),
        ("fit oven.csv --link arrhenius --use 298.15", "If you meant kelvins, write 25."),
        ("fit oven.csv --link arrhenius --use 25 --stress 313", "stress of 313 is hotter"),
    ],
)
def test_a_temperature_in_the_other_unit_is_rejected(shell, line, words):
    assert words in shell.error(line)


def test_an_infinite_median_is_no_estimate(shell):
    found = shell.json("fit plain.csv --model log-logistic --prior shape=0.8 --require 'mean_life > 5'")
    assert found["answers"]["mean_life"]["text"].startswith("mean_life has no finite estimate.")


@pytest.mark.parametrize(
    ("line", "ways"),
    [
        (
            f"{OVEN} --use 25",
            {"stress": "for 25 °C, and units failed only at 80 °C to 120 °C", "time": "B10"},
        ),
        (f"{OVEN} --use 80", {}),
        (f"{OVEN} --use 25 --stress 100", {}),
        (f"{OVEN} --use 100 --stress 130", {"stress": "for 130 °C"}),
        ("fit plain.csv --mission 60", {}),
        ("fit plain.csv --mission 61 --b-life 10 --b-life 90", {"time": "B90 and R(61) look beyond"}),
        ("fit plain.csv --require 'B10 > 70'", {"time": "the requirement on B10 looks"}),
        ("fit causes.csv --by-cause --model exponential", {"time": "share[a] and share[b]"}),
        ("fit times.csv --require 'mean_life > 5'", {}),
        (f"{STEPS} --ordered --step 1", {"stress": "no unit failed in step 1"}),
        (f"{STEPS} --ordered --step 2", {}),
        (f"{STEPS} --levels 1,2,3 --link log-linear --use 2 --step 1", {"stress": "only at 2 to 3"}),
    ],
)
def test_answers_say_when_they_are_extrapolated(shell, line, ways):
    found = shell.json(line)["extrapolated"]
    assert set(found) == set(ways)
    assert all(words in found[way] for way, words in ways.items())


def test_units_and_failures_are_listed_by_step(shell):
    levels = shell.json(f"{STEPS} --ordered")["by_stress"]
    assert [(own["units"], own["failures"]) for own in levels] == [(10, 0), (10, 3), (7, 2)]


def test_a_tested_stress_with_no_failure_is_still_extrapolated_to(shell, shared):
    line = f"fit {shared}/data/public/alt_device_a.csv --link arrhenius --temperature-unit C --use 10"
    printed = shell.ok(f"{line} --report out.html").words
    assert "10 °C 30 0 40 °C 100 10 60 °C 20 9 80 °C 15 14" in printed
    for text in (printed, Path("out.html").read_text(encoding="utf-8")):
        assert "units failed only at 40 °C to 80 °C" in text
        assert "beyond the end of the test at 5,000" in text
        assert "Units and failures by stress" in text


def test_a_weibulls_rate_is_shown_only_with_a_prior_and_then_explained(shell):
    assert " rate " not in shell.ok("fit plain.csv").words
    assert "which is not a failure rate" in shell.ok("fit plain.csv --prior 'rate=Gamma(1, 100)'").words
    assert "rate: failure rate." in shell.ok("fit plain.csv --model exponential").words


def test_a_shares_sentence_names_its_cause(shell):
    assert "due to 'b'" in shell.json("fit causes.csv --by-cause --draws 1000")["answers"]["share[b]"]["text"]


def test_only_status_codes_that_need_it_are_explained(shell):
    assert "Status: 'F' is failed" in shell.ok("fit plain.csv").words
    Path("words.csv").write_text(
        Path("plain.csv").read_text().replace("F", "Failed").replace("S", "censored")
    )
    assert "Status:" not in shell.ok("fit words.csv").words


@pytest.mark.parametrize(
    ("line", "name", "ending"),
    [
        ("fit plain.csv --report", "x.PDF", ".html"),
        ("fit plain.csv --save", "x.csv", ".nc"),
        ("simulate --truth shape=2 --truth scale=1 --scheme Complete --units 5 --output", "x.xlsx", ".csv"),
    ],
)
def test_an_ending_may_not_promise_another_format(shell, line, name, ending):
    assert f"End its name in {ending}" in shell.error(f"{line} {name}")
    assert not Path(name).exists()
    shell.ok(f"{line} run.2")
    assert Path("run.2").exists()


def test_plan_length_says_what_its_shares_are_of(shell):
    words = shell.ok("plan length --levels 1,2,3 --mean-lives 100,50,25 --use 0 --removed 0.1").words
    assert "of the units still working when that step ends" in words
    assert "10% of the units that start the test" in words
