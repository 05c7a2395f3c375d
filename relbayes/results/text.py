"""How models and fits print, in a terminal and in a notebook."""

import html
from abc import abstractmethod

import pandas as pd


def figure(x: float) -> str:
    """Five significant digits, without an exponent at everyday sizes."""
    return f"{x:,.0f}" if 1e4 <= abs(x) < 1e12 else f"{x:.5g}"


class Printable:
    """Shows a title, some lines and perhaps a table."""

    @abstractmethod
    def _display(self) -> tuple[list[str], pd.DataFrame | None]:
        """The lines, of which the first is the title, and the table."""

    def __repr__(self) -> str:
        lines, table = self._display()
        text = "\n  ".join(lines)
        return text if table is None else f"{text}\n{table.to_string(float_format=figure)}"

    def _repr_html_(self) -> str:
        return self.to_html()

    def to_html(self) -> str:
        lines, table = self._display()
        title, *rest = map(html.escape, lines)
        text = "<br>".join([f"<strong>{title}</strong>", *rest])
        return f"<p>{text}</p>" + ("" if table is None else table.to_html(float_format=figure))
