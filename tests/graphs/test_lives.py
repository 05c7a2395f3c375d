"""Quantiles and means found numerically, on distributions that make that hard."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from relbayes.graphs.lives import Lives


class Humps(Lives):
    """A mixture of SciPy distributions. Weights that sum to under 1 leave units that never fail."""

    size, typical = 1, 1.0

    def __init__(self, weights, parts, floor=0.0):
        self.weights, self.parts, self.floor = weights, parts, floor

    def log_survival(self, t):
        cdf = sum(w * part.cdf(t) for w, part in zip(self.weights, self.parts, strict=True))
        with np.errstate(divide="ignore"):
            return np.atleast_2d(np.log1p(-cdf))

    def log_pdf(self, t):
        logs = [np.log(w) + x.logpdf(t) for w, x in zip(self.weights, self.parts, strict=True)]
        return np.atleast_2d(special.logsumexp(logs, axis=0))


P = np.array([1e-9, 0.01, 0.299, 0.301, 0.5, 0.99])


@pytest.mark.parametrize(
    "lives",
    [
        Humps([0.3, 0.7], [stats.lognorm(0.05, scale=1e-3), stats.lognorm(0.05, scale=1e6)]),
        Humps([0.3, 0.7], [stats.norm(-50, 0.1), stats.norm(2e4, 300)], floor=-np.inf),
        Humps([1.0], [stats.lognorm(1e-4, loc=3, scale=40)], floor=3.0),
    ],
)
def test_quantiles_invert_the_cdf_across_plateaus(lives):
    assert_allclose(lives.cdf(lives.quantile(P))[0], P, rtol=1e-7)
    many = np.random.default_rng(0).uniform(size=(100, 50))
    assert_allclose(lives.cdf(lives.quantile(many)), many, rtol=1e-7)


def test_units_that_never_fail_make_late_quantiles_and_the_mean_infinite():
    lives = Humps([0.8], [stats.expon()])
    assert_allclose(lives.quantile(np.array([0.4, 0.81, 1]))[0], [np.log(2), np.inf, np.inf])
    assert lives.mean().item() == np.inf


def test_the_mean_of_a_mixture():
    lives = Humps([0.3, 0.7], [stats.lognorm(0.5, scale=2), stats.weibull_min(3, scale=9)])
    expected = 0.3 * lives.parts[0].mean() + 0.7 * lives.parts[1].mean()
    assert lives.mean().item() == pytest.approx(expected, rel=1e-7)
