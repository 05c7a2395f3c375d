from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relbayes as rb

ENGINEER = rb.elicit(mean=(20_000, 35_000), sd=(5_000, 15_000))


def shock(family="weibull"):
    return rb.LifeModel(rb.datasets.shock_absorber(), family)


def test_the_table_holds_the_exact_prior_and_posterior_answers():
    model, prior = shock("exponential"), rb.elicit(mean=(30_000, 70_000), sd=(1, 2))
    study = rb.prior_study(model, {"mine": prior}, lambda fit: fit.mean_life(0.9), random_seed=1)
    h = prior.hyperparameters("exponential").iloc[0]
    after = stats.invgamma(h.alpha + 11, scale=h.beta + model.data.time.sum())
    exact = [x.ppf([0.5, 0.05, 0.95]) for x in (after, stats.invgamma(h.alpha, scale=h.beta))]
    np.testing.assert_allclose(study.table.iloc[0, :6].astype(float), np.ravel(exact), rtol=0.02)


def test_only_the_prior_that_the_data_contradict_is_warned_of():
    priors = {
        "default": None,
        "flat": {"mu": rb.Prior("Flat")},
        "engineer": ENGINEER,
        "brochure": rb.elicit(mean=(60_000, 80_000), sd=(10_000, 20_000)),
        "no wear": {"shape": rb.Prior("LogNormal", mu=0, sigma=0.05)},
    }
    with pytest.warns(rb.FitWarning, match="'brochure' .over mu.*'no wear' .over sigma"):
        study = rb.prior_study(shock(), priors, random_seed=1)
    assert list(study.table["conflict"]) == [False, False, False, True, True]
    assert repr(study).startswith("Prior study of the B10 life")


def test_an_executor_changes_nothing():
    arguments = shock(), {"default": None, "engineer": ENGINEER}, "shape"
    with ThreadPoolExecutor(2) as pool:
        pooled = rb.prior_study(*arguments, random_seed=1, executor=pool)
    pd.testing.assert_frame_equal(pooled.table, rb.prior_study(*arguments, random_seed=1).table)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="one row"):
        rb.prior_study(shock(), {"engineer": ENGINEER}, lambda fit: fit.quantile([0.1, 0.5]))
    with pytest.raises(ValueError, match=r"Under 'typo'.*no parameter 'shap'"):
        rb.prior_study(shock(), {"typo": {"shap": rb.Prior("HalfNormal", sigma=1)}})
    with pytest.raises(ValueError, match="dict by label"):
        rb.prior_study(shock(), ENGINEER)
