"""What a guarantee costs."""

from typing import Any

import numpy as np

from ..report import charts
from .result import Score, Trial, Tuning

_MARKERS = "osD^vPXh"


def frontier(tuning: Tuning, trial: Trial) -> charts.Chart:
    figure, axes = charts.canvas(4.2)
    guarantees, optimal = 100 * np.array(tuning.frontier), trial.optimal_welfare
    mean, low, high = optimal * np.array([score.share for score in trial.frontier], np.float64).T
    axes.fill_between(guarantees, low, high, color=charts.SURPLUS, alpha=0.15, linewidth=0)
    axes.plot(guarantees, mean, color=charts.SURPLUS, label="fitted mixture")
    if any(runs := [score.sampled for score in trial.frontier]):
        surplus = [optimal * run.share.value if run else np.nan for run in runs]
        axes.plot(guarantees, surplus, "x", color=charts.SURPLUS, label="fitted mixture (sampled)")

    def mark(name: str, floor: float, score: Score, **look: Any) -> None:
        mean, low, high = optimal * np.array(score.share, np.float64)
        label = f"{name} (by theorem)" if score.sampled else name
        axes.errorbar(100 * floor, mean, (high - low) / 2, label=label, clip_on=False, **look)

    mark("tuned", tuning.guarantee, trial.tuned, fmt="*", markersize=15, color=charts.INK)
    colours = charts.palette(list(trial.baselines))
    for marker, (name, (score, _, floor)) in zip(_MARKERS, trial.baselines.items(), strict=False):
        mark(name, floor, score, fmt=marker, markersize=7, color=colours[name])
    axes.set(xlabel="guarantee, in % of optimal welfare", ylabel="expected surplus", ylim=(0, None))
    figure.legend(loc="outside right upper")
    caption = (
        "The line is the mixture that was fitted for each guarantee, on fresh draws. Each point "
        "stands at its proved floor. The band and the bars are 95% intervals of the share of "
        "optimal welfare, times the mean optimal welfare. Wherever the line rests on a "
        "theorem, a cross gives the surplus of real runs."
    )
    return charts.chart(figure, "Expected surplus against the guarantee", caption)
