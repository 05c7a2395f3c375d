from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import relbayes as rb
from relbayes.choice.censored_samples import RandomCensoring
from relbayes.choice.selection import _picks, _pilot
from relbayes.families.mu_sigma import family_named

WEIBULL = {"scale": 50, "shape": 1.5}


@pytest.mark.parametrize("mechanism", ["uniform", "koziol-green"])
@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.9])
def test_a_sample_is_censored_as_asked_and_independently_of_life(mechanism, share):
    data = rb.censored_sample("weibull", WEIBULL, 40_000, share, mechanism, random_seed=1)
    assert 1 - data.failed.mean() == pytest.approx(share, abs=0.008)
    params = rb.LifeModel(data).fit_mle().params
    assert (params["scale"], params["shape"]) == pytest.approx((50, 1.5), rel=0.05)
    u = stats.weibull_min.cdf(data.time, 1.5, scale=50)
    if mechanism == "koziol-green":
        seen = 1 - (1 - u) ** (1 / (1 - share))
    else:
        seen = 1 - (1 - u) * (1 - u * (2 * share if share < 0.5 else 0.5 / (1 - share)))
    assert stats.kstest(seen, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("family", "shape", "r", "share", "published"),
    [
        ("exponential", 1, 25, 0.5, [0.8358, 0.8541, 0.9441, 0.9199]),
        ("rayleigh", 2, 10, 0, [0.7986, 0.8745, 0.8261, 0.8261]),
        ("weibull", 1.5, 50, 0.75, [0.8012, 0.7965, 0.3819, 0.5755]),
        ("weibull", 2.5, 100, 0.99, [0.8567, 0.8567, 0.2564, 0.6116]),
    ],
)
@pytest.mark.slow
def test_the_published_shares_of_correct_choices(family, shape, r, share, published):
    replicates = 5000 if share > 0.9 else 10_000
    params = {"scale": 50, "sigma": 1 / shape}
    study = rb.selection_study(family, params, r, share, replicates=replicates, random_seed=1)
    assert study.units.item() == round(r / (1 - share))
    np.testing.assert_allclose(study.sel(candidate=family).squeeze(), published, atol=0.02)


def test_the_batch_picks_what_single_fits_would():
    design, names = (
        RandomCensoring.checked("weibull", WEIBULL, 0.4, "uniform"),
        ["lognormal", "sev", "rayleigh"],
    )
    searches = [_pilot(design, 15, family_named(x), np.random.default_rng(0)) for x in names]
    expected = np.zeros((4, 3), dtype=int)
    for time, failed in zip(*design.samples(25, 15, np.random.default_rng(1)), strict=True):
        fits = [rb.LifeModel(rb.LifeData(time, failed), x).fit_mle() for x in names]
        scores = [(x.aic, x.aicc, x.bic, x.bic_m) for x in fits]
        expected[np.arange(4), np.argmin(scores, axis=0)] += 1
    np.testing.assert_equal(_picks(design, 15, searches, 25, np.random.default_rng(1)), expected)


def test_a_cell_depends_on_neither_the_grid_nor_the_executor():
    options = {"replicates": 1200, "random_seed": 1, "mechanism": "koziol-green"}
    with ThreadPoolExecutor(2) as pool:
        grid = rb.selection_study("weibull", WEIBULL, [6, 10], [0, 0.5], executor=pool, **options)
    assert grid.dims == ("failures", "censored", "criterion", "candidate")
    np.testing.assert_allclose(grid.sum("candidate"), 1)
    cell = rb.selection_study("weibull", WEIBULL, 10, 0.5, **options)
    xr.testing.assert_identical(cell, grid.sel(failures=[10], censored=[0.5]))


def test_samples_without_a_maximum_are_counted_out():
    with pytest.warns(rb.FitWarning, match="left out"):
        study = rb.selection_study("weibull", WEIBULL, 1, 0.9, replicates=2000, random_seed=1)
    assert 0.5 < study.samples.item() / 2000 < 1 - 0.9**10 + 0.03


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"censored": 1}, "below 1"),
        ({"failures": 0}, "at least 1"),
        ({"mechanism": "I"}, "mechanism must be"),
        ({"candidates": "weibull"}, "two or more"),
        ({"family": "normal", "params": {"mu": 1, "sigma": 1}}, "lives of 0 or less"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        rb.selection_study(**{"family": "weibull", "params": WEIBULL, "failures": 9, **change})
