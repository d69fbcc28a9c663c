"""What the priors, tables and costs say about rare rounds, without running a mechanism.

A bidder's stake is the most that the goods can be worth to her. Whatever the mechanism, a round's
figures move with three order statistics of the stakes: the highest, for a rare high value; the
lowest, for a rare low one; and the highest that loses, which sets prices, for a rare tie.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np
from scipy import special

from ..agents import Correlated, Cost, Identical, Prior, Resampled
from ..agents.by_item import ByItem
from ..agents.distributions import Distribution, SciPy
from ..agents.population import Population
from ..agents.priors import Drawn
from ..agents.streams import Purpose, stream
from ..mechanisms import Divisible, Market
from ..mechanisms.arrays import Floats
from .reliability import KnownTails, Law

#: A distribution is cut into cells by normal score, which reaches chances of 1e-12 on both sides.
_SCORES = np.linspace(-7, 7, 281)
_LEVELS = special.ndtr(_SCORES)
_EDGES = np.concatenate([[0], special.ndtr((_SCORES[1:] + _SCORES[:-1]) / 2), [1]])
#: So many people, spread evenly through a census, stand for it.
_CENSUS_ROWS = 2**15
#: A user's prior is sampled for so many rounds, or for fewer if they would pass so many values.
_ROUNDS, _FEWEST_ROUNDS, _VALUES = 4096, 64, 2**20

#: The law of the j-th highest stake, counted from 1.
OrderStatistic = Callable[[int], Law]


@lru_cache(maxsize=8)  # the rules of one experiment share their population
def known_tails(people: Population, *, priced: bool = True, in_money: bool = False) -> KnownTails:
    """What is known of a round's figures, in the burned unit or `in_money`.

    `priced` says whether the mechanism may charge. Bidders who differ in prior or cost are
    considered apart, and so are items that differ in distribution.
    """
    groups = [group for group in people.groups if group.count]
    if any(g.prior.heavy_tailed or (g.cost and g.cost.heavy_tailed) for g in groups):
        return KnownTails(infinite_variance=True)
    if census := people.census:  # a person's cost comes with her value, so one table has both
        if not census.drawn:
            return KnownTails(constant=census.tastes is None)
        stakes = (census.value if in_money else census.worth)[census.spread(_CENSUS_ROWS)]
        table = Resampled(np.repeat(stakes[:, None], people.market.width, axis=1), replace=True)
        laws = list(_prior_laws(people.market, table, people.size, None, priced))
        return KnownTails(laws, constant=bool(np.ptp(stakes) == 0) and census.tastes is None)
    laws = []
    for prior, bidders in people.draws:
        costs = [None if in_money else g.cost for g in groups if g.prior == prior]
        for cost in (cost for place, cost in enumerate(costs) if cost not in costs[:place]):
            laws += _prior_laws(people.market, prior, len(bidders), cost, priced)
    return KnownTails(laws, constant=_one_profile(people, in_money and not priced))


def _one_profile(people: Population, costs_aside: bool) -> bool:
    """Whether every round is known to have the same values and costs, in some order."""

    def single(values: Floats) -> bool:
        return bool((values == values[0]).all())

    def fixed(prior: Prior, bidders: int) -> bool:
        if isinstance(prior, Resampled):
            rows = prior.table
            return single(rows) or (bidders == len(rows) and not prior.replaces(bidders))
        return isinstance(prior, Drawn) and all(single(_quantiles(d)) for d, _ in _kinds(prior))

    costs = (g.cost for g in people.groups if g.count and g.cost and not costs_aside)
    same_values = all(fixed(prior, len(bidders)) for prior, bidders in people.draws)
    return same_values and all(single(_quantiles(cost.distribution)) for cost in costs)


def _auction_laws(
    ranked: OrderStatistic, bidders: int, units: int, spread: float, items: int, priced: bool
) -> Iterator[Law]:
    """The laws for `items` separate sales, each of `units` to `bidders`.

    `spread` is the standard deviation of one stake.
    """
    top = ranked(1)
    # Even a lottery's surplus varies this much.
    for law in (top, ranked(bidders)):
        yield law._replace(copies=items, background=spread / math.sqrt(bidders))
    if units >= bidders:
        return
    loser = ranked(units + 1)
    # Its part of a share also varies with the welfare that it is a share of.
    background = top.deviation * loser.mean / ((top.mean + (units - 1) * loser.mean) or 1.0)
    # Each winner pays her stake. Without prices it counts only if it is high, and she is served.
    weight = units if priced else units / bidders
    stakes = loser.values if priced else np.maximum(loser.values, loser.mean)
    yield Law(weight * stakes, loser.chances, items, weight * background)


def _prior_laws(
    market: Market, prior: Prior, bidders: int, cost: Cost | None, priced: bool
) -> Iterator[Law]:
    supply = 1 if isinstance(market, Divisible) else max(1, int(market.stock.sum()))
    items, draws, kinds = 1, bidders, []
    if isinstance(prior, Drawn):
        for distribution, share in _kinds(prior):
            rows = np.repeat(_quantiles(distribution)[:, None], market.width, axis=1)
            kinds.append((market.scale(market.from_draws(rows)), share))
        if not isinstance(prior, Identical):
            # With fewer bidders than items, each picks the best of many values.
            items, draws = sorted((bidders, market.width))
    else:
        pool, ranked = _listed(market, prior, bidders)
        if cost is None and ranked:
            yield from _auction_laws(ranked, bidders, supply, Law.of(pool).deviation, 1, priced)
            return
        kinds.append((pool[(_LEVELS * len(pool)).astype(np.int64)], 1.0))
    for plain, share in kinds:
        stakes = plain if cost is None else _over_cost(plain, cost)
        one, units = _among_draws(stakes, 1, 1), max(1, round(supply / items))
        ranked, sales = partial(_among_draws, stakes, draws), max(1, round(share * items))
        yield from _auction_laws(ranked, draws, units, one.deviation, sales, priced)
        if isinstance(prior, Correlated):  # an item's quality is drawn once for all its winners
            yield Law(prior.common * min(units, draws) * one.values, one.chances, sales)


def _kinds(prior: Drawn) -> list[tuple[Distribution, float]]:
    """Each of a prior's distributions, and the share of the items that have it."""
    if not isinstance(given := prior.distribution, ByItem):
        return [(given, 1.0)]
    return [(part, len(items) / len(given.parts)) for part, items in given.kinds]


def _listed(market: Market, prior: Prior, bidders: int) -> tuple[Floats, OrderStatistic | None]:
    """A table's or a user's prior's rising stakes, and their ranks unless they are independent."""
    if isinstance(prior, Resampled):
        pool = np.sort(market.scale(prior.table))
        return pool, None if prior.replaces(bidders) else partial(_among_rows, pool, bidders)
    # Whole rounds are drawn, as the bidders may depend on each other.
    rng, shape = stream(0, Purpose.TYPICAL, 2), (bidders, market.width)
    rounds = np.clip(_VALUES // math.prod(shape), _FEWEST_ROUNDS, _ROUNDS)
    rows = (prior.sample(bidders, rng, rng.random(market.width)) for _ in range(rounds))
    stakes = np.sort([market.scale(market.from_draws(np.broadcast_to(r, shape))) for r in rows])
    return np.sort(stakes, axis=None), lambda rank: Law.of(stakes[:, -rank])


def _quantiles(distribution: Distribution) -> Floats:
    if isinstance(distribution, SciPy):
        return _scipy_quantiles(distribution)
    return distribution.quantile(_LEVELS)


@lru_cache(maxsize=16)
def _scipy_quantiles(distribution: SciPy) -> Floats:
    """Some families search for each root, which is slow and can fail so far out in a tail."""
    with warnings.catch_warnings(action="ignore"), suppress(RuntimeError, ValueError):
        if np.isfinite(quantiles := distribution.quantile(_LEVELS)).all():
            return quantiles
    draws = distribution.sample((_ROUNDS,), stream(0, Purpose.TYPICAL, 2))
    return np.quantile(draws, _LEVELS, method="inverted_cdf")


def _among_draws(stakes: Floats, draws: int, rank: int) -> Law:
    """The `rank`-th highest of independent draws, given the quantiles at `_LEVELS`."""
    return Law(stakes, np.diff(special.betainc(draws - rank + 1, rank, _EDGES)))


def _among_rows(rising: Floats, draws: int, rank: int) -> Law:
    """The `rank`-th highest of draws without replacement."""
    left_out = len(rising) - draws
    skipped = np.arange(left_out + 1)
    # How many rows above it are left out is beta-binomial. These are the ratios of its chances.
    above, below = skipped[1:], skipped[:0:-1]
    steps = np.log1p((rank - 1) / above) - np.log1p((draws - rank) / below)
    logs = np.append(0, steps.cumsum())
    chances = np.exp(logs - logs.max())
    return Law(rising[-rank - skipped], chances / chances.sum())


def _over_cost(stakes: Floats, cost: Cost) -> Floats:
    """The quantiles of stake over cost, from those of the stake."""
    pearson, chances = 2 * np.sin(np.pi * cost.correlation / 6), np.diff(_EDGES)
    own = slice(None, None, 4)  # a coarser grid will do for the cost's own score
    scores = pearson * _SCORES[:, None] + np.sqrt(max(0, 1 - pearson**2)) * _SCORES[own]
    costs = np.interp(scores, _SCORES, _quantiles(cost.distribution))
    ratios = (stakes[:, None] / costs).ravel()
    order = ratios.argsort()
    below = np.outer(chances, chances[own]).ravel()[order].cumsum()
    quantiles: Floats = ratios[order[below.searchsorted(below[-1] * _LEVELS)]]
    return quantiles
