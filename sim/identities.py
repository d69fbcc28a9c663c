"""A round with false identities: they bid as extra rows, and their owners collect."""

import numpy as np

from ..agents.deviations.game import fresh_seeds
from ..agents.deviations.variants import best_use, chances_add_up
from ..mechanisms import Expectation, Mechanism, Outcome
from ..mechanisms.arrays import Floats, Ints

_DRAWS = 200


def settle(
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
        (allocations,), (payments,) = crowded.draws(bids[None], fresh_seeds(_DRAWS, rng))
        worth = market.worth(values, allocations[:, :n])
        worth[:, sybils] = pooled(allocations)
        paid = payments @ (owners[:, None] == np.arange(n))
        allocation, _, _ = folded(mean, worth[0, sybils])
        stakes = np.maximum(market.scale(values), np.bincount(owners, market.scale(bids)))
        expected = Expectation.sampled(allocation, worth, paid, stakes)
    return expected, Outcome(*folded(drawn, pooled(drawn.allocation)))
