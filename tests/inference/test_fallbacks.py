"""The sampler's fast path stands on private interfaces. Each test here breaks it."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from relbayes.graphs import native
from relbayes.graphs.tape import cells, player
from relbayes.inference import density

LIVES = [12.0, 31, 45, 58, 77, 90, 130, 151, 203, 260, 340, 415]
KNOWN = stats.invgamma(3 + len(LIVES), scale=300 + sum(LIVES)).ppf([0.5, 0.1, 0.9])
FIT = f"""
import relbayes as rb
prior = {{"scale": rb.Prior("InverseGamma", alpha=3, beta=300)}}
model = rb.LifeModel(rb.LifeData({LIVES}), "exponential", priors=prior)
answer = model.fit(chains=2, random_seed=1, progressbar=False).mean_life(0.8).iloc[0]
"""


def fit_here():
    scope = {}
    exec(FIT, scope)
    assert_allclose(scope["answer"], KNOWN, rtol=0.05)
    return scope["model"]


def test_the_fast_path_is_taken_and_says_nothing(capsys):
    fit_here()
    assert "fast sampler" not in capsys.readouterr().err


def test_an_ordinary_model_is_not_compiled(monkeypatch):
    monkeypatch.setattr(native, "compile_log_density", None)
    monkeypatch.setattr("nutpie.compiled_pyfunc.from_pyfunc", None)
    fit_here()


def test_a_graph_too_large_for_a_tape_is_compiled_without_complaint(monkeypatch, capsys):
    monkeypatch.setattr(density, "_OPERANDS_TO_AN_OPERATION", 0)
    monkeypatch.setattr("nutpie.compiled_pyfunc.from_pyfunc", None)
    fit_here()
    assert "fast sampler" not in capsys.readouterr().err


def test_a_tape_that_gives_other_numbers_is_not_used(monkeypatch, capsys):
    monkeypatch.setitem(cells._CODES, np.exp, player.Code.EXPM1)
    fit_here()
    assert "is not the model's); compiling the model" in capsys.readouterr().err


def test_without_the_internals_a_model_is_declared_and_sampled(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "relbayes.graphs.native", None)
    monkeypatch.setitem(sys.modules, "relbayes.graphs.tape.player", None)
    assert [x.name for x in fit_here().observed_RVs] == ["time"]
    assert "sampling without compiling" in capsys.readouterr().err


def test_a_changed_container_falls_back(monkeypatch, capsys):
    monkeypatch.setattr("nutpie.compile_pymc.CompiledPyMCModel", object)
    fit_here()
    assert "sampling without compiling" in capsys.readouterr().err


def test_compiled_code_that_gives_other_numbers_is_not_used(monkeypatch, capsys):
    monkeypatch.setattr(density, "_OPERANDS_TO_AN_OPERATION", 0)
    honest = native.ArrayTable.__init__
    monkeypatch.setattr(
        native.ArrayTable, "__init__", lambda self, origin, *rest: honest(self, origin + 1, *rest)
    )
    fit_here()
    assert "the compiled density is not the model's" in capsys.readouterr().err


def test_a_cache_that_is_damaged_or_cannot_be_written_costs_only_time(tmp_path):
    no_tape = "from relbayes.inference import density\ndensity._OPERANDS_TO_AN_OPERATION = 0\n"

    def run(before=""):
        flags = {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
        command = [sys.executable, "-c", f"{no_tape}{before}{FIT}print(*answer)"]
        done = subprocess.run(command, env=os.environ | flags, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert_allclose(np.array(done.stdout.split(), float), KNOWN, rtol=0.05)
        return done.stderr

    # Permissions do not bind every user, so the refusal is made where Numba writes.
    read_only = (
        "import numba.core.caching as c\n"
        "def refuse(*_): raise PermissionError('Read-only file system')\n"
        "c.IndexDataCacheFile.save = refuse\n"
    )
    assert "without the disk cache" in run(read_only)
    assert "fast sampler" not in run()
    files = [*tmp_path.rglob("*.nbc")]
    assert files
    for path in files:
        path.write_bytes(path.read_bytes()[:40])
    assert "without the disk cache" in run()


@pytest.mark.parametrize("edit", [("erfc", "erf"), ("0.5", "0.25")])
def test_the_cache_key_follows_the_source(edit, monkeypatch):
    op = native.LogNdtr()
    source = native.inspect.getsource(sys.modules[op.scalar.__module__])
    before = native._own_operation(op)[1]
    monkeypatch.setattr(native.inspect, "getsource", lambda _: source.replace(*edit))
    assert native._own_operation(op)[1] != before
