"""Ways to award a block. Each turns the miners' bids into chances of winning and mean efforts.

A bid is what the block is worth to a miner in effort: its value over her cost of a unit.
"""

from collections.abc import Callable

import numpy as np

from ...agents.equilibria.closed_forms import tullock_equilibrium
from ...mechanisms import Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.baselines.subset_vcg import harmonic

Terms = tuple[Floats, Floats]
Award = Callable[[Floats], Terms]


def tullock(bids: Floats) -> Terms:
    efforts, shares = tullock_equilibrium(bids)
    return shares, efforts


def all_pay(bids: Floats) -> Terms:
    """The equilibrium when costs are known: only the two keenest race, each at a random effort.

    The first is uniform up to the second's bid. The second does likewise with a chance of her bid
    over the first's, and otherwise stays out.
    """
    chances, efforts = np.zeros((2, len(bids)))
    top = np.argsort(-bids)[:2]
    first, second = bids[top]
    if first > 0:
        entry = second / first
        chances[top] = 1 - entry / 2, entry / 2
        efforts[top] = second / 2, entry * second / 2
    return chances, efforts


def subset_vcg(bids: Floats) -> Terms:
    """`SubsetVCG` for one item, in closed form: sampled shares would overstate concentration.

    The j-th highest bid wins with chance 1/(j H_n), and keeps its Shapley value over H_n.
    """
    order = np.argsort(-bids)
    falling, odds = bids[order], 1 / (np.arange(1, len(bids) + 1) * harmonic(len(bids)))
    kept = (-np.diff(falling, append=0) * odds)[::-1].cumsum()[::-1]
    chances, efforts = np.empty((2, len(bids)))
    chances[order], efforts[order] = odds * (falling > 0), np.maximum(0, odds * falling - kept)
    return chances, efforts


def truthful(mechanism: Mechanism) -> Award:
    def award(bids: Floats) -> Terms:
        outcome = mechanism.expect(bids[:, None])
        return outcome.allocation[:, 0], outcome.payments

    return award


def with_even_ties(award: Award, bids: Floats) -> Terms:
    """Equal bidders share their lot, as they would over many blocks with ties broken at random."""
    _, tie, sizes = np.unique(bids, return_inverse=True, return_counts=True)
    chances, efforts = ((np.bincount(tie, part) / sizes)[tie] for part in award(bids))
    return chances, efforts


def empty_identity(award: Award, bids: Floats) -> float:
    """The chance that one more identity wins, with no hardware and a bid of next to nothing."""
    token = 1e-9 * bids[bids > 0].min(initial=bids.max() or 1.0)
    chance = float(award(np.append(bids, token))[0][-1])
    return chance if chance > 1e-8 / len(bids) else 0.0


def concentration(chances: Floats) -> dict[str, float]:
    """Of the blocks that somebody wins."""
    if not chances.any():
        return dict.fromkeys(("herfindahl", "largest_share", "majority", "active"), np.nan)
    shares = np.sort(chances)[::-1] / chances.sum()
    return {
        "herfindahl": float(shares @ shares),
        "largest_share": float(shares[0]),
        "majority": float((shares.cumsum() <= 0.5 + 1e-12).sum() + 1),
        "active": float((shares > 1e-12).sum()),
    }
