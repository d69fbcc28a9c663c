"""The audit's plot: her utility along the line from the truth to the deviation."""

import numpy as np

from ...agents.deviations import Case, Game
from ...mechanisms.distribution import EnumerationError
from ...mechanisms.seeds import fresh_seeds
from ..estimates import mean_estimate
from ..report import charts, utility_plots

#: The line goes on past the deviation, to show whether the gain ends there.
_BEYOND = 1.25


def utility_line(game: Game, case: Case) -> charts.Chart:
    truth = game.truth(case.values, case.who)
    points = 101 if game.exact and game.market.quick else 21
    # Crowd the points just short of the deviation, as it often sits right beside a step.
    steps = np.union1d(np.linspace(0, _BEYOND, points).round(9), [1e-4, 1 - 1e-4, 1, 1 + 1e-4])
    actions = game.project(truth + steps[:, None] * (case.action - truth))
    actions[steps == 1] = case.action
    seeds = fresh_seeds(1000 if game.market.quick else 50, np.random.default_rng(0))
    try:
        utilities = game.payoffs(case.values, case.who, actions, seeds).utilities
    except EnumerationError:  # the audit never met some of these reports
        return utility_line(game.with_enumeration(False), case)
    mean, lie = utilities.mean(axis=1), int(np.flatnonzero(steps == 1)[0])

    caption = (
        "Her report moves in a straight line from the truth to the deviation, and a little beyond."
    )
    labels = ["truth", "halfway", "deviation", "expected utility at true values"]
    if not game.movers:
        caption = "Her false bids rise from nothing to those of the deviation, and a little beyond."
        labels = ["no bid", "halfway", "false bid", "what the auctioneer makes"]
    if game.domain.restricted:
        caption += f" Bids are {game.domain}."
    band = None
    if not game.exact:
        gains = np.array([mean_estimate(row - utilities[0]) for row in utilities], np.float64)
        band = mean[0] + gains.T[1:]
        caption += f" The band is a 95% interval of the gain, from {len(seeds):,} common draws."
    figure, axes = utility_plots.curve(steps, mean, band, (0, mean[0]), (1, mean[lie]))
    # A small gain must not be lost beside a deep fall elsewhere on the line.
    span = abs(mean[lie] - mean[0]) or 1.0
    low, high = max(mean.min(), mean[0] - 3 * span), min(mean.max(), mean[lie] + 3 * span)
    axes.set(ylim=(low - span / 4, high + span / 4), ylabel=labels[-1])
    axes.set_xticks([0, 0.5, 1], labels[:-1])
    return charts.chart(figure, "From the truth to the deviation", caption)
