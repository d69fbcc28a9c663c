"""Any result as words, tables and plots. The terminal and the report both show these."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ...mechanisms.display.text import TextTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Chart(NamedTuple):
    """A finished plot, with the words that go under it."""

    title: str
    caption: str
    figure: "Figure"
    #: Gives the plotted numbers as a tidy table. Without it, they are read from the figure.
    numbers: "Callable[[], pd.DataFrame] | None" = None

    @property
    def uri(self) -> str:
        """The figure as an image that a page can hold."""
        from matplotlib.backends.backend_svg import FigureCanvasSVG

        svg, blank = io.BytesIO(), dict.fromkeys(("Date", "Creator", "Format", "Type"))
        # `savefig` would lay the figure out and draw it twice.
        FigureCanvasSVG(self.figure).print_svg(svg, metadata=blank)  # type: ignore[no-untyped-call]
        return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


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
class Sheet(TextTable):
    """A table of a report."""

    #: One for each row, or none. A row with a note can be linked to by its first cell.
    row_notes: Sequence[RowNote] = ()
    #: The terminal is narrow, and shows only so many columns. With 0 it leaves the table out.
    brief_columns: int | None = None
    #: The fields of the results that its figures are, if it has a row for each result.
    fields: Sequence[str] = ()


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
