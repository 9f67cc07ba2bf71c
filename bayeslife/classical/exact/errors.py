"""The error where there is no exact distribution, and the sizes up to which one is computed."""

from bayeslife.errors import BayesLifeError

# A distribution that is a single gamma, as under Type-II censoring, has no limit.
MOST_UNITS = 1000
MOST_UNITS_WITH_STEPS_OR_CAUSES = 300
MOST_SPLINE_CELLS = 3_000_000
MOST_LATTICE_PRODUCTS = 10**10
MOST_LATTICE_TICKS = 1000


class NoExactLawError(BayesLifeError):
    """The distribution of this estimate, or an interval from it, is not available. The message says why."""


def check_units(units: int, most: int) -> None:
    if units > most:
        raise NoExactLawError(
            f"The exact distribution of this kind of test is computed for up to {most:,} units, not "
            f"{units:,}."
        )
