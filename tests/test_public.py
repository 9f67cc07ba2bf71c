"""The public names are a promise: this list may only grow."""

import subprocess
import sys

import bayeslife as bl

NAMES = """
    Accelerated AdaptiveProgressive Arrhenius BayesLifeError BayesLifeWarning CompetingRisks Complete
    Exponential Eyring Gamma GeneralizedHybridI GeneralizedHybridII HybridI HybridII ImproperPosteriorError
    InversePareto InversePower LifeData LogLinear LogLogistic LogNormal NoEstimateError Posterior
    Profile ProgressiveHybrid ProgressiveI ProgressiveII Quantity ShiftedExponential StepStress StressStrength
    TypeI
    TypeII UnifiedHybrid Weibull bayes_factor censored_potential compare compare_samplers datasets
    empirical_bayes fit from_arviz goodness_of_fit load losses mle operating_characteristics optimal_changes
    optimal_step plot predict predictive_check prior_predictive priors prob_ordered read simulate study
    to_pymc units_needed
    likelihood_ratio_test demonstration optimal_levels optimal_removals
    AtFailures Batches BirnbaumSaunders Family Frechet GeneralizedExponential GeneralizedGamma Gompertz
    Grouped InverseGaussian LimitedFailure Mixture Normal Shifted SmallestExtremeValue report
"""
MEMBERS = {
    "datasets": "Example load names",
    "losses": "AbsoluteError GeneralEntropy Linex Loss SquaredError",
    "plot": """credible_set criterion density hazard life_stress probability reliability samplers timeline
        weights forecast residuals""",
    "predict": "failures forecast life remaining_life test_end",
    "priors": "BLife Beta Dirichlet Flat Gamma InverseGamma LogNormal Normal Range StudentT Uniform",
    "LifeData": "causes concat from_censored groups scheme sel source to_frame",
    "Posterior": """acceleration credible_set derive draws failure_probability hazard labels life_quantile
        log_evidence log_evidence_error membership notes priors reliability save share summary to_arviz
        describe""",
    "Quantity": """estimate eti hpd hpd_set mcse mean median notes prob_above prob_below quantile sd sel
        summary""",
}


def test_the_public_names():
    assert sorted(bl.__all__) == sorted(NAMES.split())
    assert [name for name in bl.__all__ if not getattr(bl, name).__doc__] == []


def test_their_members():
    for owner, members in MEMBERS.items():
        holder = getattr(bl, owner)
        public = getattr(holder, "__all__", None) or [
            name for name in vars(holder) if not name.startswith("_")
        ]
        assert sorted(public) == sorted(members.split()), owner


def test_importing_every_name_and_fitting_load_nothing_heavy():
    script = """
import sys
from bayeslife import *
fit(Weibull(), datasets.load("xiong").data).summary()
print(*sorted({"arviz", "dask", "matplotlib", "pymc", "pytensor"} & set(sys.modules)))
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
