"""Regression: reference fits, invariances, and its traps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from relbayes.choice.posteriors import posterior_of
from relbayes.conditions.regression.formula import Formula
from relbayes.inference.density import Density
from tests.public import public

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")

TERMS, REFERENCE = "stroke + temp_f + method", {"stroke": 50, "temp_f": 500}
OLD = {"method": "old"}


def springs(family="weibull", **options):
    return rb.LifeModel(public("springs"), family, formula=TERMS, reference=REFERENCE, **options)


def flat(params):
    return np.concatenate([np.ravel(x) for x in params.values()])


@pytest.mark.parametrize(
    ("family", "sigma", "log_likelihood", "params", "lives"),
    [
        (
            "weibull",
            None,
            -626.1467,
            [9.98768, 0.571746, -0.0912374, -0.000886375, -1.27180],
            [6009.16, 1684.53],
        ),
        (
            "weibull",
            "method",
            -625.9359,
            [9.97637, 0.530804, -0.0903725, -0.000916975, -1.26784, np.log(0.598803 / 0.530804)],
            [6515.03, 1573.41],
        ),
        (
            "lognormal",
            None,
            -628.1907,
            [9.80026, 0.752200, -0.0949430, -0.000981241, -1.35040],
            [6879.31, 1782.68],
        ),
    ],
)
def test_the_springs(family, sigma, log_likelihood, params, lives):
    fit = springs(family, sigma_formula=sigma).fit_mle()
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose(flat(fit.params), params, rtol=1e-4)
    assert_allclose([fit.life(at=x).quantile(0.1) for x in (None, OLD)], lives, rtol=1e-4)


def test_coefficients_are_ratios_of_lives():
    fit, expected = springs().fit_mle(), [0.28033, 0.20961, 0.37491]
    assert_allclose(fit.quantile(0.1).iloc[0, 1:], [4035.3, 8948.6], rtol=1e-4)
    assert_allclose(fit.life_ratios().loc["method[old]"], expected, rtol=1e-4)
    assert_allclose(fit.quantile_ratio([0.1, 0.6], OLD), [expected] * 2, rtol=1e-4)
    varying = (
        springs(sigma_formula="method").fit_mle().quantile_ratio([0.1, 0.6], OLD, {"method": "new"})
    )
    assert_allclose(varying.iloc[0], [0.24151, 0.14165, 0.41174], rtol=1e-4)
    assert varying["estimate"].iloc[1] > 0.27


def test_a_terms_test_is_against_the_fit_without_it():
    tests = springs(sigma_formula="method").fit_mle().term_test()
    assert list(tests.index) == ["stroke", "temp_f", "method", "sigma: method"]
    assert tests["statistic"].iloc[-1] == pytest.approx(2 * (626.1467 - 625.9359), abs=3e-4)
    fewer = rb.LifeModel(public("springs"), formula="stroke + method").fit_mle()
    statistic = 2 * (-626.1467 - fewer.log_likelihood)
    assert_allclose(
        springs().fit_mle().term_test("temp_f").iloc[0],
        [statistic, 1, stats.chi2.sf(statistic, 1)],
        rtol=2e-3,
    )
    crossed = rb.LifeModel(public("springs"), formula="stroke * C(method)").fit_mle()
    assert list(crossed.term_test().index) == ["stroke:C(method)"]
    with pytest.raises(ValueError, match="within an interaction"):
        crossed.term_test("stroke")


def test_residuals_are_standardised_log_times():
    fit, frame = springs().fit_mle(), public("springs")
    mu = 9.98768 - 0.0912374 * (frame["stroke"] - 50) - 0.000886375 * (frame["temp_f"] - 500)
    z = (np.log(frame["time"]) - mu + 1.27180 * (frame["method"] == "old")) / 0.571746
    assert_allclose(fit.residuals()["residual"], z, atol=1e-4)
    assert fit.residuals()["failed"].tolist() == frame["failed"].astype(bool).tolist()


def superalloy(x="log(stress / 100)", sigma=False, reference=100):
    options = {"sigma_formula": x if sigma else None, "reference": {"stress": reference}}
    return rb.LifeModel(public("superalloy"), formula=f"{x} + I({x}**2)", **options).fit_mle()


def test_the_superalloy():
    constant, varying = superalloy(), superalloy(sigma=True)
    assert_allclose(
        [constant.log_likelihood, varying.log_likelihood], [-93.3819, -92.5809], atol=1e-4, rtol=0
    )
    assert_allclose(flat(constant.params), [3.66425, 0.374740, -7.39358, 8.48273], rtol=1e-4)
    assert_allclose(
        flat(varying.params), [3.63593, 0.387569, -7.50347, 9.66528, -1.17574], rtol=1e-4
    )
    assert_allclose(
        [x.life().quantile(0.1) for x in (constant, varying)], [16.7928, 15.8594], rtol=1e-4
    )
    with pytest.warns(rb.FitWarning, match="stress = 200 lies outside the data") as caught:
        beyond = varying.quantile(0.5, at={"stress": 200})
    assert len(caught) == 1
    assert beyond["estimate"].item() > varying.quantile(0.5, at={"stress": 145})["estimate"].item()


def test_raw_polynomials_give_the_same_fit():
    raw = superalloy("log(stress)", sigma=True, reference=1)
    assert raw.log_likelihood == pytest.approx(-92.5809, abs=1e-4)
    assert_allclose(
        flat(raw.params), [243.168, np.exp(4.4666), -96.524, 9.6653, -1.1757], rtol=1e-4
    )
    both = (x.quantile(0.1, at={"stress": 100}) for x in (raw, superalloy(sigma=True)))
    assert_allclose(*both, rtol=1e-4)


def made_up(origin=0.0, unit=1.0, names="abc"):
    rng, units = np.random.default_rng(1), 90
    load, line = rng.uniform(1, 9, units), np.arange(units) % 3
    life = np.exp(5 - 0.2 * load + 0.4 * line + 0.05 * load * (line == 1)) * rng.weibull(2, units)
    covariates = {"load": origin + unit * load, "line": np.array(list(names))[line]}
    return rb.LifeData(life, covariates=covariates).censor(150)


@pytest.mark.parametrize("family", ["weibull", "gamma", "normal"])
@pytest.mark.filterwarnings("ignore:With only")
def test_nothing_depends_on_origins_units_or_the_names_of_levels(family):
    def answers(origin, unit, names):
        options = {} if family == "gamma" else {"sigma_formula": "line"}
        model = rb.LifeModel(
            made_up(origin, unit, names), family, formula="load * line + I(load**2)", **options
        )
        at, density = {"load": origin + 4 * unit, "line": names[1]}, Density(model.study)
        mode = density.variables(density.approximation.centre[None])
        life = model.life({name: mode[name][0] for name in model.study.graph.shapes}, at=at)
        return [*model.fit_mle().quantile(0.3, at=at).iloc[0], life.quantile(0.3).item()]

    assert_allclose(answers(5000, 1e-0, "zyx"), answers(0, 1, "abc"), rtol=2e-4)
    assert_allclose(answers(0, 1e-7, "bca"), answers(0, 1, "abc"), rtol=2e-4)


def test_on_the_whole_line_effects_add_to_time():
    table = made_up().select(made_up().failed)
    fit, load = rb.LifeModel(table, "normal", formula="load").fit_mle(), table.covariates["load"]
    line = stats.linregress(load, table.time)
    assert_allclose(
        [fit.params["mu"], fit.params["load"]], [table.time.mean(), line.slope], rtol=1e-7
    )
    with pytest.raises(TypeError, match="adds to life"):
        fit.life_ratios()


def test_a_stress_far_from_use_is_fitted_with_a_warning():
    far = rb.ALTModel(
        made_up(origin=5000, unit=0.2), {"load": rb.laws.Linear()}, {"load": 0}, "weibull"
    )
    with pytest.warns(rb.FitWarning, match="times the tested range away"):
        fit = far.fit_mle()
    near = rb.LifeModel(made_up(), formula="load").fit_mle()
    assert fit.log_likelihood == pytest.approx(near.log_likelihood, abs=1e-6)
    assert_allclose(
        fit.quantile(0.1, at={"load": 5000.8}), near.quantile(0.1, at={"load": 4}), rtol=1e-4
    )


def test_a_formula_acts_beside_laws_of_stress_and_on_each_mode():
    frame = public("springs")
    fit = rb.ALTModel(
        frame, {"stroke": rb.laws.Linear()}, {"stroke": 50}, "weibull", formula="temp_f + method"
    ).fit_mle()
    assert fit.log_likelihood == pytest.approx(-626.1467, abs=1e-4)
    factor = fit.acceleration_factor({"stroke": 60, **OLD})["estimate"].item()
    assert factor == pytest.approx(np.exp(0.912374), rel=1e-4)

    table = rb.LifeData.read(
        frame.assign(mode=np.where(frame["failed"], np.resize(["a", "b"], len(frame)), None))
    )
    modes = rb.LifeModel(
        table, rb.families.Competing({"a": "weibull", "b": "lognormal"}), formula="method"
    ).fit_mle()
    apart = rb.LifeModel(table.for_mode("b"), "lognormal", formula="method").fit_mle()
    assert_allclose(
        modes.life_ratios().loc["b_method[old]"], apart.life_ratios().iloc[0], rtol=1e-5
    )


def test_a_level_with_no_failures_has_no_maximum_and_its_posterior_says_so():
    corner = public("springs").query("stroke == 50 and temp_f == 500")
    model = rb.LifeModel(corner, formula="method")
    with pytest.raises(rb.FitError, match="has no failures"):
        model.fit_mle()
    with pytest.warns(rb.FitWarning, match="prior dominates"):
        model.fit(random_seed=1, progressbar=False)


def test_a_level_with_its_own_sigma_and_one_failure_has_no_maximum():
    table = rb.LifeData(
        [3, 5, 9, 14, 20, 8, 6], [1] * 6 + [0], covariates={"line": list("aaaaabb")}
    )
    with pytest.raises(rb.FitError, match="sigma_line runs away"):
        rb.LifeModel(table, formula="line", sigma_formula="line").fit_mle()


@pytest.mark.parametrize(
    ("text", "terms", "lot"),
    [
        ("a*b*c - a:b:c", "a b c a:b a:c b:c", None),
        ("time ~ 1 + (a + b):c + a + a", "a a:c b:c", None),
        ("a:b + b:a + C(class) + (1|`lot no.`)", "C(class) a:b", "lot no."),
        (
            "temp.c * log(`load (kN)` + 1e-3)",
            "temp.c|log(load (kN) + 1e-3)|temp.c:log(load (kN) + 1e-3)",
            None,
        ),
        ("x + I(x^2)", "x I(x**2)", None),
    ],
)
def test_the_notation(text, terms, lot):
    formula = Formula.read("formula", text)
    assert [":".join(x.text for x in term) for term in formula.terms] == terms.split(
        "|" if "|" in terms else " "
    )
    assert formula.lot == lot


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"formula": "load + one"}, "'one' is the same for every unit"),
        ({"formula": "load + line + twice"}, "'twice' follows from 'load'"),
        ({"formula": "line + copy"}, "'copy' follows from 'line'"),
        ({"formula": "gappy"}, "'gappy' is missing in row 2"),
        ({"formula": "log(load - 5)"}, r"'log\(load - 5\)' is not finite in rows"),
        ({"formula": "log(line)"}, "needs numbers"),
        ({"formula": "lode"}, "the covariates are"),
        ({"formula": "load**2"}, r"write I\(load\*\*2\)"),
        ({"formula": "0 + line"}, "intercept is always there"),
        ({"formula": "log(time) ~ line"}, "response is always the life"),
        ({"formula": "(1 | line) + (1 | copy)"}, r"model.likelihood\(\)"),
        ({"formula": "(1 | line/copy)"}, r"model.likelihood\(\)"),
        ({"formula": "(load | line)"}, r"model.likelihood\(\)"),
        ({"formula": "open('made.txt', 'w')"}, "is no term"),
        ({"formula": "load +"}, "cannot be read"),
        ({"formula": "load", "reference": {"line": "a"}}, "reference is a dict"),
        ({"formula": "line", "reference": {"line": "q"}}, "no level 'q'"),
        ({"sigma_formula": "line", "family": "gamma"}, "gamma family has no free sigma"),
    ],
)
def test_a_formula_that_cannot_be_used_says_why(options, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, frame = made_up(), made_up().covariates
    frame = frame.assign(
        one=1.5, twice=2 * frame["load"] + 1, copy=frame["line"] + "x", gappy=frame["load"].drop(2)
    )
    with pytest.raises(ValueError, match=words):
        rb.LifeModel(rb.LifeData(table.time, table.failed, covariates=frame), **options)
    assert not list(tmp_path.iterdir())


def test_an_unknown_level_and_a_numbered_lot_are_not_passed_over():
    fit = springs().fit_mle()
    with pytest.raises(rb.DataError, match="no level 'older'"):
        fit.quantile(0.1, at={"method": "older"})
    with pytest.raises(ValueError, match="sets any of"):
        fit.quantile(0.1, at={"metod": "old"})
    with pytest.warns(rb.FitWarning, match=r"write C\(lot\)"):
        rb.LifeModel(
            rb.LifeData([3, 5, 9, 14], covariates={"lot": [11, 12, 13, 13]}), formula="lot"
        )


def test_a_categorical_order_survives_saving(tmp_path):
    table = made_up()
    frame = table.covariates.assign(line=pd.Categorical(table.covariates["line"], ["c", "b", "a"]))
    fit = rb.LifeModel(
        rb.LifeData(table.time, table.failed, covariates=frame), formula="I(load / 2) + line"
    ).fit_mle()
    assert "line[c]" not in fit.summary().index
    fit.save(tmp_path / "fit.nc")
    again = rb.load(tmp_path / "fit.nc")
    for line in "abc":
        assert_allclose(*(x.quantile(0.1, at={"line": line}) for x in (again, fit)))


def test_a_main_effect_beside_an_interaction_is_that_at_the_reference():
    belts = rb.datasets.belts_simulated()
    fit = rb.LifeModel(belts, formula="supplier * log(load)", reference={"load": 300}).fit_mle()
    ratio = fit.quantile_ratio(0.5, at={"supplier": "B"}).iloc[0]
    assert_allclose(fit.life_ratios().loc["supplier[B]"], ratio, rtol=1e-6)
    # Without its main effects an interaction depends on the origin, which therefore stays.
    frame = belts.to_frame().assign(product=lambda x: x["load"] * np.log(x["load"]))
    both = (rb.LifeModel(frame, formula=x).fit_mle() for x in ("load:log(load)", "product"))
    assert_allclose(*(x.log_likelihood for x in both))


def test_a_column_can_be_a_number_in_one_formula_and_a_label_in_the_other():
    frame = rb.datasets.belts_simulated().to_frame().assign(name=lambda x: "N" + x["load"].map(str))
    own, apart = (
        rb.LifeModel(frame, formula="log(load)", sigma_formula=x).fit_mle()
        for x in ("C(load)", "name")
    )
    assert own.log_likelihood == pytest.approx(apart.log_likelihood)
    assert_allclose(
        own.quantile(0.1, at={"load": 450}),
        apart.quantile(0.1, at={"load": 450, "name": "N450"}),
        1e-5,
    )
    with pytest.raises(rb.DataError, match=r"'C\(load\)' follows from 'load'"):
        rb.LifeModel(frame, formula="load + C(load)")
    with pytest.raises(rb.DataError, match="'name' follows from 'exponent'"):
        rb.ALTModel(frame, {"load": rb.laws.Power()}, {"load": 100}, formula="name")


def test_one_suppliers_posterior_is_not_taken_for_anothers():
    frame = rb.datasets.belts_simulated().to_frame()
    models = [rb.LifeModel(x, formula="supplier") for x in (frame, frame.replace({"B": "C"}))]
    earlier = posterior_of(models[0], 1, False).as_prior()
    with pytest.raises(ValueError, match=r"fitted with supplier_level=\['B'\]"):
        models[1].recipe.build(priors=earlier)
