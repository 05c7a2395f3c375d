"""Arithmetic written as text. It is read, never run, so it is safe in a file from anywhere."""

import ast
import operator
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from relbayes._types import Values

_FUNCTIONS = ("exp", "log", "sqrt", "log1p", "expm1", "tanh")
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: lambda x: x,
}
_LONGEST = 300


class Expression(NamedTuple):
    """Numbers and names, joined by + − * / ** and a few functions."""

    text: str

    @classmethod
    def read(cls, text: object, needs: Collection[str], may: Collection[str] = ()) -> "Expression":
        """The checked text. It has to use every name it `needs`, and no others but it `may`."""
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise ValueError(
                f'A formula is text of at most {_LONGEST} characters, such as "sqrt(V)"; '
                f"got {text!r:.80}."
            )
        expression = cls(text.strip())
        try:
            with np.errstate(all="ignore"):
                expression(dict.fromkeys([*needs, *may], np.float64(1)))
        except (SyntaxError, ValueError) as error:
            raise ValueError(
                f"The formula {text!r} cannot be read: {error.args[0]}. It may hold numbers, "
                f"{', '.join([*needs, *may])}, + - * / ** and {', '.join(_FUNCTIONS)}."
            ) from None
        used = {x.id for x in ast.walk(ast.parse(expression.text)) if isinstance(x, ast.Name)}
        if unused := [name for name in needs if name not in used]:
            raise ValueError(f"The formula {text!r} does not use {unused[0]}.")
        return expression

    def __call__(self, values: Values, module: Any = np) -> Any:
        """Its value. `module` is NumPy or `pytensor.tensor`."""

        def value(node: ast.expr) -> Any:
            match node:
                case ast.Constant(int() | float() as number):
                    return np.float64(number)
                case ast.Name(name) if name in values:
                    return values[name]
                case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                    return _OPERATORS[type(sign)](value(operand))
                case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                    return _OPERATORS[type(sign)](value(left), value(right))
                case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
                    return getattr(module, name)(value(argument))
            raise ValueError(f"{ast.unparse(node)!r} is not allowed")

        return value(ast.parse(self.text, mode="eval").body)
