"""The other columns of degradation and sensory tables, and which of them look like a stress."""

import pytest

from relbayes.data import DegradationData, SensoryData
from relbayes.errors import DataError

UNIT, TIME = ["a"] * 4 + ["b"] * 4, [1, 2, 3, 4] * 2


def test_covariates_follow_their_readings():
    temp = {"temp": [80, 40, 60, 99]}
    table = DegradationData(["b", "a", "b", "a"], [2, 1, 1, 2], [5, 3, 4, None], temp)
    assert table.covariates["temp"].tolist() == [60, 80, 40]
    assert table.select("a") == DegradationData(["a"], [1], [3], {"temp": [40]})
    assert table != DegradationData(table.unit, table.time, table.value)


def test_covariates_follow_their_answers():
    table = SensoryData([1, 2, 2, 2], [0, 5, 0, 3], [0, 0, 1, 1], {"temp": [4, 35, 4, 25]})
    assert table.covariates["temp"].tolist() == [25, 35]
    assert table.to_frame()["temp"].tolist() == [25, 35, 4]
    assert table.with_answers(~table.accepted).to_frame()["temp"].tolist() == [25, 35]


def test_a_covariate_cannot_take_a_standard_name():
    with pytest.raises(DataError, match="'value' is taken"):
        DegradationData([1], [1], [1], {"value": [2]})


@pytest.mark.parametrize(
    ("name", "values", "stress"),
    [
        ("Temp", [40] * 4 + [80] * 4, True),
        ("T (C)", [40.1, 39.8, 40, 40.3, 80.2, 79.9, 80, 80.1], True),
        ("Humedad", [60, 60, 85, 85] * 2, True),
        ("Condition", ["25C/60%RH"] * 4 + ["40C/75%RH"] * 4, True),
        ("Load", ["low"] * 4 + ["high"] * 4, True),
        ("Temp", [40] * 8, False),
        ("Temp", [25.1, 24.9, 25.0, 25.1, 24.9, 25.0, 25.1, 25.0], False),
        ("Current (mA)", [1.0, 1.4, 1.9, 2.2, 1.1, 1.6, 2.0, 2.6], False),
        ("Operator", ["Ann"] * 4 + ["Bob"] * 4, False),
    ],
)
def test_what_looks_like_a_stress(name, values, stress):
    table = DegradationData(UNIT, TIME, TIME, {name: values})
    assert table.stress_columns() == [name] * stress
