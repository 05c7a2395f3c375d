"""Work on every core gives what it gives on one."""

import threading
import time

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import relbayes as rb
from relbayes import _threads
from relbayes._threads import on_every_core


@pytest.fixture
def three_cores(monkeypatch):
    monkeypatch.setattr(_threads, "cores", lambda: 3)


@pytest.mark.usefixtures("three_cores")
def test_jobs_run_at_once_in_the_callers_context_and_come_back_in_order():
    together = threading.Barrier(3, timeout=60)

    def job(i):
        together.wait()
        return i, np.geterr()["over"]

    with np.errstate(over="raise"):
        assert list(on_every_core(job, range(3))) == [(i, "raise") for i in range(3)]


@pytest.mark.usefixtures("three_cores")
@pytest.mark.parametrize("error", [IndexError, KeyboardInterrupt])
def test_an_error_or_an_interruption_stops_the_rest(error):
    started, caller = [], threading.current_thread()

    def job(i):
        started.append(i)
        time.sleep(0.01)
        if threading.current_thread() is caller:
            raise error

    with pytest.raises(error):
        list(on_every_core(job, range(1000)))
    time.sleep(0.1)
    assert len(started) < 500


def test_a_pools_limit_is_obeyed(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert set(on_every_core(lambda _: threading.get_ident(), range(50))) == {threading.get_ident()}


def answers():
    rng = np.random.default_rng(0)
    small, large = (rb.LifeData(rng.weibull(2, n)).censor(1.1) for n in (400, 400_000))
    mle = rb.LifeModel(small).fit_mle(random_seed=1)
    return [
        mle.calibrate(replicates=2500).curve,
        mle.quantile(0.1, method="calibrated"),
        mle.forecast(0.2),
        mle.model.fit(sampler="importance", random_seed=1).summary(),
        rb.LifeModel(large).fit_mle().summary(),
    ]


def test_the_answers_are_exactly_those_of_one_core(monkeypatch):
    found = []
    for cores in 1, 3:
        monkeypatch.setattr(_threads, "cores", lambda cores=cores: cores)
        found.append(answers())
    for one, three in zip(*found, strict=True):
        assert_frame_equal(one, three, check_exact=True)
