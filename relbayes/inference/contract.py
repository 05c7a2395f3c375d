"""All that estimators and fits know of a model."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from relbayes._types import Array, Arrays, At
from relbayes.graphs.batched import Inputs
from relbayes.graphs.lives import Lives
from relbayes.graphs.observations import Observations
from relbayes.graphs.structure import Structure
from relbayes.inference.fleet import Cohorts
from relbayes.priors.blocks import PriorBlock


class Model(Protocol):
    """`relbayes.models.base.ReliabilityModel` describes each member.

    The names start with an underscore because they are no part of the public interface.
    """

    _structure: Structure
    coords: Mapping[str, Any]  # PyMC's

    @property
    def _observations(self) -> Observations: ...

    @property
    def _prior_blocks(self) -> Sequence[PriorBlock]: ...

    @property
    def _n_units(self) -> int: ...

    @property
    def _n_failures(self) -> int: ...

    @property
    def _extended(self) -> bool: ...

    @property
    def _time_label(self) -> str: ...

    @property
    def _condition_names(self) -> tuple[str, ...]: ...

    def _starts(self) -> Sequence[Mapping[str, Any]]: ...

    def _scales(self) -> Mapping[str, Any]: ...

    def _why_no_maximum(self) -> str | None: ...

    def _canonical(self, params: Arrays) -> Arrays: ...

    def _lives(self, params: Arrays, at: At = None) -> Lives: ...

    def _replicates(self, params: Arrays, size: int, rng: np.random.Generator) -> Inputs: ...

    def _survivors(self) -> list[Cohorts]: ...

    def _replicates_and_survivors(
        self, params: Arrays, size: int, rng: np.random.Generator
    ) -> tuple[Inputs, list[Cohorts]]: ...

    def _observed(self) -> Array: ...

    def _observed_dims(self) -> tuple[str, tuple[str, ...]]: ...

    def _labels(self) -> Mapping[str, Sequence[Any]]: ...

    def _headline(self) -> list[str]: ...

    def _plot(self, fit: Any, ax: Any, **options: Any) -> Any: ...

    def _config(self) -> dict[str, Any]: ...

    def _tables(self) -> dict[str, Any]: ...
