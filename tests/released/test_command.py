"""The command takes its released flags, and every release's model files."""

from pathlib import Path

import pytest

import relbayes as rb
from tests.released.answers import command, departures, run_model_file, shortened
from tests.released.releases import each, recorded

MODELS = Path(__file__).with_name("v0_1") / "models"

# The model file in the manual of 0.1, which has keys that no worked study uses.
SEALS = """
title = "Pump seals"

[model]
type = "LifeModel"
data = { file = "seals.csv", time = "Hours", failed = "Status" }
family = "weibull"
censoring = { kind = "type-I", at = 5000 }
priors.shape = { distribution = "Gamma", alpha = 9, beta = 3 }

[fit]
random_seed = 1

[report]
level = 0.9
quantiles = [0.01, 0.1]
times = [1000, 2000]
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_version_and_help():
    status, output = command("--version")
    assert status == 0
    assert rb.__version__ in output
    status, output = command("run", "--help")
    assert status == 0
    assert {"--data", "--out"} <= set(output.split())


def test_an_error_is_one_line_and_a_status(capsys):
    status, _ = command("run", "absent.toml")
    assert status != 0
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.manual
@pytest.mark.parametrize(("release", "path"), each("models/*.toml"))
def test_a_model_file_gives_its_released_fits(release, path):
    found = departures(recorded(release, "models")[path.stem], run_model_file(path))
    assert not found, "\n".join(found)


@pytest.mark.manual
def test_data_replaces_tables_and_out_names_the_folder():
    lab, field = rb.datasets.component_a_lab().censor(381), rb.datasets.component_a_field()
    lab.to_frame().to_csv("lab.csv", index=False)
    field.to_frame().to_csv("field.csv", index=False)
    flags = ["--data", "lab.csv", "--data", "field=field.csv", "--out", "results"]
    assert command("run", shortened(MODELS / "use_rate.toml"), *flags)[0] == 0
    model = rb.load("results/posterior.nc").model
    assert (model.lab.n_failed, model.field.n_failed) == (lab.n_failed, field.n_failed)
    assert Path("results/report.html").is_file()


@pytest.mark.manual
def test_a_model_file_reads_a_table_beside_it():
    Path("study").mkdir()
    Path("study/seals.toml").write_text(SEALS)
    Path("study/seals.csv").write_text("Hours,Status\n1200,1\n2600,1\n3900,1\n4400,1\n5000,0\n")
    assert command("run", "study/seals.toml")[0] == 0
    model = rb.load("out/seals/mle.nc").model
    assert model.data == rb.LifeData([1200, 2600, 3900, 4400, 5000], [1, 1, 1, 1, 0])
    assert model.censoring == rb.Censoring("type-I", at=5000)
