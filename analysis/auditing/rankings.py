"""Mechanisms without money that read only the order of each report, as in school choice."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product

import numpy as np
from numpy.random import Generator

from ...agents.deviations import Case, Game, MeasuredGain
from ...agents.deviations.variants import CoalitionGame, RiskAverseGame
from ...mechanisms import UnitDemand, WeightedMatroid
from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.custom import differ
from ...mechanisms.errors import MechanismError
from ...mechanisms.seeds import fresh_seeds

#: Order alone must decide so many random profiles, and the case's own two so many times each.
_PROFILES, _REPEATS = 8, 3
#: Where bids have a step, other numbers in the same order are drawn from so many multiples.
_LEVELS = 1000
#: A sampled ranking must gain by so many standard errors in so many draws.
_ERRORS, _DRAWS = 4, 300
#: Ties are broken by index, in reverse, and in so many random ways.
_SHUFFLES = 3
#: The gaps that may be put into her own ranks, after one of her first so many choices.
_GAPS, _MOST_CUTS = (10, 100), 6
#: The most rows that are rewritten one by one.
_MOST_ROWS = 50


def only_order_matters(game: Game, found: MeasuredGain) -> bool:
    """Whether nobody pays, and other numbers in the same order get the same, on a few profiles."""
    market, rng = game.market, np.random.default_rng(0)
    plain = type(game) in (Game, CoalitionGame, RiskAverseGame) and not game.sellers
    if not plain or not isinstance(market, UnitDemand | WeightedMatroid) or market.items < 2:
        return False
    if found.means.paid.any() or game.domain.largest < market.items * (game.domain.step or 0):
        return False
    case, seeds = found.case, None if game.exact else [0, 1]
    size = float(game.yardstick or case.values.max() or 1)
    own = [case.values, game.bids(case)]
    orders = [*own * (_REPEATS - 1), *rng.random((_PROFILES, *case.values.shape))]

    def alike(profile: Floats) -> Floats:
        return np.array([_alike(game, row, size, rng) for row in profile])

    pairs = [(profile, alike(profile)) for profile in own]
    pairs += [(alike(profile), alike(profile)) for profile in orders]
    with suppress(MechanismError):
        for pair in pairs:
            got, paid = game.ask(game.mechanism, np.array(pair), seeds)
            if paid.any() or differ([got[0]], [got[1]]):
                return False
        return True
    return False


def as_rankings(
    game: Game,
    found: MeasuredGain,
    impossible: Callable[[Case], bool],
    rng: Generator,
    *,
    rivals_too: bool,
    own_too: bool,
) -> Case:
    """The case with ranks for numbers, and with no tie or blank that the gain does not need.

    The reports are always rewritten; the others' values if `rivals_too`, and the movers' if
    `own_too`. If only reports are, all of the gain is kept. It still needs confirming.
    """
    n, who = game.bidders, found.case.who
    seeds = fresh_seeds(1 if game.exact else _DRAWS, rng)
    needed = 0.0 if rivals_too else (1 - 1e-9) * game.pair(found.case, seeds).gains.mean()

    def case_of(rows: Floats) -> Case:
        return Case(rows[:n], who, rows[n:].ravel())

    def holds(rows: Floats) -> bool:
        gains = game.pair(case := case_of(rows), seeds).gains
        sure = gains.mean() - _ERRORS * gains.std() / np.sqrt(len(gains))
        return sure > 2 * game.least_gain(case) and gains.mean() >= needed and not impossible(case)

    rows = np.vstack([found.case.values, game.reports(found.case.action)])
    rivals = [i for i in range(n) if i not in who][:_MOST_ROWS] if rivals_too else []
    for place in [*rivals, *(who if own_too else ()), *range(n, len(rows))]:
        options = list(_rankings(rows[place], rng, gaps=place in who))
        if place >= n and holds(rows):  # the simplest lie moves one item to the top
            truth = rows[who[place - n]]
            tops = np.where(np.eye(len(truth), dtype=bool), np.inf, truth)[:_MOST_ROWS]
            options = [*(_strict(top, np.arange(len(top))) for top in tops), *options]
        for ranks in {option.tobytes(): option for option in options}.values():
            trial = rows.copy()
            trial[place] = game.valid(_numbers(game, found.case, ranks))
            same_order = np.array_equal(_dense(trial[place]), _dense(ranks))  # none was capped
            if same_order and holds(trial):
                rows = trial
                break
    return case_of(rows)


def _rankings(row: Floats, rng: Generator, *, gaps: bool) -> Iterator[Floats]:
    """Ranks for a row, the largest best: complete ones, then with its blanks, then its ties.

    A lottery that gains for some values gains if one gap between two ranks is wide enough, so with
    `gaps` those are tried too.
    """
    places = np.arange(len(row))
    orders = [places, -places, *(rng.permutation(places) for _ in range(_SHUFFLES))]
    yield from (_strict(row, order) for order in orders)
    for gap, order, cut in product(_GAPS * gaps, orders[:2], range(1, min(len(row), _MOST_CUTS))):
        ranks = _strict(row, order)
        yield ranks + gap * (ranks > len(row) - cut)
    blanks = np.count_nonzero(row == 0)
    yield from (np.maximum(_strict(row, order) - blanks, 0) for order in orders)
    yield _dense(row)


def _strict(row: Floats, order: Ints) -> Floats:
    """From m for the best down to 1. Of equals, the one that is lower in `order` is better."""
    return np.asarray(len(row) - np.lexsort((order, -row)).argsort(), np.float64)


def _dense(row: Floats) -> Floats:
    """0 for a blank, 1 for the least number, 2 for the next, and so on."""
    return np.searchsorted(np.union1d([0], row), row).astype(np.float64)


def _numbers(game: Game, case: Case, ranks: Floats) -> Floats:
    """Ranks as bids: one step apart, or else a power of ten near the usual values."""
    domain, power = game.domain, 10.0 ** round(np.log10(game.yardstick or case.values.max() or 1))
    unit = domain.step or min(power, (domain.largest - domain.smallest) / game.market.items)
    return domain.smallest + unit * (ranks - 1) if domain.min_bid else unit * ranks


def _alike(game: Game, row: Floats, size: float, rng: Generator) -> Floats:
    """Random numbers in the domain with the order, the ties and the blanks of `row`."""
    domain, count, low = game.domain, len(row), game.domain.smallest
    if domain.step:
        low = max(low, domain.step)
        most = max(count, min(_LEVELS, 1 + round((domain.largest - low) / domain.step)))
        levels = low + domain.step * rng.choice(most, count, replace=False)
    else:
        span = min(size * 10 ** rng.uniform(-1, 1), domain.largest - low)
        levels = low + span * rng.random(count)
    return game.valid(np.append(0, np.sort(levels))[_dense(row).astype(np.int64)])
