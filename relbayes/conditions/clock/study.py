"""A study of a process under stress, and what its starting values must supply."""

from abc import abstractmethod
from dataclasses import fields, replace
from typing import Any, Self

from relbayes._types import Arrays
from relbayes.graphs.batched import Inputs
from relbayes.graphs.graph import Graph
from relbayes.graphs.likelihood import Coordinates, Likelihood
from relbayes.study import StartingValues, Study


class StartUnderStress(StartingValues):
    """Starting values that rest on a pilot estimate of the laws' coefficients."""

    @abstractmethod
    def knowing(self, fixed: Arrays) -> Self:
        """The same, from a pilot that holds these parameters at their values."""

    @property
    @abstractmethod
    def why_no_law(self) -> str | None:
        """Why the data cannot determine the coefficients that are not known, if that is evident."""

    def coordinates(self, graph: Graph, fixed: Arrays) -> Coordinates:
        return Coordinates(graph, fixed)


class StressedStudy(Study):
    """Its starting values allow for what is fixed, and choose the optimiser's coordinates."""

    start: StartUnderStress

    @classmethod
    def of(cls, study: Study) -> Self:
        return cls(*(getattr(study, x.name) for x in fields(study)))

    def with_fixed(self, fixed: Any) -> Self:
        study = super().with_fixed(fixed)
        return replace(study, start=self.start.knowing(study.fixed))

    @property
    def why_no_maximum(self) -> str | None:
        return super().why_no_maximum or self.start.why_no_law

    def likelihood(self, *inputs: Inputs) -> Likelihood:
        coordinates = self.start.coordinates(self.graph, self.fixed)
        batches = inputs or self.observations.batches
        return Likelihood(self.graph, *batches, coordinates=coordinates)
