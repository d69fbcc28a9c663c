"""The search for a bidder who can burn only so much, against closed forms."""

import numpy as np
import pytest

from burnlab.agents import best_response
from burnlab.agents.costs import within
from burnlab.mechanisms import VCG, FirstPrice, InputError, Mechanism, MultiUnit, UnitDemand

ONE_ITEM = UnitDemand(1)


def search(mechanism, values, limit):
    return best_response(mechanism, values, 0, np.random.default_rng(0), limit=limit)


def watched(auction, offers, *, only_draws):
    """`auction`, noting the sum of each report that it gets from bidder 0."""

    class Drawn(Mechanism):
        most_ways = 0

        def run(self, bids, rng):
            offers.append(bids[0].sum())
            return auction.run(bids, rng)

    class Averaged(Drawn):
        def average(self, bids, values, seed):
            offers.append(bids[0].sum())
            return auction.average(bids, values, seed)

    return (Drawn if only_draws else Averaged)(auction.market)


@pytest.mark.parametrize("rival", [0.1, 0.3, 0.7])
@pytest.mark.parametrize("value", [0.9, 1.1, 4.7, 37.0])
def test_second_price_leaves_nothing_better_than_bidding_the_limit(value, rival):
    """Against 0.3 she ties, so a report that is one bit over the limit would gain."""
    found = search(VCG(ONE_ITEM), [[value], [rival]], 0.3)
    assert (found.report.tolist(), found.gain) == ([0.3], 0)


@pytest.mark.parametrize("only_draws", [False, True])
@pytest.mark.parametrize(("rival", "report", "gain"), [(3, 3, 1), (5, 4, 0)])
def test_first_price_gains_the_gap_from_the_limit_to_the_rival(only_draws, rival, report, gain):
    offers = []
    auction = watched(FirstPrice(ONE_ITEM), offers, only_draws=only_draws)
    found = search(auction, [[10], [rival]], 4)
    assert (found.report[0], found.gain) == pytest.approx((report, gain), abs=0.02)
    assert max(offers) == 4


def test_the_gain_is_at_her_true_values():
    """Scaled down to (2, 1.8) she takes item 1 for nothing. Item 0 costs 0.5, and is worth 10."""
    found = search(VCG(UnitDemand(2)), [[10, 9], [0.5, 0]], 2)
    assert found.gain == pytest.approx((10 - 0.5) - 9)


def test_the_limit_binds_the_sum_of_her_bids_for_several_units():
    """Scaled down to (0.35, 0.35) she wins nothing. All on one unit, she wins it for 0.4."""
    offers = []
    auction = watched(VCG(MultiUnit(2)), offers, only_draws=False)
    assert search(auction, [[3, 3], [0.5, 0.4]], 0.7).gain == pytest.approx(3 - 0.4)
    assert max(offers) <= 0.7


def test_each_limit_in_a_stack_holds_to_the_last_bit():
    rng = np.random.default_rng(0)
    reports, limits = -np.sort(-rng.random((50, 4, 3))), rng.uniform(0, 3, (50, 4))
    limits[:, 0] = np.inf
    offers = within(VCG(MultiUnit(3)), reports, limits, ties=True).sum(axis=2)
    assert (offers <= limits).all()
    assert offers == pytest.approx(np.minimum(reports.sum(axis=2), limits), rel=1e-14)


@pytest.mark.parametrize("limit", [-1, np.nan, "4"])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(InputError, match="limit must be a number"):
        search(VCG(ONE_ITEM), [[1], [2]], limit)
