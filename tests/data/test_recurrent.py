import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from relbayes import DataError, FitWarning, RecurrentData
from tests.models.repairable.logs import simulated

pytestmark = pytest.mark.filterwarnings("error")

LOG = RecurrentData(["b", "a", "b", "b", "b"], [9, 4, 7, 2, 7], [0, 0, 1, 1, 2], [1, 0, 1, 1, 1])


def test_rows_are_sorted_and_events_at_one_age_are_put_together():
    rows = [("b", 2, 1, 1), ("b", 7, 3, 1), ("b", 9, 0, 1), ("a", 4, 0, 0)]
    assert list(LOG.to_frame().itertuples(index=False, name=None)) == rows
    assert LOG.headline() == "2 systems: 4 events, watched to ages 4 to 9, 1 not from new"
    assert RecurrentData(*zip(*rows, strict=True)) == LOG


def test_it_comes_back_whole_and_cannot_be_changed():
    frame = LOG.to_frame()
    for copy in (
        RecurrentData.from_frame(frame),
        RecurrentData.read(frame),
        pickle.loads(pickle.dumps(LOG)),
    ):
        assert copy == LOG
    with pytest.raises(ValueError, match="read-only"):
        LOG.time[0] = 1
    with pytest.raises(ValueError, match="read-only"):
        LOG.spells.age[0] = 1


def test_selection():
    assert LOG.select("a") == RecurrentData("a", 4, 0)
    assert LOG.select(["a", "b"]) == LOG
    with pytest.raises(DataError, match="no system 'c'; the systems are 'b', 'a'"):
        LOG.select(["a", "c"])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([1, 1, 2], [5, 9, 3], [1, 0, 1]), r"system 2 has no end \(row 2\)"),
        ((1, [5, 9], [0, 1]), "event after the end of its system's watch in row 1"),
        ((1, [0, 9], [1, 0]), "event at age 0 in row 0"),
        ((1, [5, 9], [0, 0]), "for a second time in row 1"),
        ((1, [5, 9], [1, 0], 5), "not after the system's entry in row 0"),
        (([1, 2], [5, 9], 0, [6, 0]), "not after the system's entry in row 0"),
        ((1, [5, 9], [1, 0], [0, 2]), "'entry' changes within a system"),
        ((1, [5, 9], [1.5, 0]), "not a number of events in row 0"),
        ((1, [5, 9], [-1, 0]), "not a number of events"),
        ((1, [5, 9], [1e300, 0]), "more than 10,000,000 events"),
        ((1, [5, np.nan], [1, 0]), "'time' is missing in row 1"),
        ((1, [-5, 9], [1, 0]), "is negative"),
        (([1, None], [5, 9], [1, 0]), "'system' is missing"),
        (([1, 2], [0, 0], 0), "No system was watched"),
        (([], [], []), "no rows"),
        (([1, 1, 1], [5, 9], [1, 0]), "3 values for 2 rows"),
    ],
)
def test_what_is_refused(columns, message):
    with pytest.raises(DataError, match=message):
        RecurrentData(*columns)


def test_the_mean_cumulative_function_is_its_definition_with_ties_and_late_entry():
    entry = np.array([0, 0, 0, 0, 3, 5, 5, 11, 20])
    raw = simulated([9, 14, 20, 20, 12, 25, 5, 30, 30], 1.2, 4, 0.6, entry)
    data = RecurrentData(raw.system, np.ceil(raw.time), raw.events, raw.entry)
    frame = data.to_frame()
    events = frame[frame["events"] > 0].pivot(index="system", columns="time", values="events")
    ages, events = events.columns.to_numpy(), events.reindex(range(9)).fillna(0).to_numpy()
    watched = (entry[:, None] < ages) & (ages <= data.spells.end[:, None])
    at_risk = watched.sum(axis=0)
    rises = events.sum(axis=0) / at_risk
    error = np.linalg.norm((watched * (events - rises) / at_risk).cumsum(axis=1), axis=0)

    table = data.mean_cumulative(level=0.9)
    assert_allclose(table.iloc[:, :4].T, [ages, at_risk, rises.cumsum(), error])
    margin = stats.norm.ppf(0.95) * error / rises.cumsum()
    assert_allclose(np.log(table["upper"] / table["estimate"]), margin)
    assert_allclose(np.log(table["estimate"] / table["lower"]), margin)
    between = data.mean_cumulative([0, ages[3] + 0.5, 31])
    assert_allclose(between["estimate"], [0, table["estimate"][3], np.nan])


def test_one_system_gives_its_count_and_no_limits():
    table = RecurrentData(1, [2, 5, 9], [1, 2, 0]).mean_cumulative()
    assert list(table["estimate"]) == [1, 3]
    assert table[["std_error", "lower", "upper"]].isna().all(axis=None)


def test_ages_at_which_no_system_was_watched_are_warned_of():
    data = RecurrentData([1, 1, 2, 2], [2, 4, 8, 9], [1, 0, 1, 0], [0, 0, 6, 6])
    data.mean_cumulative(4)
    with pytest.warns(FitWarning, match="No system was watched from age 4 to 6"):
        data.mean_cumulative()


def test_laplaces_statistic_for_one_system():
    ages = [10.0, 55, 70, 85, 95]
    z = (np.mean(ages) - 50) / (100 * np.sqrt(1 / 60))
    test = RecurrentData(1, [*ages, 100], [1] * 5 + [0]).trend_test()
    assert test == pytest.approx((z, 2 * stats.norm.sf(z)))
    assert "no clear trend" in repr(test)
    assert RecurrentData(1, [*ages, 100, 100], [1] * 6 + [0]).trend_test() == test
    with pytest.raises(DataError, match="needs an event"):
        RecurrentData(1, 100, 0).trend_test()


def test_the_test_of_trend_keeps_its_size_under_frailty_late_entry_and_batches():
    rng, statistics = np.random.default_rng(1), []
    for seed in range(300):
        raw = simulated([20, 35, 50, 60], 1, 5, 0.8, [0, 0, 30, 10], seed)
        batches = raw.events * rng.geometric(0.5, len(raw))
        statistics.append(RecurrentData(raw.system, raw.time, batches, raw.entry).trend_test()[0])
    assert stats.kstest(statistics, "norm").pvalue > 0.01


@pytest.mark.parametrize(("shape", "words"), [(2, "faster"), (0.5, "slower")])
def test_the_test_of_trend_says_which_way(shape, words):
    assert words in repr(simulated(np.full(20, 10), shape, 10 / 4 ** (1 / shape)).trend_test())
