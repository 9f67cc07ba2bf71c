"""The built-in families, models and links, by which saved files and the command line find them."""

from bayeslife.lifetimes import links
from bayeslife.lifetimes.families import extreme, fatigue, generalized_gamma, standard, whole_line
from bayeslife.lifetimes.models.accelerated import Accelerated
from bayeslife.lifetimes.models.batches import Batches
from bayeslife.lifetimes.models.competing_risks import CompetingRisks
from bayeslife.lifetimes.models.grouped import Grouped
from bayeslife.lifetimes.models.limited_failure import LimitedFailure
from bayeslife.lifetimes.models.mixture import Mixture
from bayeslife.lifetimes.models.shifted import Shifted
from bayeslife.lifetimes.models.step_stress import AtFailures, StepStress
from bayeslife.lifetimes.models.stress_strength import StressStrength

FAMILIES = (
    standard.Exponential,
    standard.ShiftedExponential,
    standard.Weibull,
    standard.LogNormal,
    standard.LogLogistic,
    standard.Gamma,
    standard.InversePareto,
    generalized_gamma.GeneralizedGamma,
    fatigue.BirnbaumSaunders,
    fatigue.InverseGaussian,
    extreme.Frechet,
    extreme.Gompertz,
    extreme.GeneralizedExponential,
    whole_line.Normal,
    whole_line.SmallestExtremeValue,
)
MODELS = (
    Accelerated,
    AtFailures,
    Batches,
    CompetingRisks,
    Grouped,
    LimitedFailure,
    Mixture,
    Shifted,
    StepStress,
    StressStrength,
)
LINKS = (links.Arrhenius, links.Eyring, links.InversePower, links.LogLinear)
