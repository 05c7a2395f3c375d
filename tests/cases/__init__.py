"""Small models that the contract's tests run over. Each module here adds a dict, `CASES`."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass

import pytest

# Words in the names of the cases whose graphs take longest to build.
_COSTLY = ("competing-", "generalized-gamma", "lots-", "-rounded", "-stored-")


@dataclass(frozen=True)
class Case:
    """How to build a model, and values at which to look at it.

    `build(change)` passes each of its tables of times through `change`, which may rescale or
    reorder it. `sampled` marks the case of each class that is also run through the samplers.
    Its `priors` are fixed and realistic, for studies that draw their data from the prior.
    A `repaired` system fails again, so its life is that of its first event.
    """

    build: Callable
    params: dict
    at: dict | None = None
    sampled: bool = False
    priors: dict | None = None
    rtol: float = 1e-5  # how closely two routes to one estimate must agree
    repaired: bool = False

    def model(self):
        return self.build(lambda table: table)


def all_cases():
    modules = [
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    ]
    return {name: case for module in modules for name, case in module.CASES.items()}


def by_cost(names):
    """As a test's parameters, of which the costly ones are marked slow."""
    return [
        pytest.param(name, marks=[pytest.mark.slow] * any(x in name for x in _COSTLY))
        for name in names
    ]
