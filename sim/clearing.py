"""Runs the mechanism on a round's bids. False identities bid as extra rows, and owners collect."""

import numpy as np

from ..agents.deviations.variants import best_use, chances_add_up
from ..agents.round import Profile, Round
from ..mechanisms import MECHANISMS, Expectation, Mechanism, Outcome
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.seeds import fresh_seeds
from .crowds import Shuffles

#: With false identities, the expectation may have to be sampled from so many draws.
_DRAWS = 200


def shuffled(mechanism: Mechanism, now: Round, shuffles: Shuffles) -> Profile:
    """The round's bids so far, as the mechanism sees them."""
    k = now.number - shuffles.rounds.start
    order, place, seed = shuffles.orders[k], shuffles.places[k], shuffles.seeds[k]
    if len(order):
        mechanism = mechanism.select(order)
    bids, values = now.reports.take(order, axis=0), now.values.take(order, axis=0)
    return Profile(mechanism, bids, values, now.people.limits[order], order, place, seed)


def clear(now: Round, shuffles: Shuffles, *, plain: bool) -> None:
    """Fill in the round's expected outcome and a real draw, from its final bids.

    Unless `plain`, a built-in mechanism that never draws is solved only once.
    """
    profile = now.profile
    mechanism, bids, values, place = profile.mechanism, profile.bids, profile.values, profile.place
    if profile.owners is not None:
        rng = shuffles.rng(now.number)
        expected, drawn = _with_owners(mechanism, bids, values, profile.owners, profile.seed, rng)
        now.expected, now.drawn = expected.select(place), drawn.select(place)
    else:
        now.expected = mechanism.expect(bids, values, seed=profile.seed).select(place)
        if not plain and mechanism.deterministic and type(mechanism) in MECHANISMS.values():
            now.drawn = Outcome(*now.expected.parts)
        else:
            now.drawn = mechanism.draw(bids, shuffles.rng(now.number), values).select(place)
    if len(values) < len(place):
        mean, absent = now.expected, place < 0
        for each in (mean, now.drawn):
            each.allocation[absent] = each.values[absent] = each.payments[absent] = 0
        mean.utility_errors[absent] = 0


def _with_owners(
    mechanism: Mechanism,
    bids: Floats,
    values: Floats,
    owners: Ints,
    seed: int,
    rng: np.random.Generator,
) -> tuple[Expectation, Outcome]:
    """The expected and the drawn outcome for the real bidders. `owners` has one for each bid."""
    n, market = len(values), mechanism.market
    crowded, sybils = mechanism.select(owners), np.unique(owners[n:])

    def pooled(allocations: Floats) -> Floats:
        """What each sybil makes of all that her rows get, as (..., sybils)."""
        each = [
            best_use(market, values[[i]], i, allocations[..., owners == i, :].sum(axis=-2))[0]
            for i in sybils
        ]
        return np.stack(each, axis=-1)

    def folded(outcome: Outcome, worth: Floats) -> tuple[Floats, Floats, Floats]:
        allocation, own = np.zeros((n, market.items)), outcome.values[:n].copy()
        np.add.at(allocation, owners, outcome.allocation)
        own[sybils] = worth
        return allocation, own, np.bincount(owners, outcome.payments).astype(np.float64)

    mean = crowded.expect(bids, values[owners], seed=seed)
    drawn = crowded.draw(bids, rng, values[owners])
    if mean.exact and chances_add_up(crowded):
        expected = Expectation.known(*folded(mean, pooled(mean.allocation)))
    else:
        # What the best of several winnings is worth depends on how they fall together.
        found = crowded.outcome_distribution(bids, fresh_seeds(_DRAWS, rng))
        worth = market.worth(values, found.allocations[:, :n])
        worth[:, sybils] = pooled(found.allocations)
        paid = found.payments @ (owners[:, None] == np.arange(n))
        allocation, _, _ = folded(mean, worth[0, sybils])
        stakes = np.maximum(market.scale(values), np.bincount(owners, market.scale(bids)))
        if found.sampled_because:
            expected = Expectation.sampled(allocation, worth, paid, stakes)
        else:
            expected = Expectation.known(allocation, found.mean(worth), found.mean(paid))
    return expected, Outcome(*folded(drawn, pooled(drawn.allocation)))
