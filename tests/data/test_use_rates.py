import pytest

from relbayes.data import UseRates
from relbayes.errors import DataError


def test_rounded_shares_are_normalised():
    rates = UseRates([1, 2, 6], [0.33, 0.33, 0.33])
    assert rates.probability == pytest.approx([1 / 3] * 3, abs=1e-15)
    assert rates.count is None
    assert rates.headline() == "3 use rates from 1 to 6, mean 3"


def test_a_survey():
    rates = UseRates([1, 2, 3], count=[1, 0, 3])
    assert (rates.count.tolist(), rates.probability.tolist()) == ([1, 0, 3], [0.25, 0, 0.75])
    assert rates != UseRates([1, 2, 3], [0.25, 0, 0.75])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"probability": [0.5, 0.4]}, "sums to 0.9"),
        ({"probability": [0.50001, 0.49]}, "sums to 0.99"),
        ({"probability": [30, 70]}, "count="),
        ({"probability": [1.5, -0.5]}, "between 0 and 1"),
        ({"count": [0, 0]}, "Every count"),
        ({"probability": [0.5, 0.5], "count": [1, 1]}, "either"),
        ({}, "either"),
    ],
)
def test_bad_weights(arguments, message):
    with pytest.raises(DataError, match=message):
        UseRates([1, 2], **arguments)
