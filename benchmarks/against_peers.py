"""A whole posterior with its summary against the point estimates of other libraries.

Every fit starts from plain arrays and gives the Weibull's shape, on which all must agree.
"""

from functools import partial

import lifelines
import numpy as np
import pandas as pd
import samples
import surpyval
from reliability import Fitters
from scipy import stats
from timing import Row, attempt, in_turns, once, peak_megabytes, shown

import bayeslife as bl

_QUIET = {"show_probability_plot": False, "print_results": False}
LINKED = bl.Accelerated(bl.Weibull(), link=bl.LogLinear(), use=0)


def posterior(model, time, failed, label="shape", **columns):
    """The shape's 95% interval."""
    post = bl.fit(model, bl.LifeData(time, failed, **columns), seed=1)
    if not post.diagnostics.ok:
        raise RuntimeError(f"The fit is poor, so its time means nothing: {post.diagnostics}")
    return post.summary().loc[label]


def race(name, ours, peers, limit=1, aim=None):
    """`ours` gives the shape's row of a summary, and each of `peers` its estimate."""
    row, times = ours(), {}
    for library, peer in peers.items():
        times[library] = once(partial(check, row, library, peer))
        if times[library] < 1:  # the first call may have loaded something
            times[library] = once(peer)
    best = min(times, key=times.get)
    own, theirs = in_turns(ours, peers[best])
    detail = f"{shown(own)} against {shown(theirs)} ({best})"
    return Row(f"Posterior against the fastest MLE: {name}", detail, theirs / own, limit, aim)


def check(row, library, peer):
    if not row["eti_low"] < peer() < row["eti_high"]:
        raise RuntimeError(f"{library} and bayeslife disagree, so their times do not compare.")


def by_reliability(fitter, time, failed):
    return fitter(time[failed], time[~failed], **_QUIET)


def censored(size, limit, aim):
    time, failed = samples.randomly_censored(size)
    peers = {
        "SurPyval": lambda: surpyval.Weibull.fit(time, c=1 - failed).params[1],
        "reliability": lambda: by_reliability(Fitters.Fit_Weibull_2P, time, failed).beta,
        "lifelines": lambda: lifelines.WeibullFitter().fit(time, failed).rho_,
    }
    if size <= 10_000:  # beyond that it takes far longer than the others
        peers["SciPy"] = lambda: stats.weibull_min.fit(
            stats.CensoredData(time[failed], right=time[~failed]), floc=0
        )[0]
    return race(f"Weibull, {size:,} rows", partial(posterior, bl.Weibull(), time, failed), peers, limit, aim)


def memory(size=1_000_000):
    peak = peak_megabytes(partial(posterior, bl.Weibull(), *samples.randomly_censored(size)))
    return Row(f"Peak memory, {size:,} rows", "besides the two input arrays", peak, 300, 100, True, "MB")


def intervals(size=100_000):
    seen, found = samples.inspected(size)
    peers = {
        "SurPyval": lambda: surpyval.Weibull.fit(xl=seen, xr=found).params[1],
        "lifelines": lambda: lifelines.WeibullFitter().fit_interval_censoring(seen, found).rho_,
    }
    ours = partial(posterior, bl.Weibull(), found, np.ones(size, bool), last_seen=seen)
    return race(f"{size:,} distinct intervals", ours, peers, aim=10)


def stresses(size=10_000):
    time, failed, stress = samples.stressed(size)

    def by_lifelines():
        table = pd.DataFrame({"time": time, "failed": failed, "stress": stress})
        return np.exp(lifelines.WeibullAFTFitter().fit(table, "time", "failed").params_["rho_"].item())

    peers = {
        "SurPyval": lambda: surpyval.WeibullAFT.fit(x=time, Z=stress[:, None], c=1 - failed).params[1],
        "lifelines": by_lifelines,
    }
    ours = partial(posterior, LINKED, time, failed, stress=stress)
    return race(f"{size:,} distinct stresses", ours, peers, aim=10)


def posterior_under_profiles(time, failed, starts, stress):
    return posterior(LINKED, time, failed, stress=[bl.Profile.steps(starts[1:], own) for own in stress])


def profiles(size=2000):
    time, failed, starts, stress = data = samples.under_profiles(size)

    def by_surpyval():
        unit, segment = np.nonzero(starts < time[:, None])
        end = np.minimum(np.append(starts[1:], np.inf)[segment], time[unit])
        ends_in_failure = failed[unit] & (end == time[unit])
        return surpyval.WeibullAFT.fit_tvc(
            unit, starts[segment], end, 1 - ends_in_failure, stress[unit, segment, None]
        ).params[1]

    ours = partial(posterior_under_profiles, *data)
    return race(f"{size:,} profiles of {len(starts)} steps", ours, {"SurPyval": by_surpyval})


def batches(count=20):
    """For a Weibull, normal log scales are a lognormal frailty."""
    time, failed, batch = samples.in_batches(count)
    frailty = surpyval.Frailty(surpyval.Weibull, family="lognormal")
    peers = {"SurPyval": lambda: frailty.fit(time, c=1 - failed, groups=batch).dist_params[1]}
    ours = partial(posterior, bl.Batches(bl.Weibull()), time, failed, group=batch)
    return race(f"{count} batches of 10", ours, peers)


def threshold(size=200):
    time, failed = samples.with_threshold(size)
    peers = {
        "SurPyval": lambda: surpyval.Weibull.fit(time, c=1 - failed, offset=True).params[1],
        "reliability": lambda: by_reliability(Fitters.Fit_Weibull_3P, time, failed).beta,
    }
    return race(f"threshold, {size} units", partial(posterior, bl.Shifted(bl.Weibull()), time, failed), peers)


def limited_failure(size=200):
    time, failed = samples.partly_immune(size)
    peers = {
        "SurPyval": lambda: surpyval.Weibull.fit(time, c=1 - failed, lfp=True).params[1],
        "reliability": lambda: by_reliability(Fitters.Fit_Weibull_DS, time, failed).beta,
    }
    ours = partial(posterior, bl.LimitedFailure(bl.Weibull()), time, failed)
    return race(f"limited failure, {size} units", ours, peers)


def mixture(size=200):
    time, failed = samples.of_two_kinds(size)

    def by_surpyval():
        fitted = surpyval.MixtureModel(surpyval.Weibull, 2)
        fitted = fitted.fit(time, c=1 - failed) or fitted
        return min(fitted.params.tolist())[1]

    peers = {
        "SurPyval": by_surpyval,
        "reliability": lambda: by_reliability(Fitters.Fit_Weibull_Mixture, time, failed).beta_1,
    }
    ours = partial(posterior, bl.Mixture([bl.Weibull(), bl.Weibull()]), time, failed, "shape[1]")
    return race(f"two-Weibull mixture, {size} units", ours, peers)


def rows():
    for size, limit, aim in ((40, 3, 10), (10_000, 3, 10), (1_000_000, 10, 30)):
        yield from attempt(censored, size, limit, aim)
    for measure in (memory, intervals, stresses, profiles, batches, threshold, limited_failure, mixture):
        yield from attempt(measure)
