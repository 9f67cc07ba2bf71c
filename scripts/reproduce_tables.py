"""Rows of the sources' simulation tables, computed again at 5,000 replications.

    python scripts/reproduce_tables.py [--replications 5000] [--full] [PART OF A TITLE ...]

docs/published-tables.md quotes from its output. A figure is marked where it lies further from the printed one
than three standard errors of their difference, allowing for the printed rounding.
"""

import argparse
import math
import warnings
from typing import Any, NamedTuple

import bayeslife as bl
from bayeslife import priors

FIGURES = ("average", "mse", "coverage", "length")
GIVEN = "failure_in_each_step"
VAGUE = priors.Gamma(0.0001, 0.0001)


class Case(NamedTuple):
    """`printed` holds, by quantity and method, the figures as printed, with a dash where there is none."""

    title: str
    settings: dict[str, Any]
    printed: dict[tuple[Any, str], str]
    their_replications: int = 5000
    slow: bool = False  # whether it goes test by test, and so gets a tenth of the replications


def shifted(scale: float) -> dict[str, Any]:
    truth = {"location": 0, "scale": scale}
    return {"model": bl.ShiftedExponential(), "scheme": bl.HybridII(16, 1.5), "units": 20, "truth": truth}


def progressive() -> dict[str, Any]:
    scheme = bl.ProgressiveI([5, 10], [16])
    return {"model": bl.Exponential(), "scheme": scheme, "units": 20, "truth": {"scale": 6}, "given": GIVEN}


def ordered_exponential(units: int, change: float, stop: float) -> dict[str, Any]:
    model = bl.StepStress(bl.Exponential(rate=priors.Gamma(0, 0)), [change], ordered=True)
    return {
        "model": model,
        "scheme": bl.TypeI(stop),
        "units": units,
        "truth": {"scale": [12, 4.5]},
        "given": GIVEN,
    }


def weibull_steps(ordered: bool) -> dict[str, Any]:
    model = bl.StepStress(bl.Weibull(shape=VAGUE, rate=VAGUE), [0.8], ordered=ordered, rule="khamis_higgins")
    truth = {"shape": 2, "rate": [1 / 1.2, 1 / 0.45]}
    return {"model": model, "scheme": bl.TypeI(1.4), "units": 50, "truth": truth, "given": GIVEN}


def two_causes(scheme: Any, units: int) -> dict[str, Any]:
    model, truth = bl.CompetingRisks(bl.StepStress(bl.Exponential(), [3])), {"scale": {1: [6, 3], 2: [12, 6]}}
    return {"model": model, "scheme": scheme, "units": units, "truth": truth, "given": GIVEN}


def paretos(strength: float, stress: float, estimator: Any = "mean") -> dict[str, Any]:
    model = bl.StressStrength(strength=bl.InversePareto(shape=VAGUE), stress=bl.InversePareto(shape=VAGUE))
    truth = {"strength.shape": strength, "stress.shape": stress}
    return {"model": model, "scheme": bl.Complete(), "units": 20, "truth": truth, "estimator": estimator}


HAN_WIDTHS = {("scale[1, 1]", "wald"): "- - - 6.933", ("scale[2, 1]", "wald"): "- - - 3.602"}
CASES = [
    Case(
        "Ganguly 2.2: two-parameter exponential, scale 5, 20 units, hybrid Type-II at 16 failures and 1.5",
        shifted(5),
        {("location", "wald"): "0.253 0.1286 - -"},
        10_000,
    ),
    Case(
        "Ganguly 2.2: the bias-reduced estimate",
        shifted(5) | {"estimator": "bias_reduced"},
        {("location", "wald"): "0.019 0.0686 - -"},
        10_000,
    ),
    Case(
        "Ganguly 2.3: the same with scale 1",
        shifted(1),
        {("scale", "exact"): "- - 95.35 1.14"},
        10_000,
        slow=True,
    ),
    Case(
        "Ganguly 3.1 to 3.3: gamma and uniform priors, 15 units, hybrid Type-I at 10 failures and 0.1",
        {
            "model": bl.ShiftedExponential(rate=priors.Gamma(2, 0.1), location=priors.Uniform(-100, 100)),
            "scheme": bl.HybridI(10, 0.1),
            "units": 15,
            "truth": {"location": 0, "rate": 10},
        },
        {
            ("location", "eti"): "-0.00039 0.0000 94.88 0.028",
            ("rate", "eti"): "11.97 19.9217 94.88 14.530",
            ("B90", "eti"): "0.24 0.0071 94.74 0.326",
        },
    ),
    Case(
        "Ganguly 4.1 and 4.3: ordered exponential steps, 10 units, change at 5, stop at 6",
        ordered_exponential(10, 5, 6),
        {
            ("rate[1]", "eti"): "0.090 0.0018 96.40 0.169",
            ("rate[1]", "hpd"): "- - 95.46 0.158",
            ("rate[2]", "eti"): "0.267 0.0223 99.22 0.680",
            ("rate[2]", "hpd"): "- - 99.44 0.594",
        },
    ),
    Case(
        "Ganguly 4.3: the same with 20 units, change at 7, stop at 10",
        ordered_exponential(20, 7, 10),
        {
            ("rate[1]", "eti"): "- - 96.18 0.107",
            ("rate[1]", "hpd"): "- - 96.06 0.104",
            ("rate[2]", "eti"): "- - 95.34 0.336",
            ("rate[2]", "hpd"): "- - 92.82 0.317",
        },
    ),
    Case(
        "Ganguly 4.5: the credible set in that design",
        ordered_exponential(20, 7, 10),
        {(("ratio[1]", "rate[2]"), "hpd"): "- - 93.00 -"},
        slow=True,
    ),
    Case(
        "Ganguly 5.2 to 5.5: ordered two-parameter exponential steps, 50 units to failure, change at 3.5",
        {
            "model": bl.StepStress(bl.ShiftedExponential(location=priors.Flat()), [3.5], ordered=True),
            "scheme": bl.Complete(),
            "units": 50,
            "truth": {"location": 0, "scale": [12, 4.5]},
            "given": GIVEN,
        },
        {
            ("location", "eti"): "-0.020 0.067 94.10 1.030",
            ("scale[1]", "eti"): "13.078 22.031 94.86 16.590",
            ("scale[1]", "hpd"): "- - 93.66 15.148",
            ("scale[2]", "eti"): "4.718 0.634 94.56 3.089",
            ("scale[2]", "hpd"): "- - 94.92 2.991",
            ("scale[2]", "wald"): "4.480 0.537 93.34 2.891",
        },
    ),
    Case(
        "Ganguly 6.1 to 6.3: Weibull steps, 50 units, change at 0.8, stop at 1.4",
        weibull_steps(ordered=False),
        {("shape", "eti"): "2.091 0.1890 94.98 1.607", ("shape", "hpd"): "- - 94.92 1.590"},
    ),
    Case(
        "Ganguly 6.8 to 6.10: the same with the order restriction",
        weibull_steps(ordered=True),
        {("shape", "eti"): "2.250 0.2350 76.32 1.229", ("shape", "hpd"): "- - 75.68 1.121"},
    ),
    Case(
        "Han 2.1 and 2.2: exponential, 20 units, 16 removed at 5, stop at 10",
        progressive(),
        {("scale", "wald"): "- - 92.8 7.740"},
        1000,
    ),
    Case(
        "Han 2.1 and 2.2: the exact interval in that design",
        progressive(),
        {("scale", "exact"): "- - 95.8 8.101"},
        1000,
        slow=True,
    ),
    Case(
        "Han 4.7: two causes, 40 units, change at 3, Type-II at 30 failures",
        two_causes(bl.TypeII(30), 40),
        HAN_WIDTHS,
        1000,
    ),
    Case(
        "Han 4.7: the same printed figures, against a test that runs until all 40 have failed",
        two_causes(bl.Complete(), 40),
        HAN_WIDTHS,
        1000,
    ),
    Case(
        "Han 5.1 and 5.2: two causes, 15 units, change at 3, stop at 6",
        two_causes(bl.TypeI(6), 15),
        {("scale[1, 1]", "wald"): "- - 90.8 14.143", ("scale[2, 1]", "wald"): "- - 89.5 8.652"},
        1000,
    ),
    Case(
        "Kumar 4.2 and 4.3: inverse Pareto stress and strength, 20 failures of each, reliability 0.75",
        paretos(1.5, 0.5),
        {
            ("reliability", "hpd"): "0.7395 0.0040 96.8 0.2615",
            ("reliability", "wald"): "0.7439 0.0040 99.3 0.5177",
        },
        1000,
    ),
    *(
        Case(
            f"Kumar {number}: reliability {shapes[0] / 2:g}, general entropy loss with q = {q}",
            paretos(*shapes, bl.losses.GeneralEntropy(q)),
            {("reliability", "hpd"): f"{printed} - -"},
            1000,
            slow=True,
        )
        for number, shapes, q, printed in (
            ("4.2", (1.5, 0.5), 1, "0.7343 0.0043"),
            ("4.2", (1.5, 0.5), -2, "0.7439 0.0034"),
            ("4.4", (0.5, 1.5), -1, "0.2602 0.0034"),
            ("4.4", (0.5, 1.5), 1, "0.2450 0.0033"),
        )
    ),
]


def compared(found: Any, figure: str, printed: str, theirs_to_ours: float) -> str:
    if printed == "-":
        return ""
    unit = 100 if figure == "coverage" else 1
    ours, error = (unit * float(found[name]) for name in (figure, f"{figure}_se"))
    rounding = 0.5 * 10.0 ** -len(printed.partition(".")[2])
    agrees = abs(ours - float(printed)) <= 3 * error * math.sqrt(1 + theirs_to_ours) + rounding
    digits = max(0, 1 - math.floor(math.log10(error))) if error > 0 else 0
    text = f"{ours:.{digits}f} ± {error:.{digits}f}" if math.isfinite(ours) else str(ours)
    return f"{text} ({printed})" if agrees else f"**{text} ({printed})**"


def table(case: Case, replications: int, workers: int | None = None) -> str:
    quantities, methods = (list(dict.fromkeys(column)) for column in zip(*case.printed, strict=True))
    with warnings.catch_warnings():
        # What bears on a printed figure is reported below.
        warnings.simplefilter("ignore", bl.BayesLifeWarning)
        found = bl.study(
            **case.settings,
            quantities=quantities,
            methods=methods,
            replications=replications,
            seed=1,
            workers=workers,
        )
    lines = [
        f"### {case.title}",
        "",
        "| Quantity | Method | Average | MSE | Coverage, % | Length |",
        "|---" * 6 + "|",
    ]
    lacking = 0
    for (quantity, method), printed in case.printed.items():
        label = quantity if isinstance(quantity, str) else " & ".join(quantity)
        own, ratio = found.sel({"quantity": label, "method": method}), replications / case.their_replications
        cells = [compared(own, *entry, ratio) for entry in zip(FIGURES, printed.split(), strict=True)]
        lines.append(f"| `{label}` | {method} | {' | '.join(cells)} |")
        lacking += int(own["no_estimate"]) * (printed.split()[-1] != "-")
    notes = [f"{replications:,} replications"]
    notes += [f"{float(found['discarded']):.1%} of the tests discarded"] * (found["discarded"].item() > 0.001)
    notes += [f"{lacking:,} intervals lacking"] * (lacking > 0)
    return "\n".join([*lines, "", f"{'; '.join(notes)}.", ""])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Compute rows of the sources' simulation tables again.")
    parser.add_argument("titles", nargs="*", help='parts of the titles wanted, such as "Han" or "Ganguly 6"')
    parser.add_argument("--replications", type=int, default=5000)
    parser.add_argument("--full", action="store_true", help="give the slow rows all their replications too")
    parser.add_argument("--workers", type=int, help="how many processes; by default one for each core")
    arguments = parser.parse_args()
    for case in CASES:
        if any(part in case.title for part in arguments.titles or [""]):
            print(
                table(
                    case,
                    arguments.replications // (10 if case.slow and not arguments.full else 1),
                    arguments.workers,
                ),
                flush=True,
            )
