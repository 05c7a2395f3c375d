"""Text that is shown as it was written, and fits the room that it has. Lengths are in points."""

import functools
import math
import re

GLUE = "\N{NO-BREAK SPACE}"
_HINTING = 1.05  # small type is drawn on whole pixels, and so can be this much wider


def plain(text: object) -> str:
    """A user's label, kept from being read as mathematics or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def unescaped(label: str) -> str:
    """The text that `plain` was given."""
    return label.replace(r"\$", "$").strip()


def rounded(x: float) -> str:
    """An estimate to three significant digits."""
    x = float(f"{x:.3g}")
    digits = f"{x:,.0f}" if 100 <= abs(x) < 1e9 else f"{x:#.3g}"
    return re.sub(r"e\+?(-?)0?", r"e\1", digits).replace("-", "−")


def points(size: str | float) -> float:
    """A font size, such as "small", under the user's settings."""
    from matplotlib.font_manager import FontProperties

    return FontProperties(size=size).get_size_in_points()


@functools.cache
def _advance(letter: str) -> float:
    """A letter's width over the font's size, in Matplotlib's own font, which is a wide one."""
    from matplotlib import font_manager

    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    font.set_size(100, 72)
    known = font.get_char_index(ord(letter))
    return font.load_char(ord(letter)).horiAdvance / 6400 if known else 1.15


def width(text: str, size: float) -> float:
    return _HINTING * size * max(sum(map(_advance, line)) for line in text.split("\n"))


def wrapped(text: object, room: float, size: float, most_lines: int = 2) -> str:
    """Plain text in lines no wider than `room`.

    If they would be too many it loses its middle, since like labels tend to differ at an end.
    """
    whole = str(text)
    kept = min(len(whole), math.ceil(4 * most_lines * room / size))
    while True:
        tail = whole[len(whole) - kept // 2 :].lstrip()
        short = whole if kept == len(whole) else f"{whole[: kept - kept // 2].rstrip()}…{tail}"
        lines = _lines(short, room / size)
        if len(lines) <= most_lines or kept <= 2:
            return plain("\n".join(lines))
        kept -= 1 + kept // 30


def trimmed(text: str, room: float, size: float, most_lines: int) -> str:
    """As `wrapped`, but first the opening paragraph loses its last words, so no number is cut."""
    first, gap, rest = text.partition("\n")
    words = first.split(" ")
    while gap and len(_lines(text, room / size)) > most_lines and words:
        words.pop()
        text = f"{' '.join(words)} …\n{rest}" if len(words) > 3 else rest
    return wrapped(text, room, size, most_lines + 1)


def _lines(text: str, room: float) -> list[str]:
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in filter(None, paragraph.replace("\t", " ").split(" ")):
            if line and width(f"{line} {word}", 1) > room:
                lines.append(line)
                line = ""
            line = f"{line} {word}".lstrip()
            while len(line) > 1 and width(line, 1) > room:  # one word is longer than a line
                cut = next(i for i in range(1, len(line)) if width(line[: i + 1], 1) > room)
                lines.append(line[:cut])
                line = line[cut:]
        lines.append(line)
    return lines
