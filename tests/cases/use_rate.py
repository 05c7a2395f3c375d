import numpy as np

import relbayes as rb
from tests.cases import Case

SURVEY = rb.UseRates([2, 5, 12], count=[9, 22, 6])


def component_a(family, rates=None, known_share=0.0, redesign=False):
    def build(change):
        whole_lab, field = rb.datasets.component_a_lab(), rb.datasets.component_a_field()
        lab = whole_lab.select(np.arange(len(whole_lab)) < 30).censor(474)
        field = field.select(np.arange(len(field)) < 20).censor(104)
        rate = np.where(np.arange(20) < 20 * known_share, 3.0 + np.arange(20) % 4, np.nan)
        field = rb.LifeData(field.time, field.failed, covariates={"rate": rate})
        new = rb.LifeData(2 * whole_lab.time[30:42]).censor(900)
        return rb.UseRateModel(
            change(lab),
            change(field),
            rates or rb.datasets.component_a_use_rates(),
            family,
            redesign=change(new) if redesign else None,
        )

    return build


CASES = {
    "use-rate-lognormal": Case(
        component_a("lognormal"),
        {"mu": 5.2, "sigma": 0.9},
        sampled=True,
        priors={
            "mu": rb.Prior("Normal", mu=5.3, sigma=0.3),
            "sigma": rb.Prior("LogNormal", mu=0, sigma=0.25),
        },
    ),
    "use-rate-weibull-some-known": Case(
        component_a("weibull", known_share=0.5), {"mu": 5.7, "sigma": 1.1}, at={"rate": 4}
    ),
    "use-rate-survey": Case(
        component_a("lognormal", SURVEY), {"mu": 5.2, "sigma": 0.9, "rate_share": [0.3, 0.5, 0.2]}
    ),
    "use-rate-learnt-weibull-redesign": Case(
        component_a("weibull", "lognormal", redesign=True),
        {
            "mu": 5.7,
            "sigma": 0.7,
            "rate_mu": 1.5,
            "rate_sigma": 1.0,
            "redesign_mu": 6.3,
            "redesign_sigma": 0.9,
        },
    ),
}
