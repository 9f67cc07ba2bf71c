"""Simulation-based calibration, and the coverage of the default priors.

    python scripts/calibration.py            the tables of docs/calibration.md

If the truth is drawn from the prior and the data from the truth, the posterior probability below the truth
is uniform. Any fault in the likelihood, the sampler or the simulation breaks that.
"""

import argparse
import warnings

import numpy as np
from calibration_models import FAMILIES, MODELS, RATE, WRAPPED
from scipy import stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.lifetimes.structure import Structure
from bayeslife.simulation.layout import design_of, runs_of
from bayeslife.simulation.simulate import run_tests

SCHEMES = {
    "fixed time": bl.TypeI(1.2),
    "hybrid": bl.HybridII(8, 0.8),
    "progressive": bl.ProgressiveII("1*10"),
    "adaptive": bl.AdaptiveProgressive("1*10", 0.4),
}
# The same data fitted with the shape's prior moved by one of its standard deviations.
WRONG = bl.Weibull(shape=priors.LogNormal(0.8, 0.4), rate=RATE)


def ranks(case, scheme, replications, seed, *, fitted=None, **options):
    """The posterior probability below the truth, by (replication, variable)."""
    rng, runs = (
        np.random.default_rng(seed),
        runs_of(case.model, SCHEMES[scheme], case.units, case.inspections),
    )
    structure = Structure(case.model, design_of(runs))
    values = structure.from_priors(lambda: rng.random((replications, 1)))
    tests = run_tests(structure, values, runs, replications, rng, new_batches=False)
    labels, found = [label for label in structure.variables if label.name != "mean_life"], []
    with warnings.catch_warnings(action="ignore", category=bl.BayesLifeWarning):
        for index in range(replications):
            data = case.seen(tests.data(index), rng)
            post = bl.fit(fitted or case.model, data, seed=rng, **{"draws": 1000, **options})
            own = {label: value[index] if np.ndim(value) else value for label, value in values.items()}
            truth = structure.evaluate(post.source.problem.relabelled(own), labels)
            found.append([post[label].prob_below(value.plain().item()) for label, value in truth.items()])
    return np.array(found)


def p_value(found):
    """The least Kolmogorov-Smirnov p-value over the variables, times their number."""
    return min(1.0, found.shape[1] * stats.kstest(found, "uniform", axis=0).pvalue.min())


def calibration_table(replications):
    print(f"| Model | {' | '.join(SCHEMES)} |\n|---{'|---' * len(SCHEMES)}|")
    for row, name in enumerate(MODELS):
        cells = [
            p_value(ranks(MODELS[name], scheme, replications, [row, column]))
            for column, scheme in enumerate(SCHEMES)
        ]
        print(f"| {name} | {' | '.join(f'{cell:.2f}' for cell in cells)} |", flush=True)
    cells = [p_value(ranks(MODELS["Weibull"], scheme, replications, 0, fitted=WRONG)) for scheme in SCHEMES]
    print(f"| negative control: Weibull, wrong prior | {' | '.join(f'{cell:.0e}' for cell in cells)} |\n")


def families_table(replications):
    print("| Family | p |\n|---|---|")
    for row, (name, case) in enumerate(FAMILIES.items()):
        print(f"| {name} | {p_value(ranks(case, 'hybrid', replications, row)):.2f} |", flush=True)
    print()


def wrappers_table(replications):
    print(f"| Kind of model | {' | '.join(WRAPPED)} |\n|---{'|---' * len(WRAPPED)}|")
    for row, kind in enumerate(WRAPPED["Weibull"]):
        cells = [p_value(ranks(cases[kind], "fixed time", replications, row)) for cases in WRAPPED.values()]
        print(f"| {kind} | {' | '.join(f'{cell:.2f}' for cell in cells)} |", flush=True)
    print()


def nuts_table(replications):
    print("| Model, by NUTS | Scheme | p |\n|---|---|---|")
    for name, scheme in (
        ("Weibull", "hybrid"),
        ("ordered steps with a location", "progressive"),
        ("accelerated lognormal", "adaptive"),
    ):
        found = ranks(MODELS[name], scheme, replications, 1, method="nuts")
        print(f"| {name} | {scheme} | {p_value(found):.2f} |", flush=True)
    print()


def coverage(model, truth, replications, quantities, **options):
    """Of 95% equal-tailed intervals under the default priors, with 6 failures among 30 units."""
    result = bl.study(
        model, bl.TypeII(6), units=30, truth=truth, replications=replications, methods=("eti",),
        estimator="median", quantities=quantities, seed=1, **options,
    )  # fmt: skip
    return result["coverage"].sel({"method": "eti"}).to_series()


def coverage_table(replications):
    print("| Model | Truth | Coverage |\n|---|---|---|")
    cases = [
        *((bl.Weibull(), {"shape": shape, "scale": 1}, ["shape"]) for shape in (0.7, 3.5)),
        *((bl.LogNormal(), {"sigma": sigma, "scale": 1}, ["sigma"]) for sigma in (0.3, 1.5)),
        (bl.StepStress(bl.Exponential(), [0.1], ordered=True), {"scale": [1, 0.4]}, ["scale[1]", "scale[2]"]),
        (
            bl.StepStress(bl.Weibull(), [0.4], ordered=True),
            {"shape": 2, "scale": [1.2, 0.5]},
            ["shape", "scale[1]"],
        ),
    ]
    for model, truth, labels in cases:
        covered = coverage(model, truth, replications, [*labels, "B10"]).items()
        cell = ", ".join(f"{label} {fraction:.1%}" for label, fraction in covered)
        print(f"| `{model!r}` | `{truth}` | {cell} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "tables", nargs="*", default=["importance", "families", "wrappers", "nuts", "coverage"]
    )
    for table in parser.parse_args().tables:
        {
            "importance": lambda: calibration_table(300),
            "families": lambda: families_table(300),
            "wrappers": lambda: wrappers_table(200),
            "nuts": lambda: nuts_table(100),
            "coverage": lambda: coverage_table(5000),
        }[table]()
