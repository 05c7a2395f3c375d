"""What holds for all four tables."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from relbayes.data import DegradationData, LifeData, SensoryData, UseRates
from relbayes.errors import DataError

COVARIATES = {
    "Rate": [2.5, np.nan],
    "serial": ["007", None],
    "status": [0, 1],
    "start": [1, 7],
    "found": pd.Series(pd.to_datetime(["2020-01-01", None])),
    "lot": pd.Categorical(["a", "b"]),
}
TABLES = {
    "times": LifeData([5, 0], [1, 0]),
    "covariates": LifeData([5, 9], [1, 0], [1, 30], [2, 0], COVARIATES),
    "intervals": LifeData.from_intervals([0, 4, 8, 6], [4, 8, None, 6], entry=[1, 0, 0, 0]),
    "truncated": LifeData([5, 9, 7], [1, 1, 0], entry=[2, 0, 0], limit=[8, 9, None]),
    "a covariate called limit": LifeData([5, 9], covariates={"limit": [8, 9]}),
    "truncated alike": LifeData([5, 9], limit=[8, 9]),
    "stressed paths": DegradationData(["b", "a"], [2, 1], [0.2, 0.1], COVARIATES),
    "stressed panel": SensoryData([3, 1], [0, 5], [0, 1], COVARIATES),
    "rates": UseRates([1, 2, 3], [0.33, 0.33, 0.33]),
    "survey": UseRates([1, 2], count=[0, 3]),
    "paths": DegradationData(["b", "007", "b"], [2, 1, 1], [0.2, 0.1, 0.3]),
    "panel": SensoryData([3, 3, 1, 1, 2], [0, 5, 0, 5, 5], [0, 1, 1, 0, 1]),
    "named panel": SensoryData(["c", "a"], [0, 5], [0, 1]),
}


@pytest.fixture(params=TABLES)
def table(request):
    return TABLES[request.param]


def test_round_trips(table):
    kind, frame = type(table), table.to_frame()
    for twin in (kind.read(frame), kind.from_frame(frame), kind.coerce(frame)):
        assert twin == table
        assert hash(twin) == hash(table)
        pd.testing.assert_frame_equal(twin.to_frame(), frame)
    assert kind.coerce(table) is table


def test_tables_cannot_be_changed(table):
    for twin in (table, pickle.loads(pickle.dumps(table)), copy.deepcopy(table)):
        assert twin == table
        arrays = [value for value in vars(twin).values() if isinstance(value, np.ndarray)]
        assert arrays
        assert not any(array.flags.writeable for array in arrays)
        with pytest.raises(AttributeError, match="cannot be changed"):
            twin.notes = ()
        with pytest.raises(AttributeError, match="cannot be changed"):
            del twin.notes


def test_a_table_shares_nothing_with_its_inputs_or_outputs():
    time, stress = np.array([1.0, 2.0]), np.array([40.0, 60.0])
    table = LifeData(time, covariates={"temp": stress})
    time[0] = stress[0] = 9
    for frame in (table.covariates, table.to_frame()):
        frame.iloc[0] = 9
    assert table == LifeData([1, 2], covariates={"temp": [40, 60]})


def test_equality_is_by_content(table):
    assert [other == table for other in TABLES.values()].count(True) == 1
    labelled = type(table).from_frame(table.to_frame(), time_label="Time (h)")
    assert (labelled, labelled.time_label, table.time_label) == (table, "Time (h)", "time")


def test_covariates_are_content():
    assert LifeData([1], covariates={"a": ["7"]}) != LifeData([1], covariates={"a": [7]})
    assert LifeData([1], covariates={"a": [7]}) != LifeData([1])


def test_a_damaged_saved_frame_is_refused(table):
    frame = table.to_frame()
    with pytest.raises(DataError):
        type(table).from_frame(frame.iloc[:, 1:])
    with pytest.raises(DataError):
        type(table).from_frame(frame.assign(**dict.fromkeys(frame.columns[:2], np.nan)))


def test_coercing_something_else():
    with pytest.raises(DataError, match=r"Expected a LifeData.*not UseRates"):
        LifeData.coerce(TABLES["rates"])
