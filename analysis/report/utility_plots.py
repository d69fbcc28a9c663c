"""A bidder's expected utility over her reports, with the truth and a lie marked."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...mechanisms.arrays import Floats
from . import charts

#: Where a marker stands.
Place = Sequence[float]


def curve(
    reports: Floats, utilities: Floats, band: Floats | None, truth: Place, lie: Place | None
) -> tuple[Figure, Axes]:
    """Utility against one number. `band` has a row of lower ends and one of upper ends."""
    figure, axes = charts.canvas(3.4)
    axes.axhline(truth[1], color=charts.INK, linestyle=":", linewidth=1)
    axes.plot(reports, utilities, color=charts.SURPLUS)
    if band is not None:
        axes.fill_between(reports, *band, color=charts.SURPLUS, alpha=0.2, label="95% interval")
    _mark(axes, truth, lie)
    return figure, axes


def heat_map(
    across: Floats, up: Floats, utilities: Floats, truth: Place, lie: Place | None
) -> tuple[Figure, Axes]:
    """Utility (across, up) against two numbers. A cell that holds NaN is left blank."""
    figure, axes = charts.canvas(5.2)
    low, high = np.nanmin(utilities), np.nanmax(utilities)
    # Colours stretched over rounding error would show a pattern where there is none.
    pad = 0.1 * (abs(high) or 1) if high - low <= 1e-9 * abs(high) else 0.0
    scale = {"cmap": "viridis", "vmin": low - pad, "vmax": high + pad}
    # As an image, since viewers of vector files draw seams between cells.
    mesh = axes.pcolormesh(across, up, utilities.T, shading="nearest", rasterized=True, **scale)
    axes.set(xlim=(across[0], across[-1]), ylim=(up[0], up[-1]), box_aspect=0.8)
    axes.grid(False)
    figure.colorbar(mesh, label="expected utility at true values")
    _mark(axes, truth, lie)
    return figure, axes


def _mark(axes: Axes, truth: Place, lie: Place | None) -> None:
    """The shapes differ as well as the colours, for print in grey."""
    marks = [("truth", truth, "o", charts.INK, 9), ("best lie found", lie, "*", charts.BURN, 16)]
    for label, place, shape, colour, size in marks:
        if place is not None:
            x, y = place
            axes.plot(x, y, shape, c=colour, ms=size, mec="white", label=label, clip_on=False)
