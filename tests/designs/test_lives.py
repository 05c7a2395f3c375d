"""Repeats of a study, against the distributions that their designs imply."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from relbayes.graphs.likelihood import Likelihood

PARAMS = {"scale": 10.0, "shape": 1.5}
LIFE = stats.weibull_min(1.5, scale=10)
intervals = rb.LifeData.from_intervals


def repeats(data, size=4000, **options):
    model = rb.LifeModel(data, **options)
    return model.study.design.replicate(
        model.study.population, model.study.graph.checked(PARAMS), size, np.random.default_rng(0)
    )


def rows(data, size=2000):
    model, rng = rb.LifeModel(data), np.random.default_rng(0)
    params = model.study.graph.checked(PARAMS)
    return np.array(
        [model.study.design.draw_observed(model.study.population, params, rng) for _ in range(size)]
    )


def test_type_one_stops_at_its_time():
    r = repeats(rb.LifeData([3, 8], [1, 0], [5, 15]))
    assert (r.end == 8).all()
    assert (r.failed.sum(axis=1) + r.survivors.sum(axis=1) == 20).all()
    assert r.failed.sum(axis=1).mean() == pytest.approx(20 * LIFE.cdf(8), abs=0.12)
    assert stats.kstest(LIFE.cdf(r.lower[r.failed]) / LIFE.cdf(8), "uniform").pvalue > 0.001


def test_type_two_stops_at_the_rth_order_statistic():
    data = rb.LifeData([1, 2, 3, 3], [1, 1, 1, 0], [1, 2, 1, 16])
    r = repeats(data)
    assert (r.failed.sum(axis=1) == 4).all()
    assert_allclose(r.end[:, 0], r.upper.max(axis=1))
    assert stats.kstest(LIFE.cdf(r.end[:, 0]), stats.beta(4, 17).cdf).pvalue > 0.001
    # A unit's record is the lesser of its life and the stop, which is that of any one of the 20.
    expected = np.minimum(lives := LIFE.rvs((20000, 20), 1), np.sort(lives)[:, 3:4])[:, 0]
    assert stats.ks_2samp(rows(data)[:, -1], expected).pvalue > 0.001


def test_a_survivor_keeps_its_end_and_a_failure_draws_a_later_one():
    # Reverse Kaplan–Meier: a quarter leave at 2, and half of the rest at 6; the others never.
    r = repeats(rb.LifeData([1, 2, 4, 6, 9], [1, 0, 1, 0, 1]))
    end = dict(zip(r.survivor_row, r.end.T, strict=True))
    assert (end[1] == 2).all()
    assert (end[3] == 6).all()
    assert (end[4] == np.inf).all()
    assert_allclose(
        [np.mean(end[0] == t) for t in (2, 6, np.inf)], [2 / 8, 3 / 8, 3 / 8], atol=0.025
    )
    assert_allclose([np.mean(end[2] == t) for t in (2, 6, np.inf)], [0, 0.5, 0.5], atol=0.025)


def test_entry_times_are_kept_and_lives_start_there():
    r = repeats(rb.LifeData([20, 5], entry=[12, 0]))
    late = r.lower[:, r.failure_row == 0].ravel()
    assert stats.kstest(LIFE.sf(late) / LIFE.sf(12), "uniform").pvalue > 0.001


def test_inspections_find_failures_in_their_own_cells():
    data = intervals([0, 4, 8, 12], [4, 8, 12, None], [3, 3, 3, 11])
    r = repeats(data)
    found = [
        ((r.upper == t) * (r.lower == t - 4) * r.failed).sum(axis=1).mean() for t in (4, 8, 12)
    ]
    assert_allclose(found, 20 * np.diff(LIFE.cdf([0, 4, 8, 12])), atol=0.12)
    assert set(rows(data, 50).ravel()) == {4, 8, 12}


def test_a_single_inspection_of_each_unit_stays_single():
    data = intervals([0, 3, 0, 9], [5, None, 12, None])
    table = rb.LifeModel(data).simulate(PARAMS, random_seed=1)
    assert sorted(table.time) == [3, 5, 9, 12]
    assert (table.lower[table.failed] == 0).all()


def test_a_detection_limit_hides_only_the_early_failures():
    r = repeats(intervals([0, 6, 9, 15], [5, 6, 9, 15], [4, 1, 1, 1]))
    hidden = (r.lower < r.upper)[r.failed]
    assert (r.upper[r.failed][hidden] == 5).all()
    assert (r.upper[r.failed][~hidden] > 5).all()
    assert hidden.mean() == pytest.approx(LIFE.cdf(5), abs=0.01)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (rb.LifeData([3, 4, 7, 7], [1, 1, 1, 0], [1, 1, 1, 9], entry=[0, 2, 5, 1]), {}),
        (rb.LifeData([3, 5, 8, 9], [1, 0, 1, 0], [2, 4, 1, 3]), {"threshold": 2}),
        (intervals([0, 1, 2, 1, 3], [1, 2, 3, None, None], [1, 2, 2, 40, 60]), {}),
        (intervals([3, 12, 10, 20], [10, 20, 20, None], [9] * 4, entry=[3, 12, 0, 0]), {}),
        (intervals([0, 2, 5, 4], [4, 7, 6, None]), {"threshold": 1}),
        (intervals([0, 3, 0, 9], [5, None, 12, None], [4, 4, 4, 4]), {}),
    ],
)
def test_the_score_has_mean_zero_under_each_design(data, options):
    model, size = rb.LifeModel(data, **options), 20000
    inputs = model.study.replicates(
        model.study.graph.checked(PARAMS), size, np.random.default_rng(0)
    )
    _, score = Likelihood(model.study.graph, inputs)(np.tile([np.log(10), -np.log(1.5)], (size, 1)))
    assert (np.abs(score.mean(axis=0)) < 4 * score.std(axis=0) / np.sqrt(size)).all()


def test_counts_and_row_order_do_not_change_the_replicates():
    grouped = rb.LifeData([3, 5, 8, 9, 11], [1, 0, 1, 0, 1], [2, 4, 1, 3, 2])
    order = np.random.default_rng(1).permutation(np.repeat(np.arange(5), grouped.count))
    single = rb.LifeData(grouped.time[order], grouped.failed[order])
    first, second = repeats(grouped, 20), repeats(single, 20)
    assert_allclose(first.lower, second.lower)
    assert_allclose(first.end, second.end)
