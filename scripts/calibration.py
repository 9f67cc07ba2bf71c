"""Simulation-based calibration, and the coverage of the default priors.

    python scripts/calibration.py            the tables of docs/calibration.md

If the truth is drawn from the prior and the data from the truth, the posterior probability below the truth
is uniform. Any fault in the likelihood, the sampler or the simulation breaks that.
"""

import argparse
import warnings

import numpy as np
from scipy import stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.lifetimes.structure import Structure
from bayeslife.simulation.layout import design_of, runs_of
from bayeslife.simulation.simulate import run_tests

SHAPE, SCALE, RATE = priors.LogNormal(0.4, 0.4), priors.LogNormal(0, 0.4), priors.Gamma(4, 4)
RATIO, SIGMA, LOCATION = priors.Beta(3, 2), priors.LogNormal(-0.4, 0.4), priors.Uniform(0, 0.3)
WEIBULL, CHANGE = bl.Weibull(shape=SHAPE, rate=RATE), [0.5]
LINK = bl.InversePower(slope=priors.Normal(1, 0.5))

MODELS = {
    "Weibull": WEIBULL,
    "two-parameter exponential": bl.ShiftedExponential(rate=RATE, location=LOCATION),
    "ordered exponential steps": bl.StepStress(
        bl.Exponential(rate=RATE), [0.4, 0.8], ordered=True, ratio=RATIO
    ),
    "ordered steps with a location": bl.StepStress(
        bl.ShiftedExponential(rate=RATE, location=LOCATION), CHANGE, ordered=True, ratio=RATIO
    ),
    "ordered Khamis-Higgins": bl.StepStress(
        WEIBULL, CHANGE, ordered=True, ratio=RATIO, rule="khamis_higgins"
    ),
    "Weibull steps, cumulative exposure": bl.StepStress(bl.Weibull(shape=SHAPE, scale=SCALE), CHANGE),
    "log-logistic steps with a link": bl.StepStress(
        bl.LogLogistic(shape=SHAPE, scale=SCALE), CHANGE, levels=[1, 2], link=LINK, use=1
    ),
    "accelerated lognormal": bl.Accelerated(bl.LogNormal(sigma=SIGMA, scale=SCALE), link=LINK, use=1),
    "gamma with a B10 prior": bl.Gamma(shape=SHAPE, scale=priors.BLife(0.1, priors.Range(0.05, 0.5))),
    "competing Weibulls": bl.CompetingRisks(WEIBULL, causes=["a", "b"]),
    "competing Weibulls, inspected": bl.CompetingRisks(WEIBULL, causes=["a", "b"]),
    "stress-strength": bl.StressStrength(
        strength=bl.InversePareto(shape=RATE), stress=bl.InversePareto(shape=RATE)
    ),
}
SCHEMES = {
    "fixed time": bl.TypeI(1.2),
    "hybrid": bl.HybridII(8, 0.8),
    "progressive": bl.ProgressiveII("1*10"),
    "adaptive": bl.AdaptiveProgressive("1*10", 0.4),
}
# The same data fitted with the shape's prior moved by one of its standard deviations.
WRONG = bl.Weibull(shape=priors.LogNormal(0.8, 0.4), rate=RATE)


def ranks(name, scheme, replications, seed, *, fitted=None, **options):
    """The posterior probability below the truth, by (replication, variable)."""
    model, rng = MODELS[name], np.random.default_rng(seed)
    units = {1: 20, 2: 20} if isinstance(model, bl.Accelerated) else 20
    runs = runs_of(model, SCHEMES[scheme], units, [0.3, 0.7] if "inspected" in name else None)
    structure = Structure(model, design_of(runs))
    values = structure.from_priors(lambda: rng.random((replications, 1)))
    tests, truth = (
        run_tests(structure, values, runs, replications, rng, new_batches=False),
        structure.evaluate(values),
    )
    found = []
    with warnings.catch_warnings(action="ignore", category=bl.BayesLifeWarning):
        for index in range(replications):
            post = bl.fit(fitted or model, tests.data(index), seed=rng, **{"draws": 1000, **options})
            found.append(
                [
                    post[label].prob_below(value.plain()[index, 0])
                    for label, value in truth.items()
                    if "mean_life" not in label
                ]
            )
    return np.array(found)


def p_value(found):
    """The least Kolmogorov-Smirnov p-value over the variables, times their number."""
    return min(1.0, found.shape[1] * stats.kstest(found, "uniform", axis=0).pvalue.min())


def calibration_table(replications):
    print(f"| Model | {' | '.join(SCHEMES)} |\n|---{'|---' * len(SCHEMES)}|")
    for row, name in enumerate(MODELS):
        cells = [
            p_value(ranks(name, scheme, replications, [row, column])) for column, scheme in enumerate(SCHEMES)
        ]
        print(f"| {name} | {' | '.join(f'{cell:.2f}' for cell in cells)} |", flush=True)
    cells = [p_value(ranks("Weibull", scheme, replications, 0, fitted=WRONG)) for scheme in SCHEMES]
    print(f"| negative control: Weibull, wrong prior | {' | '.join(f'{cell:.0e}' for cell in cells)} |\n")


def nuts_table(replications):
    print("| Model, by NUTS | Scheme | p |\n|---|---|---|")
    for name, scheme in (
        ("Weibull", "hybrid"),
        ("ordered steps with a location", "progressive"),
        ("accelerated lognormal", "adaptive"),
    ):
        print(
            f"| {name} | {scheme} | {p_value(ranks(name, scheme, replications, 1, method='nuts')):.2f} |",
            flush=True,
        )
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
        shares = coverage(model, truth, replications, [*labels, "B10"]).items()
        print(
            f"| `{model!r}` | `{truth}` | {', '.join(f'{label} {share:.1%}' for label, share in shares)} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tables", nargs="*", default=["importance", "nuts", "coverage"])
    for table in parser.parse_args().tables:
        {
            "importance": lambda: calibration_table(500),
            "nuts": lambda: nuts_table(200),
            "coverage": lambda: coverage_table(5000),
        }[table]()
