import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import priors

XIONG = "fit --example xiong_stop_8 --model exponential --ordered"
# With the prior 1/scale, plain.csv's exponential rate is gamma: 5 failures in 462 hours on test.
RATE = stats.gamma(5, scale=1 / 462)


def test_answers_match_the_exact_posterior(shell):
    found = shell.json(
        "fit plain.csv --model exponential --b-life 1 --mission 20 --prob 0.9 "
        "--require 'R(20) at least 75%' --require 'B10<=12' --require 'mean_life >= 80'"
    )
    assert (found["data"]["units"], found["data"]["failures"], found["data"]["censored"]) == (10, 5, 5)
    rates = RATE.ppf([0.5, 0.95, 0.05])
    for label, exact in {"B1": -np.log(0.99) / rates, "R(20)": np.exp(-20 * rates)}.items():
        assert [found["answers"][label][end] for end in ("median", "low", "high")] == pytest.approx(
            exact, 0.01
        )
    chances = [RATE.cdf(-np.log(0.75) / 20), RATE.sf(-np.log(0.9) / 12), RATE.cdf(1 / 80)]
    assert [own["probability"] for own in found["requirements"]] == pytest.approx(chances, abs=0.005)


def test_a_lower_bound_is_open_above(shell):
    answer = shell.json("fit plain.csv --model exponential --side lower")["answers"]["B10"]
    assert answer["low"] == pytest.approx(-np.log(0.9) / RATE.ppf(0.95), 0.01)
    assert answer["high"] is None
    assert f"at least {answer['low']:.4g}." in answer["text"]


def test_the_summary_is_the_librarys_with_null_for_missing_moments(shell):
    table = bl.fit(bl.Weibull(), bl.read("plain.csv"), seed=1).summary()
    summary = shell.json("fit plain.csv")["summary"]
    assert summary == table.astype(object).where(np.isfinite(table), None).to_dict("index")
    assert summary["scale"]["mean"] is None


def test_the_same_command_prints_the_same_and_another_seed_does_not(shell):
    first = shell.ok(XIONG)
    assert first == shell.ok(XIONG)
    assert shell.json(XIONG)["summary"] != shell.json(f"{XIONG} --seed 2")["summary"]
    assert "20 units: 11 failed, 9 censored" in first.words
    assert "ratio[1]: Beta(1, 1)" in first.words
    assert first.err == ""


def test_wide_tables_keep_every_number_within_80_columns(shell):
    line = "fit causes.csv --changes 5 --by-cause --draws 1000"
    text = shell.ok(line).out
    assert max(map(len, text.splitlines())) <= 80
    assert "Means and standard deviations are left out" in text
    for label, row in shell.json(line)["summary"].items():
        cells = [
            float(cell.replace(",", "").replace("infinite", "inf").replace("none", "inf"))
            for printed in text.splitlines()
            if printed.startswith(f"  {label}  ")
            for cell in printed.removeprefix(f"  {label}").split()
        ]
        names = () if label.startswith("rate") else ("median", "eti_low", "eti_high")
        assert cells == pytest.approx([np.inf if row[name] is None else row[name] for name in names], 0.006)


@pytest.mark.parametrize(
    ("line", "model"),
    [
        ("plain.csv --model Log_Normal --prior sigma=0.5", bl.LogNormal(sigma=0.5)),
        ("plain.csv --model loglogistic", bl.LogLogistic()),
        ("plain.csv --model gamma", bl.Gamma()),
        ("plain.csv --model inverse-pareto", bl.InversePareto()),
        (
            "plain.csv --model shifted-exponential --prior 'location=Uniform(-inf, 8)'",
            bl.ShiftedExponential(location=priors.Uniform(-np.inf, 8)),
        ),
        (
            "plain.csv --prior 'B10=Range(5, 50, prob=0.8)'",
            bl.Weibull(scale=priors.BLife(0.1, priors.Range(5, 50, 0.8))),
        ),
        (
            "plain.csv --changes 30 --rule khamis-higgins --prior 'rate[2]=Gamma(2, 100)'",
            bl.StepStress(bl.Weibull(rate=[None, priors.Gamma(2, 100)]), [30], rule="khamis_higgins"),
        ),
        (
            "plain.csv --changes 20,40 --ordered --prior 'ratio=Beta(2,1),0.5' --prior 'scale[3]=40'",
            bl.StepStress(bl.Weibull(scale=40), [20, 40], ordered=True, ratio=[priors.Beta(2, 1), 0.5]),
        ),
        (
            "plain.csv --changes 30 --levels 2,3 --link inverse-power --use 1 --prior slope=2",
            bl.StepStress(bl.Weibull(), [30], levels=[2, 3], link=bl.InversePower(slope=2), use=1),
        ),
        ("oven.csv --link eyring --use 0", bl.Accelerated(bl.Weibull(), link=bl.Eyring("C"), use=0)),
        (
            "causes.csv --by-cause --changes 5 --prior 'shape[b]=2' --prior 'scale[2, a]=4'",
            bl.CompetingRisks(bl.StepStress(bl.Weibull(shape={"b": 2}, scale=[None, {"a": 4}]), [5])),
        ),
        (
            "plain.csv --against times.csv --model strength=gamma,stress=weibull --prior stress.shape=2",
            bl.StressStrength(strength=bl.Gamma(), stress=bl.Weibull(shape=2)),
        ),
    ],
)
def test_options_build_the_model(shell, line, model):
    assert shell.json(f"fit {line} --draws 1000")["model"] == repr(model)


def test_the_first_file_holds_the_strengths(shell):
    found = shell.json("fit plain.csv --against times.csv --model exponential")
    ratio = stats.f(8, 10).median() * (4 / 170) / (5 / 462)  # of the stress's rate to the strength's
    assert found["answers"]["reliability"]["median"] == pytest.approx(ratio / (1 + ratio), abs=0.005)
    assert (found["data"]["units"], found["data"]["stress"]["units"]) == (14, 4)


def test_step_and_stress_choose_the_condition(shell):
    found = shell.json(f"{XIONG} --step 2")
    assert found["answers"]["B10"]["median"] == pytest.approx(
        -np.log(0.9) * found["summary"]["scale[2]"]["median"]
    )
    moved = shell.json("fit oven.csv --link arrhenius --use 25 --stress 100")
    there = shell.json("fit oven.csv --link arrhenius --use 100")
    assert moved["answers"]["B10"]["median"] == pytest.approx(there["answers"]["B10"]["median"], 0.03)
    assert moved["condition"] == "at a stress of 100 °C"


def test_a_scheme_supplies_the_survivors(shell):
    assert shell.json("fit times.csv --scheme 'TypeI(stop=100)' --units 20")["data"]["censored"] == 16
    assert shell.json("fit times.csv --scheme 'progressive-ii([3, 0*2, 2])'")["data"]["units"] == 9


def test_the_options_that_the_reader_promises(shell):
    Path("odd.csv").write_bytes("срок;s;k;lot\n1,5;2;1;7\n2,5;2;2;8\n4;2;1;9\n5;1;3;7\n".encode("cp1251"))
    found = shell.json(
        "fit odd.csv --time-column срок --status-column s --count-column k --ignore-column lot "
        "--failed-code 2 --decimal , --encoding cp1251"
    )
    assert (found["data"]["units"], found["data"]["failures"]) == (7, 4)


def test_unused_columns_are_rejected_or_noted(shell):
    assert "--link" in shell.error("fit oven.csv")
    assert shell.json("fit oven.csv --ignore-column 'Temp (C)'")["data"]["units"] == 6
    assert "do not follow the steps" in shell.error("fit oven.csv --changes 300")
    assert "is not used" in shell.ok("fit oven.csv --changes 500").words
    assert "do not follow the steps" in shell.error("fit oven.csv --changes 500 --levels 80,120")
    assert "pooled" in shell.json("fit causes.csv")["notes"][0]


def test_the_unit_of_temperature_is_never_guessed(shell):
    assert "header says °C" in shell.error("fit oven.csv --link arrhenius --use 300 --temperature-unit K")
    for name, header in (("bare", "stress"), ("fahrenheit", "Temp (F)")):
        Path(f"{name}.csv").write_text(Path("oven.csv").read_text().replace("Temp (C)", header))
    assert "--temperature-unit" in shell.error("fit bare.csv --link arrhenius --use 25")
    assert "°F" in shell.error("fit fahrenheit.csv --link arrhenius --use 25 --temperature-unit C")
    assert "-248 °C" in shell.error("fit bare.csv --link arrhenius --use 25 --temperature-unit K")


def test_warnings_go_to_standard_error_and_into_the_json(shell):
    line = "fit plain.csv --draws 64"
    outcome, found = shell.ok(line), shell.json(line)
    assert outcome.err == "".join(f"Warning: {warning}\n" for warning in found["warnings"])
    assert "more --draws, use --method nuts" in outcome.err
    assert "DO NOT RELY" in outcome.out
    assert not found["diagnostics"]["ok"]


def test_classical_intervals_are_exact_where_they_can_be(shell):
    line = "fit times.csv --model exponential --scheme 'TypeII(4)' --units 10 --classical"
    found = shell.json(line)["classical"]
    ends = found["estimates"]["scale"]["intervals"]["exact"]
    assert found["estimates"]["scale"]["value"] == pytest.approx(650 / 4)
    assert [ends["low"], ends["high"]] == pytest.approx(1300 / stats.chi2(8).ppf([0.975, 0.025]), 1e-4)
    assert 0 < found["goodness_of_fit"]["ad"]["p_value"] <= 1
    without_scheme = shell.json("fit plain.csv --model exponential --classical")["classical"]
    assert list(without_scheme["estimates"]["B10"]["intervals"]) == ["profile"]


def test_a_missing_mle_does_not_stop_the_fit(shell):
    found = shell.json("fit plain.csv --model exponential --changes 5 --prior 'rate=Gamma(1,50)' --classical")
    assert found["classical"] is None
    assert found["warnings"]


def test_save_keeps_the_posterior(shell):
    median = shell.json("fit plain.csv --save fit.nc")["summary"]["shape"]["median"]
    assert bl.load("fit.nc")["shape"].median() == pytest.approx(median)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit", "FILE or --example"),
        ("fti", "Did you mean 'fit'"),
        ("fit absent.csv", "absent.csv"),
        ("fit --example xoing", "Did you mean 'xiong'"),
        ("fit --example bain --units 5", "--units is for a file"),
        ("fit --example planes --by-cause", "--by-cause does not apply"),
        ("fit --example planes --mission 5", "no distribution of life"),
        ("fit plain.csv --modle gamma", "--model"),
        ("fit plain.csv --model weibul", "Did you mean 'weibull'"),
        ("fit plain.csv --model gamma --model weibull", "given 2 times"),
        ("fit plain.csv --ordered", "--changes"),
        ("fit plain.csv --use 0", "Add --link"),
        ("fit plain.csv --link log-linear --use 1", "give --changes and --levels"),
        ("fit oven.csv --link log-linear", "Give --use"),
        ("fit plain.csv --changes 30 --link log-linear --use 1", "Give --levels"),
        ("fit plain.csv --changes 5", '--prior "scale=Range(lower, upper)"'),
        ("fit plain.csv --changes 1,000", "Write 1000"),
        ("fit plain.csv --by-cause", "no cause column"),
        ("fit plain.csv --prior theta=3", "Choose from: shape, rate, scale"),
        ("fit plain.csv --prior eta=3", "eta is called scale"),
        ("fit plain.csv --prior beta=2", "beta is called shape"),
        ("fit plain.csv --prior shape=2 --prior shape=3", "twice"),
        ("fit plain.csv --prior 'shape[1]=2'", "Write it as shape"),
        ("fit plain.csv --prior 'shape=Gamma(1)'", "Gamma(shape, rate)"),
        ("fit plain.csv --changes 30 --ordered --prior 'scale[1]=9'", "scale[2]"),
        ("fit plain.csv --prob 95", "write 0.95"),
        ("fit plain.csv --mission 1,000", "no commas"),
        ("fit plain.csv --require 'R(10) at least 99'", "between 0 and 1"),
        ("fit plain.csv --require 'MTBF > 5'", "mean_life"),
        ("fit plain.csv --step 1", "Leave out --step"),
        ("fit plain.csv --draws 3", "--draws must be at least"),
        ("fit times.csv --scheme 'TypeI(50)' --units 9", "80"),
        ("fit export.dat --report ./export.dat", "would write over"),
        ("fit plain.csv --save nowhere/fit.nc", "Cannot write"),
    ],
)
def test_an_error_is_one_message_in_the_command_lines_terms(shell, line, words):
    message = shell.error(line)
    assert words in message
    assert not any(python in message for python in ("bl.", "priors.", "=True", "= "))


@pytest.mark.parametrize("row", ["-3,failed", ",failed", "inf,failed", "3,perhaps"])
def test_a_bad_row_is_named(shell, row):
    Path("bad.csv").write_text(f"time,status\n1,failed\n{row}\n")
    assert " 3" in shell.error("fit bad.csv")


def test_labels_cannot_steer_the_terminal(shell):
    Path("causes.csv").write_text(Path("causes.csv").read_text().replace(",a", ",\x1b[2J[bold]a"))
    outcome = shell.ok("fit causes.csv --by-cause --model exponential")
    assert "\x1b" not in outcome.out + outcome.err
    assert r"rate[\x1b[2J[bold]a]" in outcome.out


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 1)])
def test_an_interruption_or_a_fault_is_one_line(shell, monkeypatch, error, status):
    def stop(*arguments, **options):
        raise error

    monkeypatch.setattr("bayeslife.fitting.fit.fit", stop)
    outcome = shell.run("fit plain.csv")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (status, "", 1)


def test_a_plain_fit_loads_no_heavy_library_and_survives_an_ascii_console(shell):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "bayeslife",
        "fit",
        "oven.csv",
        "--link=eyring",
        "--use=25",
    ]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "numpy" in loaded
    assert not loaded & {"pandas", "xarray", "scipy.stats", "scipy.optimize", "matplotlib", "pymc", "jinja2"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    ["step_light_bulbs.csv --model exponential --changes 96 --ordered", "bearing_cage.csv --model weibull"],
)
def test_check_confirms_the_fit_that_is_printed(shell, shared, line):
    command = f"fit {shared}/data/public/{line}"
    found = shell.json(f"{command} --check")
    assert found["check"]["agree"]
    assert found["summary"] == shell.json(command)["summary"]
