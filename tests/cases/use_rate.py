import numpy as np

import relbayes as rb
from tests.cases import Case


def component_a(family, known_share=0.0):
    def build(change):
        lab, field = rb.datasets.component_a_lab(), rb.datasets.component_a_field()
        lab = lab.select(np.arange(len(lab)) < 30).censor(474)
        field = field.select(np.arange(len(field)) < 20).censor(104)
        rate = np.where(np.arange(20) < 20 * known_share, 3.0 + np.arange(20) % 4, np.nan)
        field = rb.LifeData(field.time, field.failed, covariates={"rate": rate})
        return rb.UseRateModel(
            change(lab), change(field), rb.datasets.component_a_use_rates(), family
        )

    return build


CASES = {
    "use-rate-lognormal": Case(component_a("lognormal"), {"mu": 5.2, "sigma": 0.9}, sampled=True),
    "use-rate-weibull-some-known": Case(
        component_a("weibull", 0.5), {"mu": 5.7, "sigma": 1.1}, at={"rate": 4}
    ),
}
