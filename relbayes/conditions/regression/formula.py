"""The notation of R and Bambi, as in "log(load) + C(line) + (1 | lot)". It is read, never run."""

import ast
import re
from typing import NamedTuple

import numpy as np

from relbayes._formula import Expression

_LONGEST, _MOST_TERMS = 2000, 200
_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d][\w.]*)(\s*\()?")
_OWN_MODEL = (
    "One group, as (1 | lot), is all that a formula can take. For crossed, nested or varying "
    "effects, write a PyMC model of your own around model.likelihood()."
)


class Factor(NamedTuple):
    """A column, or a function of some, which its `expression` knows by their `symbols`."""

    text: str
    columns: tuple[str, ...]
    categorical: bool = False
    expression: Expression | None = None
    symbols: tuple[str, ...] = ()


Term = tuple[Factor, ...]  # their product


class Formula(NamedTuple):
    """The terms, lowest order first, and the column of any lots."""

    text: str
    terms: tuple[Term, ...]
    lot: str | None

    @classmethod
    def read(cls, keyword: str, text: object) -> "Formula":
        if text is None:
            return cls("", (), None)
        if not isinstance(text, str) or not text.strip() or len(text) > _LONGEST:
            raise ValueError(
                f'{keyword} is text, as in "log(load) + supplier", of at most {_LONGEST:,} '
                f"characters; got {text!r:.80}."
            )
        try:
            reader = _Reader(text)
            terms = sorted(reader.terms(reader.tree), key=len)
        except (SyntaxError, RecursionError, MemoryError):
            raise ValueError(
                f"{keyword} {text!r} cannot be read. It takes columns, joined by +, : and *; C() "
                "and functions such as log(); and (1 | lot). Put an odd name in `backticks`."
            ) from None
        except ValueError as error:
            raise ValueError(f"{keyword} {text!r} cannot be used. {error}") from None
        return cls(text.strip(), tuple(terms), reader.lot)

    @property
    def columns(self) -> list[str]:
        """Those that its terms read."""
        return list(dict.fromkeys(x for term in self.terms for f in term for x in f.columns))


class _Reader:
    """Python's parser does the work, once names are symbols and ":" is an operator of its own."""

    def __init__(self, text: str) -> None:
        self.lot: str | None = None
        self._names: dict[str, str] = {}
        coded = _NAME.sub(self._symbol, " ".join(text.split()))
        response, _, coded = coded.rpartition("~")
        if self._plain(response).strip() not in ("", "time"):
            raise ValueError("The response is always the life: leave out all up to the ~.")
        self._coded = coded.strip().replace("^", "**").replace(":", "**+")
        self.tree = ast.parse(self._coded, mode="eval").body

    def _symbol(self, found: re.Match[str]) -> str:
        if found[3]:  # a function
            return found[0]
        return self._names.setdefault(found[1] or found[2], f"v{len(self._names)}_")

    def _plain(self, coded: str) -> str:
        names = {symbol: name for name, symbol in self._names.items()}
        return re.sub(r"v\d+_", lambda x: names.get(x[0], x[0]), coded).replace("**+", ":")

    def _source(self, node: ast.expr) -> str:
        return ast.get_source_segment(self._coded, node) or ""

    def terms(self, node: ast.expr, inside: bool = False) -> list[Term]:
        """`inside` a product there can be no group."""
        match node:
            case ast.Constant(1):
                return []
            case ast.Constant() | ast.UnaryOp(ast.USub()) | ast.BinOp(_, ast.Sub(), ast.Constant()):
                raise ValueError("The intercept is always there, and numbers go inside I().")
            case ast.BinOp(left, ast.Add(), right):
                return _distinct(self.terms(left, inside) + self.terms(right, inside))
            case ast.BinOp(left, ast.Sub(), right):
                dropped = [_key(term) for term in self.terms(right, True)]
                return [term for term in self.terms(left, inside) if _key(term) not in dropped]
            case ast.BinOp(left, ast.Mult(), right) | ast.BinOp(
                left, ast.Pow(), ast.UnaryOp(ast.UAdd(), right)
            ):
                first, second = self.terms(left, True), self.terms(right, True)
                if not first or not second:
                    raise ValueError("Numbers go inside I().")
                products = [tuple(dict.fromkeys(a + b)) for a in first for b in second]
                return _distinct((first + second) * isinstance(node.op, ast.Mult) + products)
            case ast.BinOp(_, ast.Pow() | ast.Div(), _):
                raise ValueError(
                    f"For arithmetic, write I({self._plain(self._source(node))}). For what R means "
                    "by ^ and /, write the interactions out with : or *."
                )
            case ast.BinOp(ast.Constant(1), ast.BitOr(), ast.Name(symbol)) if not (
                inside or self.lot
            ):
                self.lot = self._plain(symbol)
                return []
            case ast.BinOp(_, ast.BitOr(), _):
                raise ValueError(f"{_OWN_MODEL} It goes in brackets of its own.")
        return [(self._factor(node),)]

    def _factor(self, node: ast.expr) -> Factor:
        match node:
            case ast.Name(symbol):
                return Factor(self._plain(symbol), (self._plain(symbol),))
            case ast.Call(ast.Name("C"), [ast.Name(symbol)], []):
                return Factor(f"C({self._plain(symbol)})", (self._plain(symbol),), True)
            case ast.Call(ast.Name("C")):
                raise ValueError("C() takes one column. Choose its first level with reference=.")
            case ast.Call(ast.Name("I"), [inner], []):
                arithmetic = self._source(inner)
            case _:
                arithmetic = self._source(node)
        symbols = tuple(dict.fromkeys(re.findall(r"v\d+_", arithmetic)))
        text = self._plain(self._source(node))
        try:
            with np.errstate(all="ignore"):
                Expression(arithmetic)(dict.fromkeys(symbols, np.float64(1)))
            if not symbols or "**+" in arithmetic:
                raise ValueError
        except (ValueError, OverflowError):
            raise ValueError(
                f"{text} is no term: one is a column, or arithmetic on columns in I(), exp(), "
                "log(), sqrt(), log1p(), expm1() or tanh()."
            ) from None
        return Factor(
            text, tuple(map(self._plain, symbols)), False, Expression(arithmetic), symbols
        )


def _key(term: Term) -> frozenset[str]:
    return frozenset("".join(factor.text.split()) for factor in term)


def _distinct(terms: list[Term]) -> list[Term]:
    found: dict[frozenset[str], Term] = {}
    for term in terms:
        found.setdefault(_key(term), term)
    if len(found) > _MOST_TERMS:
        raise ValueError(f"It has more than {_MOST_TERMS} terms.")
    return list(found.values())
