"""From a prior of any kind to what it says of a requirement and of a test."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relbayes._types import Arrays, At, Rng, Values
from relbayes.graphs.parameters import Parameter
from relbayes.plan.analysis import analysis_of, earlier_model
from relbayes.plan.beliefs import Beliefs, stated
from relbayes.plan.layout import levels_between, read_beliefs
from relbayes.plan.missions import KnownShape, log_survival_over
from relbayes.plan.risks import BetaProduct, DrawnProduct, Product
from relbayes.priors.blocks import SinglePrior, check
from relbayes.priors.foreign import as_data
from relbayes.priors.prior import Prior
from relbayes.results.fit import Fit
from relbayes.results.posterior import Posterior
from relbayes.study import Study

_OF_A_RELIABILITY = ("family", "shape", "sigma")


@dataclass(frozen=True)
class Requirement:
    """A `reliability` over `mission_time` in use, and a test worth `missions` under `at`."""

    reliability: float
    mission_time: float | None
    missions: float
    at: At

    def products(self, priors: list[Any], options: Values, draws: int, rng: Rng) -> list[Product]:
        """One for each prior. Each takes those of the `options` that it has a use for."""
        priors, products, used = list(map(as_data, priors)), [], set()
        for prior in priors:
            if isinstance(prior, Prior):
                own = {n: x for n, x in options.items() if n in _OF_A_RELIABILITY}
                products.append(self._of_reliability(prior, own, draws, rng))
            else:
                own = {n: x for n, x in options.items() if n not in ("shape", "sigma")}
                own = own if earlier_model(prior) is None else {}
                products.append(self._of_lives(prior, own, draws, rng))
            used |= set(own)
        if unused := [name for name in options if name not in used]:
            raise TypeError(
                f"This prior has no use for {unused[0]}=. A prior for the reliability takes "
                "family=, shape= and sigma=; a dict holds a known shape itself; and a fit or a "
                "model brings its own options."
            )
        return products

    def _of_reliability(self, prior: Prior, options: Values, draws: int, rng: Rng) -> Product:
        if self.at:
            raise ValueError(
                "A prior for the reliability knows no conditions for at= to set. Give the test's "
                "acceleration= instead."
            )
        shape = KnownShape.read(*map({"family": "weibull", **options}.get, _OF_A_RELIABILITY))
        borderline = float(log_survival_over(self.missions, np.log(self.reliability), shape))
        origin = f"reliability ~ {prior}" + f", and {shape}" * (self.missions != 1)
        check(block := SinglePrior(prior, Parameter("reliability")))
        a, b = map(prior.parameters.get, ("alpha", "beta"))
        if prior.distribution == "Beta" and a and b and self.missions == 1 and not prior.truncated:
            return BetaProduct(origin, borderline, a, b, self.reliability)
        values = block.draw(draws, rng)["reliability"] if block.proper else np.array([np.inf])
        if ((values < 0) | (values > 1)).any():
            raise ValueError(
                f"A lone prior is for the reliability, but {prior} allows values outside 0 to 1. "
                'Use a Beta, or name what it is for, as in {"B10": prior, "shape": 2}.'
            )
        with np.errstate(divide="ignore"):
            log_s = log_survival_over(self.missions, np.log(values), shape)
        return DrawnProduct(origin, borderline, values >= self.reliability, log_s)

    def _of_lives(self, prior: Any, options: Values, draws: int, rng: Rng) -> Product:
        beliefs = self._beliefs(prior, options)
        if beliefs.certain:
            raise ValueError(
                "Assurance averages over doubt about the parameters, and these values have none. "
                "Give priors or a posterior, or use rb.plan.demonstration(...).pass_probability()."
            )
        assert self.mission_time is not None
        study, mission = beliefs.study, np.array([self.mission_time])
        params: Arrays = beliefs.sample or beliefs.draw(draws, rng)
        in_use = study.lives(params).log_survival(mission)[:, 0]
        on_test = study.lives(params, self.at).log_survival(self.missions * mission)[:, 0]
        if (undefined := np.isnan(in_use) | np.isnan(on_test)).any():
            raise ValueError(
                f"The reliability is undefined at {undefined.mean():.2%} of the prior's draws. "
                "Narrow the prior."
            )
        # The typical life distribution, stretched in time until it just meets the requirement.
        borderline = np.log([[self.reliability]])
        if self.missions != 1 or self.at:
            life = study.lives(beliefs.centre).time_at(borderline)
            borderline = study.lives(beliefs.centre, self.at).log_survival(self.missions * life)
            borderline = np.where((life > 0) & (life < np.inf), borderline, np.nan)
        origin = f"{beliefs.origin} of {study.title}"
        met = in_use >= np.log(self.reliability)
        return DrawnProduct(origin, float(borderline[0, 0]), met, on_test)

    def _beliefs(self, prior: Any, options: Values) -> Beliefs:
        model = earlier_model(prior)
        if isinstance(prior, Fit) and not isinstance(prior, Posterior):
            raise ValueError(
                "Assurance averages over a prior or a posterior, and this fit is a single "
                "estimate. Use the model's fit()."
            )
        if model is None:
            stated(prior)  # so that what is no prior at all is refused as such
        if self.mission_time is None:
            raise ValueError(
                "A prior for life needs mission_time=, the time at which the reliability is "
                "required."
            )
        if model is not None:
            study = prior.study if isinstance(prior, Fit) else model.study
            _require_independent_lives(study)
            return Beliefs.read(prior, study, model.recipe.meaning)
        own = {name: x for name, x in options.items() if name != "model"}
        recipe = analysis_of(prior, options.get("model"), own)
        return read_beliefs(prior, recipe, levels_between(recipe, self.at), self.mission_time)[1]


def _require_independent_lives(study: Study) -> None:
    if not study.population.one_life:
        raise ValueError(
            "Assurance counts units that fail once, and a repairable system fails again. Use the "
            "fit's forecast() for the number of repairs in a test."
        )
    if getattr(study.population.conditions, "lots", None):
        raise ValueError(
            "Assurance takes the units on test to be independent, and those of one lot are not. "
            "Use the fit's forecast(), with a fleet= that names their lots."
        )
