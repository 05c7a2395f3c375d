import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import relbayes as rb
from relbayes.graphs import cache
from relbayes.inference.importance import Weights
from tests.cases import all_cases

TIMES = np.array([12.0, 17, 19, 22, 24, 25, 28, 31, 33, 38, 41, 52])
RANGES = {"mean": (20, 35), "sd": (5, 15)}


def conjugate(family, kind="normal-gamma"):
    """A model of a complete sample, and its exact log evidence."""
    prior, n = rb.elicit(**RANGES, kind=kind), len(TIMES)
    h = prior.hyperparameters(family).iloc[0]
    model = rb.LifeModel(rb.LifeData(TIMES), family, priors=prior)
    if kind == "uniform":
        mass = np.diff(stats.gamma.cdf([h.r2_lower, h.r2_upper], n + 1, scale=1 / TIMES.sum()))[0]
        whole = special.gammaln(n + 1) - (n + 1) * np.log(TIMES.sum())
        return model, whole + np.log(mass / (h.r2_upper - h.r2_lower))
    if family == "exponential":
        ratio = special.gammaln(n + h.alpha) - special.gammaln(h.alpha)
        return model, ratio + h.alpha * np.log(h.beta) - (n + h.alpha) * np.log(
            TIMES.sum() + h.beta
        )
    y = np.log(TIMES) if family == "lognormal" else TIMES
    sample = stats.multivariate_t(
        np.full(n, h.m), h.beta / h.alpha * (np.eye(n) + 1 / h.k), df=2 * h.alpha
    )
    return model, sample.logpdf(y) - (y.sum() if family == "lognormal" else 0)


CLOSED_FORMS = [("normal",), ("lognormal",), ("exponential",), ("exponential", "uniform")]


@pytest.mark.parametrize("form", CLOSED_FORMS, ids=" ".join)
@pytest.mark.parametrize(
    ("method", "errors", "largest"),
    [
        (None, 1, 1e-5),
        ("laplace", 1, 0.2),
        ("importance", 3, 0.01),
        ("prior", 3, 0.02),
        ("bridge", 3, 0.01),
    ],
)
def test_every_method_meets_the_closed_forms_within_its_error(form, method, errors, largest):
    model, exact = conjugate(*form)
    found = model.evidence(method, random_seed=1, progressbar=False)
    assert found.method == (method or "quadrature")
    assert abs(found.log - exact) <= errors * found.error
    assert found.error < largest


@pytest.mark.parametrize("method", ["importance", "prior", "bridge"])
def test_a_monte_carlo_error_is_the_scatter_between_seeds(method):
    model, exact = conjugate("normal")
    runs = [model.evidence(method, draws=2000, random_seed=i, progressbar=False) for i in range(30)]
    assert 0.65 < np.sqrt(np.mean([((x.log - exact) / x.error) ** 2 for x in runs])) < 1.45


def test_nuts_is_the_last_resort(monkeypatch):
    model, exact = conjugate("normal")
    monkeypatch.setattr(Weights, "sound", False)
    monkeypatch.setattr("relbayes.inference.evidence._QUADRATURE_UP_TO", 0)
    found = model.evidence(random_seed=1, progressbar=False)
    assert (found.method, found.log) == ("bridge", pytest.approx(exact, abs=0.01))
    with pytest.warns(rb.FitWarning, match="too uneven"):
        model.evidence("importance", random_seed=1)


def test_heavy_tailed_weights_are_not_sound():
    rng = np.random.default_rng(1)
    assert Weights(rng.normal(size=10_000)).sound
    assert not Weights(1.2 * rng.exponential(size=10_000)).sound


def test_an_extended_model_with_twenty_shares():
    model, exact = conjugate("exponential")
    counts = np.arange(20) % 7
    with model:
        shares = pm.Dirichlet("shares", np.full(20, 2.0))
        pm.Multinomial("counts", counts.sum(), shares, observed=counts)
    exact += stats.dirichlet_multinomial.logpmf(counts, np.full(20, 2.0), counts.sum())
    found = model.evidence(random_seed=1)
    assert found.method == "importance"
    assert abs(found.log - exact) < 3 * found.error < 0.06
    with pytest.raises(ValueError, match="up to 3 parameters"):
        model.evidence("quadrature")


def test_a_mixtures_evidence_counts_every_ordering_of_its_components():
    case = all_cases()["inverse-gaussian-mixture"]

    def three_short_paths(table):
        frame = table.to_frame().groupby("unit").head(3).head(9)
        return rb.DegradationData(frame["unit"], frame["time"], frame["value"])

    model = case.build(three_short_paths).recipe.build(priors=case.priors)
    found, plain = (model.evidence(x, random_seed=1) for x in (None, "prior"))
    assert abs(found.log - plain.log) < 3 * np.hypot(found.error, plain.error) < 0.5 * np.log(2)


def test_data_that_leave_the_prior_in_charge():
    prior = {"mu": rb.Prior("Normal", mu=3, sigma=4), "sigma": rb.Prior("HalfCauchy", beta=1)}
    model = rb.LifeModel(rb.LifeData([5, 6, 7], [0, 0, 0]), priors=prior)
    plain = model.evidence("prior", draws=100_000, random_seed=1)
    assert model.evidence().log == pytest.approx(plain.log, abs=3 * plain.error)


def test_new_data_and_new_ranges_build_nothing_new():
    conjugate("normal")[0].evidence()
    built = cache.count()
    other = rb.elicit(mean=(10, 50), sd=(2, 20))
    assert rb.LifeModel(rb.LifeData(TIMES[:7]), "normal", priors=other).evidence().error < 1e-5
    assert cache.count() == built


def test_default_priors_are_warned_of_and_improper_ones_refused():
    data, sigma = rb.LifeData(TIMES), rb.Prior("HalfNormal", sigma=1)
    with pytest.warns(rb.FitWarning, match="default priors of mu,"):
        rb.LifeModel(data, priors={"sigma": sigma}).evidence()
    with pytest.raises(rb.FitError, match="improper"):
        rb.LifeModel(data, priors={"mu": rb.Prior("Flat"), "sigma": sigma}).evidence()
    model, _ = conjugate("exponential")
    with model:
        pm.Normal("reading", pm.Flat("bias"), observed=1.0)
    with pytest.raises(rb.FitError, match="of bias is improper"):
        model.evidence()
