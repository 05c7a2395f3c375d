"""Default priors of a regression's coefficients, and of the spread between lots."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from relbayes._types import Values
from relbayes.conditions.regression.lot_graph import TAU
from relbayes.conditions.regression.terms import Terms
from relbayes.families.base import Extended
from relbayes.graphs.parameters import Parameter
from relbayes.priors.blocks import PriorBlock, SinglePrior
from relbayes.priors.joint_normal import JointNormal
from relbayes.priors.near_zero import PEAKED_AT_ZERO, NearZeroPrior
from relbayes.priors.prior import Prior

_LOCATION, _SPREAD = "coefficient_scores", "sigma_scores"
_SIGMA_WIDTH = 1.5  # of log sigma, and of its change across a term


@dataclass(frozen=True, eq=False)
class RegressionStart(Extended):
    """The joint priors give way to independent ones if the user speaks for any coefficient."""

    inner: Any
    terms: Terms
    sigma_terms: Terms

    @cached_property
    def _joint(self) -> list[JointNormal]:
        blocks, start = [], self.inner.values[0]
        if own := self.terms.parameters:
            seen = np.concatenate([np.atleast_1d(start[p.name]) for p in own])
            root = self.terms.prior_root(self.inner.width, seen).tolist()
            blocks.append(
                JointNormal(_LOCATION, {p.name: p.shape for p in own}, [0.0] * len(root), root)
            )
        if own := self.sigma_terms.parameters:
            # It is sigma in the middle of the data that has the usual prior.
            slopes = self.sigma_terms.prior_root(_SIGMA_WIDTH)
            both = linalg.block_diag(_SIGMA_WIDTH, slopes)
            both[0, 1:] = -self.sigma_terms.matrix.mean(axis=0) @ slopes
            usual = (x.prior for x in self.inner.preferred_priors if isinstance(x, SinglePrior))
            mean = [
                float(next(usual, self.inner.priors["sigma"]).parameters["mu"]),
                *[0.0] * len(slopes),
            ]
            shapes = {"sigma": (), **{p.name: p.shape for p in own}}
            blocks.append(JointNormal(_SPREAD, shapes, mean, both.tolist(), logged=True))
        return blocks

    @property
    def scales(self) -> Values:
        return {**self.inner.scales, _LOCATION: 0.05, _SPREAD: 0.3}

    @property
    def priors(self) -> dict[str, Prior]:
        sds = {
            name: sd for block in self._joint for name, sd in block.sds.items() if name != "sigma"
        }
        return {
            **self.inner.priors,
            **{n: Prior("Normal", mu=0, sigma=sd) for n, sd in sds.items()},
        }

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        return [*self._joint, *self.inner.preferred_priors]


@dataclass(frozen=True, eq=False)
class LotStart(Extended):
    """`spread` is the scatter of all the lives pooled, and `failures` those of a typical lot."""

    inner: Any
    spread: float
    failures: float

    @property
    def likely_cause(self) -> str:
        return self.inner.likely_cause or (
            "lots may differ so much more than their units do that sigma tends to 0"
        )

    @property
    def values(self) -> list[Values]:
        return [{**x, TAU.name: self.spread / 2} for x in self.inner.values]

    @property
    def scales(self) -> Values:
        return {**self.inner.scales, TAU.name: self.spread / 2}

    @property
    def priors(self) -> dict[str, Prior]:
        return {**self.inner.priors, TAU.name: Prior("HalfNormal", sigma=self.spread)}

    def sampled_as(self, prior: Prior, parameter: Parameter) -> PriorBlock:  # type: ignore[override]
        if parameter != TAU or prior.distribution not in PEAKED_AT_ZERO or prior.truncated:
            return self.inner.sampled_as(prior, parameter)
        return NearZeroPrior(prior, TAU, knee=0.3 * self.spread / np.sqrt(1 + self.failures))
