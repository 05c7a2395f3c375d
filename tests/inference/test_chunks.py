"""One seed gives one result, wherever the chunks run."""

import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import relbayes as rb
from relbayes.graphs import cache


@pytest.fixture(scope="module")
def model():
    return rb.LifeModel(rb.LifeData(np.random.default_rng(0).weibull(2, 2000)).censor(1.1))


def curve(model, executor=None, replicates=3000):
    return model.fit_mle().calibrate(replicates=replicates, random_seed=3, executor=executor).curve


@pytest.mark.parametrize("workers", [1, 3])
def test_threads(model, workers):
    with ThreadPoolExecutor(workers) as pool:
        assert_frame_equal(curve(model, pool), curve(model), check_exact=True)


def test_processes(model):
    def weighted(executor):
        options = {"method": "weighted-bootstrap", "replicates": 1200, "executor": executor}
        return model.fit_mle(random_seed=1).quantile(0.1, **options)

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_frame_equal(weighted(pool), weighted(None), check_exact=True)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_part_way(model):
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        scheduler = cluster.scheduler
        victim = next(iter(client.run(os.getpid).values()))

        def kill_once_under_way():
            while not any(task.state == "memory" for task in list(scheduler.tasks.values())):
                time.sleep(0.005)
            os.kill(victim, signal.SIGKILL)
            return sum(task.state == "processing" for task in list(scheduler.tasks.values()))

        with ThreadPoolExecutor(1) as watcher:
            unfinished = watcher.submit(kill_once_under_way)
            answer = curve(model, client, 12_000)
        assert unfinished.result() > 0
        assert_frame_equal(answer, curve(model, None, 12_000), check_exact=True)

        # A worker builds its functions once, however many chunks it is given.
        client.wait_for_workers(2)
        curve(model, client)
        built = client.run(cache.count)
        curve(model, client, 6000)
        assert max(client.run(cache.count).values()) == max(built.values()) > 0
