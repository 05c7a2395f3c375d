"""What `fit.report` says."""

import datetime
import re

import numpy as np
import pytest
from scipy import stats

import relbayes as rb
from relbayes.choice.posteriors import posterior_of
from relbayes.report.alternatives import rank
from relbayes.report.answers import Answers
from relbayes.report.contents import contents_of
from relbayes.report.request import checked_request
from tests.report.browser import CHROMIUM, measured, printed
from tests.report.pages import HOSTILE, KINDS, page_of, quiet_mle, reported, text_of

NUMBER = r"([\d,.]+)"


def numbers(pattern, text):
    found = re.search(pattern.replace("#", NUMBER), text)
    assert found, text
    return [float(x.replace(",", "")) for x in found.groups()]


def near(*values):
    return pytest.approx(list(values), rel=0.006)


def contents(fit, *more, cross_check=None, **options):
    """All but the pictures, which take most of the time."""
    request = checked_request(fit.model, replicates=20, **options)
    return contents_of(Answers(fit, request, cross_check), *more)


@pytest.mark.parametrize("name", KINDS)
def test_the_order_of_the_page_and_its_one_level(name):
    page = reported(name)[1]
    order = ["conclusion", "doubts", "plot", "data", "answers", "priors", "diagnostics", "methods"]
    assert re.findall(r'<section id="(\w+)"', page) == order
    text = " ".join(text_of(page, x) for x in order)
    assert set(re.findall(r"([\d.]+)% (?:credible |confidence )?(?:interval|limit)", text)) == {
        "90"
    }
    assert "Quote the intervals above" in text_of(page, "conclusion")
    assert not re.search(r"\b(nan|inf|None|probability 0)\b(?!:)|Model \(", text)
    assert page.count('src="data:image/png') == page.count("src=") >= 2
    assert "href=" not in page


def test_a_posteriors_conclusion_is_of_its_draws_in_the_datas_unit(tmp_path):
    (tmp_path / "seals.csv").write_text(
        "Hours,Status\n" + "".join(f"{t},F\n" for t in range(300, 999, 50))
    )
    posterior = posterior_of(rb.LifeModel(tmp_path / "seals.csv"), 1, False)
    page = page_of(posterior, level=0.8, times=[400])
    life = stats.weibull_min(1 / posterior.draws["sigma"], scale=np.exp(posterior.draws["mu"]))
    text, ends = text_of(page, "conclusion"), [0.5, 0.1, 0.9]
    b10 = numbers(
        r"^Conclusion 10% of units are expected to fail by # hours \(80% interval # to #\)", text
    )
    assert b10 == near(*np.quantile(life.ppf(0.1), ends))
    alive = numbers(r"reliability at 400 hours is #% \(80% interval #% to #%", text)
    assert alive == near(*100 * np.quantile(life.sf(400), ends))
    assert "units wear out" in text
    assert "No check raised a doubt" in text_of(page, "doubts")
    assert "seals.csv : 14 units: 14 failed" in text_of(page, "data")
    assert f"<time>{datetime.date.today()}</time>" in page
    assert "mu ~" in text_of(page, "priors")


def test_a_limited_failure_opens_with_the_weak_share():
    fit, page = reported("limited-failure")
    share = numbers("^Conclusion A weak population makes up #%", text_of(page, "conclusion"))
    assert share == near(100 * fit.params["p"])


def test_competing_modes_give_each_ones_share_and_the_gain_from_removing_one():
    fit, page = reported("competing")
    text = text_of(page, "conclusion")
    wear = stats.lognorm(fit.params["wear_sigma"], scale=np.exp(fit.params["wear_mu"]))
    assert numbers("eliminating shock, which would raise it to #", text) == near(wear.ppf(0.1))
    assert re.search(r"\) by (shock|wear) and .*\) by (shock|wear)\.", text)


def test_a_formula_gives_the_ratio_between_suppliers():
    times = np.array([10, 20, 35, 41, 52, 60, 75, 99])
    data = rb.LifeData([*times, *3 * times], covariates={"supplier": ["A"] * 8 + ["B"] * 8})
    text = " ".join(contents(rb.LifeModel(data, formula="supplier").fit_mle()).conclusion)
    assert text.startswith("At supplier = A, 10% of units")
    assert numbers("With supplier = B, the B10 life is # times", text) == near(3)


def test_an_accelerated_test_gives_its_law_and_factor():
    fit, page = reported("accelerated-lognormal")
    text, energy = text_of(page, "conclusion"), fit.params["activation_energy"]
    assert text.startswith("Conclusion At temp_c = 50, 10% of units")
    assert numbers(
        r"Arrhenius law in temp_c \(°C\), with an activation energy of # eV", text
    ) == near(energy)
    factor = np.exp(energy * 11604.518 * (1 / 323.15 - 1 / 413.15))
    assert numbers(r"is # times \([^)]*\) that at temp_c = 140", text) == near(factor)


def test_repairs_open_with_the_trend():
    fit, page = reported("power-law-frailty")
    text, shape, scale = text_of(page, "conclusion"), fit.params["shape"], fit.params["scale"]
    assert text.startswith("Conclusion Events come faster with age")
    age, count = numbers("By # hours, a system has had # events", text)
    assert [count] == near((age / scale) ** shape)
    between, lower, upper = numbers(r"between events is # hours \(90% interval # to #\)", text)
    assert lower < between < upper
    assert [between] == near(age / shape / (age / scale) ** shape)


def test_users_text_stays_text():
    page = reported("hostile")[1]
    assert "<script" not in page
    assert all(HOSTILE in text_of(page, x) for x in ("conclusion", "data", "answers"))


def test_what_was_warned_of_at_the_fit_is_a_doubt(tmp_path):
    with pytest.warns(rb.FitWarning) as warned:
        fit = rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10).fit_mle()
    assert str(warned[0].message) in text_of(page_of(fit), "doubts")


@pytest.mark.parametrize(("ratio", "doubted"), [(1.05, False), (4, True)])
def test_a_pooled_column_is_named_and_is_a_doubt_only_if_life_differs_with_it(ratio, doubted):
    times = stats.weibull_min(3, scale=100).ppf((np.arange(15) + 0.5) / 15)
    data = rb.LifeData([*times, *ratio * times], covariates={"made by": ["A"] * 15 + ["B"] * 15})
    found = contents(rb.LifeModel(data).fit_mle())
    assert "The model takes no account of 'made by'." in found.study
    assert any("formula='`made by`'" in x for x in found.doubts) == doubted


def test_a_rival_family_that_answers_otherwise_is_a_doubt():
    data = rb.datasets.shock_absorber()
    ranking = rank([lambda x=x: rb.LifeModel(data, x) for x in ("weibull", "lognormal")], False)
    fit = posterior_of(rb.LifeModel(data), 1, False)
    assert contents(fit, ranking, quantiles=[0.1]).doubts == []
    (doubt,) = contents(fit, ranking, quantiles=[1e-6]).doubts
    assert re.match(r"The B0.0001 life depends on the choice of model.* lognormal", doubt)


def test_the_narrow_limits_of_an_exponential_are_set_beside_the_weibulls():
    data = rb.datasets.air_conditioning()
    ranking = rank([lambda x=x: rb.LifeModel(data, x) for x in ("exponential", "weibull")], False)
    text = " ".join(contents(ranking.fits["exponential"], ranking).conclusion)
    shape, _, scale = stats.weibull_min.fit(data.time, floc=0)
    b10 = numbers("The Weibull leaves it open, and puts the B10 life at # hours", text)
    assert b10 == near(stats.weibull_min(shape, scale=scale).ppf(0.1))


def test_a_prior_that_raises_the_lower_limit_is_a_doubt():
    data, prior = rb.datasets.air_conditioning(), rb.Prior("Gamma", alpha=400, beta=200)
    fit = posterior_of(model := rb.LifeModel(data, priors={"shape": prior}), 1, False)
    doubts = contents(fit, cross_check=quiet_mle(model)).doubts
    assert any(x.startswith("The stated priors make a difference") for x in doubts)


def test_an_average_a_part_and_minimum_distance_have_reports():
    average = rb.average(rb.datasets.shock_absorber(), families=["weibull", "lognormal"])
    assert "The models averaged" in text_of(page_of(average), "answers")
    wear = reported("competing")[0].only("wear")
    assert text_of(page_of(wear), "conclusion").startswith("Conclusion For wear alone, 10%")
    model = rb.DirichletALTModel(rb.datasets.o_rings(), {"temp_f": "Free"}, {"temp_f": 200})
    assert "minimum distance" in text_of(page_of(model.fit_minimum_distance()), "answers")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 90}, "level must lie"),
        ({"quantiles": [0]}, "strictly between"),
        ({"times": [-1]}, "not negative"),
        ({"horizons": [10]}, "these data have none"),
        ({"at": {"temp": 4}}, "no stress"),
    ],
)
def test_a_bad_request_is_refused_and_leaves_no_file(options, message, tmp_path):
    fit = rb.LifeModel(rb.datasets.air_conditioning()).fit_mle()
    with pytest.raises(ValueError, match=message):
        fit.report(tmp_path / "report.html", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_in_a_browser_each_page_fits_a_phone_and_a_desktop_and_runs_nothing(tmp_path):
    pages = {name: reported(name)[1] for name in (*KINDS, "hostile")}
    for (name, width), seen in measured(pages, (360, 1280), tmp_path).items():
        assert seen["width"] <= width, name
        assert seen["scripts"] == 0
        assert seen["pictures"] == pages[name].count("<img")
        assert seen["lead"] < 400, "The conclusion is on the first screen."
        assert not (width > 1000 and seen["scrolling"] and name != "hostile"), name
    assert seen["title"] == HOSTILE


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_it_prints_on_a_few_pages(tmp_path):
    pdf = printed(reported("accelerated-lognormal")[1], tmp_path)
    assert 3 <= len(re.findall(rb"/Type /Page\b", pdf)) <= 6
