import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from relbayes.cli.model_file import read_model_file
from tests.public import public

LAB, FIELD = rb.datasets.component_a_lab(), rb.datasets.component_a_field()
SURVEY = rb.UseRates([2, 5, 12], count=[9, 22, 6])
QUICK = {"draws": 1000, "tune": 400, "chains": 2, "random_seed": 1, "progressbar": False}


def appliance_b(mode):
    frame = public("appliance_b_lab_and_field")
    sources = f"{mode}_test", "field"
    return [rb.LifeData.read(frame[frame["source"] == x]).for_mode(mode) for x in sources]


@pytest.mark.parametrize(
    ("mode", "estimates", "log_likelihood"),
    [
        ("wear", [5.27157, 0.88223, -2.80236, 1.09605], -962.2085),
        ("crack", [5.24904, 0.29249, -4.30899, 1.63597], -330.3986),
    ],
)
def test_appliance_b(mode, estimates, log_likelihood):
    fit = rb.UseRateModel(*appliance_b(mode), rates="lognormal").fit_mle()
    assert list(fit.params) == ["mu", "sigma", "rate_mu", "rate_sigma"]
    assert_allclose(list(fit.params.values()), estimates, atol=1e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)


@pytest.mark.slow
def test_appliance_bs_posterior_forecasts_as_its_calibrated_estimate_does():
    lab, field = appliance_b("wear")
    model = rb.UseRateModel(lab, field, "lognormal")
    post, mle = model.fit(**QUICK), model.fit_mle(random_seed=1)
    assert_allclose(post.quantile(0.02), mle.quantile(0.02), rtol=0.03)
    assert_allclose(*(x.forecast(365, 0.9, fleet=field) for x in (post, mle)), rtol=0.05)


def test_weibull_cycles_and_their_rates_are_recovered():
    rng = np.random.default_rng(1)
    lab, cycles = 200 * rng.weibull(4, (2, 600))
    field = rb.LifeData(cycles / rng.lognormal(-1, 1.2, 600)).censor(900)
    fit = rb.UseRateModel(rb.LifeData(lab), field, "lognormal", "weibull").fit_mle()
    table = fit.summary(0.999).iloc[:4]
    assert table["lower"].lt(truth := [np.log(200), 0.25, -1, 1.2]).all()
    assert table["upper"].gt(truth).all()
    mu, sigma, rate_mu, rate_sigma = fit.params.values()
    mean = stats.weibull_min.mean(1 / sigma, scale=np.exp(mu)) * np.exp(rate_sigma**2 / 2 - rate_mu)
    assert fit.life().mean() == pytest.approx(mean)


@pytest.mark.parametrize("family", ["lognormal", "weibull"])
def test_a_field_that_varies_less_than_the_lab_gets_a_boundary_warning(family):
    lab, field = rb.LifeData(LAB.time[:40]), rb.LifeData(np.sqrt(FIELD.time[:20]))
    with pytest.warns(rb.FitWarning, match=r"boundary \(rate_sigma") as caught:
        fit = rb.UseRateModel(lab, field, "lognormal", family).fit_mle(random_seed=1)
    assert len(caught) == 1
    assert fit.params["rate_sigma"] < 1e-6
    one_rate = rb.UseRateModel(lab, field, np.exp(fit.params["rate_mu"]), family).fit_mle()
    assert fit.log_likelihood == pytest.approx(one_rate.log_likelihood)
    assert not fit.summary().isna().any(axis=None)
    assert np.isfinite(fit.quantile(0.1)).all(axis=None)
    limits = fit.summary(method="bootstrap", replicates=100).loc["rate_sigma"]
    assert limits["lower"] < 1e-3 < 0.1 < limits["upper"]


@pytest.mark.parametrize("field", [None, FIELD.censor(0.1)])
def test_rates_cannot_be_learnt_without_field_failures(field):
    with pytest.raises(rb.FitError, match="learnt from field failures"):
        rb.UseRateModel(LAB, field, "lognormal").fit_mle()


def test_a_survey_adds_a_multinomial_term():
    shares, cycles = [0.2, 0.5, 0.3], {"mu": 5.2, "sigma": 0.9}
    known = rb.UseRateModel(LAB, FIELD, rb.UseRates(SURVEY.rate, shares)).log_likelihood(cycles)
    split = rb.UseRates([12, 5, 2, 5], count=[6, 20, 9, 2])
    for survey in SURVEY, split:
        model = rb.UseRateModel(LAB, FIELD, survey)
        assert model.log_likelihood({**cycles, "rate_share": shares}) == pytest.approx(
            known + stats.multinomial.logpmf(SURVEY.count, 37, shares)
        )


@pytest.mark.slow
def test_without_a_field_the_shares_are_the_surveys():
    model, share = rb.UseRateModel(LAB, rates=SURVEY), SURVEY.probability
    rows = ["rate_share[2]", "rate_share[5]", "rate_share[12]"]
    for method in "wald", "bootstrap", "weighted-bootstrap":
        table = model.fit_mle(random_seed=1).summary(method=method).loc[rows]
        assert_allclose(table["estimate"], share, rtol=1e-6)
        assert_allclose(table["std_error"], np.sqrt(share * (1 - share) / 37), rtol=0.07)
    a = SURVEY.count + 0.5
    exact, table = stats.beta(a, a.sum() - a), model.fit(**QUICK).summary().loc[rows]
    assert_allclose(table["estimate"], exact.median(), atol=0.01)
    assert_allclose(table["std_error"], exact.std(), rtol=0.1)


def test_rates_that_the_survey_missed_are_a_boundary_and_not_a_failure():
    survey = rb.UseRates([2, 5, 12, 30, 60], count=[9, 22, 1, 0, 0])
    with pytest.warns(rb.FitWarning, match="boundary"):
        fit = rb.UseRateModel(LAB, rates=survey).fit_mle(random_seed=1)
    assert_allclose(fit.params["rate_share"], survey.probability, atol=1e-7)
    assert fit.calibrate(replicates=200).failed == 0


def test_a_survey_is_checked_with_the_lives():
    model = rb.UseRateModel(LAB.censor(300), FIELD.censor(50), SURVEY)
    statistics = model.study.records.summarise(model.study.records.tables).statistics
    assert statistics["survey: mean rate"] == pytest.approx(200 / 37)
    assert statistics["field: failures"] == (FIELD.time <= 50).sum()


def test_a_redesign_meets_the_old_rates_and_their_uncertainty():
    (lab, field), new = appliance_b("wear"), rb.LifeData(3 * LAB.time[:25])
    old, alone = rb.UseRateModel(lab, field, "lognormal").fit_mle(), rb.UseRateModel(new).fit_mle()
    fit = rb.UseRateModel(lab, field, "lognormal", redesign=new).fit_mle()
    assert fit.log_likelihood == pytest.approx(old.log_likelihood + alone.log_likelihood)
    assert_allclose(fit.quantile(0.1, at={"design": "old"}), old.quantile(0.1), rtol=1e-4)

    # The log median is the new mu less the old rate_mu, and the two are independent.
    mu, rate_mu = alone.summary().loc["mu"], old.summary().loc["rate_mu"]
    reach = stats.norm.ppf(0.975) * np.hypot(mu["std_error"], rate_mu["std_error"])
    expected = np.exp(mu["estimate"] - rate_mu["estimate"] + np.array([0, -reach, reach]))
    assert_allclose(fit.quantile(0.5).iloc[0], expected, rtol=1e-4)

    # The field's survivors are of the old design, and what is yet to be sold is of the new.
    both = fit.forecast(365, sales={"time": 0, "count": 1000}, method="plug-in")["expected"]
    survivors = old.forecast(365, method="plug-in")["expected"].item()
    assert both.item() == pytest.approx(survivors + 1000 * fit.life().cdf(365).item())


def test_a_model_file_can_ask_for_lognormal_rates(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        '[model]\ntype = "UseRateModel"\nlab = { example = "component_a_lab" }\n'
        'field = { example = "component_a_field" }\nrates = "lognormal"\n'
    )
    assert "lognormal rates" in repr(read_model_file(path).model)


def test_the_spreads_share_a_default_prior_until_either_is_given_one():
    joint = rb.UseRateModel(LAB, FIELD, "lognormal")
    sigma, rate_sigma = pm.draw([joint["sigma"], joint["rate_sigma"]], 500, random_seed=1)
    angle = stats.uniform(0, np.pi / 2)
    assert stats.kstest(np.arctan2(rate_sigma, sigma), angle.cdf).pvalue > 0.01
    assert np.log(np.hypot(sigma, rate_sigma)).std() == pytest.approx(1.5, rel=0.1)
    own = {"sigma": rb.Prior("HalfNormal", sigma=1)}
    assert "rate_sigma ~ HalfNormal" in repr(rb.UseRateModel(LAB, FIELD, "lognormal", priors=own))


def test_five_failures_in_ten_million_have_a_maximum():
    lab = rb.LifeData(200 * np.random.default_rng(1).weibull(2, 50))
    field = rb.LifeData([10, 20, 30, 40, 50, 60], [1] * 5 + [0], [1] * 5 + [10**7])
    fit = rb.UseRateModel(lab, field, "lognormal", "weibull").fit_mle()
    assert fit.log_likelihood == pytest.approx(-397.3029, abs=1e-3)  # by adaptive quadrature


@pytest.mark.parametrize("name", ["Rate", "use_rate"])
def test_a_misnamed_rate_is_not_ignored(name):
    field = rb.LifeData(FIELD.time, covariates={name: np.full(len(FIELD), 20.0)}).censor(100)
    with pytest.raises(rb.DataError, match=f"'{name}' looks like 'rate'"):
        rb.UseRateModel(LAB, field, SURVEY)
    with pytest.raises(rb.DataError, match="looks like 'rate'"):
        rb.UseRateModel(LAB, rates=5).fit_mle().forecast(10, fleet=field)


def test_a_misspelt_word_for_the_rates_is_not_taken_for_a_file():
    with pytest.raises(rb.DataError, match='or "lognormal"'):
        rb.UseRateModel(LAB, FIELD, "log-normal")
