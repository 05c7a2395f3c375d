import numpy as np
import pytest
from scipy import optimize, special, stats

from relbayes.data import LifeData, nonparametric
from relbayes.errors import DataError, FitWarning

pytestmark = pytest.mark.filterwarnings("error::relbayes.errors.FitWarning")


def test_kaplan_meier_matches_scipy():
    rng = np.random.default_rng(1)
    time, failed, count = rng.integers(1, 30, 60), rng.random(60) < 0.6, rng.integers(1, 4, 60)
    time[0], failed[0] = 40, False
    table = LifeData(time, failed, count).kaplan_meier(level=0.9)
    sample = stats.CensoredData.right_censored(time.repeat(count), ~failed.repeat(count))
    expected = stats.ecdf(sample).sf
    assert table.reliability.to_numpy() == pytest.approx(expected.evaluate(table.time))
    with np.errstate(all="ignore"):
        margin = expected.confidence_interval(0.5).high.evaluate(table.time) - table.reliability
    assert table.std_error.to_numpy() == pytest.approx(margin / stats.norm.ppf(0.75))
    width = special.logit(table.cdf_upper) - special.logit(table.cdf_lower)
    error = table.std_error / (table.cdf * table.reliability)
    assert width.to_numpy() == pytest.approx(2 * stats.norm.ppf(0.95) * error)


def test_kaplan_meier_with_late_entry():
    # The unit that enters at 2 is not at risk at 2; the survivor at 4 is at risk at 4.
    table = LifeData([2, 4, 4, 6, 7], [1, 1, 0, 1, 1], entry=[0, 0, 0, 2, 5]).kaplan_meier()
    assert table.at_risk.tolist() == [3, 3, 2, 1]
    assert table.reliability.tolist() == pytest.approx([2 / 3, 4 / 9, 2 / 9, 0])


def test_kaplan_meier_refuses_intervals():
    with pytest.raises(DataError, match="turnbull"):
        LifeData.from_intervals([0], [1]).kaplan_meier()


@pytest.mark.parametrize("method", [LifeData.kaplan_meier, LifeData.turnbull])
def test_no_failures_and_an_emptied_risk_set(method):
    assert method(LifeData([1, 2], [0, 0])).empty
    with pytest.warns(FitWarning, match="before some others entered"):
        assert method(LifeData([1, 5], entry=[0, 3])).cdf[0] == 1


def test_turnbull_by_hand():
    # The likelihood is p² (1 − p), since (0, 3] covers both innermost intervals.
    table = LifeData.from_intervals([0, 2, 0], [1, 4, 3], [2, 1, 5]).turnbull()
    assert (table.start.tolist(), table.time.tolist()) == ([0, 2], [1, 3])
    assert table.probability.tolist() == pytest.approx([2 / 3, 1 / 3])
    assert table.cdf.tolist() == pytest.approx([2 / 3, 1])


def test_turnbull_is_kaplan_meier_for_exact_times():
    rng = np.random.default_rng(2)
    entry = rng.integers(0, 5, 200) * (rng.random(200) < 0.5)
    data = LifeData(
        entry + rng.integers(1, 30, 200), rng.random(200) < 0.6, rng.integers(1, 9, 200), entry
    )
    turnbull, product = data.turnbull(), data.kaplan_meier()
    assert turnbull.start.tolist() == turnbull.time.tolist() == product.time.tolist()
    assert turnbull.cdf.to_numpy() == pytest.approx(product.cdf, abs=1e-7)


def test_turnbull_is_isotonic_regression_for_one_inspection_each():
    rng = np.random.default_rng(3)
    seen = np.sort(rng.uniform(0, 2, 500))
    failed = rng.weibull(2, 500) < seen
    data = LifeData.from_intervals(np.where(failed, 0, seen), np.where(failed, seen, np.inf))
    table = data.turnbull()
    cdf = np.append(0, table.cdf)[np.searchsorted(table.time, seen, "right")]
    assert cdf == pytest.approx(optimize.isotonic_regression(failed).x, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_no_distribution_beats_turnbull(seed):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 3, 40) * (rng.random(40) < 0.4)
    lower = entry + rng.integers(0, 5, 40)
    upper = lower + np.where(lower > entry, rng.choice([0, 1, 3, np.inf], 40), 2)
    count = rng.integers(1, 4, 40)

    def log_likelihood(points, mass):
        inside = (points > lower[:, None]) & (points <= upper[:, None]) | (
            (points == lower[:, None]) & (points == upper[:, None])
        )
        return count @ np.log(inside @ mass / ((points > entry[:, None]) @ mass))

    grid = np.arange(0.5, 11, 0.5)
    best = optimize.minimize(lambda x: -log_likelihood(grid, special.softmax(x)), 0 * grid)
    table = LifeData.from_intervals(lower, upper, count, entry).turnbull()
    ours = log_likelihood(
        np.append(table.time, 99), np.append(table.probability, table.reliability.iloc[-1])
    )
    assert -1e-8 < ours + best.fun < 1e-2


def test_turnbull_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(nonparametric, "_MOST_ITERATIONS", 1)
    with pytest.warns(FitWarning, match="not converged"):
        LifeData.from_intervals([0, 1, 0, 2, 3], [1, 3, 2, 4, None]).turnbull()
