"""An engineer's ranges as a prior for a family with a time scale and a shape, but no mu."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays, pick
from relbayes.families.base import BaseFamily
from relbayes.families.graph import LifeGraph
from relbayes.families.named import NAMED
from relbayes.graphs.graph_lives import GraphLives
from relbayes.priors.carried import Carried, CarriedBlock
from relbayes.priors.statement import Statement, TooWide

_SPREADS = np.geomspace(2e-3, 30, 300)
_SCORES = np.arange(-8.0, 12.0, 0.25)
_DRAWS, _MOST_UNMATCHED = 4000, 0.05


@dataclass(frozen=True, eq=False)
class Matched(CarriedBlock):
    """A mixture of normals, fitted to the members that match draws of the lognormal's prior."""

    def nodes(self) -> tuple[dict[str, Array], Array]:
        """Parameter values and weights that integrate over the prior."""
        return self.draw(_DRAWS, np.random.default_rng(0)), np.full(_DRAWS, 1 / _DRAWS)

    def describe(self) -> list[str]:
        return [f"{', '.join(self.covers)} ~ matched to the stated ranges  (elicited)"]

    def to_config(self) -> dict[str, Any]:
        return {**super().to_config(), "kind": "elicited-matched"}


def moments_of(family: BaseFamily, params: Arrays) -> tuple[Array, Array]:
    """Each member's mean and standard deviation, by the trapezoid rule in its normal score."""
    t = GraphLives(LifeGraph(family), params, {}, 1.0).time_at(special.log_ndtr(-_SCORES))
    weights = special.softmax(-(_SCORES**2) / 2)
    with np.errstate(all="ignore"):
        return t @ weights, np.sqrt((t - (t @ weights)[:, None]) ** 2 @ weights)


def _stated(statement: Statement, family: BaseFamily, params: Arrays) -> tuple[Array, Array]:
    """The logs of the time and of the ratio that the ranges speak of, for each member."""
    with np.errstate(all="ignore"):
        if not statement.quantiles:
            mean, sd = moments_of(family, params)
            return np.log(mean), np.log(sd / mean)
        shares = sorted(statement.quantiles)
        ends = [shares[0], shares[-1]] if len(shares) > 1 else [0.1, 0.9]
        lives = GraphLives(LifeGraph(family), params, {}, 1.0)
        time, early, late = np.log(lives.quantile(np.array([shares[0], *ends]))).T
        return time, np.log(late - early)


@functools.lru_cache(maxsize=64)
def matched(statement: Statement, family: Any, threshold: float) -> Matched:
    """Each draw of the lognormal's prior goes to the member that agrees in what was stated."""
    if not hasattr(family, "member"):
        names = ", ".join(x.name for x in family.free_parameters)
        raise ValueError(
            f"An elicited prior settles a time scale and a spread, which do not describe the "
            f"{family.name} family. Give priors for {names}."
        )
    if statement.to_config()["kind"] == "uniform":
        raise ValueError(
            f'The {family.name} family has no elicited prior with hard limits: drop kind="uniform".'
        )
    lognormal = NAMED["lognormal"]
    try:
        block = statement.block(lognormal.paper, threshold, quiet=True)
    except TooWide:
        raise TooWide(
            f"The ranges ({statement.words()}) are too wide for the {family.name} family's prior. "
            "Narrow them."
        ) from None
    time, ratio = _stated(statement, lognormal, block.draw(_DRAWS, np.random.default_rng(0)))
    times, ratios = _stated(statement, family, family.member(np.zeros(len(_SPREADS)), _SPREADS))
    ratios = np.nan_to_num(ratios, nan=-np.inf, posinf=-np.inf)
    rising = ratios > np.maximum.accumulate(np.append(-np.inf, ratios[:-1]))
    log_spread, own_time = (
        np.interp(ratio, ratios[rising], x[rising], np.nan, np.nan)
        for x in (np.log(_SPREADS), times)
    )
    if (unmatched := np.isnan(log_spread)).mean() > _MOST_UNMATCHED:
        raise TooWide(
            f"No {family.name} distribution has the scatter of life that {unmatched.mean():.0%} of "
            f"this prior asks for ({statement.words()}). Use another family."
        )
    members = pick(family.member(time - own_time, np.exp(log_spread)), ~unmatched)
    return Matched(Carried.of(LifeGraph(family), members, 1.0, {}), family.free_parameters)
