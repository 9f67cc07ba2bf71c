"""`--check`: the same posterior by the other sampler."""

from __future__ import annotations

from bayeslife.arguments import tail_levels
from bayeslife.cli.options import Options
from bayeslife.display.document import Aside, Part, Section, Table
from bayeslife.errors import warn
from bayeslife.fitting.comparison import SamplerComparison, compare_posteriors
from bayeslife.fitting.fit import fit
from bayeslife.posterior.posterior import Posterior
from bayeslife.wording import figure

_HEADER = [
    "",
    "median\nimportance",
    "median\nNUTS",
    "gap at\nmedian",
    "lower\nend",
    "upper\nend",
    "NUTS\nR-hat",
]


def check_part(posterior: Posterior, options: Options) -> Part:
    """The fit that is printed is one of the two compared, so that the verdict is about it."""
    by_nuts = options.method == "nuts"
    method = "importance" if by_nuts else "nuts"
    other = fit(posterior.model, posterior.data, method=method, draws=options.draws, seed=options.seed)  # type: ignore[arg-type]
    importance, nuts = (other, posterior) if by_nuts else (posterior, other)
    comparison = compare_posteriors(importance, nuts, (0.5, *tail_levels(options.prob, "both")))
    if not comparison.agree:
        warn(comparison.verdict)
    runs = {
        own.method: {name: getattr(own, name) for name in ("ess", "r_hat", "divergences", "seconds", "ok")}
        for own in (importance.diagnostics, nuts.diagnostics)
    }
    record = {"agree": comparison.agree, "verdict": comparison.verdict, "limit": comparison.limit, **runs}
    return Part([_section(comparison)], {"check": record | {"table": comparison.table.to_dict("index")}})


def _section(comparison: SamplerComparison) -> Section:
    rows = [
        [
            str(label),
            figure(row["median_importance"]),
            figure(row["median_nuts"]),
            *(f"{row[gap]:.1f}" for gap in ("z_median", "z_low", "z_high")),
            f"{row['r_hat']:.3f}",
        ]
        for label, row in comparison.table.iterrows()
    ]
    speeds = [
        f"{own}. It took {figure(own.seconds, 2)} s: "
        f"{figure(own.ess / own.seconds, 3)} effective draws a second."
        for own in (comparison.importance.diagnostics, comparison.nuts.diagnostics)
    ]
    key = Aside("A gap is NUTS minus importance sampling, in Monte Carlo standard errors.")
    return Section("Check by a second sampler", [Table(_HEADER, rows), key, *speeds, comparison.verdict])
