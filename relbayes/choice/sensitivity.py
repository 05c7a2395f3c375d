"""The same data under several priors."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from relbayes._arguments import integer_seed
from relbayes._types import Array, Arrays, Rng, Seed
from relbayes.choice.posteriors import DRAWS, by_doubt, posterior_groups
from relbayes.errors import FitError, warn
from relbayes.inference.chunks import Executor, Run
from relbayes.models.base import ReliabilityModel
from relbayes.plots.priors import prior_sensitivity
from relbayes.results.posterior import Posterior
from relbayes.results.text import Printable

_SURPRISING = 0.02  # 1% in either tail, as in the predictive checks
_ANSWER = ["estimate", "lower", "upper"]


class PriorStudy(Printable):
    """How one quantity depends on the prior."""

    def __init__(self, headline: list[str], quantity: str, table: pd.DataFrame) -> None:
        self.headline, self.quantity, self._table = headline, quantity, table

    @property
    def table(self) -> pd.DataFrame:
        """By prior: the posterior's `estimate`, `lower` and `upper`, and the prior's own.

        `conflict_p` is small where the prior and the data disagree, and `conflict` says whether it
        is below 0.02.
        """
        return self._table.copy()

    def plot(self, ax: Any = None) -> Any:
        """Draw each prior's interval beside its posterior's."""
        return prior_sensitivity(self, ax)

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        title, *lines = self.headline
        return [f"Prior study of {self.quantity}: {title}", *lines], self._table


def prior_study(
    model: ReliabilityModel,
    priors: Mapping[Any, Any],
    quantity: Callable[[Posterior], pd.DataFrame] | str | None = None,
    *,
    random_seed: Seed = None,
    progressbar: bool = True,
    executor: Executor | None = None,
) -> PriorStudy:
    """Fit a model under each of several priors, and warn of any that the data contradict.

    Parameters
    ----------
    priors : dict
        By label, anything that the model's `priors=` takes; None stands for the defaults.
    quantity : function or str, optional
        A question with a one-row answer, such as `lambda fit: fit.reliability(10_000, 0.9)`, or a
        row of the fit's summary. By default the B10 life.

    Notes
    -----
    The data's own view of a parameter is its posterior under the default priors. For each
    parameter that a prior covers, p is twice the smaller of the chances that a prior draw falls
    above, or below, a draw from that view. `conflict_p` is the least p times their number.
    """
    if not isinstance(model, ReliabilityModel):
        raise TypeError(f"prior_study() takes a model; got {type(model).__name__}.")
    if not isinstance(priors, Mapping) or not priors:
        raise ValueError('priors must be a dict by label, as {"engineer": prior, "default": None}.')
    if model.study.added:
        raise FitError("A prior study rebuilds the model, and would lose what you added to it.")
    seed, reference = integer_seed(random_seed), model.recipe.build(priors=None)
    models = {label: _under(model, label, x) if x else reference for label, x in priors.items()}
    rng, ask = np.random.default_rng(seed), _question(quantity)
    alone = {label: _prior_fit(x, rng) for label, x in models.items()}
    # Asked before any fitting, so that a bad question costs nothing.
    before = {label: ask(fit) for label, fit in alone.items() if fit is not None}

    distinct = {id(x): x for x in (reference, *models.values())}
    jobs = [(x, seed, progressbar and executor is None) for x in distinct.values()]
    run = Run(progressbar=progressbar, executor=executor, threads=False)  # a sampler has its own
    groups = run.jobs(posterior_groups, jobs, "Fitting under each prior")
    fits = {
        key: x.FITS[0](x, *group) for (key, x), group in zip(distinct.items(), groups, strict=True)
    }

    rows, conflicts = [], []
    for label, own in models.items():
        answer, prior = ask(fits[id(own)]), alone[label]
        name, p = _conflict(own, prior, fits[id(reference)].draws)
        if p < _SURPRISING:
            conflicts.append(f"{label!r} (over {name}, p = {p:.2g})")
        at_first = before[label].iloc[0] if label in before else [np.nan] * 3
        rows.append([*answer.iloc[0], *at_first, p, p < _SURPRISING])
    doubts = by_doubt({repr(label): fits[id(x)].prior_doubt() for label, x in models.items()})
    if conflicts:
        doubts = (
            f"The data conflict with the prior {' and '.join(conflicts)}. A posterior between the "
            f"two may describe neither: check the prior's units and grounds, and the data. {doubts}"
        )
    if doubts:
        warn(doubts.strip())
    columns = [*_ANSWER, *(f"prior_{x}" for x in _ANSWER), "conflict_p", "conflict"]
    table = pd.DataFrame(rows, pd.Index(list(models), name="prior", tupleize_cols=False), columns)
    return PriorStudy(model.study.describe(), _described(answer), table)


def _under(model: ReliabilityModel, label: Any, priors: Any) -> ReliabilityModel:
    try:
        return model.recipe.build(priors=priors)
    except ValueError as error:
        raise ValueError(f"Under {label!r}: {error}") from None


def _question(quantity: Any) -> Callable[[Posterior], pd.DataFrame]:
    def ask(fit: Posterior) -> pd.DataFrame:
        if isinstance(quantity, str):
            if quantity not in (summary := fit.summary()).index:
                raise ValueError(f"{quantity!r} is not one of {', '.join(summary.index)}.")
            return summary.loc[[quantity], _ANSWER]
        answer = fit.quantile(0.1) if quantity is None else quantity(fit)
        if isinstance(answer, pd.DataFrame) and len(answer) == 1:
            answer = answer.rename(columns={"expected": "estimate"})
            if set(_ANSWER) <= set(answer):
                return answer[_ANSWER]
        raise ValueError(
            "quantity must give one row of estimate, lower and upper, as "
            "lambda fit: fit.quantile(0.1) does."
        )

    return ask


def _described(answer: pd.DataFrame) -> str:
    point, heading = answer.index[0], answer.index.name
    if answer.columns.name:
        return f"the {answer.columns.name}, at {heading} {point:,.10g}"
    if heading == "probability":
        return f"the B{100 * point:.6g} life"
    return (
        f"the answer at {heading} {point:,.10g}" if heading in ("time", "horizon") else str(point)
    )


def _prior_fit(model: ReliabilityModel, rng: Rng) -> Posterior | None:
    """The prior, in a form that answers a posterior's questions; None if it is improper."""
    if not all(block.proper for block in model.study.priors):
        return None
    dims = {p.name: [p.dim] if p.dim else [] for p in model.study.graph.parameters}
    draws = {
        name: (("chain", "draw", *dims[name]), x.reshape(4, -1, *x.shape[1:]))
        for name, x in model.study.draw_prior(4 * DRAWS, rng).items()
    }
    return model.FITS[0](model, xr.Dataset(draws), xr.Dataset())


def _conflict(model: ReliabilityModel, prior: Posterior | None, data: Arrays) -> tuple[str, float]:
    """The parameter over which a user's prior and the data disagree most, and the p-value."""
    if prior is None or not model.study.stated_priors:
        return "", np.nan
    found = [
        (_two_sided(before, after), name)
        for block in model.study.stated_priors
        for name in block.covers
        for before, after in zip(_columns(prior.draws[name]), _columns(data[name]), strict=True)
    ]
    p, name = min(found)
    return name, min(p * len(found), 1.0)


def _columns(draws: Array) -> Array:
    return draws.reshape(len(draws), -1).T


def _two_sided(first: Array, second: Array) -> float:
    below = (np.sort(first).searchsorted(second).mean() + 0.5) / (len(first) + 1)
    return float(2 * min(below, 1 - below))
