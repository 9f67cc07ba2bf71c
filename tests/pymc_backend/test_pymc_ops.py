"""PyTensor's versions of the special functions and SciPy priors: their values and gradients, far out too."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from scipy import special, stats

from bayeslife.numerics.ops import NUMPY
from bayeslife.pymc_backend.tensor_ops import TENSOR
from bayeslife.pymc_backend.tensor_priors import KERNELS

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def with_gradients(operation, ndim, count=1):
    inputs = [pt.tensor(shape=(None,) * ndim) for _ in range(count)]
    value = operation(*inputs)
    return pytensor.function(inputs, [value, *pytensor.grad(value.sum(), inputs)], mode=Mode("py", None))


def test_the_normal_tail_and_its_gradient():
    x = np.array([-1e6, -40, -25.001, -24.999, -3, -1e-9, 0, 1e-9, 3, 30, 40, 1e6])
    value, gradient = with_gradients(TENSOR.log_normal_cdf, 1)(x)
    assert value == pytest.approx(special.log_ndtr(x), rel=1e-11, abs=0)
    assert gradient == pytest.approx(
        np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2)), rel=1e-9, abs=1e-300
    )


@pytest.mark.parametrize("shape", [1e-3, 0.05, 0.7, 1.0, 3.0, 40.0, 500.0, 1e5])
def test_the_gamma_tail_and_its_gradients(shape):
    hazards = np.array([1e-200, 1e-12, 1e-3, 0.1, 0.69, 1, 2, 5, 30, 500])
    joint = np.log(shape + 1) + np.array([-1e-9, 1e-9])  # where the two tails meet
    log_x = np.r_[NUMPY.gamma_log_life(shape, hazards), joint, np.log(shape + 1) + 12]
    found = with_gradients(lambda a, b: -TENSOR.log_gamma_tail(a, b, True), 1, 2)(
        np.full_like(log_x, shape), log_x
    )
    hazard, step = -NUMPY.log_gamma_tail(shape, log_x, True), 1e-5 * min(shape, shape**0.5)
    above, below = (-NUMPY.log_gamma_tail(shape + sign * step, log_x, True) for sign in (1, -1))
    assert found[0] == pytest.approx(hazard, rel=1e-7, abs=0)
    assert found[1] == pytest.approx((above - below) / (2 * step), rel=1e-3, abs=0)
    assert found[2][:-1] == pytest.approx(
        np.exp(shape * log_x - np.exp(log_x) - special.gammaln(shape) + hazard)[:-1], rel=1e-5, abs=0
    )


@pytest.mark.parametrize("p", [1e-4, 0.1, 0.9])
def test_the_gamma_quantile_and_its_gradient(p):
    function = with_gradients(lambda shape: TENSOR.gamma_log_life(shape, -np.log1p(-p)), 0)
    for shape in [0.03, 0.4, 1.0, 2.5, 77.0, 1e6]:
        below, here, above = np.log(stats.gamma.ppf(p, shape * (1 + np.array([-1e-5, 0, 1e-5]))))
        value, gradient = function(shape)
        assert value == pytest.approx(here, rel=1e-7, abs=1e-8)
        assert gradient == pytest.approx((above - below) / (2e-5 * shape), rel=1e-5)


def test_the_sum_of_logs_has_its_gradient_at_a_tie_and_beside_nothing():
    value, first, second = with_gradients(TENSOR.log_add, 1, 2)([1.0, -1e30, 2.0], [1.0, 3.0, -np.inf])
    assert value == pytest.approx([1 + np.log(2), 3, 2])
    assert (first.tolist(), second.tolist()) == ([0.5, 0, 1], [0.5, 1, 0])


@pytest.mark.parametrize("name", KERNELS)
def test_each_scipy_prior(name):
    law = getattr(stats, name)
    frozen = law(*[0.7, 2.5][: law.numargs], 1.5, 3.0)
    x = frozen.ppf([0.01, 0.3, 0.8, 0.99])
    value, gradient = with_gradients(lambda x: TENSOR.scipy_log_density(frozen, x), 1)(x)
    assert value == pytest.approx(frozen.logpdf(x))
    assert gradient == pytest.approx(
        (frozen.logpdf(x + 1e-8) - frozen.logpdf(x - 1e-8)) / 2e-8, rel=1e-3, abs=1e-6
    )
