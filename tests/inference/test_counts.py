import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, special, stats

from relbayes.inference.count_calibration import calibrated_limit, score
from relbayes.inference.counts import Counts, Moments, least


def convolved(count, chance):
    """P(K ≤ k) for every k, the long way."""
    each = [stats.binom.pmf(np.arange(n + 1), n, p) for n, p in zip(count, chance, strict=True)]
    return np.cumsum(functools.reduce(signal.convolve, each))


def counts(count, chance):
    return Counts.of(np.atleast_2d(count).astype(float), np.atleast_2d(chance).astype(float))


@pytest.mark.parametrize("seed", range(40))
def test_the_series_is_the_convolution(seed):
    rng = np.random.default_rng(seed)
    groups = rng.integers(1, 30)
    count = rng.integers(0, 10 ** rng.integers(1, 5), groups) // rng.choice([1, 5])
    chance = special.expit(rng.normal(rng.uniform(-9, 5), rng.uniform(0, 4), groups))
    exact, own = convolved(count, chance), counts(count, chance)
    points = np.unique(np.searchsorted(exact, np.linspace(0, 1 - 1e-9, 30)))
    assert_allclose([own.cdf(k)[0] for k in points], exact[points], atol=1e-10, rtol=0)
    for p in 1e-6, 0.05, 0.5, 0.95, 1 - 1e-6:
        assert own.quantile(p, np.ones(1)) == np.searchsorted(exact, p)


@pytest.mark.parametrize(
    ("n", "p"), [(10**7, 0.03), (10**9, 2e-9), (10**9, 0.7), (1, 0.5), (7, 0.5)]
)
def test_one_group_of_any_size_is_binomial(n, p):
    points = stats.binom.ppf([1e-6, 0.05, 0.5, 0.95], n, p)
    own = counts([n], [p])
    assert_allclose([own.cdf(k)[0] for k in points], stats.binom.cdf(points, n, p), atol=1e-9)


def test_ten_million_units_in_a_thousand_groups():
    count, chance = np.full(1000, 10_000), np.linspace(1e-5, 4e-3, 1000)
    each = [stats.binom.pmf(np.arange(120), 10_000, p) for p in chance]
    exact = np.cumsum(functools.reduce(lambda a, b: np.convolve(a, b)[:22_000], each))
    own, points = counts(count, chance), np.arange(19_400, 20_800, 50)
    assert_allclose([own.cdf(k)[0] for k in points], exact[points], atol=1e-10, rtol=0)


def test_certainties_have_no_spread():
    own = counts([[5, 3, 0], [0, 0, 0]], [[1, 0, 0.4], [0.2, 0.2, 0.2]])
    assert_allclose([own.cdf(k) for k in (-1, 4, 5)], [[0, 0], [0, 1], [1, 1]], atol=1e-12)


def test_a_mixture_of_unlike_members():
    count = np.array([40, 3000])
    chance = np.array([[0.9, 1e-4], [0.2, 0.1], [0.5, 0.6]])
    weights = np.array([0.2, 0.7, 0.1])
    exact = weights @ [convolved(count, row) for row in chance]
    own = Counts.join([counts([count] * 2, chance[:2]), counts(count, chance[2])])
    for p in 0.05, 0.3, 0.85, 0.95:
        assert own.quantile(p, weights) == np.searchsorted(exact, p)


def test_without_doubt_the_score_is_near_the_normal_score_and_outlives_it():
    count, chance = np.array([300, 80, 900]), np.array([0.02, 0.2, 0.005])
    exact, own = convolved(count, chance), Moments.of(count[None], chance[None])
    points = np.flatnonzero((exact > 1e-4) & (exact < 1 - 1e-4))
    assert_allclose(score(points, own, 0), special.ndtri(exact[points]), atol=0.1)
    for doubt in 0, 0.01, 5:
        assert (np.diff(score(np.arange(count.sum() + 1), own, doubt)) > 0).all()


@pytest.mark.parametrize("spread", [0.05, 0.2, 0.35])
def test_for_a_small_fleet_scores_calibrate_as_exact_nominal_levels_do(spread):
    count, chance = np.array([200, 60, 100]), np.array([0.03, 0.1, 0.01])
    refits = chance * np.random.default_rng(1).lognormal(0, spread, (400, 3))
    true = convolved(count, chance)
    refitted = np.array([convolved(count, row) for row in refits])
    limits = (refitted[:, None] < true[:40, None]).sum(axis=2)  # at the nominal level of each k
    upper = np.argmax(true[limits].mean(axis=0) >= 0.95)
    lower = np.argmax(np.append(0, true)[limits].mean(axis=0) > 0.05)
    plug_in = counts(count, chance)
    moments = Moments.of(np.broadcast_to(count, refits.shape), refits)
    assert calibrated_limit(plug_in, moments, plug_in, 1, 0.95, True) == max(upper, 19)
    assert calibrated_limit(plug_in, moments, plug_in, 1, 0.05, False) == min(lower, 8)
    assert_array_equal(np.searchsorted(true, [0.05, 0.95]), [8, 19])


def test_least_searches_each_member_on_its_own():
    wanted = np.array([-3, 0, 7, 10**11, 50])
    found = least(lambda k: k >= wanted, 0, np.array([9, 0, 9, 10**12, 20]))
    assert_array_equal(found, [0, 0, 7, 10**11, 20])
