"""The ways in which a likelihood is known to be irregular, so that estimators can look out."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self


class Edge(NamedTuple):
    """A `doubt` to raise if all these `values` of a parameter fit the data; it may name {name}."""

    parameter: str
    values: tuple[float, ...]
    doubt: str


@dataclass(frozen=True)
class Pitfalls:
    """By default there are none.

    Attributes
    ----------
    irregular
        Wald intervals fail even with many failures, so the likelihood's are the default.
    multimodal
        There may be several maxima.
    runaway
        The parameters that can run away to a limit which is no member of the family.
    kinked
        A parameter in which the likelihood has corners, where a maximum may lie.
    plateaus
        Far from its peak it may level off, and so leave much of the posterior there.
    trade_offs
        Many parameters trade off against each other, in ways that the peak does not show.
    """

    irregular: bool = False
    multimodal: bool = False
    runaway: tuple[str, ...] = ()
    kinked: str | None = None
    edges: tuple[Edge, ...] = ()
    plateaus: bool = False
    trade_offs: bool = False

    def prefixed(self, prefix: str) -> Self:
        return replace(
            self,
            runaway=tuple(prefix + name for name in self.runaway),
            kinked=self.kinked and prefix + self.kinked,
            edges=tuple(x._replace(parameter=prefix + x.parameter) for x in self.edges),
        )

    def __or__(self, other: "Pitfalls") -> "Pitfalls":
        return Pitfalls(
            self.irregular or other.irregular,
            self.multimodal or other.multimodal,
            self.runaway + other.runaway,
            self.kinked or other.kinked,
            self.edges + other.edges,
            self.plateaus or other.plateaus,
            self.trade_offs or other.trade_offs,
        )
