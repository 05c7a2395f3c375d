"""What all models of censored lives share: the likelihood's data, and repeats of the study."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, At
from relbayes.data import LifeData
from relbayes.data.censoring import Censoring, scheme_of
from relbayes.data.replicates import Law, Replicates, Stratum
from relbayes.graphs.batched import Inputs
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.lives import Lives
from relbayes.graphs.observations import Observations, distinct
from relbayes.inference.summaries import DataSummary
from relbayes.models.base import ReliabilityModel
from relbayes.models.life_summary import MOST_GROUPS, summarise_lives
from relbayes.models.life_terms import LifeDataStructure, Part, life_blocks, replicate_inputs
from relbayes.plots.life import probability
from relbayes.results.fit import Fit

CensoringArgument = Censoring | str | Mapping[Any, Any] | None


class LifeDataModel(ReliabilityModel):
    """A model of the rows of one `LifeData` table.

    A subclass supplies priors, starting values and scales, a title, and `_conditions`.

    Parameters
    ----------
    table
        Every row of the study.
    parts
        Which rows follow which formula, with the columns it reads. Each row is in one part.
    strata
        By label, a mask of the rows that share a censoring scheme. Each row is in one stratum.
    constants
        Further inputs of the life distribution, which do not vary by row.
    failure_free
        A known time before which nothing fails.
    arguments
        The subclass's own, including `priors` and `censoring`.
    """

    def __init__(
        self,
        structure: LifeDataStructure,
        table: LifeData,
        *,
        parts: Mapping[str, Part] | None = None,
        strata: Mapping[str, Array] | None = None,
        constants: Arrays | None = None,
        failure_free: float = 0.0,
        **arguments: Any,
    ) -> None:
        everything = np.ones(len(table), dtype=bool)
        strata = strata or {"": everything}
        arguments["censoring"] = _read_censoring(arguments["censoring"], strata)
        self._table, self._threshold = table, failure_free
        super().__init__(structure, **arguments)
        self._parts, self._stratum_rows = parts or {"all": Part(everything)}, strata
        self._constants = constants or {}
        if arguments["censoring"] is not None:
            _ = self._strata  # a scheme that cannot fit the data is refused now

    @property
    def censoring(self) -> Censoring | dict[str, Censoring]:
        """The scheme that repeats of the study follow: one, or one for each source or level."""
        schemes = {label: stratum.scheme for label, stratum in self._strata.items()}
        return schemes.get("", schemes)

    def _title(self) -> str:
        raise NotImplementedError

    def _conditions(self, at: At) -> Arrays:
        """The columns, as `structure.life` reads them, for one unit used under `at`."""
        raise NotImplementedError

    @cached_property
    def _typical(self) -> float:
        return float(np.abs(self._table.time - self._threshold).max()) or 1.0

    @cached_property
    def _observations(self) -> Observations:
        table, positive = self._table, self._structure.positive_life
        ends = table.lower, table.upper, table.entry
        blocks = life_blocks(ends, self._parts, self._threshold, positive)
        return Observations(table.count, blocks, self._constants)

    @property
    def _n_units(self) -> int:
        return self._table.n_units

    @property
    def _n_failures(self) -> int:
        return self._table.n_failed

    def _lives(self, params: Arrays, at: At = None) -> Lives:
        return self._lives_under(params, self._conditions(at))

    def _lives_under(self, params: Arrays, columns: Arrays, columnwise: bool = False) -> Lives:
        return GraphLives(
            self._structure,
            params,
            {**self._constants, **columns},
            self._typical,
            threshold=self._threshold,
            columnwise=columnwise,
        )

    def _law(self, params: Arrays, rows: Array) -> Law:
        """The life distribution of each of these rows of the table, in the columns."""
        pieces = []
        for part in self._parts.values():
            if (mask := part.rows[rows]).any():
                lives = self._lives_under(params, part.at(rows[mask]), bool(part.columns))
                pieces.append((mask, lives))
        return pieces[0][1] if len(pieces) == 1 else _Piecewise(pieces)

    @cached_property
    def _idle(self) -> Array:
        """Survivors that were watched for no time at all. They say nothing of the design."""
        return ~self._table.failed & (self._table.lower == self._table.entry)

    @cached_property
    def _strata(self) -> dict[str, Stratum]:
        table, given = self._table, self._arguments["censoring"]
        kind = np.zeros(len(table))
        for i, part in enumerate(self._parts.values()):
            within = distinct(*part.at(part.rows).values())[1] if part.columns else 0
            kind[part.rows] = i * len(table) + within
        strata = {}
        for label, mask in self._stratum_rows.items():
            if (rows := np.flatnonzero(mask & ~self._idle)).size:
                lower, upper, count = table.lower[rows], table.upper[rows], table.count[rows]
                own = given.get(label) if isinstance(given, dict) else given
                scheme = scheme_of(lower, upper, table.entry[rows], count, own)
                strata[label] = Stratum(
                    scheme, rows, lower, upper, table.entry[rows], count, kind[rows]
                )
        return strata

    def _repeats(self, params: Arrays, size: int, rng: np.random.Generator) -> Replicates:
        def law(rows: Array) -> Law:
            return self._law(params, rows)

        return Replicates.join([s.simulate(law, size, rng) for s in self._strata.values()])

    def _replicates(self, params: Arrays, size: int, rng: np.random.Generator) -> Inputs:
        return self._inputs_of(self._repeats(params, size, rng))

    def _inputs_of(self, repeats: Replicates) -> Inputs:
        positive = self._structure.positive_life
        # Such a time, and twice it, give finite terms at any parameters that the real rows allow.
        times = self._table.time - self._threshold
        filler = (
            1e-6 * times[times > 0].min(initial=self._typical) if positive else self._typical / 2
        )
        inputs = replicate_inputs(
            repeats, self._table.entry, self._parts, self._threshold, positive, filler
        )
        return Inputs({**self._constants, **inputs.common}, inputs.stacked)

    def _simulate(self, params: Arrays, rng: np.random.Generator) -> Any:
        return self._simulated_rows(params, rng)[1]

    def _simulated_rows(self, params: Arrays, rng: np.random.Generator) -> tuple[Array, LifeData]:
        """One repeat as a table, and the row of the study that each of its rows is like."""
        table, repeat = self._table, self._repeats(params, 1, rng)
        idle = np.flatnonzero(self._idle)
        rows = np.concatenate([repeat.failure_row, repeat.survivor_row, idle])
        lower = np.concatenate([repeat.lower[0], repeat.end[0], table.lower[idle]])
        upper = np.append(repeat.upper[0], np.full(len(rows) - len(repeat.failure_row), np.inf))
        count = np.concatenate([repeat.failed[0], repeat.survivors[0], table.count[idle]])
        rows, lower, upper, count = (x[count > 0] for x in (rows, lower, upper, count))
        if (lower < upper)[upper < np.inf].any():  # failures found at one inspection share a row
            first, group = distinct(rows, lower, upper)
            rows, lower, upper, count = (
                rows[first],
                lower[first],
                upper[first],
                np.bincount(group, count),
            )
        covariates = table.covariates[self._design_columns].iloc[rows]
        simulated = LifeData.unchecked(lower, upper, count, table.entry[rows], covariates)
        return rows, simulated.with_time_label(table.time_label)

    @property
    def _design_columns(self) -> list[str]:
        """The covariates that a repeat of the study keeps. The rest describe particular units."""
        return []

    def _observed(self) -> Array:
        return self._table.time

    def _observed_dims(self) -> tuple[str, tuple[str, ...]]:
        return "time", ("row",)

    def _draw_observed(self, params: Arrays, rng: np.random.Generator) -> Array:
        times = self._table.time.copy()
        for stratum in self._strata.values():
            times[stratum.row] = stratum.one_unit_a_row(lambda rows: self._law(params, rows), rng)
        return times

    def _strata_of(self, table: LifeData) -> Mapping[str, Array]:
        """The strata of the study's table, or of a simulated one."""
        return {"": np.ones(len(table), dtype=bool)}

    def _by_stratum(self, data: Any) -> Mapping[str, LifeData]:
        """The model's own data, or what `_simulate` gave, as a table for each stratum."""
        strata = self._strata_of(data).items()
        return {
            label: data if mask.all() else data.select(mask) for label, mask in strata if mask.any()
        }

    def _at_of(self, label: str) -> At:
        """The conditions under which a stratum's units ran."""
        return None

    def _samples(self) -> list[tuple[str, LifeData, At]]:
        if len(self._stratum_rows) > MOST_GROUPS:
            return []
        groups = self._by_stratum(self._own_data).items()
        return [(label, table, self._at_of(label)) for label, table in groups]

    def _summarise(self, data: Any) -> DataSummary:
        log = self._structure.positive_life
        return summarise_lives(self._table, self._by_stratum(data), log, self._time_label)

    def _plot(self, fit: Fit, ax: Any, **options: Any) -> Any:
        return probability(fit, ax, **options)

    def _headline(self) -> list[str]:
        lines = [self._title()]
        if len(self._stratum_rows) > 2:
            lines.append(self._table.headline())
        for label, mask in list(self._stratum_rows.items())[:12]:
            scheme = f"; censoring: {self._strata[label].scheme}" if label in self._strata else ""
            lines.append(f"{label and f'{label}: '}{self._table.select(mask).headline()}{scheme}")
        if len(self._stratum_rows) > 12:
            lines.append(f"and {len(self._stratum_rows) - 12:,} more groups")
        return lines


class _Piecewise:
    """A law whose columns come from several distributions."""

    def __init__(self, pieces: list[tuple[Array, Lives]]) -> None:
        self._pieces = pieces

    def log_survival(self, t: Array) -> Array:
        return self._joined(lambda lives, mask: lives.log_survival(t[:, mask]))

    def time_at(self, log_survival: Array) -> Array:
        return self._joined(lambda lives, mask: lives.time_at(log_survival[:, mask]))

    def _joined(self, answer: Callable[[Lives, Array], Array]) -> Array:
        columns = np.concatenate([np.flatnonzero(mask) for mask, _ in self._pieces])
        values = np.concatenate([answer(lives, mask) for mask, lives in self._pieces], axis=1)
        return values[:, np.argsort(columns)]


def _read_censoring(given: CensoringArgument, strata: Mapping[str, Array]) -> Any:
    """None, one scheme for every stratum, or a dict of schemes by label."""
    if given is None:
        return None
    if not isinstance(given, Mapping) or "kind" in given or "" in strata:
        return Censoring.coerce(given)
    if unknown := [label for label in given if label not in strata]:
        raise ValueError(
            f"censoring names {unknown[0]!r}, but the groups are {', '.join(map(repr, strata))}."
        )
    return {label: Censoring.coerce(scheme) for label, scheme in given.items()}
