"""`relbayes run TABLE`: the kind of data, the questions, the choice of model and its file."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import relbayes as rb
from relbayes.cli import flags, main, run
from relbayes.cli.candidates import choose
from relbayes.cli.kinds import kind_of
from relbayes.cli.model_file import read_model_file
from relbayes.cli.proposal import proposed
from relbayes.cli.writing import write_model_file

EXAMPLES = Path(rb.datasets.__file__).parent
TABLES = Path(__file__).parents[1] / "data" / "reading" / "tables"

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")


def proposal(*words):
    return proposed(flags.parser().parse_args(["run", *map(str, words)]), Path())


def error(capsys, *words):
    assert main(["run", *map(str, words)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    return line


def table(text):
    Path("mine.csv").write_text(text, encoding="utf-8")
    return Path("mine.csv")


@pytest.mark.parametrize(
    ("file", "kind"),
    [
        *(
            (EXAMPLES / f"{x}.csv", "life")
            for x in ("shock_absorber", "o_rings", "component_a_lab")
        ),
        *((EXAMPLES / f"{x}_simulated.csv", "life") for x in ("belts", "gearboxes", "modules")),
        *((EXAMPLES / f"{x}_simulated.csv", "degradation") for x in ("laser", "step_stress")),
        *((EXAMPLES / f"{x}_panel_simulated.csv", "panel") for x in ("bread", "storage")),
        (EXAMPLES / "adhesive_simulated.csv", "destructive"),
        (EXAMPLES / "compressors_simulated.csv", "repairs"),
        *((TABLES / f"{x}.csv", "life") for x in ("pumps", "nevada_named", "last_inspected")),
        (TABLES / "paths_two_temperatures.csv", "degradation"),
    ],
    ids=lambda x: getattr(x, "stem", ""),
)
def test_the_kind_of_a_table(file, kind):
    assert kind_of(file, {}, threshold=False) == kind


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("Hours\n10\n20\n35\n", "life"),
        ("Serial,Hours,Supplier\na1,10,A\na2,20,B\na3,35,A\n", "life"),
        ("ID,Day 3,Day 7,Day 14\n1,yes,yes,no\n2,yes,no,no\n3,yes,yes,yes\n", "panel"),
        ("ID,Days,Response\n1,3,1\n1,7,0\n2,3,1\n2,7,1\n", "panel"),
        ("ID,Days,Response\n1,3,1.5\n1,7,2.5\n2,3,1.1\n2,7,1.9\n", "degradation"),
        ("Weeks,Value\n1,90\n1,88\n2,80\n2,83\n", "destructive"),
    ],
)
def test_headers_that_suit_several_kinds(text, kind):
    assert kind_of(table(text), {}, threshold=False) == kind


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Hours,Crack mm\nA,100,0.5\nA,200,0.9\nB,100,0.4\nB,200,1.1\n",
        "Hours,PA,PB\n100,0.51,0.42\n200,0.93,1.17\n300,1.52,1.66\n",
    ],
)
def test_readings_are_never_taken_for_lives_that_all_failed(text, capsys):
    assert re.search(r"--threshold VALUE .* --kind life", error(capsys, table(text)))
    assert proposal("mine.csv", "--threshold", 2).kind == "degradation"


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("o_rings.csv", r"--use temp_f=VALUE.*--formula 'C\(temp_f\)'.*--pool temp_f"),
        ("step_stress_simulated.csv", r"--threshold VALUE.*--use temp_c=VALUE"),
        ("storage_panel_simulated.csv", r"--use temp_c=VALUE"),
        ("component_a_use_rates.csv", r"--rates component_a_use_rates\.csv"),
        ("o_rings.csv --stress temp_f=power", r"--use temp_f=VALUE"),
        ("o_rings.csv --use 200 --stress temp_f=cubic", r"one of the laws arrhenius"),
        ("compressors_simulated.csv --threshold 3", r"--threshold does not apply to repairs"),
        ("shock_absorber.csv --time Miles", r"--time Miles is not a column"),
        ("shock_absorber.csv --family wiebull", r"'weibull'.*got 'wiebull'"),
        ("shock_absorber.csv --data other.csv", r"--data goes with a model file"),
    ],
)
def test_what_a_table_cannot_settle_is_asked_for_by_its_flag(words, advice, capsys):
    file, *rest = words.split()
    assert re.search(advice, error(capsys, EXAMPLES / file, *rest))
    assert not list(Path().glob("out/*/*"))


@pytest.mark.parametrize(
    ("header", "unit"), [("Temp (°C)", "C"), ("temp_f", "F"), ("TempK", "K"), ("Temperature", None)]
)
def test_a_temperatures_unit_is_read_from_its_header_or_asked_for(header, unit, capsys):
    file = table(f"Hours,Failed,{header}\n90,1,330\n120,1,330\n30,1,360\n45,0,360\n")
    if unit:
        assert proposal(file, "--use", 300).model["stress"][header] == {
            "law": "Arrhenius",
            "unit": unit,
        }
    else:
        assert "--stress Temperature=arrhenius:C" in error(capsys, file, "--use", 300)


@pytest.mark.parametrize(
    "name",
    ["readouts_sample_size", "status_codes", "negative_suspensions", "start_stop_all_failed"],
)
def test_every_reading_on_offer_can_be_typed_and_gives_the_counts_shown(name, capsys):
    question = error(capsys, TABLES / f"{name}.csv")
    offers = re.findall(r"set (--.*?) \[(\d.*?)\]\.", question)
    assert offers
    for typed, headline in offers:
        found = proposal(TABLES / f"{name}.csv", *shlex.split(typed))
        assert found.tables["data"].headline() == headline


def test_every_keyword_of_the_reader_is_a_flag():
    keywords = set()
    for kind in rb.LifeData, rb.DegradationData, rb.SensoryData, rb.RecurrentData:
        with pytest.raises(rb.DataError, match="they are") as refusal:
            kind.read(TABLES / "pumps.csv", nonsense=1)
        keywords |= set(re.findall(r"\w+", str(refusal.value).partition("they are")[2]))
    assert keywords == {*flags.READING, "time_unit"}


def test_a_ramp_is_a_regression_on_the_log_of_its_rate():
    """Under a power law n, log life falls by n/(n + 1) for each unit of log rate."""
    rng = np.random.default_rng(1)
    rate = np.repeat([0.1, 1.0], 15)
    time = 100 * rate**-0.8 * rng.weibull(8, 30)
    file = table(
        "time,failed,kv_per_s\n" + "".join(f"{t},1,{r}\n" for t, r in zip(time, rate, strict=True))
    )
    found = proposal(file, "--ramp", "kv_per_s", "--use", "kv=10")
    write_model_file(Path("ramp.toml"), {"model": found.model | {"family": "weibull"}})
    ramp = read_model_file(Path("ramp.toml")).model.fit_mle()
    plain = rb.LifeModel(file, formula="log(kv_per_s)").fit_mle()
    n = -ramp.params["exponent"]
    assert ramp.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-4)
    assert -n / (n + 1) == pytest.approx(plain.params["log(kv_per_s)"], rel=1e-3)


def test_a_column_of_modes_gives_competing_modes_unless_it_is_pooled():
    file = EXAMPLES / "gearboxes_simulated.csv"
    family = choose(proposal(file), "weibull").model["family"]
    assert (family["modes"], family["masked"]) == (
        {"seal": "weibull", "bearing": "weibull"},
        ["unknown"],
    )
    assert proposal(file, "--pool", "mode").modes is None


def test_a_weak_population_is_found_where_there_is_one_and_not_elsewhere():
    weak = choose(proposal(EXAMPLES / "modules_simulated.csv"), None)
    plain = choose(proposal(EXAMPLES / "shock_absorber.csv"), None)
    assert weak.model["family"]["kind"] == "limited-failure"
    assert all(isinstance(x, str) for x in plain.compared)


def test_one_command_gives_the_best_family_and_a_model_file_that_gives_the_same(
    monkeypatch, capsys
):
    monkeypatch.setattr(run, "_REPLICATES", 40)
    times = stats.lognorm(1.2, scale=500).ppf((np.arange(40) + 0.5) / 40).round(1)
    file = table("Cycles\n" + "\n".join(map(str, times)))
    assert main(["run", str(file), "--mle-only", "--horizon", "300", "--level", "80%"]) == 0
    printed, page = (
        capsys.readouterr().out,
        Path("out/mine/report.html").read_text(encoding="utf-8"),
    )
    written = tomllib.loads(Path("out/mine/mine.toml").read_text(encoding="utf-8"))
    assert written["model"] == {
        "type": "LifeModel",
        "data": {"file": "../../mine.csv"},
        "family": "lognormal",
    }
    assert {"weibull", "gamma"} < set(written["report"]["compare"])
    sigma, _, median = stats.lognorm.fit(times, floc=0)
    truth = stats.lognorm(sigma, scale=median)
    assert (
        f"10% of units are expected to fail by {truth.ppf(0.1):.0f} cycles (80% interval" in printed
    )
    assert f"The reliability at 300 cycles is {truth.sf(300):.0%} (80% interval" in printed
    assert "lognormal (reported)" in page
    assert "<h1>Reliability report: mine.csv</h1>" in page

    assert main(["run", "out/mine/mine.toml"]) == 0
    conclusion = re.compile(r'(?s)<section id="conclusion">.*?</section>')
    again = Path("out/mine/report.html").read_text(encoding="utf-8")
    assert conclusion.search(again)[0] == conclusion.search(page)[0]


def test_an_edited_model_file_is_never_overwritten():
    path, contents = (
        Path("a.toml"),
        {"title": 'a "b" \\ \x7f é', "model": {"x": {"a b": [1.0, True]}}},
    )
    assert write_model_file(path, contents) is write_model_file(path, contents) is None
    assert tomllib.loads(path.read_text(encoding="utf-8")) == contents
    path.write_text(edited := path.read_text(encoding="utf-8").replace("true", "false"), "utf-8")
    assert write_model_file(path, contents).read_text(encoding="utf-8") == edited


@pytest.mark.parametrize("out", ["taken", "taken/below", "results"])
def test_the_folder_is_checked_before_any_fit(out, monkeypatch, capsys):
    Path("taken").touch()
    Path("results/report.html").mkdir(parents=True)
    monkeypatch.setattr(rb.LifeModel, "fit_mle", lambda *_, **__: pytest.fail("It was fitted."))
    assert "--out" in error(capsys, TABLES / "pumps.csv", "--out", out)


def test_a_borrowed_model_file_does_not_lend_its_title_or_unit():
    Path("a.toml").write_text(
        'title = "Theirs"\n[model]\ntype = "LifeModel"\ndata = { example = "shock_absorber" }\n'
        '[report]\ntime_unit = "km"\n'
    )
    own = read_model_file(Path("a.toml")).request
    borrowed = read_model_file(Path("a.toml"), {None: TABLES / "pumps.csv"}).request
    assert (own.title, own.clock.unit) == ("Theirs", "km")
    assert (borrowed.title, borrowed.clock.unit) == (None, "hours")


@pytest.mark.parametrize(
    ("lines", "sampler"),
    [
        ({}, "importance"),
        ({"chains": 2}, "nuts"),
        ({"sampler": "nuts"}, "nuts"),
    ],
)
def test_importance_sampling_is_tried_first_unless_the_file_speaks_of_nuts(lines, sampler):
    model = {"type": "LifeModel", "data": {"example": "shock_absorber"}}
    write_model_file(Path("m.toml"), {"model": model, "fit": lines | {"replicates": 50}})
    assert main(["run", "m.toml"]) == 0
    report = Path("out/m/report.html").read_text(encoding="utf-8")
    assert ("Pareto k" in report, "R-hat" in report) == (sampler == "importance", sampler == "nuts")
    assert rb.load("out/m/posterior.nc").summary()["r_hat"].isna().all() == (sampler != "nuts")
