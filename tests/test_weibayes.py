import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import relbayes as rb

NONE_FAILED = rb.LifeData([1000], [0], [20])
THREE_FAILED = rb.LifeData([420, 700, 900, 1000], [1, 1, 1, 0], [1, 1, 1, 12], [0, 100, 0, 0])


@pytest.mark.parametrize("shape", [0.5, 1, 2, 60])
def test_no_failures_give_the_success_run_bound_for_any_shape(shape):
    answer = rb.weibayes(NONE_FAILED, shape).reliability([0, 1000], level=0.9)
    assert_allclose(answer, [[1, 1, 1], [1, 0.1 ** (1 / 20), 1]])


def test_shape_one_gives_the_mtbf_and_fit_bounds():
    bounds = rb.weibayes(rb.LifeData([1000], [0], [77]), shape=1)
    assert_allclose(bounds.mean_life(0.6).iloc[0], [np.inf, 2 * 77e3 / 1.832581, np.inf], rtol=1e-6)
    assert_allclose(1e9 * bounds.hazard([0, 50], 0.6), [[0, 0, 11_899.9]] * 2, rtol=1e-5)


@pytest.mark.parametrize(("censoring", "freedom"), [(None, 8), ("type-II", 6)])
def test_every_question_follows_from_the_chi_square_limits_of_the_scale(censoring, freedom):
    exposure = THREE_FAILED.count @ (THREE_FAILED.time**2 - THREE_FAILED.entry**2)
    scale = np.sqrt(2 * exposure / [6, stats.chi2.ppf(0.95, freedom), stats.chi2.ppf(0.05, 6)])
    life, swap = stats.weibull_min(2, scale=scale), [0, 2, 1]
    bounds, both = rb.weibayes(THREE_FAILED, 2, censoring=censoring), {"level": 0.9, "side": "both"}
    assert_allclose(bounds.quantile(0.1, **both).iloc[0], life.ppf(0.1))
    assert_allclose(bounds.mean_life(**both).iloc[0], scale * special.gamma(1.5))
    assert_allclose(bounds.reliability(500, **both).iloc[0], life.sf(500))
    assert_allclose(bounds.cdf(500, **both).iloc[0], life.cdf(500)[swap])
    assert_allclose(bounds.hazard(500, **both).iloc[0], (life.pdf(500) / life.sf(500))[swap])
    assert_allclose(bounds.quantile(0.1).iloc[0], [*life.ppf(0.1)[:2], np.inf])
    assert_allclose(bounds.hazard(500).iloc[0], [1000 / scale[0] ** 2, 0, 1000 / scale[1] ** 2])
    assert f"{freedom} degrees of freedom" in repr(bounds)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (rb.LifeData.from_intervals([1], [2]), {}, "fixed="),
        (rb.LifeData([0], [0]), {}, "No unit was watched"),
        (NONE_FAILED, {"shape": 0}, "shape must be above 0"),
        (NONE_FAILED, {"censoring": "type-II"}, "did not stop at one"),
    ],
)
def test_what_it_cannot_bound_is_refused(data, options, words):
    with pytest.raises(ValueError, match=words):
        rb.weibayes(data, **{"shape": 2, **options})
