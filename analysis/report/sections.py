"""Any result as words, tables and plots. The terminal and the report both show these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Chart(NamedTuple):
    """A finished plot, with the words that go under it."""

    title: str
    caption: str
    uri: str


#: Draws a plot. Only the report calls it, so the terminal never loads the plotting libraries.
Plot = Callable[[], Chart]


class Listing(NamedTuple):
    """Text to be copied as it stands, such as a command, and the words that lead up to it."""

    lead: str
    text: str


class RowNote(NamedTuple):
    """What the report says under a row: `text`, and then the `folded` section.

    A row that has `failed` is shown in red, and unfolded.
    """

    text: str
    folded: "Section"
    failed: bool = False


@dataclass(frozen=True)
class Sheet:
    """A table of formatted cells. The first `words` columns are text, and the others figures."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    words: int = 1
    #: Tells one of a section's tables from the next.
    title: str = ""
    #: Lines under the table, such as what its marks mean.
    footnotes: Sequence[str] = ()
    #: One for each row, or none. A row with a note can be linked to by its first cell.
    row_notes: Sequence[RowNote] = ()
    #: The terminal is narrow, and shows only so many columns. With 0 it leaves the table out.
    brief_columns: int | None = None


@dataclass(frozen=True)
class Section:
    """Plots are drawn only for the report. The terminal shows the sections that are `brief`."""

    title: str
    text: Sequence[str] = ()
    sheets: Sequence[Sheet] = ()
    plots: Sequence[Plot] = ()
    brief: bool = False
    #: If the first section is an opening, the report leads with its plots and folds the others.
    opening: bool = False
    listings: Sequence[Listing] = ()
    bullets: Sequence[str] = ()


@dataclass(frozen=True)
class Presentation:
    """`finding` is the sentence to lead with, and `notes` say how to read the rest."""

    finding: str
    sections: Sequence[Section]
    notes: Sequence[str] = ()
    #: More notes, which explain the terms to a reader of the report. The terminal leaves them out.
    glossary: Sequence[str] = ()
    #: Where the numbers come from. It stands right under the finding.
    basis: str = ""
