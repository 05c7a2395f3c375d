from fractions import Fraction
from math import comb

import mpmath
import numpy as np
import pytest
from scipy import stats

import relbayes as rb
from relbayes.plan import demonstration

pytestmark = pytest.mark.filterwarnings("error")
NINETY = {"reliability": 0.9, "confidence": 0.9}


@pytest.mark.parametrize(
    ("reliability", "confidence", "units"),
    [
        (0.9, 0.9, [22, 38, 52, 65]),
        (0.95, 0.95, [59, 93, 124, 153]),
        (0.99, 0.9, [230, 388, 531, 667]),
        (0.999, 0.9, [2302, 3889, 5321, 6679]),
    ],
)
def test_units_for_one_mission(reliability, confidence, units):
    asked = {"reliability": reliability, "confidence": confidence}
    assert [demonstration(**asked, failures=c).units for c in range(4)] == units


@pytest.mark.parametrize(
    ("reliability", "confidence", "shape", "missions"),
    [(0.9, 0.99, 2, 2.95664), (0.99, 0.95, 1, 59.6146), (0.99, 0.95, 2, 7.72105)],
)
def test_missions_for_five_units(reliability, confidence, shape, missions):
    plan = demonstration(reliability=reliability, confidence=confidence, units=5, shape=shape)
    assert float(f"{plan.missions:.6g}") == missions
    assert plan.attained_confidence == pytest.approx(confidence)


def test_units_for_longer_tests():
    strict = {"reliability": 0.99, "confidence": 0.95}
    assert demonstration(**strict, missions=14, shape=1).units == 22
    assert demonstration(**strict, missions=14, family="exponential").units == 22
    assert demonstration(**strict, missions=3.369, shape=2).units == 27
    plans = [demonstration(**NINETY, missions=2, shape=2, failures=c) for c in range(3)]
    assert [plan.units for plan in plans] == [6, 10, 14]


def test_reliability_and_confidence_are_solved_for():
    assert round(demonstration(confidence=0.9, units=22).reliability, 6) == 0.900628
    assert round(demonstration(confidence=0.9, units=50, failures=2).reliability, 6) == 0.897041
    found = demonstration(reliability=0.9, units=300, failures=35).confidence
    assert found == pytest.approx(stats.binom.sf(35, 300, 0.1), rel=1e-12)


def test_the_smallest_plans_usually_fail_a_good_product_and_print_so():
    plans = [demonstration(**NINETY, failures=c) for c in range(3)]
    assert [round(x.pass_probability(0.95), 5) for x in plans] == [0.32353, 0.42719, 0.51457]
    assert plans[1].pass_probability([0, 1]).tolist() == [0, 1]
    assert "chance of passing 0.0985 0.3235" in " ".join(repr(plans[0]).split())
    assert "chance of passing" in plans[0].to_html()


def test_the_least_plan_that_holds_both_risks():
    plan = demonstration(**NINETY, good=0.97, pass_probability=0.9)
    assert (plan.units, plan.failures) == (78, 4)
    assert (round(plan.consumer_risk, 5), round(plan.producer_risk, 5)) == (0.09939, 0.08544)
    n, c = np.meshgrid(np.arange(1, 78), np.arange(78))
    assert not ((stats.binom.cdf(c, n, 0.1) <= 0.1) & (stats.binom.cdf(c, n, 0.03) >= 0.9)).any()


def test_total_time_for_a_mean_life():
    times = [demonstration(mean_life=1, confidence=0.9, failures=c).total_time for c in range(3)]
    assert np.round(times, 5).tolist() == [2.30259, 3.88972, 5.32232]
    time = 500 * stats.chi2.ppf(0.8, 8) / 2 / 4
    own = {"failures": 3, "acceleration": 4}
    assert demonstration(mean_life=500, confidence=0.8, **own).total_time == pytest.approx(time)
    assert demonstration(total_time=time, confidence=0.8, **own).mean_life == pytest.approx(500)
    plan = demonstration(total_time=time, mean_life=500, **own)
    assert plan.confidence == pytest.approx(0.8)
    assert plan.pass_probability(900) == pytest.approx(stats.poisson.cdf(3, 4 * time / 900))
    assert "chance of passing" in repr(plan)


def test_both_risks_for_a_mean_life():
    plan = demonstration(mean_life=1, confidence=0.9, good=2, pass_probability=0.9)
    df = 2 * np.arange(50) + 2
    assert plan.failures == np.argmax(stats.chi2.ppf(0.9, df) / stats.chi2.ppf(0.1, df) <= 2)


def test_too_high_a_shape_flatters_a_long_test_and_too_low_a_short_one():
    long = demonstration(**NINETY, missions=2, shape=2)
    table = long.sensitivity([2, 1.5])
    assert table["confidence"].round(4).tolist() == [0.9202, 0.8327]
    assert table["reliability"][1.5] == pytest.approx(0.1 ** (1 / (6 * 2**1.5)))
    assert "83.3% at 1.5" in repr(long)
    short = demonstration(**NINETY, missions=0.5, shape=2).sensitivity()["confidence"]
    assert short[3] < 0.9 <= short[2] < short[1]


@pytest.mark.parametrize(
    ("family", "standard"),
    [("lognormal", stats.norm), ("loglogistic", stats.logistic), ("weibull", stats.gumbel_l)],
)
def test_other_families_and_an_acceleration_factor(family, standard):
    own = {"family": family, "sigma": 0.7, "acceleration": 6, "failures": 1}
    plan = demonstration(reliability=0.995, confidence=0.9, missions=0.5, **own)
    q = standard.cdf(standard.ppf(0.005) + np.log(3) / 0.7)
    assert stats.binom.cdf(1, plan.units, q) <= 0.1 < stats.binom.cdf(1, plan.units - 1, q)
    own |= {"units": plan.units, "confidence": stats.binom.sf(1, plan.units, q)}
    assert demonstration(reliability=0.995, **own).missions == pytest.approx(0.5)
    assert demonstration(missions=0.5, **own).reliability == pytest.approx(0.995, abs=1e-12)


@pytest.mark.parametrize("failures", [0, 2, 40])
def test_nine_nines_get_the_exact_units(failures):
    reliability = 1 - 1e-9
    units = demonstration(reliability=reliability, confidence=0.9, failures=failures).units
    with mpmath.workdps(50):
        r = mpmath.mpf(reliability)

        def passes(n):
            return sum(comb(n, j) * (1 - r) ** j * r ** (n - j) for j in range(failures + 1))

        assert passes(units) <= 1 - mpmath.mpf(0.9) < passes(units - 1)


def test_rounding_adds_no_unit_at_a_tie():
    for r in map(Fraction, ("0.5", "0.7", "0.8", "0.9", "0.95")):
        for n in range(2, 9):
            for c in (0, 1):
                passes = sum(comb(n, j) * (1 - r) ** j * r ** (n - j) for j in range(c + 1))
                asked = {"reliability": float(r), "confidence": float(1 - passes)}
                assert demonstration(**asked, failures=c).units == n
    for n in range(1, 200):
        shown = demonstration(confidence=0.95, units=n).reliability
        assert demonstration(reliability=shown, confidence=0.95).units == n


class Lomax(rb.Family):
    parameters = {"scale": "time", "shape": "positive"}

    def log_survival(self, t, scale, shape):
        return -shape * np.log1p(t / scale)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"reliability": 1, "confidence": 0.9}, "reliability must be above 0 and below 1"),
        ({"reliability": 0.9, "confidence": 90}, "confidence must be above 0 and below 1"),
        ({"reliability": 0.9, "confidence": 0}, "confidence must be above 0"),
        ({"reliability": 0.9, "units": 3, "failures": 3}, "failures must be fewer than units"),
        ({"reliability": 0.9}, "confidence and units are left out"),
        ({**NINETY, "missions": 2}, "needs the Weibull shape"),
        ({**NINETY, "acceleration": 2}, "needs the Weibull shape"),
        ({**NINETY, "units": 5}, "solving for missions needs the Weibull shape"),
        ({**NINETY, "units": 5, "missions": 2, "shape": 2}, "Nothing is left"),
        ({**NINETY, "shape": 2, "sigma": 0.5}, "Leave sigma= out"),
        ({**NINETY, "shape": 2, "family": "lognormal"}, "lognormal family has no shape"),
        ({**NINETY, "shape": 2, "family": "exponential"}, "exponential family fixes it"),
        ({**NINETY, "sigma": 2, "family": "normal"}, "The normal family cannot"),
        ({**NINETY, "shape": 2, "family": Lomax}, "The Lomax family cannot"),
        ({**NINETY, "missions": 1e-4, "shape": 5}, "reliability=0.9 cannot be shown"),
        ({**NINETY, "pass_probability": 0.9}, "needs good="),
        ({**NINETY, "pass_probability": 0.9, "good": 0.85}, "good=0.85 is no better"),
        ({**NINETY, "pass_probability": 0.9, "good": 0.97, "failures": 1}, "Leave failures= out"),
        ({"mean_life": 1, "confidence": 0.9, "good": 1.01, "pass_probability": 0.9}, "too close"),
        ({"mean_life": 100, "confidence": 0.9, "units": 4}, "Leave units= out"),
        ({"mean_life": 100}, "Give two of"),
    ],
)
def test_errors_name_their_cause(keywords, message):
    with pytest.raises(ValueError, match=message):
        demonstration(**keywords)


def test_the_plots_are_of_the_chance_of_passing():
    own, lower, _, mark = demonstration(**NINETY, missions=2, shape=2).plot().lines
    assert own.get_ydata() == pytest.approx(own.get_xdata() ** 24)
    assert lower.get_ydata() == pytest.approx(lower.get_xdata() ** (6 * 2**1.5))
    assert mark.get_xydata()[0] == pytest.approx([0.9, 0.9**24])
    curve = demonstration(mean_life=10, total_time=30).plot().lines[0]
    assert curve.get_ydata() == pytest.approx(np.exp(-30 / curve.get_xdata()))
