"""Exact mechanisms for unit demand: VCG done right in several ways, and wrong in many."""

import numpy as np
from scipy.optimize import linprog

from .parts import best_rival_prices, clarke, largest_prices, match, others, vcg, worth
from .specimen import Family

family = Family()
WEIGHTS = np.array([1, 1, 0.8, 1])
RESERVE = 0.3


@family.truthful()
def plain_vcg(bids):
    """VCG."""
    return vcg(bids)


@family.truthful()
def vcg_by_totals(bids):
    """VCG by subtracting totals, so prices carry the rounding error of the largest bid."""
    allocation = match(bids)
    won = worth(bids, allocation)
    rests = [others(bids, i) for i in range(len(bids))]
    without = np.array([worth(rest, match(rest)).sum() for rest in rests])
    return allocation, np.clip(without - won.sum() + won, 0, won)


@family.truthful()
def vcg_by_lp(bids):
    """VCG whose allocation comes from an LP solver, right to a tolerance of 1e-10."""
    n, m = bids.shape
    limits = np.vstack([np.eye(n).repeat(m, axis=1), np.tile(np.eye(m), n)])
    costs = -bids.ravel() / (bids.max() or 1)
    options = {"dual_feasibility_tolerance": 1e-10, "presolve": False}
    best = linprog(costs, limits, np.ones(n + m), method="highs-ds", options=options)
    allocation = best.x.reshape(n, m).round() * (bids > 0)
    return clarke(bids, lambda table: allocation if table is bids else match(table))


@family.truthful()
def affine_maximiser(bids):
    """VCG on weighted bids, each payment divided by its bidder's weight."""
    allocation, payments = vcg(bids * WEIGHTS[:, None])
    return allocation, payments / WEIGHTS


@family.truthful(scale_free=False)
def vcg_with_reserve(bids):
    """VCG on what each bid offers above a reserve."""
    allocation, payments = vcg(np.maximum(bids - RESERVE, 0))
    return allocation, payments + RESERVE * allocation.sum(axis=1)


@family.truthful()
def legendre(bids):
    """The allocation is the gradient of a smooth convex utility, and the payment its conjugate."""
    n, m = bids.shape
    if not bids.any():
        return np.zeros((n, m)), np.zeros(n)
    scaled = bids / bids.max()
    own = (scaled**2).sum(axis=1)
    rivals, norm = np.sqrt((1 - np.eye(n)) @ own), np.sqrt(own.sum())
    share = 1 / (n * np.sqrt(m) * norm)
    return share * scaled, share * bids.max() * rivals * own / (norm + rivals)


@family.manipulable([[1]], [0.25], gain=0.75, best_gain=1)
def first_price(bids):
    """Winners pay their bids."""
    allocation = match(bids)
    return allocation, worth(bids, allocation)


def greedy(bids):
    left, allocation = bids.copy(), np.zeros(bids.shape)
    while left.any():
        i, j = divmod(left.argmax(), left.shape[1])
        allocation[i, j] = 1
        left[i] = left[:, j] = 0
    return allocation


@family.manipulable([[1, 0.9], [0.8]], [0, 0.9], gain=0.9 - 0.2, best_gain=1)
def greedy_vcg(bids):
    """VCG payments on a greedy allocation."""
    return clarke(bids, greedy)


@family.manipulable([[0.8], [1, 0.9]], [0.2], gain=0.8 - 0.2, best_gain=1)
def second_price_by_item(bids):
    """The best assignment, each item priced as though it were sold alone."""
    allocation = match(bids)
    return allocation, best_rival_prices(bids, allocation)


@family.manipulable([[1], [0.2]], [0.25], gain=0.75, best_gain=1)
def largest_clearing_prices(bids):
    """Charges the largest market-clearing prices in place of the least."""
    return largest_prices(bids)


@family.manipulable([[1, 0.9], [1]], [0, 0.9], gain=0.9 - 0.5, best_gain=0.75)
def favourites(bids):
    """Each item goes free to a random one of those who like it best."""
    claims = np.eye(bids.shape[1])[bids.argmax(axis=1)] * (bids > 0)
    return claims / np.maximum(claims.sum(axis=0), 1), np.zeros(len(bids))


@family.manipulable([[1]], [0.2], gain=0.0005 * 0.8, best_gain=0.0005)
def commission(bids):
    """VCG plus 0.05% of the winner's reported surplus."""
    allocation, payments = vcg(bids)
    return allocation, payments + 0.0005 * (worth(bids, allocation) - payments)


@family.manipulable([[0.505], [0.509]], [1], gain=0.005, best_gain=0.01, scale_free=False)
def prices_in_cents(bids):
    """VCG with prices rounded down to cents."""
    allocation, payments = vcg(bids)
    return allocation, np.floor(100 * payments) / 100


@family.manipulable([[0.0009]], [0.5], gain=0.0009, best_gain=0.001, scale_free=False)
def truncated_bids(bids):
    """VCG on bids cut to three decimals."""
    return vcg(np.floor(1000 * bids) / 1000)


@family.manipulable([[0.25, 0.6], [0, 0.5]], [0, 0.6], gain=0.6 - 0.5, scale_free=False)
def reserve_after_matching(bids):
    """Matches first, and only then drops the winners who are under the reserve."""
    allocation, payments = vcg(bids)
    allocation *= bids >= RESERVE
    return allocation, np.maximum(payments, RESERVE) * allocation.sum(axis=1)


@family.manipulable([[0.45], [], [0.5]], [1], bidder=2, gain=0.5 - 0.45, best_gain=0.2)
def affine_undivided(bids):
    """An affine maximiser that forgets to divide bidder 2's payment by her weight."""
    return vcg(bids * WEIGHTS[:, None])


def discounted(bids, discounts):
    allocation, payments = vcg(bids)
    return allocation, payments * (1 - discounts)


@family.manipulable([[1], [], [], [0.999]], [2], bidder=3, gain=0.999 - 0.998, best_gain=0.002)
def last_bidder_discount(bids):
    """The last bidder gets 0.2% off, which pays only when she is nearly indifferent."""
    return discounted(bids, 0.002 * (np.arange(len(bids)) == len(bids) - 1))


@family.manipulable([[1], [0.5]], [0.611], gain=0.25, best_gain=0.306, scale_free=False)
def own_bid_band(bids):
    """A winning bid between 0.610 and 0.612 pays half price."""
    won = worth(bids, match(bids))
    return discounted(bids, 0.5 * ((won >= 0.61) & (won <= 0.612)))


@family.manipulable([[1], [], [0, 1], [0, 0, 0.402]], [0.25], gain=0.75, best_gain=1)
def rival_bid_band(bids):
    """Bidder 0 pays her bid when one rival's bid is 40% to 40.5% of another's."""
    allocation, payments = vcg(bids)
    if 0.4 * bids[2, 1] < bids[3, 2] < 0.405 * bids[2, 1]:
        payments[0] = bids[0] @ allocation[0]
    return allocation, payments


@family.manipulable([[0.1, 1], [0, 0.5]], [0, 1], gain=0.5, best_gain=1)
def leading_zero(bids):
    """A row that starts with a zero is taken for empty, and is not billed."""
    return discounted(bids, bids[:, 0] == 0)


@family.manipulable([[1, 0.1, 0.1], [0.5]], [1], gain=0.05, best_gain=0.1)
def single_bid_discount(bids):
    """10% off for bidding on one item only, which takes two zeros at once."""
    return discounted(bids, 0.1 * (np.count_nonzero(bids, axis=1) == 1))


@family.manipulable([[1, 0.2, 0.2], *[[0.5] * 3] * 3], [1, 0.995, 0.995], gain=0.1, best_gain=0.2)
def flexible_discount(bids):
    """20% off when all her bids are within 1%, which takes two of them moved at once."""
    return discounted(bids, 0.2 * (bids.min(axis=1) >= 0.99 * bids.max(axis=1)))


@family.manipulable([[1], [0.5]], [1e4], gain=0.5, best_gain=1)
def small_prices_dropped(bids):
    """A price under 1e-4 of the largest bid is taken for rounding error."""
    allocation, payments = vcg(bids)
    return allocation, payments * (payments >= 1e-4 * bids.max())


@family.manipulable([[1], [0.5]], [4e4], gain=0.5, best_gain=1, scale_free=False)
def overflow(bids):
    """A bidder with a bid too large for 16 bits is not billed."""
    return discounted(bids, bids.max(axis=1) > 32767)
