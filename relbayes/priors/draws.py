"""Draws from a model's prior, with nothing compiled."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pymc as pm

from relbayes._types import Array
from relbayes.errors import FitError
from relbayes.priors.blocks import PriorBlock


class HasPriors(Protocol):
    @property
    def _prior_blocks(self) -> Sequence[PriorBlock]: ...

    @property
    def _extended(self) -> bool: ...


def require_proper(model: HasPriors, consequence: str) -> None:
    improper = [line for b in model._prior_blocks if not b.proper for line in b.describe()]
    added: list[Any] = getattr(model, "free_RVs", []) if model._extended else []
    improper += [f"of {x.name}" for x in added if isinstance(x.owner.op, pm.Flat | pm.HalfFlat)]
    if improper:
        raise FitError(
            f"The prior {improper[0]} is improper, so {consequence}. State a proper prior."
        )


def draw_prior(model: HasPriors, size: int, rng: np.random.Generator) -> dict[str, Array]:
    """`size` values of each of the model's parameters."""
    require_proper(model, "it cannot be drawn from")
    with np.errstate(all="ignore"):
        return {k: x for block in model._prior_blocks for k, x in block.draw(size, rng).items()}
