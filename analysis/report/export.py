"""Figures and tables as files for a paper."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ...mechanisms.display import latex
from ...mechanisms.display.text import TextTable, number
from ...mechanisms.errors import InputError, check_whole, unknown
from ..files import atomic, csv_text, storing_in
from .sections import Chart, Presentation, Section

if TYPE_CHECKING:
    import pandas as pd

#: Each format, with the metadata that would make two files of one figure differ.
FORMATS: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "png": {},
}
#: What journals ask of an image.
_DPI = 300
#: Ends the name of a figure's numbers. A plain .csv might be the table that the figure came from.
_DATA = "-data.csv"
_LONGEST_NAME = 80

_Named = TypeVar("_Named")


def to_latex(
    frame: "pd.DataFrame",
    title: str = "",
    *,
    digits: int = 4,
    decimals: int | None = None,
    floating: bool = True,
    label: str = "",
) -> str:
    r"""Any DataFrame as a LaTeX table, with its text escaped. It needs booktabs and graphicx.

    Args:
        frame: The table. Its index is shown if it has a name or holds more than row numbers.
        title: The table's caption.
        digits: The significant digits of each number that is not whole.
        decimals: In place of `digits`, the decimal places of every float, so that they line up.
        floating: Whether to make a `table` with the title, or only the `tabular`.
        label: The name by which `\ref` finds the table, such as "tab:gains".

    Returns:
        The text for a .tex file.

    Example:
        >>> import pandas as pd
        >>> print(to_latex(pd.DataFrame({"rule": ["R&D"], "gain": [1 / 3]}), floating=False))
        \begin{tabular}{lr}
        \toprule
        rule & gain \\
        \midrule
        R\&D & 0.3333 \\
        \bottomrule
        \end{tabular}
    """
    import pandas as pd

    def cell(value: Any) -> str:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return "-"
        if pd.api.types.is_bool(value):
            return "yes" if value else "no"
        if isinstance(value, Integral) or not isinstance(value, Real):
            return str(value)
        return number(float(value), digits) if decimals is None else f"{value:z,.{decimals}f}"

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"to_latex takes a DataFrame, not {type(frame).__name__}.")
    check_whole("digits", digits, 1, 17)
    if decimals is not None:
        check_whole("decimals", decimals, 0, 17)
    if any(frame.index.names) or frame.index.dtype.kind != "i":
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    levels = (key if isinstance(key, tuple) else [key] for key in frame.columns)
    headings = [" ".join(map(str, parts)).strip() for parts in levels]
    rows = [[*map(cell, row)] for row in frame.itertuples(index=False)]
    words = next((k for k, kind in enumerate(frame.dtypes) if kind.kind in "iuf"), len(headings))
    table = TextTable(headings, rows, words=words, title=title)
    return latex.written([table], floats=floating, label=label)


def charts_of(shown: Presentation) -> dict[str, Chart]:
    """All the plots, by names that suit files. The first is the main one."""
    from . import charts  # Matplotlib is slow to import

    with charts.style():
        drawn = [(section.title, plot()) for section in shown.sections for plot in section.plots]
    titles = [chart.title for _, chart in drawn]
    return _by_name(
        (chart.title + f" {where}" * (titles.count(chart.title) > 1), chart)
        for where, chart in drawn
    )


def titled_tables(section: Section) -> Iterator[TextTable]:
    """A section's tables, with titles that say where each belongs."""
    for sheet in section.sheets:
        yield replace(sheet, title=": ".join(filter(None, (section.title, sheet.title))))


def check_format(kind: str) -> None:
    if kind not in FORMATS:
        raise unknown("format of a figure", kind, FORMATS)


def save_chart(chart: Chart, path: Path) -> Path:
    """Write the figure in the format of the path's ending, and its numbers beside it."""
    from . import charts

    check_format(kind := path.suffix[1:].lower())
    with charts.style(), io.BytesIO() as image:
        if kind != "svg":  # here a letter that the font lacks is lost
            warnings.filterwarnings("default", "Glyph .* missing")
        chart.figure.savefig(image, format=kind, dpi=_DPI, metadata=FORMATS[kind])
        _write(path, image.getvalue())
        numbers = csv_text(numbers_of(chart).to_dict("records"))
    _write(path.with_name(path.stem + _DATA), numbers.encode())
    return path


def numbers_of(chart: Chart) -> "pd.DataFrame":
    from .plotted import plotted_numbers

    return chart.numbers() if chart.numbers else plotted_numbers(chart.figure)


def save_tables(shown: Presentation, folder: Path) -> list[Path]:
    """Write each of a report's tables as a .tex file."""
    tables = (table for section in shown.sections for table in titled_tables(section))
    named = _by_name((table.title or "results", table) for table in tables)
    return [
        _write(folder / f"{name}.tex", f"{latex.floating(table)}\n".encode())
        for name, table in named.items()
    ]


def _by_name(titled: Iterable[tuple[str, _Named]]) -> dict[str, _Named]:
    """A name has only plain letters, digits and hyphens, whatever a user put in the title."""
    named: dict[str, _Named] = {}
    for title, thing in titled:
        name = stem = (
            re.sub("[^a-z0-9]+", "-", title.lower())[:_LONGEST_NAME].strip("-") or "untitled"
        )
        count = 1
        while name in named:
            name = f"{stem}-{(count := count + 1)}"
        named[name] = thing
    return named


def _write(path: Path, content: bytes) -> Path:
    """Like a report, an export can be made again, so it replaces an earlier one."""
    with storing_in(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic(path, durable=False) as file:
            file.write(content)
    return path
