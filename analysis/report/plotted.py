"""The numbers in a figure, read from what was drawn, so that the two cannot differ."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import AxLine, Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import FixedLocator

#: The columns, in order. Those that a figure has no use for are left out.
_COLUMNS = "panel panel_title x_axis y_axis mark number series style"
_COLUMNS += " x x_end x_label y y_end y_label text"

_Mark = dict[str, Any]


def plotted_numbers(figure: Figure) -> pd.DataFrame:
    """A row for each point, bar, stretch of a band and text. Those of one line share a `number`."""
    colours, parts = _legend_colours(figure), []
    for panel, axes in enumerate((axes for axes in figure.axes if axes.get_visible()), 1):
        across = axes.get_xlabel() or figure.get_supxlabel()
        up = axes.get_ylabel() or figure.get_supylabel()
        common = {"panel": panel, "panel_title": axes.get_title(), "x_axis": across, "y_axis": up}
        for count, (artist, colour, mark) in enumerate(_marks(axes), 1):
            label = str(artist.get_label() or "_")
            series = colours.get(colour, "") if label.startswith("_") else label
            part = pd.DataFrame(common | {"series": series, "number": count} | mark)
            parts.append(
                part.assign(**_named(axes.xaxis, part, "x"), **_named(axes.yaxis, part, "y"))
            )
    if not parts:
        return pd.DataFrame()
    table = pd.concat(parts, ignore_index=True).reindex(columns=_COLUMNS.split())
    return table.loc[:, (table.notna() & table.ne("")).any()]


def _marks(axes: Axes) -> Iterator[tuple[Any, str, _Mark]]:
    """Each artist's name giver, its colour, and its columns."""
    for line in axes.lines:
        if not isinstance(line, AxLine):
            yield line, to_hex(line.get_color()), _line(axes, line)
    owners = {
        bar: group for group in axes.containers for bar in group if isinstance(bar, Rectangle)
    }
    for bar in (patch for patch in axes.patches if isinstance(patch, Rectangle)):
        yield owners.get(bar, bar), to_hex(bar.get_facecolor()), _bar(axes, bar, owners.get(bar))
    for group in axes.collections:
        yield from _collected(group)
    for text in axes.texts:
        x, y = getattr(text, "xy", text.get_position())
        yield text, "", {"mark": "text", "x": [x], "y": [y], "text": text.get_text()}


def _line(axes: Axes, line: Line2D) -> _Mark:
    x, y = np.asarray(line.get_xydata()).T
    if line.get_transform() is axes.get_yaxis_transform(which="grid"):
        return {"mark": "reference", "y": y[:1]}
    if line.get_transform() is axes.get_xaxis_transform(which="grid"):
        return {"mark": "reference", "x": x[:1]}
    dashes = {"-": "solid", "--": "dashed", ":": "dotted"}.get(str(line.get_linestyle()))
    return {"mark": "line" if dashes else "point", "style": dashes or "", "x": x, "y": y}


def _bar(axes: Axes, bar: Rectangle, group: Any) -> _Mark:
    (x, y), width, height = bar.get_xy(), bar.get_width(), bar.get_height()
    if bar.get_data_transform() is not axes.transData:
        return {"mark": "shading", "x": [x], "x_end": x + width}
    if getattr(group, "orientation", None) == "horizontal":
        return {"mark": "bar", "x": [x], "x_end": x + width, "y": y + height / 2}
    return {"mark": "bar", "x": [x + width / 2], "y": y, "y_end": y + height}


def _collected(group: Any) -> Iterator[tuple[Artist, str, _Mark]]:
    colours: Any = (
        group.get_edgecolor() if isinstance(group, LineCollection) else group.get_facecolor()
    )
    colour = to_hex(colours[0]) if len(colours) == 1 else ""
    if isinstance(group, PathCollection):
        x, y = np.asarray(group.get_offsets()).T
        yield group, colour, {"mark": "point", "x": x, "y": y}
    elif isinstance(group, LineCollection):
        ends = [segment.ravel() for segment in group.get_segments() if len(segment) == 2]
        x, y, x_end, y_end = np.reshape(ends, (-1, 4)).T
        yield group, colour, {"mark": "interval", "x": x, "x_end": x_end, "y": y, "y_end": y_end}
    elif isinstance(group, PolyCollection):
        for outline in group.get_paths():
            heights = pd.DataFrame(np.asarray(outline.vertices)).groupby(0)[1].agg(["min", "max"])
            x, y, y_end = heights.reset_index().to_numpy().T
            yield group, colour, {"mark": "band", "x": x, "y": y, "y_end": y_end}


def _legend_colours(figure: Figure) -> dict[str, str]:
    """What each colour stands for, unless it stands for several things."""
    meanings: dict[str, set[str]] = {}
    for legend in filter(None, [*figure.legends, *(axes.get_legend() for axes in figure.axes)]):
        for handle, text in zip(legend.legend_handles, legend.get_texts(), strict=True):
            if isinstance(handle, Line2D):
                meanings.setdefault(to_hex(handle.get_color()), set()).add(text.get_text())
            elif isinstance(handle, PathCollection):
                meanings.setdefault(to_hex(np.asarray(handle.get_facecolor())[0]), set()).add(
                    text.get_text()
                )
    return {colour: names.pop() for colour, names in meanings.items() if len(names) == 1}


def _named(axis: Axis, part: pd.DataFrame, name: str) -> dict[str, list[str]]:
    """If the axis counts off names, such as those of mechanisms, the name at each mark."""
    places, locator = np.asarray(axis.get_majorticklocs()), axis.get_major_locator()
    counted = isinstance(locator, FixedLocator) or axis.units is not None
    if name not in part or not counted or axis.get_scale() != "linear" or (places % 1).any():
        return {}
    labels = (
        label.replace("\n", " ")
        for label in axis.get_major_formatter().format_ticks(places.tolist())
    )
    names = dict(zip(places.tolist(), labels, strict=True))
    if not any(names.values()) and axis.axes is not (first := axis.axes.figure.axes[0]):
        return _named(getattr(first, f"{name}axis"), part, name)  # a row of panels names them once
    return {f"{name}_label": [names.get(place, "") for place in part[name].round()]}
