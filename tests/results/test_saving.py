import json
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import relbayes as rb
from tests.strategies import corrupted


@pytest.fixture(scope="module")
def fit():
    priors = {"shape": rb.Prior("Gamma", alpha=9, beta=3)}
    model = rb.LifeModel(rb.datasets.shock_absorber(), priors=priors, censoring="type-I")
    return model.fit_mle()


@pytest.fixture
def path(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_new_process_gives_the_same_answers(fit, path):
    script = f"import relbayes as rb; print(*rb.load({str(path)!r}).predict_interval(0.9))"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert tuple(map(float, done.stdout.split())) == pytest.approx(fit.predict_interval(0.9))


def test_priors_and_the_design_come_back(fit, path):
    assert repr(rb.load(path).model) == repr(fit.model)


def test_covariates_and_labels_come_back_whole(tmp_path):
    covariates = pd.DataFrame(
        {
            "serial / no.": ["007", None, "<b>ñ</b>"],
            "temp": [20.5, np.nan, 40.0],
            "lot": pd.array([1, None, 3], dtype="Int64"),
            "mixed": ["a", 2, None],
            "grade": pd.Categorical(["x", "y", "x"]),
            "built": pd.to_datetime(["2024-01-02", None, "2024-03-04"]),
            "ok": [True, False, True],
        }
    )
    data = rb.LifeData([3, 5, 9], covariates=covariates)
    rb.LifeModel(data).fit_mle().save(tmp_path / "ñ fit.nc")
    assert_frame_equal(rb.load(tmp_path / "ñ fit.nc").model.data.covariates, data.covariates)


def test_an_interrupted_save_leaves_the_old_file_whole(fit, path, monkeypatch):
    def cut_short(self, target, **_):
        Path(target).write_bytes(b"half")
        raise KeyboardInterrupt

    before = path.read_bytes()
    monkeypatch.setattr(xr.DataTree, "to_netcdf", cut_short)
    with pytest.raises(KeyboardInterrupt):
        fit.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_cut_off_file_is_refused(path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(rb.DataError, match="damaged or cut off"):
        rb.load(path)


def test_a_changed_number_is_noticed(path):
    contents, time = path.read_bytes(), np.float64(17520).tobytes()
    assert contents.count(time) == 1
    path.write_bytes(contents.replace(time, np.float64(7540).tobytes()))
    with pytest.raises(rb.DataError, match="damaged"):
        rb.load(path)


def test_foreign_newer_and_absent_files_are_told_apart(fit, path):
    with h5py.File(path, "r+") as file:
        file.attrs["relbayes_format"] = 99
    with pytest.raises(rb.DataError, match=r"format 99.*Upgrade"):
        rb.load(path)
    xr.Dataset({"x": ("i", [1.0])}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(rb.DataError, match="not a fit saved by relbayes"):
        rb.load(path)
    with pytest.raises(FileNotFoundError, match="no saved fit"):
        rb.load(path.with_name("other.nc"))
    with pytest.raises(FileNotFoundError, match="no folder"):
        fit.save(path.with_name("missing") / "fit.nc")


@pytest.mark.parametrize(
    "change",
    [
        {"type": "os.system"},
        {"priors": {"mu": {"distribution": "CustomDist"}}},
        {"priors": {"mu": {"distribution": "Normal", "mu": "__import__('os')"}}},
        {"data": {"file": "elsewhere.csv"}},
        {"data": "elsewhere.csv"},
    ],
)
def test_a_file_can_name_no_code_and_no_other_file(path, change):
    with h5py.File(path, "r+") as file:
        record = json.loads(file.attrs["relbayes_record"])
        record["model"] |= change
        file.attrs["relbayes_record"] = json.dumps(record)
    with pytest.raises(rb.DataError, match="cannot be restored"):
        rb.load(path)


def test_a_corrupted_record_raises_only_our_own_error(path):
    with h5py.File(path) as file:
        record = json.loads(file.attrs["relbayes_record"])
    refused = []

    @settings(max_examples=80, deadline=None, derandomize=True, database=None)
    @given(st.data())
    def attempt(data):
        with h5py.File(path, "r+") as file:
            file.attrs["relbayes_record"] = json.dumps(data.draw(corrupted(record)))
        try:
            repr(rb.load(path).model)
        except rb.DataError as error:
            refused.append(error)

    attempt()
    assert len(refused) > 40
