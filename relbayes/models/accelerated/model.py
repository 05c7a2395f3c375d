"""What the parametric and the Dirichlet model share: stresses, levels and their questions."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import probabilities
from relbayes._types import Array, Arrays, At
from relbayes.data import LifeData
from relbayes.data.table import Source, Table
from relbayes.data.validation import ARRAYS
from relbayes.distributions.families import Family
from relbayes.errors import DataError
from relbayes.graphs.lives import Lives
from relbayes.graphs.parameters import LOG
from relbayes.laws import Free
from relbayes.models.accelerated.rough import RoughLaw
from relbayes.models.accelerated.stresses import Stresses, described, read_laws
from relbayes.models.accelerated.structure import Acceleration
from relbayes.models.life_data_model import LifeDataModel
from relbayes.models.life_terms import LifeDataStructure, Part
from relbayes.plots.accelerated import StressAxis, life_stress
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.priors.reading import LIFE
from relbayes.results.fit import Fit, Question
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

# With fewer units to a level than this, on average, the stress is taken to be continuous. A
# level's few units could not show how the study was censored, so all share one scheme.
_FEWEST_UNITS = 3
_MOST_STRATA = 40


class AcceleratedFit(Fit):
    """A fit that can compare life at two stresses."""

    def acceleration_factor(
        self, at: At, level: float = 0.95, *, p: ArrayLike = 0.5, **options: Any
    ) -> pd.DataFrame:
        """Life in use over life at the stress `at`: the hours in use that one hour there equals.

        It is the ratio of the p quantiles, and depends on p only if stress changes the
        distribution's shape, as with `sigma_varies` or a `Formula`.
        """

        def ratio(params: Arrays, p: Array) -> Array:
            in_use, stressed = (self._lives(params, x, None).quantile(p) for x in (None, at))
            return in_use / stressed

        shares = probabilities("p", p)
        if ((shares == 0) | (shares == 1)).any():
            raise ValueError(f"p must lie strictly between 0 and 1; got {p!r}.")
        return self._ask(Question(ratio, shares, LOG), "probability", level, **options)


class AcceleratedPosterior(AcceleratedFit, Posterior):
    """The posterior of an accelerated test."""


class AcceleratedMLE(AcceleratedFit, MLE):
    """The maximum-likelihood fit of an accelerated test."""


class AcceleratedModel(LifeDataModel):
    """Lives under stresses. A subclass supplies the structure, and `_name`."""

    _table_types: ClassVar[Mapping[str, type[Table]]] = {"data": LifeData}
    _posterior_type: ClassVar[type[Posterior]] = AcceleratedPosterior
    _mle_type: ClassVar[type[MLE]] = AcceleratedMLE

    def __init__(
        self,
        kind: Family,
        data: LifeData | Source,
        stress: Any,
        use: Any,
        sigma_varies: bool,
        **arguments: Any,
    ) -> None:
        laws = read_laws(stress)
        data = LifeData.coerce(data, covariates=list(laws))
        if not isinstance(sigma_varies, bool | np.bool_):
            raise ValueError(f"sigma_varies must be True or False; got {sigma_varies!r}.")
        if sigma_varies and kind.sigma:
            raise ValueError(f'The {kind.name} family fixes sigma: to let it vary, use "weibull".')
        if kind.log:
            ARRAYS.refuse(data.upper <= 0, "time", "has a failure at or before 0", "correct it")
        self._family = kind
        self._stresses = stresses = Stresses(data, laws, use, bool(sigma_varies))
        if stresses.acceleration.clocks and not kind.log:
            raise ValueError(f"A Formula needs positive times, which the {kind.name} family lacks.")
        if sigma_varies and not stresses.acceleration.sigma_slopes:
            raise ValueError("sigma_varies does not act on a Formula: write the power of t in it.")
        self._rough = RoughLaw(kind, data, stresses)
        self._levels, self._level = stresses.levels_of(data)
        count = self._level.max() + 1
        self._grouped = count <= min(_MOST_STRATA, data.n_units / _FEWEST_UNITS)
        super().__init__(
            self._structure_for(stresses.acceleration),
            data,
            parts={"all": Part(np.ones(len(data), dtype=bool), stresses.tested)},
            strata=self._strata_of(data),
            data=data,
            stress=laws,
            use=dict(use),
            sigma_varies=bool(sigma_varies),
            **arguments,
        )

    @property
    def data(self) -> LifeData:
        """The table that the model is of."""
        return self._table

    def _structure_for(self, acceleration: Acceleration) -> LifeDataStructure:
        raise NotImplementedError

    def _name(self) -> str:
        raise NotImplementedError

    def _title(self) -> str:
        return f"{type(self).__name__} ({self._name()})"

    def _headline(self) -> list[str]:
        title, *lines = super()._headline()
        use, varies = self._arguments["use"], self._arguments["sigma_varies"]
        laws = [
            f"{described({name: use[name]})} in use, under {law}{', sigma varying' * varies}"
            for name, law in self._arguments["stress"].items()
        ]
        return [title, *laws, *lines]

    def _conditions(self, at: At) -> Arrays:
        return self._stresses.columns(self._stresses.values_at(at))

    def _lives(self, params: Arrays, at: At = None) -> Lives:
        columns = self._conditions(at)
        for clock in self._stresses.acceleration.clocks:
            if np.mean(clock.tried(params, columns, np.asarray(self._typical))[1]) < 0.99:
                raise DataError(
                    f"The formula {clock.expression.text!r} must be positive and rise with t, but "
                    f"at {described(at or self._arguments['use'])} it does not, for some of the "
                    "values that its coefficients take. Write it so that it always does."
                )
        return self._lives_under(params, columns)

    def _read_priors(self, priors: Mapping[str, Any]) -> list[PriorBlock]:
        if LIFE in priors:
            self._require_own_time_in_use()
        return super()._read_priors(priors)

    def _require_own_time_in_use(self) -> None:
        t = self._table.time[self._table.time > 0]
        for clock in self._stresses.acceleration.clocks:
            in_use, _ = clock.tried(self._stresses.rough, self._conditions(None), t)
            if not np.allclose(in_use / t, 1):
                raise ValueError(
                    f"An elicited prior is about life in use, but {clock.expression.text!r} "
                    "changes time in use too, so mu and sigma are not that life's. Write the "
                    "formula to equal t when V is V0, or give priors for mu and sigma."
                )

    def _labels(self) -> Mapping[str, Sequence[Any]]:
        return {**super()._labels(), **self._stresses.labels}

    def _default_priors(self) -> Mapping[str, Prior]:
        return self._rough.priors

    def _starts(self) -> Sequence[Mapping[str, Any]]:
        return [self._rough.values]

    def _scales(self) -> Mapping[str, Any]:
        return self._rough.scales

    def _why_no_maximum(self) -> str | None:
        return self._rough.why_no_law() or self._rough.why_no_spread()

    @property
    def _condition_names(self) -> tuple[str, ...]:
        return tuple(self._stresses.each)

    @property
    def _design_columns(self) -> list[str]:
        return list(self._stresses.each)

    def _strata_of(self, table: LifeData) -> Mapping[str, Array]:
        if not self._grouped:
            return super()._strata_of(table)
        levels, level = self._stresses.levels_of(table)
        labels = (described(self._stresses.at_level(levels, i)) for i in range(level.max() + 1))
        return {label: level == i for i, label in enumerate(labels)}

    @cached_property
    def _level_conditions(self) -> list[dict[str, Any]]:
        return [self._stresses.at_level(self._levels, i) for i in range(self._level.max() + 1)]

    def _at_of(self, label: str) -> At:
        at = next(at for at in self._level_conditions if described(at) == label)
        return None if self._stresses.values_at(at) == self._stresses.values_at(None) else at

    def _samples(self) -> list[tuple[str, LifeData, At]]:
        return super()._samples() if self._grouped else []

    def _plot(self, fit: Fit, ax: Any, **options: Any) -> Any:
        return life_stress(fit, ax, **options)

    def _stress_axis(self, params: Arrays, name: str | None, at: At) -> StressAxis:
        """The data along one stress, carried by the fitted laws to `at` in any others."""
        stresses, table = self._stresses, self._table
        name = next(iter(stresses.each)) if name is None else name
        if name not in stresses.each:
            raise ValueError(f"stress must be one of {', '.join(stresses.each)}; got {name!r}.")
        own, held = stresses.each[name], stresses.values_at(at)
        columns = stresses.columns({**held, name: own.tested})
        others = {n: s.shown(held[n]) for n, s in stresses.each.items() if n != name}
        return StressAxis(
            name=name,
            held=others,
            caption=described(others),
            use=own.use,
            tested=own.tested,
            levels=list(own.levels) if isinstance(own.law, Free) else None,
            ends=tuple(self._carried(params, t, columns) for t in (table.lower, table.upper)),
        )

    def _carried(self, params: Arrays, t: Array, columns: Arrays) -> Array:
        """Each row's time at the same quantile of life under other `columns`."""
        stresses = self._stresses
        if len(stresses.each) == 1:
            return t
        if stresses.acceleration.clocks or stresses.acceleration.sigma_slopes:
            own, other = (self._lives_under(params, x, True) for x in (stresses.tested, columns))
            return other.time_at(own.log_survival(t[None]))[0]
        point = {name: x[0] for name, x in params.items()}
        own, other = (
            stresses.acceleration.log_factor(point, x) for x in (stresses.tested, columns)
        )
        return t * np.exp(other - own)
