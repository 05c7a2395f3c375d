import numpy as np

import relbayes as rb
from tests.cases import Case


def bread(gaps=False, **options):
    def build(change):
        frame = rb.datasets.bread_panel_simulated().to_frame()
        if gaps:
            frame = frame[np.arange(len(frame)) % 61 != 0]
        return rb.ShelfLifeModel(change(rb.SensoryData.from_frame(frame)), **options)

    return build


CASES = {
    "shelf-life-random": Case(
        bread(),
        {"mu": 2.93, "sigma": 0.54, "inconsistency_shape": 0.75, "inconsistency_rate": 1.2},
        sampled=True,
        priors={
            "mu": rb.Prior("Normal", mu=2.9, sigma=0.25),
            "sigma": rb.Prior("LogNormal", mu=-0.6, sigma=0.3),
            "inconsistency_shape": rb.Prior("LogNormal", mu=0, sigma=0.5),
            "inconsistency_rate": rb.Prior("LogNormal", mu=0.7, sigma=0.5),
        },
    ),
    "shelf-life-constant-gaps": Case(
        bread(True, family="lognormal", inconsistency="constant", link="normal", acceptance=0.7),
        {"mu": 2.7, "sigma": 0.6, "inconsistency": 0.7},
    ),
    "shelf-life-sev": Case(
        bread(family="loglogistic", link="sev"),
        {"mu": 2.9, "sigma": 0.35, "inconsistency_shape": 1.0, "inconsistency_rate": 1.6},
    ),
}
