"""Type aliases, and a few small helpers, shared by every layer."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Arrays: TypeAlias = Mapping[str, Array]
Tensor: TypeAlias = Any  # a PyTensor variable; PyTensor's own annotations are partial
Tensors: TypeAlias = Mapping[str, Tensor]
At: TypeAlias = Mapping[str, Any] | None  # the conditions a question is asked under
Age: TypeAlias = float | None  # what a unit is known to have survived
Values: TypeAlias = Mapping[str, Any]  # one value for each name
Labels: TypeAlias = Mapping[str, Sequence[Any]]  # along each dimension
Rng: TypeAlias = np.random.Generator
Seed: TypeAlias = int | Rng | None


def size_of(batch: Arrays) -> int:
    return len(next(iter(batch.values())))


def pick(batch: Arrays, members: Any) -> dict[str, Array]:
    return {name: x[members] for name, x in batch.items()}


def prefixed(prefix: str, named: Mapping[str, Any]) -> dict[str, Any]:
    return {prefix + name: x for name, x in named.items()}


def within(prefix: str, named: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of one part, such as a failure mode, under that part's own names."""
    return {name.removeprefix(prefix): x for name, x in named.items() if name.startswith(prefix)}


def forwarded(path: str, doc: str | None = None) -> Any:
    """A read-only attribute that is another's, such as "family.aliases"."""
    return property(attrgetter(path), doc=doc)


class PlainData:
    """An argument that is saved as its `to_config()`, and compares by it."""

    to_config: Any

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PlainData) and self.to_config() == other.to_config()

    def __hash__(self) -> int:
        return hash(frozenset(self.to_config()))
