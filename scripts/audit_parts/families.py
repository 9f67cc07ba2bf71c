"""The distribution of y = log(life / scale) in each family.

Everything is in logarithms, and holds far beyond the values of a life that floating point can hold.
The lognormal's `shape` is 1/sigma.
"""

import numpy as np
from scipy import special


def exp(x):
    """exp(x), held at a value that is as good as infinite but can still be summed and subtracted."""
    return np.exp(np.minimum(x, 300))


class Family:
    shape_name = "shape"
    has_rate = False  # whether the cumulative hazard is rate * t^shape
    has_location = False

    def spread(self, shape):
        """Roughly the standard deviation of y."""
        return 1 / shape

    def centre(self, shape):
        """A typical value of y."""
        return 0 * shape

    def steepness(self, shape):
        """What the default prior multiplies a slope by."""
        return shape


class Weibull(Family):
    has_rate = True

    def log_pdf(self, y, shape):
        z = shape * y
        return np.log(shape) + z - exp(z)

    def log_sf(self, y, shape):
        return -exp(shape * y)

    def log_cdf(self, y, shape):
        z = shape * y
        return np.where(z < -30, z, np.log(-np.expm1(-exp(z))))

    def quantile(self, p, shape):
        return np.log(-np.log1p(-p)) / shape


class Exponential(Weibull):
    shape_name = None


class ShiftedExponential(Exponential):
    has_location = True


class LogNormal(Family):
    shape_name = "sigma"

    def log_pdf(self, y, shape):
        return np.log(shape / np.sqrt(2 * np.pi)) - (shape * y) ** 2 / 2

    def log_sf(self, y, shape):
        return special.log_ndtr(-shape * y)

    def log_cdf(self, y, shape):
        return special.log_ndtr(shape * y)

    def quantile(self, p, shape):
        return special.ndtri(p) / shape


class LogLogistic(Family):
    def log_pdf(self, y, shape):
        distance = abs(shape * y)
        return np.log(shape) - distance - 2 * np.log1p(np.exp(-distance))

    def log_sf(self, y, shape):
        return self.log_cdf(-y, shape)

    def log_cdf(self, y, shape):
        z = shape * y
        return np.minimum(z, 0) - np.log1p(np.exp(-abs(z)))

    def quantile(self, p, shape):
        return special.logit(p) / shape


class Gamma(Family):
    # Below this y, P(shape, x) is x^shape / Gamma(shape + 1) to rounding error.
    SMALL = -40

    def spread(self, shape):
        return np.maximum(1 / shape, 1 / np.sqrt(shape))

    def centre(self, shape):
        return np.log1p(shape)

    def steepness(self, shape):
        return shape / np.sqrt(1 + shape)

    def log_pdf(self, y, shape):
        return shape * y - exp(y) - special.gammaln(shape)

    def log_sf(self, y, shape):
        return self._log_tails(y, shape)[1]

    def log_cdf(self, y, shape):
        return self._log_tails(y, shape)[0]

    def _log_tails(self, y, shape):
        log_pdf = self.log_pdf(y, shape)
        y, shape = np.broadcast_arrays(y, shape)
        x = exp(y)
        # The smaller tail is computed, roughly speaking, and the other is what remains.
        lower = x < shape + 1
        tail = np.zeros(y.shape)
        for function, where in [(special.gammainc, lower & (y > self.SMALL)), (special.gammaincc, ~lower)]:
            tail[where] = function(shape[where], x[where])
        # Where it underflows, the first convergent of its continued fraction is close enough.
        divisor = np.where(lower, shape - shape * x / (shape + 1), x + 1 - shape)
        log_tail = np.minimum(np.where(tail > 1e-290, np.log(tail), log_pdf - np.log(divisor)), 0)
        log_other = np.log(-np.expm1(log_tail))
        return np.where(lower, log_tail, log_other), np.where(lower, log_other, log_tail)

    def quantile(self, p, shape):
        distinct, index = np.unique(shape, return_inverse=True)
        near_zero = (np.log(p) + special.gammaln(distinct + 1)) / distinct
        elsewhere = np.log(np.maximum(special.gammaincinv(distinct, p), 1e-300))
        return np.where(near_zero < self.SMALL, near_zero, elsewhere)[index]


class ShiftedWeibull(Weibull):
    has_location = True


class ShiftedLogNormal(LogNormal):
    has_location = True


FAMILIES = {
    family.__name__: family()
    for family in [
        Exponential,
        ShiftedExponential,
        Weibull,
        LogNormal,
        LogLogistic,
        Gamma,
        ShiftedWeibull,
        ShiftedLogNormal,
    ]
}
