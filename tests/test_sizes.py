"""Sizes beyond the limits are refused at once, and a study of billions gets its report."""

from pathlib import Path

import pytest

import relbayes as rb
from relbayes import _sizes
from relbayes.cli.command import main

TABLES = Path(__file__).parent / "data" / "reading" / "tables"


@pytest.fixture(scope="module")
def fit():
    return rb.LifeModel(rb.datasets.shock_absorber()).fit_mle()


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("draws", lambda fit: fit.model.fit(draws=10**9)),
        ("tune", lambda fit: fit.model.fit(tune=10**9)),
        ("chains", lambda fit: fit.model.fit(chains=10**6, draws=4, tune=20)),
        ("draws", lambda fit: fit.model.evidence("prior", draws=10**9)),
        ("replicates", lambda fit: rb.check(fit, replicates=10**9)),
        ("replicates", lambda fit: fit.calibrate(replicates=10**9)),
        ("replicates", lambda fit: fit.quantile(0.1, method="bootstrap", replicates=10**9)),
        ("units", lambda fit: rb.censored_sample("weibull", fit.params, 10**9, 0.5)),
    ],
)
def test_a_size_beyond_the_limit(fit, name, call):
    with pytest.raises(ValueError, match=f"{name}.*can be at most"):
        call(fit)


def test_a_size_within_the_limit_but_beyond_the_memory(fit, monkeypatch):
    monkeypatch.setattr(_sizes, "_memory", lambda: 6e9)
    with pytest.raises(ValueError, match=r"draws=10,000,000.*over 8\.0 GB.*at most 6\.0 GB"):
        fit.model.fit(draws=10**7)
    with pytest.raises(ValueError, match="replicates=10,000,000 needs"):
        rb.check(fit, replicates=10**7)


def test_spare_cores_start_no_threads():
    assert _sizes.sampling(10, 20, 2, 10**6)["cores"] == 2


def test_a_study_too_large_to_simulate_gets_its_report(tmp_path):
    model = tmp_path / "billions.toml"
    model.write_text(
        f"[model]\ntype = 'LifeModel'\ndata = '{TABLES / 'billions.csv'}'\n"
        "[fit]\ndraws = 200\ntune = 200\n"
    )
    assert main(["run", str(model), "--out", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert all(part in page for part in ("2,700,000,000 units", "No predictive check", "quantiles"))
