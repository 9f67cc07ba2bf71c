"""A whole posterior summary of a censored Weibull against the point estimates of other libraries."""

import tracemalloc
import warnings
from functools import partial

import numpy as np
from scipy import stats
from timing import Row, seconds, shown

import bayeslife as bl

_GIVE_UP = 20  # a peer this many times slower than the fastest sits out the next size


def with_scipy(time, failed):
    return stats.weibull_min.fit(stats.CensoredData(time[failed], right=time[~failed]), floc=0)[0]


def with_lifelines(time, failed):
    from lifelines import WeibullFitter

    return WeibullFitter().fit(time, failed).rho_


def with_reliability(time, failed):
    from reliability.Fitters import Fit_Weibull_2P

    return Fit_Weibull_2P(time[failed], time[~failed], show_probability_plot=False, print_results=False).beta


def with_surpyval(time, failed):
    import surpyval

    return surpyval.Weibull.fit(time, c=(~failed).astype(int)).params[1]


def with_bayeslife(time, failed):
    return bl.fit(bl.Weibull(), bl.LifeData(time, failed), seed=1).summary().loc["shape", "median"]


def sample(size):
    """Randomly censored, so that every row is distinct."""
    rng = np.random.default_rng(1)
    life, watched = 1000 * rng.weibull(1.8, size), rng.uniform(300, 2500, size)
    return np.minimum(life, watched), life <= watched


def rows():
    peers = {
        "SciPy": with_scipy,
        "lifelines": with_lifelines,
        "reliability": with_reliability,
        "SurPyval": with_surpyval,
    }
    for size, repeats, turns, least in ((40, 11, 9, 3), (10_000, 5, 7, 2), (1_000_000, 1, 1, 2)):
        data, times = sample(size), {}
        with warnings.catch_warnings(action="ignore"):
            for name, peer in peers.items():
                if not np.isclose(peer(*data), with_bayeslife(*data), rtol=1 / np.sqrt(size)):
                    raise SystemExit(
                        f"{name} and bayeslife disagree at {size} rows, so their times do not compare."
                    )
                times[name] = seconds(partial(peer, *data), repeats)
            best = min(times, key=times.get)
            # In turns, so that a slow spell of the machine hits both.
            calls = [partial(fitter, *data) for fitter in (with_bayeslife, peers[best])]
            ours, theirs = np.median(
                [[seconds(call, repeats) for call in calls] for _ in range(turns)], axis=0
            )
        yield Row(
            f"Weibull summary against the fastest MLE, {size:,} rows",
            f"{shown(ours)} against {shown(theirs)} ({best})",
            theirs / ours,
            least,
            10,
        )
        peers = {
            name: peer
            for name, peer in peers.items()
            if size < 10_000 or times[name] < _GIVE_UP * times[best]
        }
    yield Row(
        "Peak memory at 1,000,000 rows",
        "above the two input arrays",
        peak_megabytes(lambda: with_bayeslife(*data)),
        300,
        100,
        True,
        "MB",
    )


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
