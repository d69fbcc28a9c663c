"""A result that has a report: its figures and tables, in a notebook and as files."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from ...mechanisms.display.card import Card, Displayed, Picture
from ...mechanisms.display.text import TextTable
from ...mechanisms.errors import InputError, unknown
from . import export
from .sections import Chart, Presentation, Section

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Presented(Displayed):
    """What every result with a report can do. Its main figure is the first of the report."""

    #: The function, as "module:name" below `burnlab`, that makes the result's `Presentation`. It
    #: goes by name because a page needs its result's class, and most results are never shown.
    _PAGE: ClassVar[str]

    def figure(self, name: str | None = None) -> "Figure":
        """Draw one figure, which is then yours to change.

        Args:
            name: One of the names in `figures()`. By default it is the main figure.

        Returns:
            A new Matplotlib figure.

        Example:
            >>> from burnlab.analysis import utility_landscape
            >>> figure = utility_landscape("vcg", [[10], [6]], 0).figure()
            >>> figure.axes[0].get_xlabel()
            'her report for item 0'
        """
        return self._chart(name).figure

    def figures(self) -> dict[str, "Figure"]:
        """Draw all the figures of the report.

        Returns:
            New Matplotlib figures, by names such as "where-the-welfare-goes".

        Example:
            >>> from burnlab.analysis import utility_landscape
            >>> found = utility_landscape("vcg", [[10], [6]], 0, budget=0)
            >>> list(found.figures())
            ['utility-over-her-reports']
        """
        return {name: chart.figure for name, chart in export.charts_of(self._present()).items()}

    def figure_data(self, name: str | None = None) -> "pd.DataFrame":
        """The numbers that a figure plots.

        Args:
            name: As in `figure`.

        Returns:
            The table that `save_figure` writes beside the figure.

        Example:
            >>> from burnlab.analysis import utility_landscape
            >>> found = utility_landscape("vcg", [[10], [6]], 0, budget=0)
            >>> list(found.figure_data())
            ['report for item 0', 'worth', 'burned', 'utility', 'error', 'gain']
        """
        return export.numbers_of(self._chart(name))

    def save_figure(self, path: str | Path, name: str | None = None) -> Path:
        """Write one figure, and beside it its numbers as STEM-data.csv. Both replace earlier ones.

        Args:
            path: The file, which ends in .pdf, .svg or .png.
            name: As in `figure`.

        Returns:
            The figure's path.

        Example:
            >>> from burnlab.analysis import utility_landscape
            >>> found = utility_landscape("vcg", [[10], [6]], 0, budget=0)
            >>> found.save_figure("curve.svg").name
            'curve.svg'
        """
        return export.save_chart(self._chart(name), Path(path))

    def save_figures(self, folder: str | Path, format: str = "pdf") -> list[Path]:
        """Write all the figures of the report, each with its numbers as in `save_figure`.

        Args:
            folder: Where to write them. It is made if need be.
            format: "pdf", "svg" or "png".

        Returns:
            The figures' paths.

        Example:
            >>> from burnlab.analysis import utility_landscape
            >>> found = utility_landscape("vcg", [[10], [6]], 0, budget=0)
            >>> [path.name for path in found.save_figures("paper", "svg")]
            ['utility-over-her-reports.svg']
        """
        export.check_format(format)
        charts = export.charts_of(self._present()).items()
        return [
            export.save_chart(chart, Path(folder, f"{name}.{format}")) for name, chart in charts
        ]

    def save_tables(self, folder: str | Path) -> list[Path]:
        """Write all the tables of the report as .tex files, which replace earlier ones.

        Args:
            folder: Where to write them. It is made if need be.

        Returns:
            The files' paths.

        Example:
            >>> from burnlab.analysis import utility_landscape
            >>> found = utility_landscape("vcg", [[10], [6]], 0, budget=0)
            >>> [path.name for path in found.save_tables("paper")]
            ['reports-of-bidder-0-under-vcg.tex']
        """
        return export.save_tables(self._present(), Path(folder))

    def _present(self) -> Presentation:
        module, _, name = self._PAGE.partition(":")
        shown: Presentation = getattr(import_module(f"...{module}", __package__), name)(self)
        return shown

    def _card(self) -> Card:
        shown = self._present()
        parts = [part for section in shown.sections if section.brief for part in _parts(section)]
        notes = [*filter(None, (shown.basis, *shown.notes))]
        return Card(shown.finding, parts, notes, partial(_picture, shown))

    def _chart(self, name: str | None) -> Chart:
        shown = self._present()
        if not (main := _main_chart(shown)):
            raise InputError(f"this {type(self).__name__} has no figure. {shown.finding}")
        if name is None:
            return main
        if name not in (charts := export.charts_of(shown)):
            raise unknown("figure", name, charts)
        return charts[name]


def _parts(section: Section) -> Iterator[str | TextTable]:
    """What the terminal shows of it, but with all the columns."""
    sheets = [sheet for sheet in section.sheets if sheet.brief_columns != 0]
    tables = list(export.titled_tables(replace(section, sheets=sheets)))
    yield from tables[:1]
    yield from section.text
    yield from tables[1:]
    yield from section.bullets


def _main_chart(shown: Presentation) -> Chart | None:
    from . import charts  # Matplotlib is slow to import

    with charts.style():
        return next((plot() for section in shown.sections for plot in section.plots), None)


def _picture(shown: Presentation) -> Picture | None:
    from . import charts

    with charts.style():
        chart = _main_chart(shown)
        return Picture(chart.uri, f"{chart.title}. {chart.caption}") if chart else None
