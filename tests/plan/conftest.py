import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import relbayes as rb


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def posterior_of():
    """A posterior with the draws that a test chooses, so that its answers have closed forms."""

    def build(model, **draws):
        size = len(next(iter(draws.values())))
        columns = {name: (("chain", "draw"), x[None]) for name, x in draws.items()}
        labels = {"chain": [0], "draw": np.arange(size)}
        return rb.Posterior(model, xr.Dataset(columns, labels), xr.Dataset())

    return build
