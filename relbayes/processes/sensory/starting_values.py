"""Starting values and default priors of a panel, and what its answers cannot tell."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from relbayes._types import Arrays, Values, pick
from relbayes.errors import FitError
from relbayes.families.mu_sigma import MuSigmaStart
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.processes.sensory.answers import ACCEPTED, REJECTED, Answers, Outline
from relbayes.processes.sensory.graph import CONSTANT, RATE, SHAPE
from relbayes.study import StartingValues

_LARGEST_SHAPE = 1e6
CONSISTENT = (
    "No consumer accepted a sample as old as one that he or she rejected, so the inconsistency is "
    "estimated as zero, where it has no finite parameters. The interval method is then exact: use "
    "rb.LifeModel(data.to_intervals()), or fit() to allow for a little unseen inconsistency."
)
_EDGE = (
    "The estimate lies on the boundary ({}): the consumers show no differences in {}. Wald "
    "intervals cannot be trusted there. Use {}."
)


@dataclass(frozen=True, eq=False)
class PanelStart(StartingValues):
    """`least_sigma` is the smallest that the quadrature can tell from 0.

    `intervals` takes each consumer's answers as one censored life, which gives mu its prior.
    """

    answers: Answers
    outline: Outline
    random: bool
    least_sigma: float
    intervals: MuSigmaStart

    @property
    def priors(self) -> Mapping[str, Prior]:
        centre, spread = self.outline.centre, self.outline.spread
        return {
            "mu": Prior("Normal", mu=centre, sigma=3 * spread),
            "sigma": Prior("LogNormal", mu=np.log(0.5 * spread), sigma=0.75),
            SHAPE: Prior("LogNormal", mu=0, sigma=1),
            RATE: Prior("LogNormal", mu=-np.log(0.3 * spread), sigma=1.5),
            CONSTANT: Prior("LogNormal", mu=np.log(0.3 * spread), sigma=1),
        }

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        return [self.intervals.share_failed]

    @property
    def values(self) -> list[Values]:
        spread = self.outline.spread
        return [
            {"mu": self.outline.centre, "sigma": sigma * spread, CONSTANT: mean * spread}
            | {SHAPE: shape, RATE: shape / (mean * spread)}
            for sigma, mean, shape in [(0.5, 0.3, 1.0), (0.8, 0.15, 3.0), (0.3, 0.6, 0.4)]
        ]

    @property
    def scales(self) -> Values:
        return {"mu": self.outline.spread / 2}

    def canonical(self, params: Arrays) -> Arrays:
        """A search that ran off towards an edge is put back to where a refit can still leave it."""
        params = {**params, "sigma": np.maximum(params["sigma"], self.least_sigma)}
        if not self.random:
            return params
        back = np.minimum(_LARGEST_SHAPE / params[SHAPE], 1)
        return {**params, SHAPE: params[SHAPE] * back, RATE: params[RATE] * back}

    @property
    def why_no_maximum(self) -> str | None:
        answers = self.answers
        if not (answers.answer == REJECTED).any():
            return "every sample was accepted, which shows only that the shelf life is long"
        if not (answers.answer == ACCEPTED).any():
            return "every stored sample was rejected, which shows only that the shelf life is short"
        if len(answers.times) == 1:
            return "all samples have one storage time, which cannot show how fast acceptance falls"
        log_time, accepted = np.log(answers.time[answers.asked]), answers.answer[answers.asked]
        if np.corrcoef(log_time, accepted)[0, 1] > -1e-9:
            return "acceptance does not fall with storage time (check that 1 or yes means accepted)"
        if answers.answer.shape[1] == 1:
            return (
                "each consumer gave a single answer, so the acceptance curve can be estimated, "
                "but inconsistency cannot be told from differences between consumers"
            )
        if self.random and len(answers.times) == answers.answer.shape[1] == 2:
            return (
                "two answers from each consumer can determine a constant inconsistency "
                '(inconsistency="constant"), but not how it varies'
            )
        return None

    def on_edge(self, estimate: Arrays) -> str | None:
        """A warning if the estimate is on an edge. One that has run away is refused."""
        outline, values = self.outline, pick(estimate, 0)
        shape = values.get(SHAPE, 0.0)
        median = special.gammaincinv(shape, 0.5) / values[RATE] if shape else values[CONSTANT]
        if (
            max(values["sigma"], median, abs(values["mu"] - outline.centre) / 2)
            > 5 * outline.spread
        ):
            raise FitError(
                "The likelihood has no finite maximum: acceptance does not fall clearly with "
                "storage time. Check that 1 or yes means accepted, or use fit() with priors that "
                "you can defend."
            )
        if values["sigma"] < outline.spread / 40:
            return _EDGE.format("sigma is near 0", "their rejection times", "fit()")
        if shape > 1e3:
            remedy = 'inconsistency="constant", which fits as well, or fit()'
            return _EDGE.format(f"{SHAPE} is infinite", "inconsistency", remedy)
        return None
