"""An engineer's ranges, and what they imply before there are any data."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import number, probabilities
from relbayes.distributions.location_scale import LOCATION_SCALE
from relbayes.families.elicited import Matched, matched, moments_of
from relbayes.families.graph import LifeGraph
from relbayes.families.named import single_family
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.lives import Lives
from relbayes.plots.priors import elicited_prior
from relbayes.priors.elicited import ElicitedBlock
from relbayes.priors.matching import moments
from relbayes.priors.statement import Statement, TooWide, b_life
from relbayes.results.text import Printable

Families = str | Sequence[str] | None
Ends = tuple[float, float]
Block = ElicitedBlock | Matched
_USUAL = tuple(name for name, family in LOCATION_SCALE.items() if family.standard_name != "lev")


class ElicitedPrior(Printable, Statement):
    """One statement about life, which gives every family a matching prior.

    Where `families` is not given, a method covers those of the eight usual families that have a
    prior for these ranges.
    `threshold` is a known failure-free time, as in `LifeModel`.
    """

    def hyperparameters(self, families: Families = None, *, threshold: float = 0.0) -> pd.DataFrame:
        """By family: the variables `r1` and `r2` that the prior is stated in, and its numbers.

        These are `m`, `k`, `alpha` and `beta`, or else the ends of two uniform ranges.
        """

        def row(block: Block) -> dict[str, Any]:
            if isinstance(block, Matched):
                raise ValueError(
                    f"The prior of {block.prior.family} is matched numerically, and has no "
                    "hyperparameters to show. See its predictive()."
                )
            place, spread = block.chart.names
            return {"r1": place or "", "r2": spread, **block.numbers}

        rows = {name: row(block) for name, block in self.blocks(families, threshold).items()}
        table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="family"))
        return table.astype(dict.fromkeys(table.columns[2:], float))

    def predictive(
        self, families: Families = None, p: ArrayLike | None = None, *, threshold: float = 0.0
    ) -> pd.DataFrame:
        """By family: percentiles, `mean` and `sd` of one unit's life, averaged over the prior.

        `p` defaults to 0.1, 0.5, 0.9 and the stated percentiles. A moment that does not exist is
        infinite.
        """
        shares = probabilities("p", sorted({0.1, 0.5, 0.9, *self.quantiles}) if p is None else p)
        rows = {}
        for name, block in self.blocks(families, threshold).items():
            mean, sd = _moments(name, block)
            rows[name] = [
                *self.life(name, block, threshold).quantile(shares)[0],
                threshold + mean,
                sd,
            ]
        columns = [*map(b_life, shares), "mean", "sd"]
        return pd.DataFrame(list(rows.values()), pd.Index(rows, name="family"), columns)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the prior predictive life of each family; see `rb.plots.elicited_prior`."""
        return elicited_prior(self, ax, **options)

    def blocks(self, families: Families, threshold: float) -> Mapping[str, Block]:
        threshold = number("threshold", threshold, 0)
        if families is None:
            return self._attempted(threshold, lambda error: None)
        return {
            x.name: self.block(x.location_scale, threshold)
            if x.location_scale
            else matched(self, x, threshold)
            for x in map(single_family, [families] if isinstance(families, str) else families)
        }

    def _attempted(
        self, threshold: float, refused: Callable[[str], None]
    ) -> dict[str, ElicitedBlock]:
        blocks = {}
        for name in _USUAL:
            try:
                blocks[name] = self.block(LOCATION_SCALE[name], threshold, quiet=True)
            except TooWide as error:
                refused(str(error))
        return blocks

    def life(self, family: str, block: Block, threshold: float) -> Lives:
        (values, weights), graph = block.nodes(), LifeGraph(single_family(family))
        typical = (self.ranges.get("mean") or max(self.quantiles.values())).middle - threshold
        return GraphLives(graph, values, {}, typical, threshold=threshold).pooled(weights)

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        lines = [f"Elicited {self._kind} prior: {self.words()}"]
        self._attempted(0.0, lines.append)
        table = self.predictive()
        lines.append("What each family then expects of one unit's life:")
        if np.isinf(table["sd"]).any():
            lines.append("(inf: the prior's far tail leaves no finite moment; see the percentiles)")
        return lines, table


def _moments(name: str, block: Block) -> tuple[float, float]:
    values, weights = block.nodes()
    if isinstance(block, Matched):
        (means, sds), finite = moments_of(single_family(name), values), [True, True]
    else:
        family, finite = block.chart.family, [block.has_moment(order) for order in (1, 2)]
        means, sds = moments(family, values["mu"], family.sigma or values["sigma"])
    mean = float(weights @ means) if finite[0] else np.inf
    if mean == np.inf or not finite[1]:
        return mean, np.inf
    return mean, float(np.sqrt(weights @ (sds**2 + (means - mean) ** 2)))


def elicit(
    *,
    mean: Ends | None = None,
    sd: Ends | None = None,
    quantiles: Mapping[Any, Ends] | None = None,
    shape: Ends | None = None,
    kind: str = "normal-gamma",
) -> ElicitedPrior:
    """Turn ranges that an engineer can state into a prior for any family with a scale and a shape.

    Give `mean` and `sd`; or two or more `quantiles`; or one of `quantiles`, and `shape`. The
    result is a model's `priors=`, alone or as `{"life": prior, ...}` beside others.

    Parameters
    ----------
    mean, sd : (lower, upper)
        Ranges for the mean life, and for the standard deviation of life from unit to unit.
    quantiles : dict
        Ranges for the time by which a share has failed, as `{0.1: (a, b)}` or `{"B10": (a, b)}`.
    shape : (lower, upper)
        A range for the Weibull shape. Other families take a like spread.
    kind : {"normal-gamma", "uniform"}
        Whether a range's ends are about three standard deviations out, or are hard limits.

    Raises
    ------
    ValueError
        If a range is reversed, or contradicts another. One that is too wide for some family is
        refused when that family is asked for.
    """
    return ElicitedPrior(mean, sd, quantiles, shape, kind)
