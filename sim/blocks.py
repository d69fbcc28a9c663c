"""Many rounds as one block of arrays: a fast path for `BurnModel.step` where nobody adapts."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..agents import Bidder
from ..agents.costs import within
from ..agents.round import People
from ..mechanisms import Expectation, InputError, Mechanism
from ..mechanisms.arrays import Bools, Floats
from ..mechanisms.seeds import fresh_seeds
from .accounts import Accounts, Outcomes, Searches
from .crowds import Crowds, Shuffles, reordered
from .model import BurnModel

#: A stack and a single profile may differ by this share of what is at stake.
_SOLVER_ERROR = 1e-6
#: An exact expectation is worth so many times the runs that a sample would have.
WAYS_PER_RUN = 5

# The rules of an experiment meet the same block, one after another.
_crowds = lru_cache(maxsize=2)(Crowds)


def play_block(
    model: BurnModel, rounds: range, *, draws: bool = False, runs: int | None = None
) -> Accounts | None:
    """What stepping these rounds would give, or None if they must be stepped.

    Real draws are made only with `draws`. With `runs`, a sampled expectation has so many.
    """
    population, mechanism, bidders = model.population, model.mechanism, model.bidders
    plain = all(type(bidder) is Bidder and bidder.strategy.bids_in_blocks for bidder in bidders)
    if not (plain and len(bidders) == population.size and population.anonymous):
        return None
    if mechanism.reads_rows and (draws or runs):
        return None
    crowds = _crowds(population, model.streams, rounds, model.redraw)
    people, reports = crowds.people, _reports(model, crowds.people, rounds)
    shuffles, (optimum, money_optimum) = crowds.shuffles, crowds.optima(population.market)
    bids, values = (reordered(each, shuffles.orders) for each in (reports, people.values))
    places = shuffles.places

    def by_bidder(*parts: Floats) -> Outcomes:
        return Outcomes(*(reordered(part, places) for part in parts))

    if runs:
        mean, exact, paid_for = _mean_of_runs(mechanism, bids, values, shuffles.seeds, runs)
        expected = by_bidder(*mean.parts, paid_for)
    elif mechanism.reads_rows or mechanism.only_draws:  # then each round is exact or not by itself
        own = map(mechanism.for_rows, np.take_along_axis(people.rows, shuffles.orders, axis=1))
        each = zip(own, bids, values, shuffles.seeds, strict=True)
        means = [rule.expect(b, v, seed=seed) for rule, b, v, seed in each]
        mean, exact = Expectation.stack(means), np.array([one.exact for one in means])
        expected = by_bidder(*mean.parts)
    else:
        mean = expect_each(mechanism, bids, values, shuffles.seeds)
        expected, exact = by_bidder(*mean.parts), np.full(len(rounds), mean.exact)
    drawn = expected if draws else None
    if draws and not mechanism.deterministic:
        drawn = by_bidder(*_draw_each(mechanism, bids, values, shuffles))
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
        optimal_welfare=optimum,
        money_optimal_welfare=money_optimum,
        exact=exact,
        by_theorem=by_theorem,
        surplus=np.where(by_theorem, mean.surplus, (expected.values - expected.payments).sum(1)),
        surplus_error=mean.surplus_error,
        misreports=misreports,
        searches=Searches(unmeasured, none, none),
        regrets=unmeasured,
    )


def check_round(quick: Accounts, plain: Accounts) -> None:
    """Raise an error unless one round is the same for each bidder from a block and when stepped."""
    if not np.array_equal(quick.people.values, plain.people.values):
        raise InputError("a prior gave other values for the same round. Let it draw only from rng.")
    money = plain.optimal_welfare[0] + abs(plain.expected.payments).sum()
    scales = {"value": money, "payment": money, "allocation": plain.expected.allocation.max()}
    for found, due in ((quick.expected, plain.expected), (quick.drawn, plain.drawn)):
        if not (found and due):
            continue
        figures = ((each.values, each.payments, each.allocation) for each in (found, due))
        for name, (stacked,), (alone,) in zip(scales, *figures, strict=True):
            for bidder, *_ in np.argwhere(abs(stacked - alone) > _SOLVER_ERROR * scales[name]):
                raise plain.mechanism.inconsistency(
                    f"gives bidder {bidder} the {name} {alone[bidder].tolist()} on one profile, "
                    f"but {stacked[bidder].tolist()} on it in a stack",
                    plain.reports[0],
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


def _reports(model: BurnModel, people: People, rounds: range) -> Floats:
    strategies = [bidder.strategy for bidder in model.bidders]
    first, *others = dict.fromkeys(strategies)
    reports = first.block_bids(model, people, rounds)
    for other in others:
        hers = [[strategy == other] for strategy in strategies]
        reports = np.where(hers, other.block_bids(model, people, rounds), reports)
    reports = model.mechanism.market.check(reports, "reports", stack=True)
    return within(model.mechanism, reports, people.limits, ties=model.population.has_atoms)


def _draw_each(
    mechanism: Mechanism, bids: Floats, values: Floats, shuffles: Shuffles
) -> tuple[Floats, Floats, Floats]:
    """Each round's real draw: the allocation, what it is worth, and the payments."""
    holdings, payments = mechanism.run_stack(bids, list(map(shuffles.rng, shuffles.rounds)))
    market, held = mechanism.market, holdings[:, None]
    return market.allocation(held, np.ones(1)), market.value(values, held)[:, 0], payments


def _mean_of_runs(
    mechanism: Mechanism, bids: Floats, values: Floats, seeds: Sequence[int], runs: int
) -> tuple[Expectation, Bools, Floats]:
    """Each round's mean outcome, whether it is exact, and `Outcomes.paid_for`."""
    means, paid_for = [], []
    for profile, truth, seed in zip(bids, values, seeds, strict=True):
        own = fresh_seeds(runs, np.random.default_rng(seed))
        found = mechanism.outcome_distribution(profile, own, WAYS_PER_RUN * runs)
        worth = mechanism.market.worth(truth, found.allocations)
        means.append(found.expectation(worth, found.payments))
        paid_for.append(found.mean(found.allocations * found.payments[..., None]))
    return Expectation.stack(means), np.array([mean.exact for mean in means]), np.array(paid_for)
