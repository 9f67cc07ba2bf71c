"""Compare `fit` with a dense grid that shares no code with it, on random problems.

    python scripts/audit.py --cache DIR                 problems 0 to 1,999
    python scripts/audit.py --start 500 --count 100     problems 500 to 599
    python scripts/audit.py --only 17                   one problem as Python, with both answers

A fit is right if, for each parameter and the B10 life, the grid's probabilities below its 2.5% and 97.5%
points are within 0.01 of those levels, and its log evidence, where the priors are proper, is within 0.1.

    warned            `diagnostics.ok` is false, whether or not the numbers are right. At most 2% may be.
    rightly rejected  an error, where the posterior is improper or reaches beyond floating point.
    wrongly rejected  any other error. None may be.
    silently wrong    not right, though `diagnostics.ok` is true. No other warning excuses it. None may be.
    no grid           the grid did not converge, so nothing was checked. Under 2% may be.

The exit status is 1 if any of those limits is passed.
"""

import argparse
import sys
from collections import Counter
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np
from audit_parts import verdict
from audit_parts.answer import cached_solve
from audit_parts.kinds import draw_problem
from audit_parts.posterior import Posterior

MOST_WARNED = MOST_WITHOUT_GRID = 0.02


class Result(NamedTuple):
    number: int
    kind: str
    description: str
    outcome: str
    reason: str


def audit_one(number, seed=0, cache=None):
    problem = draw_problem(number, seed)
    answer = cached_solve(problem, cache)
    fit = verdict.run_fit(problem, answer.quantiles, seed=number)
    description = f"{problem.family_name}, {problem.kind}, {problem.data.failures} failed"
    return Result(number, problem.kind, description, *verdict.judge(problem, answer, fit))


def audit(numbers, seed=0, cache=None, workers=1):
    """Yields a `Result` for each problem."""
    one = partial(audit_one, seed=seed, cache=cache)
    if workers == 1:
        yield from map(one, numbers)
    else:
        with Pool(workers) as pool:
            yield from pool.imap(one, numbers)


def failures(results):
    """A sentence for each limit that is passed."""
    counts = Counter(result.outcome for result in results)
    passed = {
        verdict.SILENTLY_WRONG: counts[verdict.SILENTLY_WRONG] > 0,
        verdict.WRONGLY_REJECTED: counts[verdict.WRONGLY_REJECTED] > 0,
        verdict.WARNED: counts[verdict.WARNED] > MOST_WARNED * len(results),
        verdict.NO_GRID: counts[verdict.NO_GRID] >= MOST_WITHOUT_GRID * len(results),
    }
    return [f"{outcome}: {counts[outcome]} of {len(results)}" for outcome in passed if passed[outcome]]


def print_report(results):
    print(f"{'':30}  problems  " + "  ".join(verdict.OUTCOMES))
    for kind in [*sorted({result.kind for result in results}), "all"]:
        counts = Counter(result.outcome for result in results if kind in (result.kind, "all"))
        cells = [f"{counts[outcome]:{len(outcome)}}" for outcome in verdict.OUTCOMES]
        print(f"{kind:30}  {counts.total():8}  " + "  ".join(cells))
    for outcome in [verdict.SILENTLY_WRONG, verdict.WRONGLY_REJECTED, verdict.WARNED, verdict.NO_GRID]:
        offenders = [result for result in results if result.outcome == outcome]
        if offenders:
            print(f"\n{outcome.capitalize()}:")
        for result in offenders:
            print(f"{result.number:6}  {result.description}: {result.reason}")


def show(number, seed, cache):
    """Prints one problem as Python, with both answers in comments, and gives its outcome."""
    problem = draw_problem(number, seed)
    posterior, answer = Posterior(problem), cached_solve(problem, cache)
    fit = verdict.run_fit(problem, answer.quantiles, seed=number)
    outcome, reason = verdict.judge(problem, answer, fit)

    notes = [f"Problem {number}, {problem.kind}: {outcome}. {reason}", f"Grid: {answer.status}"]
    if answer.status == "proper":
        notes[-1] += f", to {answer.tail_error:.4f} in a tail and {answer.evidence_error:.4f} in log evidence"
        notes.append(f"{'':20}{'fit':>14}{'grid':>14}   grid's probability below the fit's")
    for label in answer.quantiles:
        for level, value in zip(verdict.LEVELS, fit.quantiles.get(label, [np.nan] * 2), strict=True):
            with np.errstate(over="ignore"):
                exact = posterior.constrained(label, answer.quantile(label, level))
            probability = verdict.grid_probability(posterior, answer, label, value, level)
            notes.append(f"{label:12}{level:8.1%}{value:14.6g}{exact:14.6g}   {probability:.4f}")
    if answer.status == "proper" and problem.proper_priors:
        fitted = np.nan if fit.log_evidence is None else fit.log_evidence
        notes.append(f"{'log evidence':20}{fitted:14.3f}{answer.log_evidence:14.3f}")
    notes += [f"Warning: {text}" for text in fit.warnings]
    if fit.error:
        notes.append(fit.error)

    print(f"{problem.source()}\npost = bl.fit(model, data, seed={number})\n")
    print("\n".join(f"# {line}" for note in notes for line in note.splitlines()))
    return outcome


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=2000, help="how many problems")
    parser.add_argument("--start", type=int, default=0, help="the number of the first")
    parser.add_argument("--only", type=int, metavar="K", help="show problem K alone")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives other problems")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="a folder that keeps the grid's answers")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="how many processes")
    options = parser.parse_args(arguments)
    if options.count < 1 or options.workers < 1:
        parser.error("--count and --workers must be at least 1")
    if options.only is not None:
        outcome = show(options.only, options.seed, options.cache)
        return int(outcome not in (verdict.RIGHT, verdict.RIGHTLY_REJECTED))

    results = []
    numbers = range(options.start, options.start + options.count)
    for result in audit(numbers, options.seed, options.cache, options.workers):
        results.append(result)
        if len(results) % 100 == 0:
            print(f"{len(results)} of {options.count}", file=sys.stderr, flush=True)
    print_report(results)
    failed = failures(results)
    print("\nFailed. " + "; ".join(failed) if failed else "\nPassed.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
