import numpy as np
import pytest
from scipy import stats

import relbayes as rb

QUIET = {"random_seed": 1, "progressbar": False}


def test_a_wrong_family_is_flagged_and_a_right_one_passes():
    data = rb.datasets.shock_absorber()
    wrong, right = (
        rb.LifeModel(data, family).fit(**QUIET) for family in ("exponential", "weibull")
    )
    assert "median failure" in rb.check(wrong, **QUIET).flagged
    assert rb.check(right, **QUIET).flagged == []
    assert "does not reproduce: " in repr(rb.check(wrong, **QUIET))


def test_p_values_are_the_exact_ones_and_replicates_are_censored_like_the_data():
    data = rb.LifeData([4, 7, 9, 10], [1, 1, 1, 0], [1, 2, 1, 16])
    fit = rb.LifeModel(data, "exponential").fit_mle()
    table = rb.check(fit, 2000, **QUIET).table
    failures = stats.binom(20, float(fit.life().cdf(10)))
    assert table.loc["failures", "p_value"] == pytest.approx(
        failures.sf(4) + failures.pmf(4) / 2, abs=0.03
    )
    assert table.loc["last failure", "upper"] < 10
    later_or_none = float(fit.life().reliability(4)) ** 20
    expected = (later_or_none - failures.pmf(0)) / failures.sf(0)
    assert table.loc["first failure", "p_value"] == pytest.approx(expected, abs=0.03)


def test_a_statistic_that_the_design_fixes_is_not_flagged():
    fit = rb.LifeModel(rb.datasets.air_conditioning()).fit_mle()
    row = rb.check(fit, 50, **QUIET).table.loc["failures"]
    assert (row["p_value"], row["flagged"]) == (0.5, False)


def test_a_prior_that_rules_the_data_out_is_flagged():
    data = rb.datasets.shock_absorber()
    short = {"mu": rb.Prior("Normal", mu=np.log(500), sigma=0.3)}
    assert "failures" in rb.check(rb.LifeModel(data, priors=short), **QUIET).flagged
    assert rb.check(rb.LifeModel(data), **QUIET).flagged == []


def test_only_models_and_fits_can_be_checked():
    with pytest.raises(TypeError, match="takes a model"):
        rb.check(rb.datasets.shock_absorber())
