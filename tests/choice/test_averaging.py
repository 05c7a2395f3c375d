import numpy as np
import pytest
from scipy import optimize, stats

import relbayes as rb

TIMES = np.array([12.0, 17, 19, 22, 24, 25, 28, 31, 33, 38, 41, 52])


@pytest.fixture(scope="module")
def exponentials():
    """Two conjugate models, their average, and each one's exact posterior of the rate."""
    priors = [rb.elicit(mean=ends, sd=(5, 15)) for ends in ((15, 22), (35, 50))]
    models = [rb.LifeModel(rb.LifeData(TIMES), "exponential", priors=x) for x in priors]
    average = rb.average(dict(enumerate(models)), random_seed=1)
    numbers = [x.hyperparameters("exponential").iloc[0] for x in priors]
    rates = [(h.alpha + len(TIMES), h.beta + TIMES.sum()) for h in numbers]
    weights = average.summary()["weight"].sort_index().to_numpy()
    assert weights.min() > 0.2
    return average, weights, *np.transpose(rates)


def solved(cdf, shares):
    return [optimize.brentq(lambda x, p=p: cdf(x) - p, 1e-6, 1e4) for p in shares]


def test_intervals_are_those_of_the_mixture_of_posteriors(exponentials):
    average, weights, alpha, beta = exponentials
    exact = solved(lambda x: weights @ stats.invgamma.cdf(x, alpha, scale=beta), [0.5, 0.05, 0.95])
    np.testing.assert_allclose(average.mean_life(0.9).iloc[0], exact, rtol=0.02)
    np.testing.assert_allclose(
        average.cdf(10, 0.9).iloc[0, [0, 2, 1]], -np.expm1(-10 / np.array(exact)), 0.02
    )
    assert average.quantile(0.1, side="lower")["upper"].item() == np.inf


def test_prediction_is_from_the_mixture_of_predictives(exponentials):
    average, weights, alpha, beta = exponentials

    def cdf(t):
        return weights @ stats.lomax.cdf(t, alpha, scale=beta)

    assert average.predict_interval(0.9) == pytest.approx(solved(cdf, [0.05, 0.95]), rel=0.01)
    assert average.life().cdf(20).item() == pytest.approx(cdf(20), rel=0.01)
    forecast = average.forecast(20, fleet={"age": [0], "count": [1000]})
    assert forecast["expected"].item() == pytest.approx(1000 * cdf(20), rel=0.01)


def test_maximum_likelihood_fits_contribute_their_wald_intervals(shock_absorbers):
    fits = {name: x.fit_mle() for name, x in shock_absorbers(["weibull", "normal"]).items()}
    alone = rb.average(fits, weights={"weibull": 1, "normal": 0}, random_seed=1)
    np.testing.assert_allclose(alone.quantile(0.632), fits["weibull"].quantile(0.632), rtol=0.02)
    both = rb.average(fits, "aic", random_seed=1)
    ends = sorted(fit.quantile(0.01)["estimate"].item() for fit in fits.values())
    assert ends[0] < both.quantile(0.01)["estimate"].item() < ends[1]
    assert both.params == {name: fit.params for name, fit in fits.items()}


def test_it_prints(shock_absorbers):
    average = rb.average(shock_absorbers(["weibull", "normal"]), random_seed=1)
    assert "Average of 2 models, weighted by evidence\n  38 units: 11 failed" in repr(average)


@pytest.mark.parametrize("options", [{}, {"weights": [1, 3, 0]}], ids=["evidence", "stated"])
def test_a_saved_average_gives_the_same_answers(shock_absorbers, tmp_path, options):
    first, second, third = shock_absorbers(["weibull", "normal", "exponential"]).values()
    models = {("<b>", 1): first, 2: second.fit_mle(), "a/b": third}
    average = rb.average(models, random_seed=1, **options)
    average.save(tmp_path / "average.nc")
    again = rb.load(tmp_path / "average.nc")
    assert repr(again) == repr(average)
    assert again.params == average.params
    assert again.summary().equals(average.summary())
    assert again.quantile([0.1, 0.5]).equals(average.quantile([0.1, 0.5]))
    assert again.forecast(5000).equals(average.forecast(5000))
