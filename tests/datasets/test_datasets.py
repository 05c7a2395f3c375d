from importlib.resources import files

import numpy as np
import pytest

from relbayes import datasets


@pytest.mark.parametrize(
    ("name", "headline"),
    [
        ("shock_absorber", "38 units: 11 failed, 27 censored"),
        ("air_conditioning", "30 units: 30 failed, 0 censored"),
        ("component_a_lab", "200 units: 200 failed, 0 censored"),
        ("component_a_field", "100 units: 100 failed, 0 censored"),
        ("component_a_use_rates", "20 use rates from 1 to 20"),
        ("gearboxes_simulated", "120 units"),
        ("modules_simulated", "3,000 units"),
        ("belts_simulated", "108 units"),
        ("o_rings", "30 units"),
        ("bread_panel_simulated", "50 consumers"),
        ("compressors_simulated", "30 systems"),
        ("adhesive_simulated", "82 units"),
        ("step_stress_simulated", "12 units"),
        ("storage_panel_simulated", "80 consumers"),
    ],
)
def test_each_is_what_its_file_holds(name, headline):
    assert name in datasets.__all__
    table = getattr(datasets, name)()
    assert table.headline().startswith(headline)
    assert table == type(table).read(files(datasets) / f"{name}.csv")


def test_published_summaries():
    log_cycles = np.log(datasets.component_a_lab().time)
    assert np.exp(log_cycles.mean()) == pytest.approx(199.8084, abs=1e-4)
    assert log_cycles.std() == pytest.approx(0.989205, abs=1e-6)
    assert set(datasets.o_rings().covariates.temp_f) == {200, 250, 275}


def test_simulated_data_say_so():
    for name in datasets.__all__:
        simulated = "simulated" in getattr(datasets, name).__doc__.lower()
        assert simulated == (name.startswith("component_a") or name.endswith("_simulated"))
