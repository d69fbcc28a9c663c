"""The report's plots: how the ratio of welfare to surplus grows."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ...mechanisms.baselines.subset_vcg import harmonic
from ..report.charts import BURN, INK, SURPLUS, Chart, canvas, chart
from ..report.sections import Plot
from .results import Claim

_PANELS = {
    "theorem-7": "Theorem 7: unit demand",
    "theorem-8": "Theorem 8: multi-unit",
    "theorem-15": "Theorem 15: divisible",
}
_RATIO = "Optimal welfare / surplus"


def plots_of(claims: Sequence[Claim]) -> list[Plot]:
    """Those that the checked claims have figures for."""
    panels = {_PANELS[claim.name]: claim for claim in claims if claim.name in _PANELS}
    growth: list[Plot] = [partial(_growth, panels)] if panels else []
    return growth + [partial(_crowding, claim) for claim in claims if claim.name == "theorem-9"]


def _ratios(claim: Claim) -> pd.DataFrame:
    """The claim's points, with each share inverted. A share of 0 has no ratio, and leaves a gap."""
    points = pd.DataFrame(claim.points)
    shares = points.filter(["share", "low", "high", "floor"])
    return points.assign(**dict(1 / shares.where(shares > 0)))


def _growth(panels: Mapping[str, Claim]) -> Chart:
    figure, (row,) = canvas(3.6, 1, len(panels), sharey=True, squeeze=False)
    for axes, (title, claim) in zip(row, panels.items(), strict=True):
        points = _ratios(claim)
        n = points["n"]
        axes.plot(n, points["floor"], "--", color=BURN, label="Proved ceiling")
        axes.plot(n, points["share"], "o-", color=SURPLUS, ms=4, label="Worst measured")
        axes.plot(n, n.map(harmonic), color=INK, label="H_n, the best possible")
        axes.set_xscale("log", base=2)
        axes.set_xticks(n[::2], map(str, n[::2]))
        axes.set(title=title, xlabel="Bidders n")
    row[0].set(ylabel=_RATIO, ylim=(0, None))
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    caption = (
        "One item, and the worst of tied and falling values at each n. A straight line is "
        "logarithmic growth. No truthful mechanism has a worst case below H_n."
    )
    return chart(figure, "The ratio against n", caption)


def _crowding(claim: Claim) -> Chart:
    figure, axes = canvas(3.8)
    points = _ratios(claim)
    points["x"] = np.log1p(points["n"] * points["c"] / points["m"])
    axes.plot(points["x"], points["floor"], "_", color=BURN, ms=14, label="Proved ceiling")
    priors = points.groupby("prior")
    for (prior, rows), colour, mark in zip(priors, (SURPLUS, INK), "ox", strict=True):
        axes.plot(rows["x"], rows["share"], mark, color=colour, ms=5, label=f"Values: {prior}")
        axes.vlines(rows["x"], rows["high"], rows["low"], color=colour, lw=1)
    axes.set(xlabel="log(1 + nc/m)", ylabel=_RATIO, ylim=(0, None))
    axes.legend(loc="upper left")
    caption = (
        "A mark for each n, m and c, with its interval where that is wide enough to see. "
        "The ratio is of means, and the ceiling is 2 (r + 1). The logarithm is natural."
    )
    return chart(figure, "Theorem 9: the ratio against log(1 + nc/m)", caption)
