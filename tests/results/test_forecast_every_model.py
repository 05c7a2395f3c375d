import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.cases import all_cases, by_cost

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")

# A lot's units share its effect, so their count is not binomial.
CASES = {n: x for n, x in all_cases().items() if not x.repaired and "tau" not in x.params}


@pytest.mark.parametrize("name", by_cost(CASES))
def test_every_model_of_one_life_forecasts_a_given_fleet(name):
    case = CASES[name]
    fit = case.model().fit_mle(random_seed=1)
    life = fit.life(at=case.at)
    shares = np.array([0.3, 0.5]) * (1 if life.cdf(np.inf) > 0.6 else 0.1)
    (age, end), chance = life.quantile(shares).to_numpy(), (shares[1] - shares[0]) / (1 - shares[0])
    ask = functools.partial(
        fit.forecast, end - age, 0.9, fleet={"age": age, "count": 70}, at=case.at
    )
    plug_in = ask(method="plug-in").iloc[0]
    assert_allclose(plug_in, [70 * chance, *stats.binom.ppf([0.05, 0.95], 70, chance)], rtol=1e-6)
    if case.sampled:
        calibrated = ask(replicates=40).iloc[0]
        assert calibrated["lower"] <= plug_in["lower"] < plug_in["upper"] <= calibrated["upper"]
