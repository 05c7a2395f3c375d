"""Models whose surviving units are still in service, and so make a fleet to forecast."""

from functools import partial

import numpy as np

from relbayes._types import Array, Arrays
from relbayes.data.replicates import Replicates
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import distinct
from relbayes.inference.fleet import Cohorts
from relbayes.models.life_data_model import LifeDataModel


class InServiceModel(LifeDataModel):
    """A model of life data whose survivors are the default fleet of a forecast."""

    @property
    def _in_service(self) -> Array:
        """A mask of the rows that are of units in service, as opposed to units on test."""
        return np.ones(len(self._table), dtype=bool)

    def _survivors(self) -> list[Cohorts]:
        return self._running(~self._table.failed)

    def _replicates(self, params: Arrays, size: int, rng: np.random.Generator) -> Inputs:
        return self._studies(params, size, rng)[0]

    def _replicates_and_survivors(
        self, params: Arrays, size: int, rng: np.random.Generator
    ) -> tuple[Inputs, list[Cohorts]]:
        inputs, repeats = self._studies(params, size, rng)
        age = np.where(np.isfinite(repeats.end), repeats.end, 0.0)
        age = age[:1] if (age == age[0]).all() else age
        survivors = self._cohorts(repeats.survivor_row, age, repeats.survivors)
        idle = [x.repeated(size) for x in self._running(self._idle)]
        return inputs, [*survivors, *idle]

    def _studies(
        self, params: Arrays, size: int, rng: np.random.Generator
    ) -> tuple[Inputs, Replicates]:
        """Repeats of the study, as the graph's inputs and as they were drawn."""
        repeats = self._repeats(params, size, rng)
        return self._inputs_of(repeats), repeats

    def _running(self, mask: Array) -> list[Cohorts]:
        """These survivors of the table, with those of one age and one law merged."""
        table, cohorts = self._table, []
        for part in self._parts.values():
            if (rows := np.flatnonzero(mask & part.rows & self._in_service)).size:
                first, group = distinct(table.lower[rows], *part.at(rows).values())
                count = np.bincount(group, table.count[rows])
                cohorts += self._cohorts(rows[first], table.lower[rows[first]][None], count[None])
        return cohorts

    def _cohorts(self, rows: Array, age: Array, count: Array) -> list[Cohorts]:
        """Groups of units, each like one row of the table."""
        cohorts = []
        for part in self._parts.values():
            if (own := (part.rows & self._in_service)[rows]).any():
                columns = part.at(rows[own])
                lives = partial(self._lives_under, columns=columns, columnwise=bool(columns))
                cohorts.append(Cohorts(lives, age[:, own], count[:, own]))
        return cohorts
