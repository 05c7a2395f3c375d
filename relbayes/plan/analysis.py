"""The model that will analyse a test, before it has any data."""

import inspect
from typing import Any

from relbayes._types import Values
from relbayes.data import DegradationData, LifeData
from relbayes.families.competing import Competing
from relbayes.families.reading import family_of
from relbayes.models.accelerated import ALTModel
from relbayes.models.base import ReliabilityModel
from relbayes.models.life import LifeModel
from relbayes.models.recipe import Recipe, table_types
from relbayes.plan.beliefs import is_value, stated
from relbayes.plan.quantiles import share_named
from relbayes.results.fit import Fit

_OF_THE_DATA = ("data", "censoring")


def earlier_model(source: Any) -> ReliabilityModel | None:
    """The model behind a fit, or a model itself. None for plain values and priors."""
    if isinstance(source, Fit) and source.KIND == "average":
        raise ValueError("An average of models cannot be planned from. Give one model's fit.")
    if isinstance(source, ReliabilityModel) and source.study.added:
        raise ValueError(
            f"A plan would ignore {', '.join(source.study.added)}, which you added to the model. "
            "Give its posterior, or the model without additions."
        )
    model = source.model if isinstance(source, Fit) else source
    return model if isinstance(model, ReliabilityModel) else None


def analysis_of(source: Any, model: Any, options: Values) -> Recipe:
    """The class and options of an earlier fit or model, or else those that the user names."""
    if isinstance(source, Fit) and source.part:
        raise ValueError(
            f"A test cannot be planned from one part of a fit ({source.study.title}). Give that "
            "part's own family and parameters as planning values."
        )
    if (earlier := earlier_model(source)) is not None:
        changed = [name for name in options if name != "fixed"] + ["model"] * (model is not None)
        if changed:
            raise ValueError(
                f"Leave {changed[0]}= out: a fit or a model brings its own, under which its "
                "parameters have their meaning. To change it, give a dict of planning values."
            )
        model, arguments = earlier.recipe.kind, earlier.recipe.arguments
        options = {n: x for n, x in arguments.items() if n not in _OF_THE_DATA} | dict(options)
    elif model is None:
        model = ALTModel if "stress" in options else LifeModel
    elif not (isinstance(model, type) and issubclass(model, ReliabilityModel)):
        raise ValueError(
            "model must be a class, as in model=rb.WienerModel. A model that is already built, "
            "or a fit, goes first, in place of the planning values."
        )
    if earlier is None and "priors" in options:
        raise ValueError("Leave priors= out: priors go first, in place of the planning values.")

    name = model.__name__
    if table_types(model).get("data") not in (LifeData, DegradationData):
        raise ValueError(
            f"The study of a {name} cannot be planned: plans are for life tests, accelerated "
            "tests and degradation tests."
        )
    beyond = name == "DestructiveModel" or options.get("stress") or options.get("rounding")
    if beyond and table_types(model)["data"] is DegradationData:
        raise ValueError(
            "A degradation test cannot be planned with stress=, rounding= or destructive readings. "
            "Build the model of a made-up table of its design, and use model.simulate()."
        )
    if unplanned := [
        x for x in ("profiles", "formula", "sigma_formula") if options.get(x) is not None
    ]:
        raise ValueError(
            f"A test cannot be planned with {unplanned[0]}=. Build the model of a made-up table of "
            "its design, and use model.simulate()."
        )
    if isinstance(family_of(options.get("family", "weibull")), Competing):
        raise ValueError(
            "A test of competing modes cannot be planned. Plan for one mode at a time."
        )
    keywords = inspect.signature(model.__init__).parameters
    own = {n: x for n, x in keywords.items() if n not in ("self", *_OF_THE_DATA)}
    if unknown := [n for n in options if n not in own]:
        raise TypeError(
            f"Neither the plan nor its {name} takes {unknown[0]}=. The model's options are "
            f"{', '.join(n for n in own if n != 'priors')}."
        )
    if missing := [n for n, x in own.items() if x.default is x.empty and n not in options]:
        raise TypeError(f"A plan for the {name} needs {missing[0]}=.")
    return Recipe(model, options)


def reads_paths(recipe: Recipe) -> bool:
    return table_types(recipe.kind)["data"] is DegradationData


def with_priors_of(source: Any, recipe: Recipe) -> Recipe:
    """The recipe with the priors among the planning values, unless it has those of a model."""
    if earlier_model(source) is not None:
        return recipe
    priors = {n: x for n, x in stated(source).items() if not is_value(x) and not share_named(n)}
    return recipe._replace(arguments={**recipe.arguments, "priors": priors or None})
