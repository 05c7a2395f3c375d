"""A data set reduced to what a predictive check compares."""

from collections.abc import Mapping
from dataclasses import dataclass

from relbayes._types import Array


@dataclass(frozen=True)
class DataSummary:
    """Test statistics by name, and curves by label over the points `x`.

    The points come from the observed data, so they are the same for every replicate. A statistic
    that a replicate leaves undefined is NaN.
    """

    statistics: Mapping[str, float]
    x: Array
    curves: Mapping[str, Array]
    x_label: str
    y_label: str
    log_x: bool = False
