"""Which lot each row of a table is of, and which one a question is about."""

from typing import Any

import numpy as np

from relbayes._types import Array
from relbayes.conditions.regression.covariates import column_named, levels_of
from relbayes.data import LifeData
from relbayes.data.causes import label_of
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError

_FINEST = 12


class Lots:
    """`between` are the columns of the other terms, of which some may vary only between lots.

    Attributes
    ----------
    labels, place
        The lots, and each row's place among them.
    early_age
        That by which a tenth of the failures had come.
    spare
        The lots less the coefficients that they alone must determine, the intercept included.
    """

    def __init__(self, table: LifeData, name: str, between: Array) -> None:
        self.name, (self.labels, self.place) = name, levels_of(column_named(table, name))
        self.units = np.bincount(self.place, table.count)
        self.failures = np.bincount(self.place, table.count * table.failed)
        failed = table.time[table.failed]
        self.early_age = float(np.quantile(failed, 0.1)) if failed.size else np.inf
        if len(self.labels) == 1:
            raise DataError(
                f"Column {quoted(name)} has a single lot, which shows nothing of how lots vary."
            )
        if self.units.max() == 1:
            raise DataError(
                f"Every lot of column {quoted(name)} has one unit, so the spread between lots "
                "cannot be told from that within them."
            )
        x = (between - between.mean(axis=0)) / np.maximum(between.std(axis=0), 1e-300)
        inside = x - x[np.unique(self.place, return_index=True)[1]][self.place]
        ranks = [np.linalg.matrix_rank(v, tol=1e-7) if v.size else 0 for v in (x, inside)]
        self.spare = len(self.labels) - 1 - int(ranks[0] - ranks[1])
        if self.spare < 1:
            raise DataError(
                f"The other terms already give each lot of {quoted(name)} a life of its own, which "
                f"leaves nothing for (1 | {name}). A covariate that is constant within lots has "
                "only as many observations as there are lots."
            )

    def refinement(self, table: LifeData, scatter: float, additive: bool) -> int:
        """How many times the usual nodes the quadrature needs.

        A lot with no failures gives an integrand with a wall, which is the steeper the less the
        failures of a lot vary beside the `scatter` of all lives.
        """
        seen, spare = table.failed, (self.failures - 1).clip(0).sum()
        if self.failures.all() or not spare:
            return 1
        y = table.time[seen] if additive else np.log(table.time[seen])
        place, count = self.place[seen], table.count[seen]
        means = np.bincount(place, count * y) / np.bincount(place, count).clip(1)
        within = np.sqrt(count @ (y - means[place]) ** 2 / spare)
        return int(np.clip(scatter / (2 * within), 1, _FINEST)) if within else 1

    def asked(self, given: Any) -> int | None:
        """A known lot's place; a negative number for a new lot; or None for the typical one."""
        label = label_of(given)
        if label in self.labels:
            return self.labels.index(label)
        if label == "typical":
            return None
        word, _, number = (label or "new").partition(" ")
        if word != "new" or not (number or "0").isdecimal():
            raise DataError(
                f"There is no {self.name} {quoted(given)} in the data, which have "
                f'{listed(self.labels, 12)}. For others, say "new" or "typical"; "new 1", "new 2" '
                "and so on tell new lots apart in a forecast."
            )
        return -1 - int(number or 0)
