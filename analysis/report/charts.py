"""The look of every plot, and how one gets into a page."""

import base64
import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import matplotlib
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterMathtext

from .numbers import number

SURPLUS, BURN, LOST, INK = "#1b7f79", "#e0702a", "#dfe2e6", "#1f2430"
WIDTH = 8.0


class Chart(NamedTuple):
    """A finished plot, with the words that go under it."""

    title: str
    caption: str
    uri: str


@contextmanager
def style() -> Iterator[None]:
    """Draw in burnlab's style, whatever the caller's Matplotlib settings, and leave those alone."""
    settings: Any = {
        **sns.axes_style("whitegrid"),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "grid.color": "#e8eaee",
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
        "text.parse_math": False,  # a user's "$" is a dollar sign
        "svg.fonttype": "none",
        "svg.hashsalt": "burnlab",
    }
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(settings)
        # The browser sets the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def chart(figure: Figure, title: str, caption: str) -> Chart:
    _plain_logarithms(figure)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return Chart(
        title, caption, f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    )


def _plain_logarithms(figure: Figure) -> None:
    """Matplotlib labels a logarithmic axis in TeX, which `style` leaves unparsed."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(lambda value, _: number(value))
        if isinstance(minor := axis.get_minor_formatter(), LogFormatterMathtext):
            # It labels minor ticks only where the axis is too short to have major ones.
            ticks = axis.get_minorticklocs().tolist()
            texts = minor.format_ticks(ticks)
            shown = {tick: number(tick) for tick, text in zip(ticks, texts, strict=True) if text}
            axis.set_minor_formatter(partial(_known, shown))


def _known(labels: dict[float, str], tick: float, place: int) -> str:
    return labels.get(tick, "")


def palette(names: Sequence[str]) -> dict[str, Any]:
    colours = sns.color_palette("colorblind" if len(names) <= 10 else "husl", len(names))
    return dict(zip(names, colours, strict=True))


def label(text: str) -> str:
    """A user's text, short enough to leave room for the plot."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, 26, max_lines=2, placeholder="…")
