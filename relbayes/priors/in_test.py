"""Where a prior is stated: the conditions of a test, as seen from those of use."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from relbayes._types import Arrays, prefixed
from relbayes.priors.share_failed import Columns, effect


@dataclass(frozen=True)
class InTest:
    """Life in the test is exp(log_factor + Σ slope × x) times life in use."""

    log_factor: float = 0.0
    slopes: Columns = field(default_factory=dict)

    @property
    def numbers(self) -> Arrays:
        columns = {"log_factor": self.log_factor, **prefixed("x ", self.slopes)}
        return {name: np.asarray(x, dtype=float) for name, x in columns.items()}

    def log_ratio(self, known: Any, numbers: Any = None) -> Any:
        """The log of that multiple, from tensors and their `numbers`, or from arrays."""
        numbers = self.numbers if numbers is None else numbers
        return numbers["log_factor"] + effect(self.slopes, known, numbers)

    def prefixed(self, prefix: str) -> Self:
        return replace(self, slopes=prefixed(prefix, self.slopes))
