"""Tests whether a rounding scheme is q-valid."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Holdings
from ..distribution import divergence
from ..errors import check_number, check_whole
from ..markets import Market, Rounding

_COPIES = np.array([1, 2, 4, 8])
#: Each holding is valued by its holder's bid and by others, as validity must hold for the class.
_VALUATIONS = 3


@dataclass(frozen=True)
class Validity:
    """What `check_rounding` saw. No `fault` is evidence, not proof.

    Attributes:
        fault: The first fault that was found, in words, or None.
        q: The share of value kept times the number of copies, pooled over all holders.
        claimed: The same figure for the scheme's own `chance`.
        deviation: The most by which one holder's mean share of her value missed that chance.
        holders: How many holdings were tested.

    Example:
        The paper's scheme for identical units claims q = 1/2:

        >>> from burnlab.mechanisms import MultiUnit, check_rounding
        >>> market = MultiUnit(2)
        >>> seen = check_rounding(market, market.rounding(tight=False), profiles=1, draws=50)
        >>> seen.fault, seen.claimed
        (None, 0.5)
    """

    fault: str | None
    q: float
    claimed: float
    deviation: float
    holders: int

    @property
    def valid(self) -> bool:
        """Whether no fault was found."""
        return self.fault is None


def check_rounding(
    market: Market,
    rounding: Rounding,
    *,
    bidders: int = 6,
    profiles: int = 6,
    draws: int = 2000,
    alpha: float = 1e-4,
    seed: int = 0,
) -> Validity:
    """Round VCG's holdings of random profiles, with 1 to 8 copies, `draws` times each.

    Every draw must be feasible, and every holder must keep `rounding.chance` of her value on
    average. A valid scheme fails with probability at most `alpha`, by Chernoff's bound.

    Args:
        market: The market whose holdings are rounded.
        rounding: The scheme to test.
        bidders: The number of bidders in each profile.
        profiles: How many random profiles are solved.
        draws: How often each solution is rounded.
        alpha: The highest chance of failing a valid scheme.
        seed: Fixes the profiles and the draws.

    Returns:
        The first fault, if there was one, and the measured q.

    Example:
        >>> from burnlab.mechanisms import UnitDemand, check_rounding
        >>> market = UnitDemand(2)
        >>> check_rounding(market, market.rounding(tight=False), profiles=1, draws=50).valid
        True
    """
    for name, count in (("bidders", bidders), ("profiles", profiles), ("draws", draws)):
        check_whole(name, count, 1, 10**7)
    check_number("alpha", alpha, 0, 1, above=True)
    market.check_size(bidders)
    rng = np.random.default_rng(seed)
    # The evidence that each draw must give, with `alpha` split among all the comparisons.
    needed = np.log(2 * profiles * len(_COPIES) * bidders * _VALUATIONS / alpha) / draws
    faults, kept, claimed, deviation = [], [], [], 0.0
    for bids, copies, virtual in _cases(market, bidders, profiles, rng):
        chance, where = rounding.chance(copies, bidders), f"with {copies} copies of {bids.tolist()}"
        real = np.stack([rounding.draw(virtual.copy(), copies, rng) for _ in range(draws)])
        faults += [f"{where}, {fault}" for fault in _impossible(market, virtual, real)]
        others = [_profile(market, bidders, rng) for _ in range(_VALUATIONS - 1)]
        for values in (bids, *others):
            before = market.value(values[None], virtual[None, None])[0, 0]
            after = market.value(values[None], real[None])[0].mean(axis=0)
            for holder in np.flatnonzero(before):
                share = after[holder] / before[holder]
                kept.append(share * copies)
                claimed.append(chance * copies)
                deviation = max(deviation, abs(share - chance))
                if abs(share - chance) > 1e-9 and divergence(share, chance) > needed:
                    keeps = f"keeps {share:.4g} of her value, not {chance:.4g}"
                    faults.append(f"{where}, bidder {holder} {keeps}")
    fault = faults[0] if faults else None
    holders = len(kept) // _VALUATIONS
    return Validity(fault, float(np.mean(kept)), float(np.mean(claimed)), float(deviation), holders)


def _cases(
    market: Market, bidders: int, profiles: int, rng: np.random.Generator
) -> Iterator[tuple[Floats, int, Holdings]]:
    for number in range(profiles):
        bids = _profile(market, bidders, rng)
        if number % 2:  # sparse bids leave copies unheld, which is where schemes go wrong
            bids = market.project(bids * (rng.random(bids.shape) < 0.5))
        solved = market.vcg(bids[None], _COPIES).holdings[0]
        for copies, virtual in zip(_COPIES.tolist(), solved, strict=True):
            yield bids, copies, virtual


def _profile(market: Market, bidders: int, rng: np.random.Generator) -> Floats:
    return market.from_draws(rng.integers(1, 100, (bidders, market.width)).astype(np.float64))


def _impossible(market: Market, virtual: Holdings, real: Holdings) -> Iterator[str]:
    held = market.allocation(virtual[None, None], np.ones(1))[0]
    for drawn in market.allocation(np.unique(real, axis=0)[:, None], np.ones(1)):
        if fault := market.infeasibility(drawn):
            yield fault
        for bidder, item in np.argwhere(drawn > held):
            yield f"bidder {bidder} gets item {item}, of which she holds no copy"
