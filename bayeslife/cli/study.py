"""`bayeslife study`."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

from bayeslife.cli import options
from bayeslife.cli.design import design_part, plan_in_words, spelled
from bayeslife.cli.model import design_of, model_of
from bayeslife.cli.options import Command, Option, Options, one_of
from bayeslife.cli.output import collecting, show
from bayeslife.cli.syntax import build, parse
from bayeslife.display.document import Aside, Part, Section, Table
from bayeslife.wording import figure, percent

if TYPE_CHECKING:
    import xarray as xr

_INTERVALS = ("hpd", "eti", "exact", "gamma", "wald", "profile", "percentile", "bca")


def study(options: Options) -> None:
    """Simulate many tests, and see how estimates and intervals behave.

    Several --scheme or --units span a grid.
    """
    from bayeslife.studies import study as studies

    with collecting() as warned:
        model, sizes = model_of(options), options.units or [None]
        chosen = {"methods": options.interval, "quantities": options.quantity, "draws": options.draws}
        found = studies.study(
            model,
            options.scheme,
            units=sizes,
            **design_of(options),
            **{name: value for name, value in chosen.items() if value not in (None, [])},
            **{
                name: getattr(options, name)
                for name in ("replications", "estimator", "prob", "workers", "checkpoint")
            },
            given="failure_in_each_step" if options.failure_in_each_step else None,
        )
    grid = itertools.product(enumerate(options.scheme), enumerate(sizes))
    cells = [_cell(found.isel(scheme=i, units=j), scheme, units) for (i, scheme), (j, units) in grid]
    key = Aside(
        f"The average and the mean squared error are of {_estimates_in_words(options.estimator)}. "
        f"Intervals are at {percent(options.prob)}; se is the standard error of their coverage."
    )
    record = {
        "prob": options.prob,
        "estimator": found.attrs["estimator"],
        "designs": [cell.record for cell in cells],
    }
    sections = [*(cell.sections[0] for cell in cells), Section("Key", [key])]
    show([design_part(model, options), Part(sections, record)], warned(), options.json)


def _cell(found: xr.Dataset, scheme: Any, units: Any) -> Part:
    results = {
        quantity: {method: _entry(found, quantity, method) for method in found["method"].values.tolist()}
        for quantity in found["quantity"].values.tolist()
    }
    rows = [
        [f"{quantity} {method}", *_figures(entry)]
        for quantity, by_method in results.items()
        for method, entry in by_method.items()
    ]
    header = ["", "true", "average", "MSE", "length", "coverage", "se", "with no\nestimate"]
    discarded = float(found["discarded"])
    thrown = [f"{discarded:.1%} of the tests had an empty step, and were drawn again."] * (discarded > 0)
    record = {"scheme": spelled(scheme), "units": units, "discarded": discarded, "results": results}
    return Part([Section(plan_in_words(scheme, units), [Table(header, rows), *thrown])], record)


def _entry(found: xr.Dataset, quantity: str, method: str) -> dict[str, Any]:
    own = found.drop_vars("discarded").sel({"quantity": quantity, "method": method})
    return {str(name): value.item() for name, value in own.data_vars.items()}


def _figures(entry: dict[str, Any]) -> list[str]:
    sizes = [figure(entry[name]) for name in ("true_value", "average", "mse", "length")]
    percentages = [f"{entry[name]:.1%}".replace("nan%", "none") for name in ("coverage", "coverage_se")]
    return [*sizes, *percentages, f"{entry['no_estimate']:,}"]


def _estimator(text: str) -> Any:
    if "(" not in text:
        return one_of("mean", "median", "bias-reduced")(text)
    from bayeslife.posterior import losses

    first, *others = parse(text)
    kinds = {name: getattr(losses, name) for name in losses.__all__ if name != "Loss"}
    return build("loss", None if others else first.value, kinds)


def _estimates_in_words(estimator: Any) -> str:
    if estimator == "bias_reduced":
        return "the posterior mean for hpd and eti, and otherwise of the bias-reduced MLE"
    bayesian = (
        f"posterior {estimator}" if isinstance(estimator, str) else f"Bayes estimate under {estimator!r}"
    )
    return f"the {bayesian} for hpd and eti, and otherwise of the MLE"


_QUESTIONS = [
    Option(
        "--quantity",
        "NAME",
        'A label, a life such as B10, or "R(500)"; by default every variable.',
        repeat=True,
    ),
    Option(
        "--interval",
        "METHOD",
        f"One of {', '.join(_INTERVALS)}; by default the first two.",
        one_of(*_INTERVALS),
        repeat=True,
    ),
    Option(
        "--estimator",
        "WHICH",
        'The posterior mean or median, a loss such as "Linex(0.5)" or "GeneralEntropy(1)", or bias-reduced.',
        _estimator,
        default="mean",
    ),
    Option("--failure-in-each-step", None, "Count only tests with a failure of each cause in each step."),
    options.PROB,
]
_COMPUTATION = [
    options.replications(1000),
    options.DRAWS,
    options.SEED,
    options.WORKERS,
    Option("--checkpoint", "FILE", "Keep finished work here. The same command then resumes."),
    options.JSON,
]

command = Command(
    study,
    {
        "Model": [*options.MODEL, options.TRUTH.but(required=True)],
        "Test": [
            options.SCHEME.but(required=True, repeat=True),
            options.UNITS.but(repeat=True),
            options.INSPECTIONS,
        ],
        "Questions": _QUESTIONS,
        "Computation and output": _COMPUTATION,
    },
)
