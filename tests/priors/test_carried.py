"""One study's posterior as the next one's prior."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import relbayes as rb

QUIET = {"draws": 3000, "random_seed": 1, "progressbar": False}
VAGUE = {"mu": rb.Prior("Normal", mu=5, sigma=3), "sigma": rb.Prior("LogNormal", mu=0, sigma=1)}
LIVES = 100 * np.random.default_rng(5).weibull(2, 400)


def study(lives, priors, family="weibull"):
    """Heavy censoring, so that the parameters are strongly correlated."""
    return rb.LifeModel(rb.LifeData(lives).censor(30), family, priors=priors)


@pytest.fixture(scope="module")
def first():
    return study(LIVES[:200], VAGUE).fit(**QUIET)


@pytest.mark.filterwarnings("ignore:The prior dominates")
def test_two_studies_in_turn_give_what_both_would_at_once(first, tmp_path):
    second = study(LIVES[200:], first.as_prior()).fit(**QUIET)
    both = study(LIVES, VAGUE).fit(**QUIET)
    assert_allclose(second.quantile([0.01, 0.1, 0.5]), both.quantile([0.01, 0.1, 0.5]), rtol=0.05)
    second.save(tmp_path / "fit.nc")
    loaded = rb.load(tmp_path / "fit.nc")
    assert_frame_equal(loaded.model.fit(**QUIET).summary(), second.summary())


@pytest.mark.parametrize("weight", [1, 0.25])
def test_the_correlation_is_kept_and_a_weight_scales_the_precision(first, weight):
    (block,) = study(LIVES[200:], first.as_prior(weight)).study.priors
    drawn = block.draw(40_000, np.random.default_rng(1))
    before, after = (np.cov(x["mu"], np.log(x["sigma"])) for x in (first.draws, drawn))
    assert before[0, 1] > 0.8 * np.sqrt(before[0, 0] * before[1, 1])
    assert_allclose(after * weight, before, rtol=0.06)


def test_another_familys_parameters_and_a_bad_weight_are_refused(first):
    with pytest.raises(ValueError, match="do not mean the same in the lognormal"):
        study(LIVES, first.as_prior(), "lognormal")
    with pytest.raises(ValueError, match="weight must be"):
        first.as_prior(0)


def test_arguments_that_change_the_parameters_meaning_are_refused(first):
    with pytest.raises(ValueError, match=r"threshold=0\.0.*threshold=0\.5"):
        rb.LifeModel(rb.LifeData(LIVES + 1), threshold=0.5, priors=first.as_prior())
    with pytest.raises(ValueError, match="fix it in the earlier study too"):
        rb.LifeModel(rb.LifeData(LIVES), fixed={"shape": 2}, priors=first.as_prior())
