"""Many rounds as one block of arrays: a fast path for `BurnModel.step` where nobody adapts."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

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


class _Crowds(NamedTuple):
    """What a block's rounds are before any rule meets them."""

    people: People
    #: The order in which the mechanism sees the bidders, and the seed of a sampled expectation.
    orders: Ints
    seeds: list[int]
    #: The state in which those two leave each round's generator.
    states: list[Any]
    optimal_welfare: Floats
    money_optimal_welfare: Floats


def play_block(
    model: BurnModel, rounds: range, *, draws: bool = False, runs: int | None = None
) -> Accounts | None:
    """What stepping these rounds would give, or None if they must be stepped.

    Real draws are made only with `draws`. With `runs`, an expectation is the mean of so many.
    """
    population, mechanism, bidders = model.population, model.mechanism, model.bidders
    plain = all(type(bidder) is Bidder and bidder.strategy.bids_in_blocks for bidder in bidders)
    if not (plain and len(bidders) == population.size and population.anonymous):
        return None
    crowds = _crowds(population, model.streams, rounds, model.redraw)
    people, reports = crowds.people, _reports(model, crowds.people, rounds)
    bids, values = (_reordered(each, crowds.orders) for each in (reports, people.values))
    places = crowds.orders.argsort(axis=1)

    def by_bidder(*parts: Floats) -> Outcomes:
        return Outcomes(*(_reordered(part, places) for part in parts))

    if runs:
        mean, paid_for = _mean_of_runs(mechanism, bids, values, crowds.seeds, runs)
        expected = by_bidder(*mean.parts, paid_for)
    else:
        mean = expect_each(mechanism, bids, values, crowds.seeds)
        expected = by_bidder(*mean.parts)
    drawn = expected if draws else None
    if draws and not mechanism.deterministic:
        drawn = by_bidder(*_draw_each(model, rounds, bids, values, crowds.states))
    misreports = (reports != people.values).any(axis=2).sum(axis=1)
    by_theorem = mean.by_theorem & (misreports == 0)
    unmeasured, none = np.full(places.shape, np.nan), np.zeros(places.shape, np.int64)
    return Accounts(
        population,
        mechanism,
        model.replication,
        rounds=np.array(rounds),
        people=people,
        present=np.ones(places.shape, np.bool_),
        reports=reports,
        expected=expected,
        drawn=drawn,
        optimal_welfare=crowds.optimal_welfare,
        money_optimal_welfare=crowds.money_optimal_welfare,
        exact=np.full(len(rounds), mean.exact),
        by_theorem=by_theorem,
        surplus=np.where(by_theorem, mean.surplus, (expected.values - expected.payments).sum(1)),
        surplus_error=mean.surplus_error,
        misreports=misreports,
        searches=Searches(unmeasured, none, none),
        regrets=unmeasured,
    )


def expect_each(
    mechanism: Mechanism, bids: Floats, values: Floats, seeds: Sequence[int]
) -> Expectation:
    """The profiles as one stack if that is exact, and otherwise each with its own seed."""
    first = mechanism.expect(bids[0], values[0], seed=seeds[0])
    if first.exact:
        return mechanism.expect(bids, values)
    rest = zip(bids[1:], values[1:], seeds[1:], strict=True)
    return Expectation.stack([first, *(mechanism.expect(b, v, seed=s) for b, v, s in rest)])


@lru_cache(maxsize=2)  # the rules of an experiment meet the same block, one after another
def _crowds(population: Population, streams: Streams, rounds: range, redraw: bool) -> _Crowds:
    people = population.crowds(streams, rounds if redraw else [0] * len(rounds))
    orders, seeds, states = np.tile(np.arange(population.size), (len(rounds), 1)), [], []
    for number, order in zip(rounds, orders, strict=True):
        rng = streams(Purpose.DRAW, number)
        rng.shuffle(order)
        seeds.append(int(rng.integers(MAX_SEED)))
        states.append(rng.bit_generator.state)
    market, values = population.market, _reordered(people.values, orders)
    optimum = in_money = market.optimal_welfare(values)
    if population.has_costs:
        in_money = market.optimal_welfare(scaled(market, values, _reordered(people.costs, orders)))
    return _Crowds(people, orders, seeds, states, optimum, in_money)


def _reports(model: BurnModel, people: People, rounds: range) -> Floats:
    strategies = [bidder.strategy for bidder in model.bidders]
    first, *others = dict.fromkeys(strategies)
    reports = first.block_bids(model, people, rounds)
    for other in others:
        hers = [[strategy == other] for strategy in strategies]
        reports = np.where(hers, other.block_bids(model, people, rounds), reports)
    reports = model.mechanism.market.check(reports, "reports", stack=True)
    return within(model.mechanism, reports, people.limits, ties=model.population.has_atoms)


def _reordered(rows: Floats, orders: Ints) -> Floats:
    """Each round's rows in its own order. One flat `take` is far quicker than two indices."""
    flat = orders + orders.shape[1] * np.arange(len(orders))[:, None]
    return np.asarray(rows.reshape(flat.size, *rows.shape[2:]).take(flat, axis=0))


def _draw_each(
    model: BurnModel, rounds: range, bids: Floats, values: Floats, states: Sequence[Any]
) -> tuple[Floats, Floats, Floats]:
    """Each round's real draw: the allocation, what it is worth, and the payments."""
    market, outcomes = model.mechanism.market, []
    for number, profile, state in zip(rounds, bids, states, strict=True):
        rng = model.streams(Purpose.DRAW, number)
        rng.bit_generator.state = state
        outcomes.append(model.mechanism.run(profile, rng))
    holdings, payments = (np.array(part) for part in zip(*outcomes, strict=True))
    held = holdings[:, None]
    return market.allocation(held, np.ones(1)), market.value(values, held)[:, 0], payments


def _mean_of_runs(
    mechanism: Mechanism, bids: Floats, values: Floats, seeds: Sequence[int], runs: int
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
