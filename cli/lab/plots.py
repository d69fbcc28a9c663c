"""How surplus, burn and the gain from lying build up over the rounds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from ...analysis.report import charts
from ...analysis.report.market.marks import is_unreliable
from ...analysis.report.numbers import ends
from ...analysis.summary import Summary
from ...mechanisms.arrays import Floats
from .model import ENGINE, Standing

_TITLES = ("Surplus", "Burned", "Mean gain from lying")
_CAPTION = (
    "Each point is what a run of that many rounds reports. Surplus and burn are shares of optimal "
    "welfare. Bands are 95% intervals, and are faint where those are unreliable. A mechanism that "
    "is not ranked has a dashed line."
)
#: The first intervals are so wide that they would flatten the lines, so they may leave the plot.
_EARLY_SHARE = 0.5


class Picture(NamedTuple):
    """A finished plot, which can be shown again at no cost."""

    uri: str
    caption: str

    @classmethod
    def of(cls, figure: Figure, caption: str) -> "Picture":
        with ENGINE, charts.style():
            return cls(charts.chart(figure, "", caption).uri, caption)


def build_up(standings: Sequence[Standing]) -> Picture:
    """Three plots, with a line for each mechanism through its figures at each of the standings."""
    with ENGINE, charts.style():
        return Picture.of(draw(standings), _CAPTION)


def draw(standings: Sequence[Standing]) -> Figure:
    """The figure of `build_up`."""
    # The margins are fixed: a layout engine would take most of the time, and make the axes jump.
    figure = Figure((10.5, 3.1))
    figure.set_layout_engine("none")
    margins = {"left": 0.05, "right": 0.99, "bottom": 0.16, "top": 0.9, "wspace": 0.22}
    panels = figure.subplots(1, 3, gridspec_kw=margins)
    rounds, latest = np.array([each.rounds for each in standings]), standings[-1].results
    colours = charts.palette([result.mechanism for result in latest])
    series = list(zip(*(each.results for each in standings), strict=True))
    figures = np.array([[_figures(result) for result in own] for own in series], np.float64)
    for panel, (axes, title) in enumerate(zip(panels, _TITLES, strict=True)):
        for own, last, numbers in zip(series, latest, figures[:, :, panel], strict=True):
            colour, look = colours[last.mechanism], "-" if last.ranked else "--"
            axes.plot(rounds, numbers[:, 0], look, color=colour, marker="o", ms=4, markevery=[-1])
            sure = np.array([not is_unreliable(result) for result in own])
            for where, alpha in ((None, 0.06), (sure, 0.14)):
                if not np.isnan(numbers[:, 1]).all():
                    band = numbers[:, 1], numbers[:, 2]
                    axes.fill_between(rounds, *band, where, color=colour, alpha=alpha, lw=0)
        axes.set_title(title, loc="left", weight="bold", size=11, y=1)
        axes.set(xlabel="rounds played", xlim=(0, 1.03 * max(rounds[-1], 10)))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        _fit(axes, figures[:, :, panel], rounds >= _EARLY_SHARE * rounds[-1], share=panel < 2)
    if not any(result.lies for result in latest):
        searched = any(result.searches for result in latest)
        said = "none found, which is no proof" if searched else "nobody searches for a lie"
        panels[2].text(0.5, 0.5, said, ha="center", color=".4", transform=panels[2].transAxes)
    return figure


def _figures(result: Summary) -> list[list[float | None]]:
    """For each plot, a figure and the ends of its interval."""
    optimal, gain = result.optimal_welfare, ends(vars(result), "mean_gain")
    # Where no lie was found, a band would show only what too few rounds cannot rule out.
    return [
        ends(vars(result), "share"),
        [result.burned / optimal if optimal else None, None, None],
        gain if result.lies else [gain[0], None, None],
    ]


def _fit(axes: Axes, figures: Floats, late: NDArray[np.bool_], *, share: bool) -> None:
    lines = np.nan_to_num(figures[..., 0])
    low, high = min(0.0, lines.min()), lines.max()
    if share:
        high = max(high, 1.0)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    else:
        high = min(2 * high, max(high, np.nan_to_num(figures[:, late, 2]).max())) or 1.0
    margin = 0.04 * (high - low)
    axes.set_ylim(low - margin, high + margin)
