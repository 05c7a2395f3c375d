import numpy as np
import pytest

from relbayes.data import SensoryData
from relbayes.errors import DataError


def test_the_fresh_sample():
    table = SensoryData(["a", "b", "a", "b", "c", "a"], [8, 0, 0, 3, 0, 3], [0, 0, 1, 1, 1, 1])
    assert (table.consumers.tolist(), table.n_consumers, table.set_aside) == (["a"], 1, ("b",))
    assert (table.time.tolist(), table.accepted.tolist()) == ([3, 8], [True, False])
    assert repr(table).splitlines() == [
        "SensoryData: 1 consumer: 1 sample accepted, 1 rejected; 1 consumer set aside",
        "  Set aside for rejecting the fresh sample: 'b'.",
        "  No answer on a stored sample from: 'c'.",
    ]


@pytest.mark.parametrize(
    ("answers", "interval"),
    [
        ([1, 0, 1, 0, 0, 0], (1, 4)),
        ([1, 1, 0, 0, 0, 0], (2, 3)),
        ([0, 0, 0, 0, 0, 0], (0, 1)),
        ([0, 1, 0, 0, 0, 0], (0, 3)),
        ([1, 1, 1, 1, 1, 1], (6, np.inf)),
        ([1, 1, 0, 1, 1, 1], (2, np.inf)),
        ([1, None, None, 0, 0, None], (1, 4)),
    ],
)
def test_intervals(answers, interval):
    life = SensoryData([1] * 6 + [2], [1, 2, 3, 4, 5, 6, 9], [*answers, 1]).to_intervals()
    assert list(zip(life.lower, life.upper, strict=True)) == [interval, (9, np.inf)]


def test_bad_answers():
    with pytest.raises(DataError, match="neither 1 nor 0 in row 1"):
        SensoryData([1, 1], [1, 2], [1, 2])
    with pytest.raises(DataError, match="no answer on a stored sample"):
        SensoryData([1, 1], [0, 2], [0, 1])
