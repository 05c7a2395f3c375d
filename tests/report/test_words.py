import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relbayes.report.words import Clock, Estimate, rounded


def written(estimate, lower, upper, share=False):
    return tuple(Estimate.of({"estimate": estimate, "lower": lower, "upper": upper}, share))


def test_rounding_follows_the_intervals_width():
    assert written(13_622.4, 10_549.1, 16_094.9) == ("13,600", "10,500 to 16,100")
    assert written(1200.123, 1199.66, 1200.987) == ("1,200.1", "1,199.7 to 1,201.0")
    assert written(0.00123456, 0.0004, math.inf) == ("0.00123", "0.000400 or more")
    assert written(9.996, math.nan, math.nan) == ("10.0", "no limits found")


def test_a_reliability_is_never_rounded_up_to_certainty():
    assert written(0.99987, 0.9991, 0.999995, True) == ("99.987%", "99.910% to 99.99950%")
    assert written(0.454, 0.312, 0.608, True) == ("45%", "31% to 61%")


@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_three_figures_are_within_half_a_per_cent(x):
    assert float(rounded(x).replace(",", "").replace("−", "-")) == pytest.approx(x, rel=0.00501)


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("Hours", "5 hours"),
        ("Tiempo (h)", "5 hours"),
        ("Cycles to failure", "5 cycles"),
        ("Time (ms)", "5 ms"),
        ("Time (1000 h)", "5 × 1000 h"),
        ("Millions of cycles", "Millions of cycles 5"),
        ("Miles de ciclos", "Miles de ciclos 5"),
        ("Min life", "Min life 5"),
        ("distance", "distance 5"),
    ],
)
def test_a_unit_is_given_only_if_the_header_names_it(header, time):
    assert Clock.of(header)("5") == time


def test_a_stated_unit_may_not_contradict_the_header():
    assert Clock.of("distance", "km")("5") == "5 km"
    assert Clock.of("Hours", "h")("5") == "5 h"
    with pytest.raises(ValueError, match="does not convert"):
        Clock.of("Hours", "days")
