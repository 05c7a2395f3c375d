import json
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relbayes as rb
from relbayes.cli import main
from relbayes.cli.model_file import read_model_file
from relbayes.results.text import figure
from tests.cases import all_cases
from tests.strategies import corrupted

MODELS = Path(__file__).parents[1] / "models"
SHOCK = str(MODELS / "shock_absorber.toml")
every_model_file = pytest.mark.parametrize(
    "file", sorted(MODELS.glob("*.toml")), ids=lambda p: p.stem
)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(key)} = {toml(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def write(config):
    text = "\n".join(f"{toml(key)} = {toml(value)}" for key, value in config.items())
    Path("study.toml").write_text(text, encoding="utf-8")
    return "study.toml"


@every_model_file
@pytest.mark.manual
def test_every_model_file_prints_saves_and_reports(file, capsys):
    config = tomllib.loads(file.read_text(encoding="utf-8"))
    config["fit"] = {
        **config.get("fit", {}),
        "draws": 200,
        "tune": 200,
        "chains": 2,
        "replicates": 40,
    }
    assert main(["run", write(config), "--out", "results"]) == 0
    printed = capsys.readouterr().out
    posterior, mle = rb.load("results/posterior.nc"), rb.load("results/mle.nc")
    asked = read_model_file(file).request
    p, at = asked.quantiles[0], asked.at
    assert figure(posterior.quantile(p, at=at)["estimate"].item()) in printed
    assert figure(mle.life(at=at).quantile(p).item()) in printed
    assert re.search(r"posterior +maximum likelihood", printed)
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == page.count("src=") >= 3
    assert "href=" not in page


@pytest.mark.parametrize("name", all_cases())
def test_a_model_file_can_hold_any_model(name):
    case = all_cases()[name]
    model = case.model().recipe.build(priors=case.priors)
    config = without_gaps(model.recipe.to_config())
    for key, table in model.recipe.tables.items():
        table.to_frame().to_csv(f"{key}.csv", index=False)
        config[key] = f"{key}.csv"
    again = read_model_file(Path(write({"model": config}))).model
    assert again.log_likelihood(case.params) == pytest.approx(model.log_likelihood(case.params))


def without_gaps(config):
    if not isinstance(config, dict):
        return config
    return {key: without_gaps(x) for key, x in config.items() if x is not None}


def test_a_profile_can_be_written_in_the_model_file():
    Path("lamps.csv").write_text("time\n300\n520\n560\n")
    model = {"type": "ALTModel", "data": "lamps.csv", "use": {"volts": 2}, "family": "exponential"}
    model |= {
        "stress": {"volts": {"law": "Power"}},
        "profiles": {"start": [0, 500], "volts": [2, 4]},
    }
    fit = read_model_file(Path(write({"model": model}))).model.fit_mle()
    assert fit.life(at={"volts": 4}).mean().item() == pytest.approx(80 / 2)


def test_the_users_file_replaces_the_example(capsys):
    Path("mine.csv").write_text("Hours;Status\n10,5;F\n20;F\n35;F\n41;F\n50;S\n")
    assert main(["run", SHOCK, "--data", "mine.csv"]) == 0
    assert "5 units: 4 failed, 1 censored" in capsys.readouterr().out
    assert rb.load("out/shock_absorber/mle.nc").model.data.time[0] == 10.5


def test_tables_are_replaced_by_name_and_files_are_found_beside_the_model_file():
    Path("studies").mkdir()
    Path("studies/lab.csv").write_text("cycles\n100\n200\n350\n")
    Path("field.csv").write_text("time\n30\n50\n")
    Path("studies/a.toml").write_text(
        '[model]\ntype = "UseRateModel"\nlab = { file = "lab.csv", time = "cycles" }\nrates = 5\n'
    )
    model = read_model_file(Path("studies/a.toml"), {"field": Path("field.csv")}).model
    assert (model.lab.n_units, model.field.n_units) == (3, 2)


def test_without_a_maximum_the_posterior_is_still_given(capsys):
    Path("none.csv").write_text("time,failed\n100,0\n200,0\n")
    assert main(["run", SHOCK, "--data", "none.csv", "--out", "."]) == 0
    printed = capsys.readouterr().out
    assert "No maximum-likelihood fit" in printed
    assert "prior dominates" in printed
    assert sorted(p.name for p in Path().glob("*.nc")) == ["posterior.nc"]


def test_users_text_stays_text_in_the_report():
    hostile = "<script>alert(1)</script> $x^$"
    Path("data.csv").write_text(f"{hostile}\n10\n20\n35\n41\n")
    data = {"file": "data.csv", "time": hostile}
    assert (
        main(["run", write({"title": hostile, "model": {"type": "LifeModel", "data": data}})]) == 0
    )
    page = Path("out/study/report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.count("&lt;script&gt;alert(1)&lt;/script&gt; $x^$") >= 3


EXAMPLE = {"type": "LifeModel", "data": {"example": "shock_absorber"}}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({}, r"no \[model\]"),
        ({"model": {"type": "Weibull"}}, "must be one of .*LifeModel"),
        ({"model": {"type": "LifeModel"}}, "needs 'data'"),
        ({"model": {**EXAMPLE, "famly": "normal"}}, "has no 'famly'"),
        ({"model": {**EXAMPLE, "data": {"example": "__file__"}}}, "no example"),
        (
            {"model": {**EXAMPLE, "data": {"example": "component_a_use_rates"}}},
            "Expected a LifeData",
        ),
        ({"model": {**EXAMPLE, "data": "absent.csv"}}, "absent.csv"),
        ({"model": {**EXAMPLE, "priors": {"sigma": {"distribution": "Normal"}}}}, "not positive"),
        ({"model": EXAMPLE, "fit": {"draws": "many"}}, "draws must be a whole number"),
        ({"model": EXAMPLE, "report": {"level": 90}}, "level must lie"),
        ({"model": EXAMPLE, "report": {"at": {"temp": 4}}}, "no stress"),
    ],
)
def test_an_error_is_one_line_that_names_the_cause(config, message, capsys):
    assert main(["run", write(config)]) == 1
    assert re.fullmatch(rf"relbayes: error: .*{message}.*\n", capsys.readouterr().err)


def test_files_and_arguments_that_cannot_be_read_are_one_line_too(capsys):
    Path("binary.toml").write_bytes(b"\xff\xfe[")
    assert main(["run", "binary.toml"]) == main(["run", "absent.toml"]) == 1
    with pytest.raises(SystemExit, match="2"):
        main(["run"])
    lines = capsys.readouterr().err.splitlines()
    assert [line.startswith("relbayes: error: ") for line in lines] == [True] * 3


@every_model_file
def test_a_corrupted_model_file_raises_only_our_own_error(file):
    config, refused = tomllib.loads(file.read_text(encoding="utf-8")), []

    @settings(max_examples=100, deadline=None, derandomize=True, database=None)
    @given(st.data())
    def attempt(data):
        try:
            repr(read_model_file(Path(write(data.draw(corrupted(config))))).model)
        except rb.DataError as error:
            refused.append(error)

    attempt()
    assert len(refused) > 30
