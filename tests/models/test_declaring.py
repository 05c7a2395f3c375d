"""The PyMC variables are declared on first use, all at once or not at all."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pymc as pm
import pytest

import relbayes as rb


def model():
    return rb.LifeModel(rb.datasets.shock_absorber())


def test_no_thread_sees_a_model_without_its_likelihood(request):
    interval = sys.getswitchinterval()
    request.addfinalizer(lambda: sys.setswitchinterval(interval))
    sys.setswitchinterval(1e-5)

    def look(shared, start, delay):
        start.wait()
        threading.Event().wait(delay)
        return [x.name for x in shared.observed_RVs]

    with ThreadPoolExecutor(3) as pool:
        for _ in range(10):
            seen = pool.map(look, [model()] * 3, [threading.Barrier(3)] * 3, [0, 0.001, 0.004])
            assert list(seen) == [["time"]] * 3


def test_an_interrupt_leaves_the_model_undeclared_and_usable(monkeypatch):
    interrupted, register = model(), pm.Model.register_rv

    def register_until_the_likelihood(self, variable, name, *arguments, **options):
        if name == "time":
            raise KeyboardInterrupt
        return register(self, variable, name, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(pm.Model, "register_rv", register_until_the_likelihood)
        with pytest.raises(KeyboardInterrupt):
            _ = interrupted.free_RVs
    assert list(interrupted.named_vars) == list(model().named_vars)
    assert "time" in interrupted.named_vars


def test_dir_lists_the_registers_and_the_variables_of_a_new_model():
    assert {"free_RVs", "named_vars", "mu"} <= set(dir(model()))
