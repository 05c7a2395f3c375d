"""The formulas that a model of lives may be given."""

from typing import Any, NamedTuple

from relbayes.conditions.base import Conditions
from relbayes.conditions.regression.conditions import Regression
from relbayes.conditions.regression.formula import Formula
from relbayes.data import LifeData
from relbayes.families.base import BaseFamily


class Formulas(NamedTuple):
    """A model's `formula`, `sigma_formula` and `reference`, read."""

    life: Formula
    sigma: Formula
    reference: Any

    @classmethod
    def read(cls, formula: Any, sigma_formula: Any, reference: Any) -> "Formulas":
        if reference and formula is None and sigma_formula is None:
            raise ValueError("reference= goes with a formula, and there is none.")
        return cls(
            Formula.read("formula", formula),
            Formula.read("sigma_formula", sigma_formula),
            reference,
        )

    @property
    def columns(self) -> list[str]:
        return list(
            dict.fromkeys(filter(None, [*self.life.columns, *self.sigma.columns, self.life.lot]))
        )

    @property
    def in_title(self) -> str:
        texts = {"": self.life.text, "sigma ": self.sigma.text}
        return "".join(f", {name}by {text}" for name, text in texts.items() if text)

    def upon(
        self, base: Conditions, data: LifeData, family: BaseFamily
    ) -> tuple[Conditions, dict[str, Any]]:
        """The conditions, and the arguments that make them again."""
        if not self.columns:
            return base, {}
        conditions = Regression(data, family, base, *self)
        # A saved table forgets the order of its categories, so the first is written down.
        firsts = {name: x.levels[0] for name, x in conditions.each.items() if x.levels}
        reference = {**(self.reference or {}), **firsts}
        texts = {"formula": self.life.text or None, "sigma_formula": self.sigma.text or None}
        return conditions, {**texts, "reference": reference or None}
