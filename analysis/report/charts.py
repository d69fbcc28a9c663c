"""The look of every plot, and how one gets into a page."""

import colorsys
import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import matplotlib
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogFormatterMathtext

from .numbers import number
from .sections import Chart as Chart

if TYPE_CHECKING:
    import pandas as pd

SURPLUS, BURN, LOST, INK = "#1b7f79", "#e0702a", "#dfe2e6", "#1f2430"
WIDTH = 8.0
#: Seaborn's "colorblind" colours, which readers with any common colour blindness can tell apart.
_DISTINCT = "#0173b2 #de8f05 #029e73 #d55e00 #cc78bc #ca9161 #fbafe4 #949494 #ece133 #56b4e9"


@contextmanager
def style() -> Iterator[None]:
    """Draw in burnlab's style, whatever the caller's Matplotlib settings, and leave those alone."""
    settings: Any = {
        **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), ".15"),
        **dict.fromkeys(("axes.grid", "axes.axisbelow", "patch.force_edgecolor"), True),
        **dict.fromkeys(("axes.spines.top", "axes.spines.right"), False),
        **dict.fromkeys(("xtick.bottom", "ytick.left", "legend.frameon"), False),
        "font.sans-serif": ["Arial", "DejaVu Sans", "Liberation Sans", "sans-serif"],
        "lines.solid_capstyle": "round",
        "patch.edgecolor": "white",
        "axes.edgecolor": ".8",
        "grid.color": "#e8eaee",
        "figure.constrained_layout.use": True,
        "text.parse_math": False,  # a user's "$" is a dollar sign
        "pdf.fonttype": 42,  # journals refuse Type 3 fonts
        "svg.fonttype": "none",
        "svg.hashsalt": "burnlab",
    }
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(settings)
        # The browser sets the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class PageFigure(Figure):
    """As wide as the page. Unlike its parent, it shows in a notebook that has not used pyplot."""

    def __init__(self, height: float) -> None:
        super().__init__((WIDTH, height))

    def _repr_png_(self) -> bytes:
        with style(), io.BytesIO() as image:
            self.savefig(image, format="png")
            return image.getvalue()


def canvas(height: float, *grid: int, **options: Any) -> tuple[Figure, Any]:
    """A figure as wide as the page, and the axes that `Figure.subplots` makes of the rest."""
    figure = PageFigure(height)
    return figure, figure.subplots(*grid, **options)


def chart(
    figure: Figure, title: str, caption: str, numbers: "Callable[[], pd.DataFrame] | None" = None
) -> Chart:
    # Matplotlib labels a logarithmic axis in TeX, which `style` leaves unparsed.
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(lambda value, _: number(value))
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(_PlainMinorTicks())
        # Ticks take the style that holds when they are made, and the caller may draw in another.
        axis.get_majorticklabels()
    return Chart(title, caption, figure, numbers)


class _PlainMinorTicks(LogFormatter):
    """Its parent labels minor ticks only where the axis is too short to have major ones."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x) if super().__call__(x, pos) else ""


def palette(names: Sequence[str]) -> dict[str, Any]:
    """A colour for each name. Many names get evenly spread hues."""
    if len(names) <= len(colours := _DISTINCT.split()):
        return dict(zip(names, map(to_rgb, colours), strict=False))
    return {name: colorsys.hls_to_rgb(k / len(names), 0.45, 0.6) for k, name in enumerate(names)}


def label(text: str) -> str:
    """A user's text, short enough to leave room for the plot."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, 26, max_lines=2, placeholder="…")
