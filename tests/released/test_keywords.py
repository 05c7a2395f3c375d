"""Keywords of 0.1 that pass through `**options`, where no signature shows them."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import relbayes as rb
from tests.released.answers import cells
from tests.released.signatures import Specimens

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")
SPECIMENS = Specimens(Path(__file__).with_name("v0_1"))

# A keyword that is accepted and then ignored is a breach too, so each must show in the answer.
CURVES = [
    "cdf(15_000, {})",
    "reliability(15_000, {})",
    "hazard(15_000, {})",
    "quantile(0.1, {})",
    "mean_life({})",
]
FORECAST = 'forecast(1700, fleet={{"age": [0], "count": [100_000]}}, {})'
CONFIDENCE = [
    *(f"life_mle.{x}" for x in CURVES),
    "accelerated_mle.acceleration_factor(dict(temp_c=110), {})",
    "inverse_gaussian_mle.quantile(0.1, {})",
    "shelf_life_mle.acceptance(7, {})",
]
PREDICTIONS = ["life_mle.predict_interval({})", "inverse_gaussian_mle.remaining_life(1, {})"]
DISTANCE = [
    "minimum_distance.cdf(1700, {})",
    "minimum_distance.reliability(1700, {})",
    "minimum_distance.quantile(0.1, {})",
    "minimum_distance.mean_life({})",
    "minimum_distance.acceleration_factor(dict(temp_f=275), {})",
]
OTHER_DISTANCE = [
    "minimum_distance.summary({})",
    "minimum_distance.predict_interval({})",
    f"minimum_distance.{FORECAST}",
]


def ask(question, **keywords):
    return eval(question.format("**keywords"), {"keywords": keywords}, SPECIMENS)


def numbers(question, **keywords):
    return tuple(cells(ask(question, **keywords)).values())


class Counting(ThreadPoolExecutor):
    jobs = 0

    def submit(self, *arguments, **keywords):
        self.jobs += 1
        return super().submit(*arguments, **keywords)


@pytest.mark.parametrize(
    "question",
    [
        *CONFIDENCE,
        *DISTANCE,
        *(f"{fit}.{x}" for fit in ("life_posterior", "average") for x in CURVES),
        "accelerated_posterior.acceleration_factor(dict(temp_f=275), {})",
        "shelf_life_posterior.acceptance(7, {})",
        "wiener_posterior.mean_life({})",
    ],
)
def test_side_gives_one_bound_and_is_both_by_default(question):
    both = ask(question, level=0.8).iloc[0]
    assert ask(question, level=0.8, side="both").iloc[0].equals(both)
    lower, upper = (ask(question, level=0.9, side=x).iloc[0] for x in ("lower", "upper"))
    assert (lower["lower"], upper["upper"]) == pytest.approx((both["lower"], both["upper"]))
    assert upper["lower"] in (0, -np.inf)
    assert lower["upper"] in (1, np.inf)


@pytest.mark.parametrize(
    ("question", "methods"),
    [
        *(
            (x, ["wald", "likelihood", "bootstrap", "weighted-bootstrap"])
            for x in [*CONFIDENCE, "life_mle.summary({})"]
        ),
        *((x, ["calibrated", "plug-in", "simulation"]) for x in PREDICTIONS),
        *((x, ["conditional", "pit"]) for x in PREDICTIONS),
        (f"life_mle.{FORECAST}", ["calibrated", "plug-in"]),
        *((x, ["bootstrap", "process"]) for x in DISTANCE + OTHER_DISTANCE),
    ],
)
def test_each_method_is_its_own_and_the_first_is_the_default(question, methods):
    run = {"replicates": 60, "random_seed": 1, "progressbar": False}
    answers = [numbers(question, method=x, **run) for x in methods]
    assert not any(
        np.allclose(x, y, 1e-9, 0, equal_nan=True)
        for i, x in enumerate(answers)
        for y in answers[:i]
    )
    np.testing.assert_array_equal(numbers(question, **run), answers[0])


def test_a_dirichlet_fit_bootstraps_by_default():
    question, run = "dirichlet_mle.summary({})", {"replicates": 5, "random_seed": 1}
    plain, weighted = (
        numbers(question, method=x, **run) for x in ("bootstrap", "weighted-bootstrap")
    )
    np.testing.assert_array_equal(numbers(question, **run), plain)
    assert not np.allclose(plain, weighted, equal_nan=True)


REFITS = [
    *((x, "bootstrap") for x in [*CONFIDENCE, "life_mle.summary({})", "dirichlet_mle.summary({})"]),
    ("wiener_mle.cdf(100, {})", "bootstrap"),
    ("life_mle.quantile(0.1, {})", "weighted-bootstrap"),
    *((x, "calibrated") for x in [*PREDICTIONS, f"life_mle.{FORECAST}"]),
]


@pytest.mark.parametrize(
    ("question", "method"), [*REFITS, *((x, "bootstrap") for x in DISTANCE + OTHER_DISTANCE)]
)
def test_the_seed_and_the_replicates_decide_a_simulated_answer(question, method):
    def answer(replicates, seed):
        run = {"replicates": replicates, "random_seed": seed, "progressbar": False}
        return repr(numbers(question, level=0.6, method=method, **run))

    first = answer(20, 2)
    # Limits can be discrete, so one other choice may give the same answer by chance.
    assert any(answer(20, seed) != first for seed in (3, 4, 5))
    assert any(answer(replicates, 2) != first for replicates in (40, 10, 80))
    assert answer(20, 2) == first
    assert answer(20, np.random.default_rng(2)) == answer(20, np.random.default_rng(2))


@pytest.mark.parametrize(("question", "method"), REFITS)
def test_an_executor_does_the_refits(question, method):
    seed = 100 + REFITS.index((question, method))  # its own, as a fit may keep its refits
    with Counting(1) as pool:
        ask(question, method=method, replicates=20, random_seed=seed, executor=pool)
    assert pool.jobs > 0


@pytest.mark.parametrize("fit", ["life_posterior", "average"])
def test_a_posterior_takes_the_keywords_that_let_one_call_suit_any_fit(fit):
    run = {"random_seed": 1, "progressbar": False}
    interval, forecast = f"{fit}.predict_interval({{}})", f"{fit}.{FORECAST}"
    assert numbers(interval, **run) == numbers(interval)
    with ThreadPoolExecutor(1) as pool:
        answer = numbers(forecast, method="posterior", executor=pool, **run)
    assert answer == pytest.approx(numbers(forecast))


def test_a_wiener_mean_life_takes_at_and_age():
    fit = SPECIMENS["wiener_mle"]
    new, old = (fit.mean_life(at=None, age=x)["estimate"].item() for x in (None, 100))
    assert old > new


def test_a_prior_takes_its_distributions_arguments():
    assert dict(rb.Prior("Gamma", alpha=36, beta=12).parameters) == {"alpha": 36, "beta": 12}


@pytest.mark.manual
@pytest.mark.parametrize("name", ["dirichlet_posterior", "shelf_life_posterior"])
def test_a_model_with_a_fit_of_its_own_takes_the_samplers_keywords(name):
    keywords = {"draws": 20, "tune": 100, "chains": 2, "cores": 1, "target_accept": 0.9}
    keywords |= {"log_likelihood": True, "random_seed": 1, "progressbar": False}
    first, second = (SPECIMENS[name].model.fit(**keywords).idata for _ in range(2))
    assert first.log_likelihood.sizes["chain"] == 2
    assert first.log_likelihood.sizes["draw"] == 20
    np.testing.assert_array_equal(first.posterior["mu"], second.posterior["mu"])


def drawn(plot, **keywords):
    figure, ax = pyplot.subplots()
    try:
        assert ask(plot, ax=ax, **keywords) is ax
        figure.canvas.draw()
        return bytes(figure.canvas.buffer_rgba())
    finally:
        pyplot.close(figure)


BAND = {"method": "bootstrap", "replicates": 20, "random_seed": 1, "progressbar": False}


@pytest.mark.parametrize(
    ("plot", "choices"),
    [
        *(
            (f"rb.plots.{x}(life_mle, {{}})", [BAND])
            for x in ("probability", "reliability", "cdf", "hazard")
        ),
        ("rb.plots.life_stress(accelerated_mle, {})", [BAND]),
        ("rb.plots.acceptance(shelf_life_mle, {})", [BAND]),
        ("rb.plots.rejection_times(shelf_life_mle, {})", [BAND, {"level": 0.5}, {"t": [3, 9]}]),
        ("life_mle.plot({})", [BAND, {"level": 0.5}, {"paper": "lognormal"}]),
        ("use_rate_mle.plot({})", [{"level": 0.5}, {"at": {"rate": 10}}]),
        (
            "accelerated_mle.plot({})",
            [BAND, {"level": 0.5}, {"stress": "volts"}, {"p": [0.9]}, {"at": {"volts": 20}}],
        ),
        ("wiener_mle.plot({})", [{"level": 0.5}, {"until": 500}]),
        ("shelf_life_mle.plot({})", [BAND, {"level": 0.5}, {"t": [3, 9]}]),
        ("average.plot({})", [{"level": 0.5}, {"t": [5000, 9000]}]),
        (
            "elicited_prior.plot({})",
            [{"families": ["weibull"]}, {"curve": "cdf"}, {"threshold": 5000}],
        ),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_plots_keywords_change_the_picture(plot, choices):
    plain = drawn(plot)
    assert drawn(plot) == plain
    assert [x for x in choices if drawn(plot, **x) == plain] == []


LIVES = rb.LifeData([5, 9], [1, 0])
PATHS = rb.DegradationData(["A", "A", "B", "B"], [1, 2, 1, 2], [3, 4, 5, 6])
PANEL = rb.SensoryData(["A", "A", "B", "B"], [1, 2, 1, 2], [1, 0, 1, 1])
LONG = {"time": "y", "layout": "long"}


@pytest.mark.parametrize(
    ("text", "keywords", "expected"),
    [
        ("x,y\n5,1\n9,0", {"time": "x", "failed": "y"}, LIVES),
        ("x,y\n5,0\n9,1", {"time": "x", "censored": "y"}, LIVES),
        ("x,y\n5,2\n9,1", {"time": "x", "failed": "y", "failed_value": 2}, LIVES),
        ("x,y\n5,a\n9,c", {"time": "x", "failed": "y", "failed_value": ["a", "b"]}, LIVES),
        (
            "x,y,z,w\n5,3,1,2\n9,4,2,7",
            {"time": "x", "count": "y", "entry": "z", "rate": "w"},
            rb.LifeData([5, 9], count=[3, 4], entry=[1, 2], covariates={"rate": [2, 7]}),
        ),
        ("x,y\n1,5\n2,9", {"lower": "x", "upper": "y"}, rb.LifeData.from_intervals([1, 2], [5, 9])),
        (
            "time,quantity\n5,3\n9,4",
            {"count": False},
            rb.LifeData([5, 9], covariates={"quantity": [3, 4]}),
        ),
        (
            "time,c\n5,1\n9,0",
            {"covariates": ["c"]},
            rb.LifeData([5, 9], covariates={"c": [1, 0]}),
        ),
        (
            "time,mode\n5,Wear\n9,wear",
            {"merge_labels": False},
            rb.LifeData([5, 9], covariates={"mode": ["Wear", "wear"]}),
        ),
        (
            "x,y\n01/02/2023,08/03/2023\n01/02/2023,",
            {
                "installed": "x",
                "ended": "y",
                "freeze": "2023-04-05",
                "date_order": "dmy",
                "time_unit": "weeks",
            },
            LIVES,
        ),
        (
            "x,y\n2,0.25\n5,0.75",
            {"rate": "x", "probability": "y"},
            rb.UseRates([2, 5], [0.25, 0.75]),
        ),
        ("x,y\n2,1\n5,3", {"rate": "x", "count": "y"}, rb.UseRates([2, 5], count=[1, 3])),
        ("x,y,z\nA,1,3\nA,2,4\nB,1,5\nB,2,6", {"unit": "x", "value": "z", **LONG}, PATHS),
        ("unit,t1,t9\nA,3,4\nB,5,6", {"layout": "wide", "times": [1, 2]}, PATHS),
        ("unit,time,value\nA,1,3\nA,2,4\nB,1,5\nb,2,6", {"merge_labels": True}, PATHS),
        ("x,y,z\nA,1,1\nA,2,0\nB,1,1\nB,2,1", {"consumer": "x", "accepted": "z", **LONG}, PANEL),
        ("x,y,z\nA,1,0\nA,2,1\nB,1,0\nB,2,0", {"consumer": "x", "rejected": "z", **LONG}, PANEL),
        ("consumer,time,accepted\nA,1,2\nA,2,1\nB,1,2\nB,2,2", {"accepted_value": 2}, PANEL),
        ("consumer,t1,t9\nA,1,0\nB,1,1", {"layout": "wide", "times": [1, 2]}, PANEL),
        ("consumer,time,accepted\nA,1,1\nA,2,0\nB,1,1\nb,2,1", {"merge_labels": True}, PANEL),
    ],
    ids=lambda x: "-".join(x) if isinstance(x, dict) else "",
)
def test_read_takes_the_keywords_of_its_table(text, keywords, expected, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    assert type(expected).read(tmp_path / "table.csv", **keywords) == expected


@pytest.mark.parametrize("table", [PATHS, PANEL], ids=lambda x: type(x).__name__)
def test_read_takes_a_unit_for_durations(table):
    frame = table.to_frame().assign(time=pd.to_timedelta(7 * table.time, unit="D"))
    assert type(table).read(frame, time_unit="weeks") == table


@pytest.mark.parametrize(
    "table",
    [
        rb.LifeData([1.125, 2.375]),
        rb.UseRates([1.125, 2.375], count=[1, 3]),
        rb.DegradationData(["Ж", "Ж"], [1.125, 2.375], [3, 4]),
        rb.SensoryData(["Ж", "Ж"], [1.125, 2.375], [1, 0]),
    ],
    ids=lambda x: type(x).__name__,
)
def test_read_takes_the_keywords_of_a_file(table, tmp_path):
    frame, read = table.to_frame(), type(table).read
    text = frame.to_csv(index=False, sep=":", decimal=",", float_format="%.4g")
    (tmp_path / "table.txt").write_text(f"Тест\n{text}", encoding="cp1251")
    layout = {"header": 2, "delimiter": ":", "encoding": "cp1251", "decimal": ","}
    assert read(tmp_path / "table.txt", **layout) == table

    with pd.ExcelWriter(tmp_path / "table.xlsx") as workbook:
        frame.head(1).to_excel(workbook, sheet_name="Lab", index=False)
        frame.to_excel(workbook, sheet_name="Field", index=False)
    assert read(tmp_path / "table.xlsx", sheet="Field") == table
    assert read(tmp_path / "table.xlsx", sheet=2) == table
