"""Default priors for a table of which every row is right-truncated."""

from dataclasses import dataclass, replace
from typing import Any

from relbayes.families.base import Extended
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.share_failed import ShareFailed
from relbayes.priors.time_scale import Ageing, ScaleAndSpread


@dataclass(frozen=True, eq=False)
class TruncatedStart(Extended):
    """The prior is flat in the share failed, where that is small.

    As life lengthens, the likelihood levels off and does not fall. A prior flat in mu would give
    that plateau most of the posterior, even where the data are firmly against it.
    """

    inner: Any

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        return [_flat_in_the_share(block) for block in self.inner.preferred_priors]


def _flat_in_the_share(block: PriorBlock) -> PriorBlock:
    if isinstance(block, ScaleAndSpread | Ageing):
        return replace(block, level=replace(block.level, a=1.0))
    return replace(block, a=1.0) if isinstance(block, ShareFailed) else block
