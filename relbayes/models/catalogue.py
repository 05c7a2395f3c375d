"""From a configuration, in a model file or a saved fit, to a model. It is data, never code."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from relbayes._types import Values
from relbayes.data.table import Table
from relbayes.errors import DataError
from relbayes.models.accelerated import ALTModel
from relbayes.models.base import ReliabilityModel
from relbayes.models.destructive import DestructiveModel
from relbayes.models.dirichlet import DirichletALTModel
from relbayes.models.gamma import GammaModel
from relbayes.models.inverse_gaussian import InverseGaussianModel
from relbayes.models.life import LifeModel
from relbayes.models.power_law import PowerLawModel
from relbayes.models.recipe import table_types
from relbayes.models.shelf_life import ShelfLifeModel
from relbayes.models.use_rate import UseRateModel
from relbayes.models.wiener import WienerModel

MODELS: dict[str, type[ReliabilityModel]] = {
    cls.__name__: cls
    for cls in (
        LifeModel,
        UseRateModel,
        ShelfLifeModel,
        WienerModel,
        InverseGaussianModel,
        GammaModel,
        DestructiveModel,
        ALTModel,
        DirichletALTModel,
        PowerLawModel,
    )
}

# From an argument's name, its table type and the entry that says where it is, to the table.
TableSource = Callable[[str, type[Table], Values], Table]

# What a constructor may raise when a hand-written or damaged entry has the wrong type or shape.
MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError)


def model_type(config: Any) -> type[ReliabilityModel]:
    name = config.get("type") if isinstance(config, Mapping) else None
    if not isinstance(name, str) or name not in MODELS:
        raise DataError(f"The model's type must be one of {', '.join(MODELS)}; got {name!r}.")
    return MODELS[name]


def build_model(config: Values, table_from: TableSource) -> ReliabilityModel:
    """The model that `config` describes: its `type`, and its constructor's arguments."""
    cls = model_type(config)
    arguments = {name: value for name, value in config.items() if name != "type"}
    accepted = dict(inspect.signature(cls.__init__).parameters)
    del accepted["self"]
    if unknown := [name for name in arguments if name not in accepted]:
        raise DataError(f"{cls.__name__} has no {unknown[0]!r}; it takes {', '.join(accepted)}.")
    if missing := [n for n, p in accepted.items() if p.default is p.empty and n not in arguments]:
        raise DataError(f"{cls.__name__} needs {missing[0]!r}.")
    for name, table_type in table_types(cls).items():
        if isinstance(entry := arguments.get(name), Mapping):
            arguments[name] = table_from(name, table_type, entry)
        elif isinstance(entry, str) and entry not in cls.TABLE_WORDS.get(name, ()):
            arguments[name] = table_from(name, table_type, {"file": entry})
    try:
        return cls(**arguments)
    except DataError:
        raise
    except MALFORMED as error:
        raise DataError(f"{cls.__name__}: {error}") from error
