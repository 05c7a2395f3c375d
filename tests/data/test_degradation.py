import numpy as np
import pytest

from relbayes.data import DegradationData, LifeData
from relbayes.errors import DataError


def test_rows_are_sorted_by_first_appearance_then_time():
    table = DegradationData(["b", "a", "b", "b", "a"], [2, 1, 1, 2, 3], [5, 6, 7, 8, None])
    assert table.unit.tolist() == ["b", "b", "b", "a"]
    assert (table.time.tolist(), table.value.tolist()) == ([1, 2, 2, 1], [7, 5, 8, 6])
    assert (table.units.tolist(), table.codes.tolist()) == (["b", "a"], [0, 0, 0, 1])
    assert table.headline() == "2 units: 4 readings at times 1 to 2"
    assert table.select("a") == table.select(["a"]) == DegradationData(["a"], [1], [6])
    with pytest.raises(DataError, match="no unit 'c'; the units are 'b', 'a'"):
        table.select(["c"])


@pytest.mark.parametrize(
    ("unit", "time", "value", "message"),
    [
        (["a", np.nan], [1, 2], [1, 2], "'unit' is missing in row 1"),
        ([1, 1], [1, -2], [1, 2], "'time' is negative in row 1"),
        ([1, 1], [1, 2], [1, np.inf], "'value' is infinite in row 1"),
        ([1, 1], [1, 2], [None, None], "no readings"),
    ],
)
def test_bad_arrays(unit, time, value, message):
    with pytest.raises(DataError, match=message):
        DegradationData(unit, time, value)


@pytest.mark.parametrize("sign", [1, -1])
def test_pseudo_failure_times_match_polyfit(sign):
    rng = np.random.default_rng(1)
    unit, time = np.repeat([0, 1, 2], [5, 8, 6]), rng.uniform(0, 10, 19)
    value = sign * (1 + (1 + unit) * time + rng.normal(0, 0.3, 19))
    lines = [np.polyfit(time[unit == k], value[unit == k], 1) for k in range(3)]
    life = DegradationData(unit, time, value).pseudo_failure_times(sign * 50)
    assert life.failed.all()
    assert life.time == pytest.approx([(sign * 50 - a) / b for b, a in lines])


def test_paths_without_a_crossing():
    paths = {"up": [1, 2, 3], "down": [3, 2, 1], "flat": [0.1] * 3, "beyond": [11, 12, 13]}
    table = DegradationData(
        [*np.repeat(list(paths), 3), "once"],
        [0, 1, 2] * 4 + [5],
        [*np.ravel(list(paths.values())), 1],
    )
    expected = LifeData.from_intervals([9, 2, 2, 0, 5], [9, None, None, 1, None])
    assert table.pseudo_failure_times(10) == expected


def test_transformed_lines():
    time = np.array([1.0, 4, 9])
    table = DegradationData([1] * 3, time, np.exp(2 * np.sqrt(time)))
    assert table.pseudo_failure_times(np.exp(10), power=0.5, log=True).time == pytest.approx([25])
    table = DegradationData([1, 1], [1, 2], [3, 1])
    assert table.pseudo_failure_times(10, intercept=0).time == pytest.approx([10])
    with pytest.raises(DataError, match="must be above 0"):
        table.pseudo_failure_times(-1, log=True)
