import numpy as np
import pytest

import relbayes as rb

intervals = rb.LifeData.from_intervals


@pytest.mark.parametrize(
    ("data", "scheme"),
    [
        (rb.LifeData([1, 2, 3]), rb.Censoring("none")),
        (rb.LifeData([1, 2, 5, 5], [1, 1, 0, 0]), rb.Censoring("type-I", 5)),
        (rb.LifeData([5], [0], [8]), rb.Censoring("type-I", 5)),
        (rb.LifeData([1, 2, 2], [1, 1, 0], [2, 1, 7]), rb.Censoring("type-II", 3)),
        (rb.LifeData([1, 2, 3], [1, 0, 1]), rb.Censoring("random")),
        (rb.LifeData([1, 2, 3], [1, 0, 0]), rb.Censoring("random")),
        (intervals([0, 2, 4, 7], [2, 4, 6, None]), rb.Censoring("inspections", [2, 4, 6, 7])),
        (
            intervals([3, 7, 10, 20], [10, 10, 20, None], entry=[3, 7, 0, 0]),
            rb.Censoring("inspections", [10, 20]),
        ),
        (intervals([0, 0, 3], [2, 4, None]), rb.Censoring("inspections")),
    ],
)
def test_the_scheme_is_inferred(data, scheme):
    assert rb.LifeModel(data).censoring == scheme


@pytest.mark.parametrize(
    ("given", "scheme"),
    [
        ("type-I", rb.Censoring("type-I", 3)),
        ("type-II", rb.Censoring("type-II", 3)),
        ({"kind": "type-I", "at": 2.5}, rb.Censoring("type-I", 2.5)),
        (rb.Censoring("inspections", np.array([2, 1])), rb.Censoring("inspections", [1, 2])),
    ],
)
def test_the_scheme_can_be_overridden(given, scheme):
    model = rb.LifeModel(rb.LifeData([1, 2, 3]), censoring=given)
    assert model.censoring == scheme
    assert str(scheme) in repr(model)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("type-III", "must be one of"),
        ("inspections", "Give the inspection times"),
        ({"kind": "type-I", "at": -1}, "above 0"),
        ({"kind": "type-II", "at": 4}, "3 units cannot stop at failure 4"),
        ({"kind": "random", "at": 4}, "takes no"),
    ],
)
def test_an_impossible_scheme_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        rb.LifeModel(rb.LifeData([1, 2, 3]), censoring=given)
