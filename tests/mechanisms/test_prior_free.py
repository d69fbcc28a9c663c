"""`hartline-roughgarden` and `two-bidder-g` against their rules and closed forms."""

from math import ceil, log2

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import markets

from burnlab.mechanisms import HartlineRoughgarden, InputError, TwoBidderG, UnitDemand, benchmark_g
from burnlab.mechanisms.markets.multi_unit.market import MultiUnit

COLUMNS = markets(bidders=11, items=1).map(lambda drawn: drawn[0])
G = TwoBidderG(UnitDemand(1))


def lotteries(bids, k):
    """Chances and payments, a level at a time."""
    ranked = sorted((i for i, bid in enumerate(bids) if bid > 0), key=lambda i: -bids[i])
    levels = range(ceil(log2(max(k, 1))), ceil(log2(max(k, len(bids)))) + 1)
    terms = np.zeros((2, len(bids)))
    for j in levels:
        top, rest = ranked[: 2**j], ranked[2**j :]
        for i in top:
            terms[:, i] += min(1, k / len(top)) * np.array([1, bids[rest[0]] if rest else 0])
    return terms / len(levels)


@given(COLUMNS, st.integers(0, 12), st.integers(0, 10))
def test_hartline_roughgarden_follows_its_rule_and_no_bid_beats_the_truth(bids, k, bidder):
    mechanism, bidder = HartlineRoughgarden(UnitDemand(1, k)), bidder % len(bids)
    mean = mechanism.expect(bids)
    assert_allclose([mean.allocation[:, 0], mean.payments], lotteries(bids[:, 0], k))
    # Outcomes change only at a rival's bid or at 0, so these reports cover them all.
    reports = np.vstack([bids, np.nextafter(bids, 1e99), np.nextafter(bids, 0), [[0], [1e-99]]])
    trial = mechanism.against(bids, bidder)(reports)
    assert trial.utilities.max() <= mean.utilities[bidder] + 1e-14 * bids[bidder, 0]
    for report, chance, paid in zip(reports, trial.allocation, trial.payments, strict=True):
        profile = np.where(np.arange(len(bids)) == bidder, report, bids[:, 0])
        assert [chance[0], paid] == pytest.approx(lotteries(profile, k)[:, bidder], rel=1e-12)


@given(COLUMNS, st.sampled_from([(1, 1), (2, 1), (4, 4), (8, 2), (16, 1), (16, 4)]))
def test_hartline_roughgarden_keeps_its_floor(column, sizes):
    n, k = sizes
    bids, mechanism = np.resize(column, (n, 1)), HartlineRoughgarden(UnitDemand(1, k))
    assert mechanism.floor(n) == 1 / (2 * (1 + log2(n / k)))
    assert mechanism.expect(bids).surplus >= mechanism.floor(n) * np.sort(bids[:, 0])[-k:].sum()


@pytest.mark.parametrize(
    ("market", "n"),
    [(UnitDemand(1, 3), 8), (UnitDemand(1, 2), 6), (UnitDemand(1, 8), 4), (MultiUnit(4), 8)],
)
def test_hartline_roughgarden_claims_no_unproved_floor(market, n):
    assert HartlineRoughgarden(market).floor(n) is None


@pytest.mark.parametrize(("n", "k"), [(2, 1), (16, 1), (64, 8), (4, 4), (11, 3)])
def test_hartline_roughgarden_keeps_k_on_exponential_values(n, k):
    # Surplus is linear in the sorted values, so its mean is its value at their means.
    order_statistics = np.cumsum(1 / np.arange(n, 0, -1))[:, None]
    surplus = HartlineRoughgarden(UnitDemand(1, k)).expect(order_statistics).surplus
    assert surplus == pytest.approx(k)


def test_only_the_first_marginal_value_is_read():
    bids = np.array([[9, 5], [8, 8], [7, 0], [4, 4], [1, 1]], float)
    mean = HartlineRoughgarden(MultiUnit(2)).expect(bids)
    assert_allclose([mean.allocation[:, 0], mean.payments], lotteries(bids[:, 0], 2))
    assert not mean.allocation[:, 1].any()


def test_a_changed_rule_inherits_no_shortcut():
    class Dearer(HartlineRoughgarden):
        def _terms(self, bids):
            chances, _ = super()._terms(bids)
            return chances, chances * bids

    mechanism = Dearer(UnitDemand(1))
    assert mechanism.against([[4], [1]], 0)([2]).payments == pytest.approx([3 / 4 * 2])
    assert mechanism.floor(2) is None


@pytest.mark.parametrize(
    ("bids", "chances", "prices"),
    [
        ([4, 1], [0.8, 0.2], [1.25, 0]),
        ([1, 3], [0.5, 0.5], [0.6, 0.2]),
        ([0.9, 0.3], [0.5, 0.5], [0.06, 0.18]),
        ([0, 2], [0.2, 0.8], [0, 0]),
        ([0, 0], [0.5, 0.5], [0, 0]),
    ],
)
def test_two_bidder_g_follows_the_papers_box(bids, chances, prices):
    mean = G.expect(np.c_[bids])
    assert_allclose(mean.allocation[:, 0], chances)
    assert_allclose(mean.payments, np.multiply(chances, prices))


@given(COLUMNS)
def test_two_bidder_g_keeps_four_fifths_of_g(column):
    bids = np.resize(column, (2, 1))
    low, high = sorted(bids[:, 0])
    g, surplus = max(high - low, (high + low) / 2), G.expect(bids).surplus
    assert benchmark_g(bids) == benchmark_g(bids[:, 0]) == g
    assert surplus == pytest.approx(4 * g / 5, rel=1e-12, abs=0)
    assert surplus >= G.floor(2) * high * (1 - 1e-12)


@pytest.mark.parametrize(("bid", "utility"), [(2.9, 0.8216), (4, 1.0276)])
def test_a_risk_averse_bidder_gains_by_overbidding(bid, utility):
    rng, bids = np.random.default_rng(0), [[bid], [1]]
    lost, won = sorted({G.draw(bids, rng, [[2.9], [1]]).utilities[0] for _ in range(60)})
    assert lost == 0
    assert G.expect(bids).allocation[0, 0] * np.sqrt(won) == pytest.approx(utility, abs=5e-5)


def test_g_of_a_stack():
    assert benchmark_g([[4, 1], [1, 2], [0, 0]]).tolist() == [3, 1.5, 0]


@pytest.mark.parametrize("values", [3, [1, 2, 3], [1, -1], [1, np.nan], ["a", 1]])
def test_g_refuses_all_but_pairs_of_values(values):
    with pytest.raises(InputError):
        benchmark_g(values)
