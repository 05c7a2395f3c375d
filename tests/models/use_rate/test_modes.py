"""Two modes whose use rates depend on each other, on Appliance B."""

import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import relbayes as rb
from relbayes.distributions.bivariate_normal import log_both_above
from relbayes.families import Competing
from relbayes.graphs.program import Program
from tests.public import public

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")

MODES = Competing({"wear": "lognormal", "crack": "lognormal"})


def sources():
    frame = public("appliance_b_lab_and_field")
    return {
        name: rb.LifeData(x["time"], x["failed"], x["count"], covariates=x[["mode"]])
        for name, x in frame.groupby("source")
    }


def appliance(rates="lognormal", **options):
    tables = sources()
    lab = {"wear": tables["wear_test"], "crack": tables["crack_test"]}
    return rb.UseRateModel(lab, tables["field"], rates, MODES, **options)


def assert_fit(fit, log_likelihood, params, lives):
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose(list(fit.params.values()), params, rtol=1e-4)
    assert_allclose([x.life().quantile(0.1) for x in (fit, fit.without("wear"))], lives, rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "log_likelihood", "params", "lives"),
    [
        (
            {"fixed": {"rho": 0}},
            -1292.6071,
            [5.27157, 0.88223, -2.80236, 1.09605, 5.24904, 0.29249, -4.30899, 1.63597],
            [454.33, 1682.8],
        ),
        (
            {"fixed": {"rho": 0.5}},
            -1292.5466,
            [5.27121, 0.87992, -2.77378, 1.08553, 5.24904, 0.29247, -4.08528, 1.56822],
            [457.15, 1465.4],
        ),
        (
            {"shared_rate": True},
            -1293.6969,
            [5.13644, 0.77848, 5.25735, 0.29410, -2.98575, 1.22534],
            [462.70, 756.1],
        ),
    ],
)
def test_reference_fits(options, log_likelihood, params, lives):
    assert_fit(appliance(**options).fit_mle(), log_likelihood, params, lives)


def test_these_data_do_not_identify_rho():
    with pytest.warns(rb.FitWarning, match="do not identify rho"):
        fit = appliance().fit_mle()
    params = [5.27124, 0.88012, -2.71543, 1.06585, 5.24904, 0.29247, -3.58014, 1.44044, 1]
    assert_fit(fit, -1292.5033, params, [459.01, 1038.5])
    assert_allclose(fit.summary().loc["rho", ["lower", "upper"]], [-1, 1], atol=1e-6)
    assert appliance(fixed={"rho": -1}).fit_mle().log_likelihood == pytest.approx(
        -1292.6434, abs=1e-4
    )
    with pytest.warns(rb.FitWarning, match="far from normal"):
        incidence = fit.incidence(300, method="wald")["estimate"]
    assert incidence.sum() == pytest.approx(float(fit.life().cdf(300)))
    assert (incidence < [fit.only(x).life().cdf(300).item() for x in ("wear", "crack")]).all()


def test_a_redesign_replaces_one_modes_cycles_and_keeps_the_rates():
    cycles = 900 * np.exp(0.5 * stats.norm.ppf(np.linspace(0.1, 0.9, 9)))
    fit = appliance(fixed={"rho": 0.5}, redesign={"wear": rb.LifeData(cycles)}).fit_mle()
    assert_allclose(
        [fit.params[f"wear_redesign_{x}"] for x in ("mu", "sigma")],
        [np.log(900), np.log(cycles).std()],
        rtol=1e-6,
    )
    assert float(fit.life(at={"design": "old"}).quantile(0.1)) == pytest.approx(457.15, rel=1e-4)
    rates = np.array([[1.08553], [1.56822]])
    covariance = rates @ rates.T * [[1, 0.5], [0.5, 1]] + np.diag(
        [np.log(cycles).var(), 0.29247**2]
    )
    means = np.array([np.log(900) + 2.77378, 5.24904 + 4.08528])
    expected = stats.multivariate_normal(-means, covariance).cdf([-np.log(2000)] * 2)
    assert float(fit.life().reliability(2000)) == pytest.approx(expected, abs=1e-4)


def test_under_a_table_of_rates_the_modes_share_each_units_rate():
    rates, shares = np.array([0.03, 0.2]), np.array([0.7, 0.3])
    model = appliance(rb.UseRates(rates, shares))
    params = {"wear_mu": 5.3, "wear_sigma": 0.9, "crack_mu": 5.2, "crack_sigma": 0.6}
    each = {
        x: stats.lognorm(params[f"{x}_sigma"], scale=np.exp(params[f"{x}_mu"]))
        for x in ("wear", "crack")
    }
    expected = 0.0
    for name, table in sources().items():
        field, mode = name == "field", table.covariates["mode"].to_numpy()
        acting = each if field else {x: each[x] for x in each if name.startswith(x)}
        rate = rates if field else np.ones(2)
        t = table.time[:, None] * rate
        term = np.prod(
            [np.where((mode == x)[:, None], rate * f.pdf(t), f.sf(t)) for x, f in acting.items()],
            axis=0,
        )
        expected += table.count @ np.log(term @ shares)
    assert model.log_likelihood(params) == pytest.approx(expected)


@pytest.mark.parametrize("r", [-0.95, -0.4, 0.0, 0.6, 0.98])
def test_the_bivariate_normal_keeps_its_relative_accuracy_in_both_tails(r):
    x, y, own = pt.dvector(), pt.dvector(), pt.dscalar()
    value = log_both_above(x, y, own)
    program = Program([x, y, own], [value, pt.grad(value.sum(), x)])
    a, b = np.array([(0, 0), (1, -1), (2, 0.5), (1.5, 1.5), (7, -5), (-2, -3)], float).T

    def slope(t, other):
        return stats.norm.pdf(t) * special.ndtr((r * t - other) / np.sqrt(1 - r * r))

    chance = [
        integrate.quad(slope, *ends, (v,), epsabs=0)[0]
        for *ends, v in zip(a, a + 12, b, strict=True)
    ]
    assert_allclose(
        program(a, b, np.asarray(r)), [np.log(chance), -slope(a, b) / chance], rtol=1e-5
    )
    early = -program(np.array([-7.0]), np.array([-30.0]), np.asarray(r))[0]
    assert early == pytest.approx(special.ndtr(-7), rel=1e-6, abs=0)


def test_what_has_no_meaning_is_refused():
    tables = sources()
    with pytest.raises(ValueError, match="No lab unit was tested for the mode 'crack'"):
        rb.UseRateModel({"wear": tables["wear_test"]}, tables["field"], "lognormal", MODES)
    with pytest.raises(ValueError, match="two lognormal modes"):
        rb.UseRateModel(
            tables["field"], None, "lognormal", Competing({"wear": "weibull", "crack": "lognormal"})
        )
    with pytest.raises(ValueError, match="is for competing modes"):
        rb.UseRateModel(tables["wear_test"], shared_rate=True)
