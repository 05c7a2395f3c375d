"""From a model's `family=` to its family."""

from collections.abc import Mapping
from typing import Any

from relbayes.errors import one_of
from relbayes.families.base import BaseFamily
from relbayes.families.competing import Competing
from relbayes.families.limited_failure import LimitedFailure
from relbayes.families.mixture import Mixture
from relbayes.families.named import single_family

_KINDS = {"limited-failure": LimitedFailure, "mixture": Mixture, "competing": Competing}


def family_of(given: Any, *, log_only: bool = False) -> BaseFamily:
    """A name, a family, or the table that stands for one in a model file."""
    if isinstance(given, Mapping):
        arguments = dict(given)
        kind = _KINDS[one_of("A family's kind", arguments.pop("kind", None), _KINDS)]
        if isinstance(modes := arguments.get("modes"), Mapping):
            arguments["modes"] = {name: family_of(x) for name, x in modes.items()}
        return kind(**arguments)
    if isinstance(given, LimitedFailure | Mixture | Competing):
        return given
    return single_family(given, log_only=log_only)
