import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from relbayes.distributions.location_scale import LOCATION_SCALE, LocationScale
from relbayes.distributions.use_rate import over_lognormal_rate
from relbayes.graphs.program import Program

STANDARD = {"weibull": stats.gumbel_l, "loglogistic": stats.logistic, "lognormal": stats.norm}


@pytest.mark.parametrize("family", STANDARD)
def test_the_quadrature_holds_at_any_ratio_of_spreads(family):
    t, spread = pt.dvector(), pt.dscalar()
    cycles = LocationScale(LOCATION_SCALE[family], np.float64(3), pt.constant(0.5, dtype="float64"))
    life = over_lognormal_rate(cycles, np.float64(1), spread)
    graphs = [life.log_pdf(t), life.log_cdf(t), life.log_survival(t)]
    program = Program([t, spread], [*graphs, pt.grad(sum(x.sum() for x in graphs), spread)])
    w = np.linspace(-9, 9, 9001)
    weights = stats.norm.pdf(w) * (w[1] - w[0])
    for ratio in 0, 0.1, 0.8, 1.249, 1.251, 2, 8, 50:
        log_t = 2 + 0.5 * np.hypot(ratio, 1.5) * np.linspace(-9, 9, 37)
        z = (log_t[:, None] - 2) / 0.5 + ratio * w
        with np.errstate(over="ignore"):
            pdf, cdf, sf = (getattr(STANDARD[family], f)(z) @ weights for f in ("pdf", "cdf", "sf"))
        *logs, slope = program(np.exp(log_t), np.float64(0.5 * ratio))
        inside = np.minimum(cdf, sf) > 1e-6
        expected = np.array([pdf / 0.5 / np.exp(log_t), cdf, sf])
        assert_allclose(np.exp(logs)[:, inside], expected[:, inside], rtol=1e-4)
        assert_allclose(np.exp(logs[1]), cdf, atol=1e-6)
        assert np.isfinite([*np.ravel(logs), slope]).all()
