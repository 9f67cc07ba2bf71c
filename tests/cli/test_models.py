"""Every kind of model, from its options to its answers."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.lifetimes.distributions.minimum import Minimum

TWO = "--link heat=arrhenius --link load=inverse-power --use heat=40,load=1 --temperature-unit C"
LINKS = {"heat": bl.Arrhenius("C"), "load": bl.InversePower()}
USE = {"heat": 40, "load": 1}
WEIBULL = bl.Weibull()


@pytest.fixture(autouse=True)
def _more_files(shell):
    files = {
        # A has 4 failures in 300 hours on test, and B has 3 in 600.
        "designs.csv": "time,status,design\n10,F,A\n40,F,A\n60,F,A\n90,F,A\n100,S,A\n"
        "80,F,B\n130,F,B\n190,F,B\n200,S,B",
        "two.csv": "time,heat,load\n900,80,2\n1300,80,2\n400,80,4\n310,80,4\n200,120,2\n150,120,2\n60,120,4\n"
        "45,120,4",
        "masked.csv": "time,status,cause\n1,F,a\n2,F,b\n3,F,a|b\n4,F,b\n6,F,a\n7,F,\n8,F,a\n9,S,",
        "units.csv": "time,profile\n21,slow\n26,slow\n30,slow\n33,slow\n9,fast\n11,fast\n12,fast\n14,fast",
        "ramps.csv": "profile,kind,time,volts\nslow,ramp,0,0\nslow,ramp,1,1\nfast,ramp,0,0\nfast,ramp,1,4",
        "returns.csv": "time,limit\n3,20\n5,20\n8,20\n9,30\n12,30\n14,30\n17,40",
    }
    for name, text in files.items():
        Path(name).write_text(text + "\n")


@pytest.mark.parametrize(
    ("line", "model"),
    [
        ("plain.csv --model generalized-gamma --prior q=1", bl.GeneralizedGamma(q=1)),
        ("plain.csv --model BirnbaumSaunders", bl.BirnbaumSaunders()),
        ("plain.csv --model smallest-extreme-value --prior sigma=20", bl.SmallestExtremeValue(sigma=20)),
        ("plain.csv --model 'shifted(lognormal)' --prior location=5", bl.Shifted(bl.LogNormal(), 5)),
        (
            "plain.csv --model 'LimitedFailure(Weibull())' --prior 'fraction=Beta(2, 2)'",
            bl.LimitedFailure(WEIBULL, priors.Beta(2, 2)),
        ),
        (
            "plain.csv --model 'mixture(weibull, weibull)' --prior 'shape[1]=1' --prior 'shape[2]=3' "
            "--prior weights=0.3",
            bl.Mixture([bl.Weibull(shape=1), bl.Weibull(shape=3)], 0.3),
        ),
        (
            "causes.csv --model 'a=limited-failure(weibull),b=lognormal' --prior 'sigma[b]=1' "
            "--prior shape=2",
            bl.CompetingRisks({"a": bl.LimitedFailure(bl.Weibull(shape=2)), "b": bl.LogNormal(sigma=1)}),
        ),
        ("masked.csv --model exponential --masked '|'", bl.CompetingRisks(bl.Exponential(), masked="|")),
        (
            "plain.csv --model exponential --changes 'AtFailures(2)'",
            bl.StepStress(bl.Exponential(), bl.AtFailures([2])),
        ),
        (f"two.csv {TWO}", bl.Accelerated(WEIBULL, link=LINKS, use=USE)),
        (
            f"two.csv {TWO} --prior 'slope[load]=2' --interaction --shape-slope "
            "--prior 'shape_slope[heat]=0'",
            bl.Accelerated(
                WEIBULL,
                link=LINKS | {"load": bl.InversePower(slope=2)},
                use=USE,
                interaction=True,
                shape_slope={"heat": 0, "load": True},
            ),
        ),
        ("designs.csv --group-column design", bl.Grouped(WEIBULL)),
        ("designs.csv --group-column design --vary shape,scale", bl.Grouped(WEIBULL, ["shape", "scale"])),
        ("designs.csv --group-column design --batches --prior spread=0.3", bl.Batches(WEIBULL, 0.3)),
        (
            "units.csv --profiles ramps.csv --link inverse-power --use 10",
            bl.Accelerated(WEIBULL, link=bl.InversePower(), use=10),
        ),
        ("returns.csv --truncated-at-column limit", WEIBULL),
    ],
)
def test_options_build_the_model(shell, line, model):
    found = shell.json(f"fit {line} --draws 1000")
    assert found["model"] == repr(model)
    assert found["answers"]
    assert max(map(len, shell.ok(f"fit {line} --draws 1000").out.splitlines())) <= 80


def test_two_groups_are_compared_as_the_f_distribution_says(shell):
    found = shell.json("fit designs.csv --group-column design --model exponential --require 'B10 > 10'")
    ratio = stats.f(6, 8, scale=(3 / 600) / (4 / 300))  # of B's rate to A's, and so of A's life to B's
    answer, [comparison] = found["answers"]["B10[A] / B10[B]"], found["comparisons"]
    assert [answer[key] for key in ("median", "low", "high")] == pytest.approx(
        ratio.ppf([0.5, 0.025, 0.975]), 0.04
    )
    assert comparison["groups"] == ["A", "B"]
    assert comparison["probability"] == pytest.approx(ratio.sf(1), abs=0.01)
    chances = stats.gamma([4, 3], scale=1 / np.array([300, 600])).cdf(-np.log(0.9) / 10)
    assert [own["probability"] for own in found["requirements"]] == pytest.approx(chances, abs=0.01)
    assert found["by_group"][1] == {"group": "B", "units": 4, "failures": 3}


def test_one_group_or_batch_can_be_chosen(shell):
    line = "fit designs.csv --group-column design --model exponential --draws 1000"
    assert list(shell.json(f"{line} --group B")["answers"]) == ["B10[B]", "B10[B] / B10[A]"]
    assert shell.json(f"{line} --batches")["condition"] == "in a new batch"
    assert list(shell.json(f"{line} --batches --group A")["answers"]) == ["B10[A]"]


def test_a_question_takes_named_stresses_and_profiles(shell):
    post = bl.fit(bl.Accelerated(WEIBULL, link=LINKS, use=USE), bl.read("two.csv", stress=list(USE)), seed=1)
    found = shell.json(f"fit two.csv {TWO} --stress 'heat=steps([16], [80, 100], period=24),load=5'")
    stress = {"heat": bl.Profile.steps([16], [80, 100], period=24), "load": 5}
    assert found["answers"]["B10"]["median"] == pytest.approx(post.life_quantile(0.1, stress=stress).median())
    assert "for load 5, and units failed only at load 2 to 4" in found["extrapolated"]["stress"]
    assert found["by_stress"][0]["stress"] == {"heat": 80, "load": 2}


def test_slopes_are_named_for_what_they_are(shell):
    words = shell.ok(f"fit two.csv {TWO}").words
    assert "slope[heat]: activation energy in eV. slope[load]: exponent" in words


def test_classical_tests_whether_the_groups_differ(shell):
    found = shell.json("fit designs.csv --group-column design --model exponential --classical")
    statistic = 2 * (4 * np.log(4 / 300) + 3 * np.log(3 / 600) - 7 * np.log(7 / 900))
    test = found["classical"]["likelihood_ratio_tests"]["one scale for all groups"]
    assert (test["statistic"], test["p_value"]) == pytest.approx(
        (statistic, stats.chi2(1).sf(statistic)), 1e-4
    )


def test_simulated_groups_and_stresses_are_fitted_back(shell):
    truth = "--truth 'scale[A]=1000' --truth 'scale[B]=3000' --scheme Complete --model exponential"
    shell.ok(f"simulate --vary scale {truth} --units A=800,B=800 --output test.csv")
    answers = shell.json("fit test.csv --model exponential --vary scale")["answers"]
    assert answers["B10[A] / B10[B]"]["median"] == pytest.approx(1 / 3, 0.15)
    truth = "--truth scale=9000 --truth 'slope[heat]=0.5' --truth 'slope[load]=2' --model exponential"
    shell.ok(
        f"simulate {TWO} {truth} --scheme Complete --units '[80,2]=500,[80,4]=500,[120,2]=500' --output t.csv"
    )
    summary = shell.json(f"fit t.csv {TWO} --model exponential")["summary"]
    assert [summary[f"slope[{name}]"]["median"] for name in USE] == pytest.approx([0.5, 2], 0.15)


def test_compare_takes_wrappers_and_a_choice_of_links_for_each_stress(shell):
    ranking = shell.json("compare plain.csv --model 'weibull,limited-failure(weibull)'")["ranking"]
    assert set(ranking) == {"weibull", "limited-failure(weibull)"}
    links = "--link heat=arrhenius,eyring --link load=inverse-power --use heat=40,load=1 --temperature-unit C"
    ranking = shell.json(f"compare two.csv --model exponential {links}")["ranking"]
    assert set(ranking) == {"exponential/arrhenius/inverse-power", "exponential/eyring/inverse-power"}
    assert (
        "B10[B]"
        in shell.json("compare designs.csv --group-column design --model exponential")["ranking"][
            "exponential"
        ]
    )


def test_many_causes_go_into_a_table_whose_fractions_are_dirichlet(shell):
    Path("six.csv").write_text("time,cause\n" + "".join(f"{n + 1},c{n % 6}\n" for n in range(24)))
    found = shell.json("fit six.csv --by-cause --model exponential --draws 2000")["answers"]
    assert [found[f"share[c{n}]"]["median"] for n in range(6)] == pytest.approx(
        [stats.beta(4, 20).median()] * 6, 0.03
    )
    assert "due to each cause:" in shell.ok("fit six.csv --by-cause --model exponential --draws 2000").words


def test_one_integral_gives_the_fractions_of_all_causes(shell, monkeypatch):
    calls, probabilities = [], Minimum.probabilities
    monkeypatch.setattr(Minimum, "probabilities", lambda *given: calls.append(1) or probabilities(*given))
    counts = []
    for causes in (3, 8):
        Path("many.csv").write_text("time,cause\n" + "".join(f"{n + 1},c{n % causes}\n" for n in range(48)))
        shell.ok("fit many.csv --by-cause --draws 500")
        counts.append(len(calls) - sum(counts))
    assert counts[0] == counts[1] > 0


def test_membership_is_bayes_rule_where_all_is_known(shell):
    known = "--prior 'scale[1]=10' --prior 'scale[2]=100' --prior weights=0.5"
    line = f"fit plain.csv --model 'mixture(exponential, exponential)' {known} --membership"
    first, *_, last = shell.json(line)["membership"]
    odds = np.array([10 * np.exp(-1 + 0.1), np.exp(-6 + 0.6)])  # a failure at 10, and survivors at 60
    assert [first["probabilities"][0], last["probabilities"][0]] == pytest.approx(odds / (1 + odds))
    assert "60 censored 5 0.004 0.996" in shell.ok(line).words


def test_the_fraction_that_can_ever_fail_is_stated_beside_an_infinite_life(shell):
    line = "fit plain.csv --model 'LimitedFailure(model=Weibull())' --prior fraction=0.6 --draws 1000"
    assert "F(inf)" not in shell.json(line)["answers"]
    answers = shell.json(f"{line} --b-life 70")["answers"]
    assert answers["B70"]["low"] is None
    assert answers["F(inf)"]["median"] == pytest.approx(0.6)


def test_compare_tries_more_models_where_there_are_more_failures(shell):
    shell.ok("simulate --truth shape=2 --truth scale=9 --scheme Complete --units 12 --output test.csv")
    few, many = (set(shell.json(f"compare {name}.csv")["ranking"]) for name in ("plain", "test"))
    assert few == {"exponential", "weibull", "lognormal", "log-logistic", "gamma"}
    assert many - few == {"frechet", "shifted(weibull)"}


def test_a_forecast_is_printed_and_recorded(shell):
    line = "fit plain.csv --model exponential --forecast 30 --periods 2"
    first, second = shell.json(line)["forecast"]["periods"]
    lasting = (1 + np.array([30, 60]) / 462) ** -5
    assert [first["expected"], second["total_expected"]] == pytest.approx(5 * (1 - lasting), 0.005)
    assert "30 to 60" in shell.ok(line).out


def test_hpd_is_one_flag_away(shell):
    line = "fit plain.csv --model exponential --require 'rate < 1'"
    usual, shortest = shell.json(line), shell.json(f"{line} --hpd")
    assert usual["answers"]["rate"]["high"] == usual["summary"]["rate"]["eti_high"]
    assert shortest["answers"]["rate"]["high"] == usual["summary"]["rate"]["hpd_high"]
    assert "equal-tailed" not in shell.ok(f"{line} --hpd").words
    assert "HPD" not in shell.ok(line).words


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("plain.csv --model shifted", "shifted(weibull)"),
        ("plain.csv --model 'mixture(weibull)'", "two to four"),
        ("plain.csv --model 'weibull(2)'", "--prior"),
        ("plain.csv --model weibull,gamma", "one for each cause"),
        ("plain.csv --prior location=3", "needs a threshold"),
        ("plain.csv --model 'mixture(weibull, weibull)' --prior 'shape[3]=1'", "Write it as shape[2]"),
        ("causes.csv --model a=weibull,b=lognormal --prior 'sigma[a]=1'", "Write it as sigma[b]"),
        ("causes.csv --model a=weibull", "'b'"),
        ("masked.csv --by-cause", "--masked"),
        ("plain.csv --vary scale", "--group-column"),
        ("plain.csv --group A", "--vary or --batches"),
        ("designs.csv --group-column design --group C", "Choose from: A, B"),
        ("designs.csv --group-column design --vary colour", "Choose from: shape, scale"),
        ("designs.csv --group-column design --vary scale --batches", "Choose one"),
        ("plain.csv --interaction", "--link"),
        ("oven.csv --link arrhenius --use 25 --interaction", "two stresses"),
        ("two.csv --link heat=log-linear --link load=log-linear --use 1", "heat=...,load=..."),
        ("two.csv --link heat=log-linear --link heat=eyring --use 1", "given twice"),
        ("two.csv --link warmth=log-linear --use 1", "warmth"),
        ("two.csv --stress-column heat --stress-column load --link log-linear --use 1", "--link volts="),
        ("two.csv --stress-column heat --stress-column load --link heat=log-linear --use 1", "'load'"),
        (f"two.csv {TWO} --stress 60", "'heat' is missing"),
        (f"two.csv {TWO} --stress heat=373,load=2", "If you meant kelvins"),
        ("oven.csv --link arrhenius --use 25 --stress 'ramp(1)'", "ramp(start, rate)"),
        ("plain.csv --changes 'AtFailures(3, 2)'", "increasing"),
        ("times.csv --forecast 10", "no survivor"),
        ("plain.csv --periods 3", "--forecast"),
        ("plain.csv --forecast 5 --periods 0", "--periods must be at least 1"),
        ("plain.csv --membership", "--model"),
        ("plain.csv --title Seals", "--report"),
        ("plain.csv --hpd --side lower", "two ends"),
    ],
)
def test_an_error_names_its_cause_in_the_command_lines_terms(shell, line, words):
    message = shell.error(f"fit {line} --draws 500")
    assert words in message
    assert not any(python in message for python in ("bl.", "priors.", "=True"))


def test_a_message_leaves_users_text_as_it_is(shell):
    assert "'units= bl.fit ordered=True'" in shell.error(
        ["fit", "designs.csv", "--group-column=design", "--group", "units= bl.fit ordered=True"]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "label", "case"),
    [
        (
            "alt_glass_capacitors.csv --link celsius=arrhenius --link volts=inverse-power "
            "--use celsius=150,volts=200",
            "B10",
            "glass capacitors, two stresses",
        ),
        ("groups_snubber.csv --group-column design", "B10[New] / B10[Old]", "snubbers, a common shape"),
    ],
)
def test_real_tests_become_a_report_in_one_command(shell, shared, line, label, case):
    cases = json.loads((shared / "reference" / "models.json").read_text())
    [expected] = [own["expected"] for own in cases if own["name"] == case]
    reference = expected["life_quantile(0.1)"] if label == "B10" else list(expected.values())[-1]
    answer = shell.json(f"fit {shared}/data/public/{line} --report out.html")["answers"][label]
    assert answer["median"] == pytest.approx(reference["median"], 0.05)  # the reference's priors are others
    assert answer["text"] in Path("out.html").read_text(encoding="utf-8")
