"""No model passes over a stress or a limit of right truncation in silence."""

import copy
from pathlib import Path

import numpy as np
import pytest

import relbayes as rb

TABLES = Path(__file__).parents[1] / "data" / "reading" / "tables"
TRUNCATED = rb.LifeData([3, 8, 20, 41], covariates={"temp": [40, 40, 80, 80]}, limit=50)
PLAIN, RATES = rb.LifeData([3, 8, 20, 41]), rb.UseRates([1], [1])


@pytest.mark.parametrize("model", [rb.WienerModel, rb.InverseGaussianModel])
def test_a_model_of_paths_warns_once_of_a_stress(model):
    with pytest.warns(rb.FitWarning, match="ignores 'Temp'") as caught:
        copy.deepcopy(model(TABLES / "paths_two_temperatures.csv", threshold=10))
    assert len(caught) == 1


def test_a_model_of_a_panel_warns_of_a_stress():
    frame = rb.datasets.bread_panel_simulated().to_frame()
    with pytest.warns(rb.FitWarning, match="ignores 'Temperatura'"):
        rb.ShelfLifeModel(frame.assign(Temperatura=np.where(frame["consumer"] % 2, 25, 35)))


@pytest.mark.filterwarnings("error:The model ignores", "ignore:The fit contradicts")
def test_one_level_and_a_label_give_no_warning_and_are_saved(tmp_path):
    frame = rb.datasets.laser_simulated().to_frame().assign(Temp=80, Operator="Ann")
    rb.InverseGaussianModel(frame, threshold=10).fit_mle().save(tmp_path / "fit.nc")
    assert rb.load(tmp_path / "fit.nc").model.data == rb.DegradationData.read(frame)
    assert list(rb.DegradationData.read(frame).covariates) == ["Temp", "Operator"]


@pytest.mark.parametrize(
    "build",
    [
        lambda: rb.LifeModel(TRUNCATED),
        lambda: rb.LifeModel(TABLES / "truncated_right.csv"),
        lambda: rb.ALTModel(TRUNCATED, {"temp": rb.laws.Arrhenius("C")}, {"temp": 20}),
        lambda: rb.UseRateModel(TRUNCATED, PLAIN, RATES),
        lambda: rb.UseRateModel(PLAIN, TRUNCATED, RATES),
    ],
)
def test_right_truncation_is_allowed_for(build):
    assert any(name.endswith(" limit") for name in build().study.observations.blocks)


def test_the_dirichlet_model_refuses_right_truncation():
    with pytest.raises(rb.DataError, match="'limit' truncates the data"):
        rb.DirichletALTModel(TRUNCATED, {"temp": rb.laws.Arrhenius("C")}, {"temp": 20})


def test_a_covariate_called_limit_is_saved_as_one(tmp_path):
    table = rb.LifeData([3, 8, 20, 41], covariates={"limit": [50] * 4})
    rb.LifeModel(table).fit_mle().save(tmp_path / "fit.nc")
    assert rb.load(tmp_path / "fit.nc").model.data == table
