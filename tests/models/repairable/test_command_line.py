from pathlib import Path

import pytest

import relbayes as rb
from relbayes.cli import main
from relbayes.cli.model_file import read_model_file

MODEL = """[model]
type = "PowerLawModel"
data = { file = "log.csv", end = 100 }
[fit]
replicates = 50
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(MODEL)


def test_a_log_of_one_system_gets_a_trend_rates_and_a_forecast(capsys):
    Path("log.csv").write_text("Hours\n4\n9\n30\n33\n61\n90\n")
    assert main(["run", "study.toml"]) == 0
    printed = capsys.readouterr().out
    for words in "Test of trend", "Mean events per system", "first event", "Further events":
        assert words in printed
    assert "Life quantiles" not in printed
    post = rb.load("out/study/posterior.nc")
    assert f"{post.forecast(25)['expected'].item():.5g}" in printed
    assert post.model.study.priors[1].describe() == [
        "scale ~ such that the mean count by age 100 is LogNormal(mu=log 6, sigma=1.5)"
    ]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (MODEL, "not negative"),
        ('[model]\ntype = "LifeModel"\ndata = "log.csv"\n', "horizons are for"),
    ],
)
def test_horizons_that_cannot_be_used(model, message):
    Path("log.csv").write_text("Hours\n4\n9\n")
    Path("study.toml").write_text(f"{model}[report]\nhorizons = [-5]\n")
    with pytest.raises(rb.DataError, match=message):
        read_model_file(Path("study.toml"))
