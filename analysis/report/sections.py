"""A study's results as words, tables and plots, for the terminal and for the report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .charts import Chart


@dataclass(frozen=True)
class Sheet:
    """A table of formatted cells. The first `words` columns are text, and the others figures."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    words: int = 1
    #: Tells one of a section's tables from the next, in the report.
    title: str = ""


@dataclass(frozen=True)
class Section:
    """Plots are drawn only for the report. The terminal shows the sections that are `brief`."""

    title: str
    text: Sequence[str] = ()
    sheets: Sequence[Sheet] = ()
    plots: Sequence[Callable[[], "Chart"]] = ()
    brief: bool = False
    #: If the first section is an opening, the report leads with its plots and folds the others.
    opening: bool = False


@dataclass(frozen=True)
class Presentation:
    """`finding` is the sentence to lead with, and `notes` say how to read the rest."""

    finding: str
    sections: Sequence[Section]
    notes: Sequence[str] = ()
