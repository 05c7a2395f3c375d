"""How a reader says that a table does not settle its own meaning."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from relbayes.data.validation import listed
from relbayes.errors import DataError


@dataclass(frozen=True)
class Choice:
    """Keywords that settle a doubt, and the condition under which they are right."""

    keywords: Mapping[str, Any]
    condition: str


@dataclass(frozen=True)
class Blank:
    """A keyword's value that only the user knows. `stand_in` lets the reading be tried.

    If the stand-in decides who failed, it is `decisive`, and the trial's counts are not shown.
    """

    shown: str
    stand_in: Any
    decisive: bool = False

    def __repr__(self) -> str:
        return self.shown


class Doubt(DataError):
    """Several readings are plausible: the sentences that say why, and the choices."""

    def __init__(self, findings: str | list[str], choices: Iterable[Choice]) -> None:
        self.findings = [findings] if isinstance(findings, str) else findings
        self.choices = list(choices)
        super().__init__(" ".join(self.findings))


class Misfit(DataError):
    """The table cannot be what the keywords say it is, so that reading is not offered."""


def as_covariates(headers: list[str]) -> Choice:
    """The choice that these columns say nothing of what became of the units."""
    verb = "describes" if len(headers) == 1 else "describe"
    return Choice({"covariates": headers}, f"{listed(headers, 3)} only {verb} the units")
