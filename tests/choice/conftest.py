import pytest

import relbayes as rb


@pytest.fixture
def shock_absorbers():
    """Models of the shock absorbers under the engineer's ranges, by family."""

    def build(families=("normal", "lognormal", "sev", "weibull", "exponential"), **kind):
        prior = rb.elicit(mean=(20_000, 35_000), sd=(5_000, 15_000), **kind)
        return {x: rb.LifeModel(rb.datasets.shock_absorber(), x, priors=prior) for x in families}

    return build
