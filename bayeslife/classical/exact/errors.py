"""The refusal of an exact law, and the sizes past which it is given."""

from bayeslife.errors import BayesLifeError

# A law that is a single gamma, as under Type-II censoring, has no limit.
MOST_UNITS = 1000
MOST_UNITS_WITH_STEPS_OR_CAUSES = 300
MOST_SPLINE_CELLS = 3_000_000
MOST_LATTICE_PRODUCTS = 10**10
MOST_LATTICE_TICKS = 1000
_ALTERNATIVES = 'The other interval methods are "profile", "wald", "wald_log", "percentile" and "bca".'


class NoExactLawError(BayesLifeError):
    """The law of this estimate, or an interval from it, is not available. The message says why."""

    def __init__(self, cause: str = "", hint: str = "", shell: str | None = None) -> None:
        super().__init__(cause, f"{hint} {_ALTERNATIVES}".strip(), shell and f"{shell} {_ALTERNATIVES}")


def check_units(units: int, most: int) -> None:
    if units > most:
        raise NoExactLawError(
            f"The exact law of this kind of test is computed for up to {most:,} units, not {units:,}."
        )
