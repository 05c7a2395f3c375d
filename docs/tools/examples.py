"""Run the manual's examples, and rewrite the output and pictures that the pages show.

    python -m docs.tools.examples [PAGE.md ...]

A `python` block is an example, and the examples of a page share their variables. A `text` block
straight after one shows what it prints, and an image after either shows the last figure that it
drew. Output that rests on random draws has a line such as `<!-- tolerance 0.1 -->` above it.
"""

import contextlib
import io
import math
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TOLERANCE = 2e-3  # relative: optimisers stop at slightly different points on different machines

_BODY = r"(?:(?!```).*\n)*"
_EXAMPLE = re.compile(
    rf"^```python\n(?P<code>{_BODY})```\n"
    rf"(?:\n(?:<!-- tolerance (?P<tolerance>[\d.]+) -->\n)?```text\n(?P<output>{_BODY})```\n)?"
    r"(?:\n!\[.*\]\((?P<picture>.+\.png)\)\n)?",
    re.MULTILINE,
)
_NUMBER = re.compile(r"((?<![\w.])-?\d+(?:,\d{3})*(?:\.\d*)?(?:e[-+]?\d+)?)")


class Result(NamedTuple):
    """An example as the page has it, with what it printed and drew just now."""

    example: re.Match[str]
    printed: str
    figure: Figure | None

    def faults(self) -> list[str]:
        """The ways in which the page shows something that the example does not give."""
        shown, picture = self.example["output"], self.example["picture"]
        tolerance = float(self.example["tolerance"] or TOLERANCE)
        found = []
        if shown is not None and not agree(shown, self.printed, tolerance):
            found.append(f"The page shows\n{shown}but its example prints\n{self.printed}")
        if picture and self.figure is None:
            found.append(f"The page shows {picture}, but its example draws nothing.")
        return found


def examples(text: str) -> list[re.Match[str]]:
    return list(_EXAMPLE.finditer(text))


def run(text: str, name: str) -> Iterator[Result]:
    """Run a page's examples in order, in the current folder."""
    namespace = {"__name__": "__main__"}
    for i, example in enumerate(examples(text), start=1):
        try:
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(compile(example["code"], f"{name}, example {i}", "exec"), namespace)
            printed = "".join(f"{line.rstrip()}\n" for line in stream.getvalue().splitlines())
            yield Result(example, printed, pyplot.gcf() if pyplot.get_fignums() else None)
        finally:
            pyplot.close("all")


def agree(shown: str, printed: str, tolerance: float) -> bool:
    """Whether the words are the same, and each number is within the tolerance or its rounding."""
    old, new = _NUMBER.split(shown), _NUMBER.split(printed)
    if [x.split() for x in old[::2]] != [x.split() for x in new[::2]]:
        return False
    return all(_close(a, b, tolerance) for a, b in zip(old[1::2], new[1::2], strict=True))


def _close(a: str, b: str, tolerance: float) -> bool:
    # Counts must be equal, unless they rest on random draws, as the limits of a forecast do.
    random_counts = tolerance > TOLERANCE and a.isdigit() and b.isdigit()
    unit = 1 if random_counts else _last_place(a, b)
    return math.isclose(_value(a), _value(b), rel_tol=tolerance, abs_tol=1.5 * unit)


def _value(number: str) -> float:
    return float(number.replace(",", ""))


def _last_place(*numbers: str) -> float:
    """The unit of the finest decimal place shown, or 0 if the numbers are whole."""
    places = []
    for number in numbers:
        digits, _, exponent = number.partition("e")
        if decimals := len(digits.partition(".")[2].rstrip("0")):
            places.append(10.0 ** (int(exponent or 0) - decimals))
    return min(places, default=0.0)


def refresh(page: Path) -> None:
    """Rewrite a page's outputs and pictures."""
    text, outputs = page.read_text(encoding="utf-8"), []
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for example, printed, figure in run(text, page.name):
            if example["output"] is not None:
                outputs.append((example.span("output"), printed))
            if example["picture"]:
                if figure is None:
                    raise ValueError(f"{page.name}: nothing was drawn for {example['picture']}.")
                _save(figure, page.parent / example["picture"])
    for (start, end), printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    page.write_text(text, encoding="utf-8")


def _save(figure: Figure, path: Path) -> None:
    """Write a PNG with a palette, which takes a third of the space."""
    figure.savefig(drawn := io.BytesIO(), format="png", dpi=100, bbox_inches="tight")
    with Image.open(drawn) as image:
        image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main(names: list[str]) -> None:
    matplotlib.use("Agg")
    for page in [Path(name).resolve() for name in names] or PAGES:
        print(os.path.relpath(page), file=sys.stderr)
        with warnings.catch_warnings(record=True) as caught:
            refresh(page)
        for warning in caught:  # a page should mention any that its reader will see
            print(f"  {warning.category.__name__}: {warning.message}", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
