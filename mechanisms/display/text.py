"""Numbers and tables as text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class TextTable:
    """A table of formatted cells. The first `words` columns are text, and the others figures."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    words: int = 1
    #: Tells one of a section's tables from the next.
    title: str = ""
    #: Lines under the table, such as what its marks mean.
    footnotes: Sequence[str] = ()

    @property
    def notes(self) -> list[str]:
        """All that stands under it."""
        return [*filter(None, (self.caption, *self.footnotes))]


def number(value: float, digits: int = 4) -> str:
    """So many significant digits, with no exponent for everyday sizes."""
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def printable(text: str) -> str:
    """A user's text on one line, with no power over a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
