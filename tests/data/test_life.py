import numpy as np
import pandas as pd
import pytest

from relbayes.data import LifeData
from relbayes.errors import DataError

INF = np.inf


def test_arrays():
    table = LifeData.from_intervals(
        [5, 7, 0, 2, None], [5, None, 4, 6, 9], [1, 20, 2, 3, 1], [0, 0, 0, 0, 3]
    )
    assert table.lower.tolist() == [5, 7, 0, 2, 3]
    assert table.upper.tolist() == [5, INF, 4, 6, 9]
    assert table.time.tolist() == [5, 7, 4, 6, 9]
    assert table.failed.tolist() == [True, False, True, True, True]
    assert (table.lower.dtype, table.count.dtype) == (np.float64, np.int64)
    assert (len(table), table.n_units, table.n_failed, table.covariates.shape) == (5, 27, 7, (5, 0))
    assert (
        table.headline() == "27 units: 7 failed (6 within intervals), 20 censored; 1 entered late"
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [1, 0]}, "'time' has a failure at 0 in row 1"),
        ({"time": [-1] * 7}, "negative in rows 0, 1, 2, 3, 4 and 2 more"),
        ({"time": [1, None]}, "missing in row 1"),
        ({"time": np.ma.array([1, 2], mask=[0, 1])}, "missing in row 1"),
        ({"time": [1, INF]}, "infinite in row 1"),
        ({"time": [1, "x"]}, "not a number in row 1"),
        ({"time": []}, "no units"),
        ({"time": [[1, 2]]}, "one-dimensional"),
        ({"time": pd.to_timedelta([1], "D")}, "plain numbers"),
        ({"time": [1, 2], "failed": [1]}, "1 value for 2 rows"),
        ({"time": [1, 2], "failed": [1, 2]}, "neither 1 nor 0 in row 1"),
        ({"time": [1], "count": [-1]}, "not a number of units"),
        ({"time": [1], "count": [1e30]}, "too large"),
        ({"time": [1], "count": [0]}, "no units"),
        ({"time": [1], "entry": [2]}, "after the unit's time"),
        ({"time": [1], "entry": [1]}, "equals the failure time"),
        ({"time": [1], "covariates": {"count": [1]}}, "is taken"),
        ({"time": [1], "covariates": {"temp": [1, 2]}}, "2 values for 1 row"),
        ({"time": [1], "covariates": [1]}, "must be a DataFrame"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(DataError, match=message):
        LifeData(**arguments)


@pytest.mark.parametrize(
    ("lower", "upper", "entry", "message"),
    [
        (3, 2, 0, "below the lower"),
        (None, None, 0, "at least one end"),
        (0, 0, 0, "failure at 0"),
        (-1, 2, 0, "negative"),
        (0, 2, 3, "after the unit's time"),
        (1, 5, 3, "after the unit's time"),
    ],
)
def test_bad_intervals(lower, upper, entry, message):
    with pytest.raises(DataError, match=message):
        LifeData.from_intervals([lower], [upper], entry=[entry])


def test_covariates_match_by_position_and_follow_a_selection():
    table = LifeData([1, 2, 3], covariates=pd.DataFrame({"temp": [40, 60, 40]}, index=[9, 8, 7]))
    assert table.select(table.covariates.temp == 40) == LifeData([1, 3], covariates={"temp": 40})
    with pytest.raises(DataError, match="empty"):
        table.select(table.time > 9)
    with pytest.raises(DataError, match="true or false"):
        table.select([0, 1, 2])


def test_censor():
    table = LifeData([2, 5, 8, 3, 9, 9], [1, 1, 1, 0, 0, 1], entry=[0, 0, 1, 0, 0, 6])
    assert table.censor(5) == LifeData([2, 5, 5, 3, 5], [1, 1, 0, 0, 0], entry=[0, 0, 1, 0, 0])
    with pytest.raises(DataError, match="above 0"):
        table.censor(np.nan)


def test_inspections_are_censored_only_at_an_inspection():
    table = LifeData.from_intervals([0, 4, 8], [4, 8, None])
    assert table.censor(4) == LifeData.from_intervals([0, 4, 4], [4, None, None])
    with pytest.raises(DataError, match=r"row 1.*inspection time"):
        table.censor(6)


def test_for_mode():
    modes = {"mode": ["wear", "crack", None, "crack"]}
    table = LifeData.from_intervals([1, 2, 3, 4], [1, 2, None, 6], covariates=modes)
    assert table.for_mode("wear") == LifeData([1, 2, 3, 4], [1, 0, 0, 0], covariates=modes)
    with pytest.raises(DataError, match="its modes are 'wear', 'crack'"):
        table.for_mode("rust")
    with pytest.raises(DataError, match="no column 'cause'"):
        table.for_mode("wear", column="cause")
    with pytest.raises(DataError, match="missing for a failure in row 1"):
        LifeData([1, 2], covariates={"mode": ["wear", None]}).for_mode("wear")


def test_simulated_times_may_be_negative():
    table = LifeData.unchecked([-2, -1, 0], [-2, INF, 0], [1, 1, 1], [0, 0, 0], None)
    assert table.time.tolist() == [-2, -1, 0]
    assert LifeData.from_frame(table.to_frame()) == table
    assert table.kaplan_meier().cdf.tolist() == pytest.approx([1 / 3, 1])
    assert table.turnbull().cdf.tolist() == pytest.approx([1 / 3, 1])


def test_a_limit_is_one_age_or_one_for_each_row():
    assert LifeData([3, 8]).limit.tolist() == [np.inf, np.inf]
    assert LifeData([3, 8], limit=50).limit.tolist() == [50, 50]
    table = LifeData.from_intervals([0, 4, 9], [4, 8, None], [1, 0, 2], limit=[6, 9, None])
    assert table.limit.tolist() == [6, np.inf]
    assert table.select(table.failed) == LifeData.from_intervals([0], [4], limit=6)
    assert "1 right-truncated" in repr(table)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"failed": [1, 0], "limit": 50}, "'limit' is given for a survivor in row 1"),
        ({"limit": 5}, "'limit' is before the failure in row 1"),
        ({"limit": [-1, 9]}, "'limit' is not after the start in row 0"),
        ({"limit": [9, 9, 9]}, "3 values for 2 rows"),
        ({"limit": 50, "covariates": {"limit": [1, 2]}}, "'limit' is taken"),
    ],
)
def test_impossible_limits(arguments, message):
    with pytest.raises(DataError, match=message):
        LifeData([3, 8], **arguments)


@pytest.mark.parametrize(
    ("method", "arguments"),
    [("kaplan_meier", ()), ("turnbull", ()), ("censor", (5,)), ("for_mode", ("a",))],
)
def test_no_method_passes_over_a_limit(method, arguments):
    table = LifeData([3, 8], covariates={"mode": ["a", "b"]}, limit=50)
    with pytest.raises(DataError, match=rf"'limit' truncates the data.*{method}"):
        getattr(table, method)(*arguments)
