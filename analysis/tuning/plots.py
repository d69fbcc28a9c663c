"""What a guarantee costs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..estimates import Estimate
from ..report import charts
from .result import Trial, Tuning

_MARKERS = "osD^vPXh"


def frontier(tuning: Tuning, trial: Trial) -> charts.Chart:
    figure = Figure((charts.WIDTH, 4.2))
    axes = figure.subplots()
    guarantees = 100 * np.array(tuning.frontier)
    mean, low, high = trial.optimal_welfare * np.array(trial.frontier, np.float64).T
    axes.fill_between(guarantees, low, high, color=charts.SURPLUS, alpha=0.15, linewidth=0)
    axes.plot(guarantees, mean, color=charts.SURPLUS, label="fitted mixture")
    runs = [run.value if run else np.nan for run in trial.sampled_frontier]
    if any(trial.sampled_frontier):
        surplus = trial.optimal_welfare * np.array(runs)
        axes.plot(guarantees, surplus, "x", color=charts.SURPLUS, label="fitted mixture (sampled)")
    _point(axes, "tuned", tuning.guarantee, trial.tuned.share, trial, "*", charts.INK)
    colours = charts.palette(list(trial.baselines))
    for marker, (name, baseline) in zip(_MARKERS, trial.baselines.items(), strict=False):
        _point(axes, name, baseline.floor, baseline.score.share, trial, marker, colours[name])
    axes.set(xlabel="guarantee, in % of optimal welfare", ylabel="expected surplus")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside right upper")
    return charts.chart(
        figure,
        "Expected surplus against the guarantee",
        "The line is the mixture that was fitted for each guarantee, on fresh draws. Each point "
        "stands at its proved floor. The band and the bars are 95% intervals of the share of "
        "optimal welfare, times the mean optimal welfare. Wherever the line rests on a "
        "theorem, a cross gives the surplus of real runs.",
    )


def _point(
    axes: Axes,
    name: str,
    floor: float,
    share: Estimate,
    trial: Trial,
    marker: str,
    colour: object,
) -> None:
    mean, low, high = trial.optimal_welfare * np.array(share, np.float64)
    axes.errorbar(
        100 * floor,
        mean,
        (high - low) / 2,
        marker=marker,
        markersize=15 if marker == "*" else 7,
        linestyle="none",
        color=colour,
        label=f"{name} (by theorem)" if name in trial.sampled else name,
        clip_on=False,
    )
