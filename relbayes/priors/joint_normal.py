"""One normal prior for several coefficients."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors, prefixed
from relbayes.graphs.parameters import Layout
from relbayes.priors.blocks import PriorBlock


@dataclass(frozen=True, eq=False)
class JointNormal(PriorBlock):
    """The parameters are `mean` + `root` z, for the standard normal variable z called `name`.

    `shapes` are theirs. If the first is `logged`, it is its log that is normal.
    """

    name: str
    shapes: Mapping[str, Any]
    mean: Any
    root: Any
    logged: bool = False

    @property
    def covers(self) -> tuple[str, ...]:
        return tuple(self.shapes)

    @property
    def _layout(self) -> Layout:
        return Layout({name: tuple(shape) for name, shape in self.shapes.items()})

    @property
    def form(self) -> Hashable:
        return type(self), self.name, self.logged, *self._layout.shapes.items()

    @property
    def numbers(self) -> Arrays:
        return {"mean": np.array(self.mean), "root": np.array(self.root)}

    def prefixed(self, prefix: str) -> Self:
        return replace(self, name=prefix + self.name, shapes=prefixed(prefix, self.shapes))

    def _exponentiated(self, values: dict[str, Any], module: Any) -> dict[str, Any]:
        first = self.covers[0]
        return values | {first: module.exp(values[first])} if self.logged else values

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        z = pm.Normal(self.name, 0.0, 1.0, shape=self._layout.size)
        x, cuts = numbers["mean"] + (numbers["root"] * z).sum(axis=-1), self._layout.slices
        values = {n: x[cuts[n] if shape else cuts[n].start] for n, shape in self.shapes.items()}
        return self._exponentiated(values, pt)

    def start(self, values: Arrays) -> dict[str, Array]:
        columns = (
            np.asarray(values[n]) if s else np.asarray(values[n])[..., None]
            for n, s in self.shapes.items()
        )
        x = np.concatenate(list(columns), axis=-1)
        x[..., 0] = np.log(x[..., 0]) if self.logged else x[..., 0]
        return {self.name: np.linalg.solve(self.root, (x - self.mean).T).T}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        x = self.mean + rng.normal(size=(size, self._layout.size)) @ np.transpose(self.root)
        return self._exponentiated(self._layout.split(x), np)

    @property
    def sds(self) -> dict[str, Array]:
        sds = self._layout.split(np.linalg.norm(self.root, axis=1)[None])
        return {name: x[0] for name, x in sds.items()}

    def describe(self) -> list[str]:
        names = [
            f"log {name}" if self.logged and not i else name for i, name in enumerate(self.shapes)
        ]
        sds = ", ".join(f"{x.max():.3g}" for x in self.sds.values())
        about = f"{self.mean[0]:.3g} and 0" if self.logged else "0"
        return [f"{', '.join(names)} ~ jointly normal about {about}, with sd {sds}"]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "joint-normal", **asdict(self)}
