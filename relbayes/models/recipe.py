"""What builds a model again: for a variant of it, a saved file or another process."""

from collections.abc import Mapping
from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np

from relbayes._types import Values
from relbayes.data.table import Table


class Recipe(NamedTuple):
    """A model's class, and its constructor's arguments."""

    kind: Any
    arguments: Values
    saved: Values | None = None  # what `keep_saved` was given

    def build(self, **changes: Any) -> Any:
        model = self.kind(**{**self.arguments, **changes})
        if self.saved and not changes:
            model.keep_saved(self.saved)
        return model

    def with_data(self, simulated: Any) -> Any:
        """The same model, of what `simulate` returned."""
        tables = simulated if isinstance(simulated, tuple) else (simulated,)
        return self.build(**dict(zip(table_types(self.kind), tables, strict=False)))

    @property
    def tables(self) -> dict[str, Any]:
        return {name: x for name, x in self.arguments.items() if isinstance(x, Table)}

    @property
    def meaning(self) -> dict[str, Any]:
        """The arguments that change what a parameter means, as plain data."""
        names = ["power", "reference_time", "log", "link", "stress", "use"]
        names += ["threshold"] * ("family" in self.arguments)
        meaning = {"threshold": 0.0} | {n: self.arguments[n] for n in names if n in self.arguments}
        return _plain(meaning)

    def to_config(self, prefix: str = "") -> dict[str, Any]:
        """The `[model]` table of a model file that builds this model from stored tables."""
        arguments = {**self.arguments, **{name: {"stored": prefix + name} for name in self.tables}}
        return {"type": self.kind.__name__, **_plain(arguments)}


def table_types(model: Any) -> dict[str, type[Table]]:
    """The constructor's arguments that are tables, the model's main data first."""
    hints = ((n, x) for n, hint in get_type_hints(model.__init__).items() for x in get_args(hint))
    return {name: x for name, x in hints if x in Table.__subclasses__()}


def _plain(value: Any) -> Any:
    """An argument as JSON and TOML can hold it; what is None is left out."""
    if hasattr(value, "to_config"):
        return _plain(value.to_config())
    if isinstance(value, Mapping):
        return {str(name): _plain(x) for name, x in value.items() if x is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(x) for x in value]
    return value.item() if isinstance(value, np.generic) else value


def argument(name: str, doc: str) -> Any:
    """A model's read-only attribute that is one of its arguments."""
    return property(lambda model: model.recipe.arguments[name], doc=doc)
