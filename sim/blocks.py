"""Many rounds as one block of arrays: a fast path for `BurnModel.step` where nobody adapts.

It gives the rounds' expectations, and makes no real draw.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..agents import Bidder
from ..agents.costs import scaled, within
from ..agents.population import Population
from ..agents.round import People
from ..agents.streams import MAX_SEED, Purpose, Streams
from ..mechanisms import Expectation, Mechanism
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.seeds import fresh_seeds
from .accounts import Accounts, Outcomes, Searches
from .model import BurnModel


class _Drawn(NamedTuple):
    """What a block's rounds are before any rule meets them."""

    people: People
    #: The order in which the mechanism sees the bidders, and the seed of a sampled expectation.
    orders: Ints
    seeds: list[int]
    optimal_welfare: Floats
    money_optimal_welfare: Floats


def play_block(model: BurnModel, rounds: range, runs: int | None = None) -> Accounts | None:
    """The expectations that stepping these rounds would give, or None if they must be stepped.

    With `runs`, each is instead the mean of so many real draws.
    """
    population, mechanism = model.population, model.mechanism
    reports = _reports(model, rounds)
    if reports is None:
        return None
    people, orders, seeds, optimum, money_optimum = _drawn(
        population, model.streams, rounds, model.redraw
    )
    reports = mechanism.market.check(reports, "reports", stack=True)
    reports = within(mechanism, reports, people.limits, ties=population.has_atoms)
    rows, places = np.arange(len(rounds))[:, None], orders.argsort(axis=1)
    seen = mechanism, reports[rows, orders], people.values[rows, orders], seeds
    mean, paid_for = _mean_of_runs(*seen, runs) if runs else (expect_each(*seen), None)
    parts = mean.allocation, mean.values, mean.payments, paid_for
    unmeasured, none = np.full(orders.shape, np.nan), np.zeros(orders.shape, np.int64)
    return Accounts(
        population,
        mechanism,
        model.replication,
        rounds=np.array(rounds),
        people=people,
        present=np.ones(orders.shape, np.bool_),
        reports=reports,
        expected=Outcomes._make(x if x is None else x[rows, places] for x in parts),
        drawn=None,
        optimal_welfare=optimum,
        money_optimal_welfare=money_optimum,
        exact=np.full(len(rounds), mean.exact),
        by_theorem=np.full(len(rounds), mean.by_theorem),
        surplus=mean.surplus,
        surplus_error=mean.surplus_error,
        misreports=(reports != people.values).any(axis=2).sum(axis=1),
        searches=Searches(unmeasured, none, none),
        regrets=unmeasured,
    )


def _reports(model: BurnModel, rounds: range) -> Floats | None:
    """Everyone's bids, if all are here, share a strategy, and differ in nothing that is public."""
    bidders, population = model.bidders, model.population
    strategy = bidders[0].strategy if len(bidders) == population.size else None
    plain = all(type(bidder) is Bidder and bidder.strategy == strategy for bidder in bidders)
    if not (strategy and plain and population.anonymous):
        return None
    if (function := strategy.bidding_function(model)) is None:
        return None
    people = _drawn(population, model.streams, rounds, model.redraw).people
    each = zip(rounds, zip(*people, strict=True), strict=True)
    return np.array([function(People(*p), model.streams(Purpose.MIXING, k, 1)) for k, p in each])


def expect_each(
    mechanism: Mechanism, bids: Floats, values: Floats, seeds: list[int]
) -> Expectation:
    """The rounds as one stack if that is exact, checked against the first round by itself."""
    first = mechanism.expect(bids[0], values[0], seed=seeds[0])
    if not first.exact:
        rest = zip(bids[1:], values[1:], seeds[1:], strict=True)
        return Expectation.stack([first, *(mechanism.expect(b, v, seed=s) for b, v, s in rest)])
    mean = mechanism.expect(bids, values)
    if abs(mean.surplus[0] - first.surplus) > 1e-6 * (first.welfare + abs(first.burned)):
        raise mechanism.inconsistency(
            f"keeps {first.surplus:.9g} on one profile, but {mean.surplus[0]:.9g} on the same "
            "profile in a stack",
            bids[0],
        )
    return mean


def _mean_of_runs(
    mechanism: Mechanism, bids: Floats, values: Floats, seeds: list[int], runs: int
) -> tuple[Expectation, Floats]:
    """Each round's mean outcome, and what each bidder pays in the draws that give her each item."""
    means, paid_for = [], []
    for profile, truth, seed in zip(bids, values, seeds, strict=True):
        own = fresh_seeds(runs, np.random.default_rng(seed))
        (allocations,), (payments,) = mechanism.draws(profile[None], own)
        worth = mechanism.market.worth(truth, allocations)
        means.append((allocations.mean(axis=0), worth, payments))
        paid_for.append((allocations * payments[..., None]).mean(axis=0))
    return Expectation.sampled(*map(np.array, zip(*means, strict=True))), np.array(paid_for)


@lru_cache(maxsize=8)  # the rules of an experiment meet the same blocks, one rule after another
def _drawn(population: Population, streams: Streams, rounds: range, redraw: bool) -> _Drawn:
    people = People.stack([population.people(streams, k if redraw else 0) for k in rounds])
    generators = [streams(Purpose.DRAW, number) for number in rounds]
    orders = np.array([rng.permutation(population.size) for rng in generators])
    seeds = [int(rng.integers(MAX_SEED)) for rng in generators]
    market = population.market
    optima = (people.values, scaled(market, people.values, people.costs))
    return _Drawn(people, orders, seeds, *map(market.optimal_welfare, optima))
