"""The multi-unit market against brute force and known answers, under the generic mechanisms."""

from fractions import Fraction
from functools import partial
from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import SEEDS, markets

from burnlab.mechanisms import (
    VCG,
    Copies,
    FirstPrice,
    InputError,
    Lottery,
    PostedPrice,
    SubsetVCG,
    TwoBidder,
)
from burnlab.mechanisms.baselines.auctions import UniformPrice
from burnlab.mechanisms.markets.multi_unit.market import MultiUnit
from burnlab.mechanisms.markets.rounding import buckets

M = np.array([[9, 5, 1], [8, 6, 2], [7, 3, 0], [4, 4, 4]], float)


def profiles(bidders=5, units=4):
    return markets(bidders=bidders, items=units).map(lambda drawn: -np.sort(-drawn[0]))


def best_welfare(bids, units):
    """The best of all ways to hand out at most `units`, as an exact fraction."""
    best = {0: Fraction(0)}
    for row in bids:
        worth = [sum(map(Fraction, row[:count])) for count in range(len(row) + 1)]
        for (used, total), count in product(list(best.items()), range(len(row) + 1)):
            if used + count <= units:
                best[used + count] = max(best.get(used + count, 0), total + worth[count])
    return max(best.values())


def winners(bids, units):
    ranked = sorted((-bid, i) for i, row in enumerate(bids) for bid in row if bid > 0)
    return [sum(owner == i for _, owner in ranked[:units]) for i in range(len(bids))]


def spelled_out(counts, units):
    return np.arange(units) < np.array(counts)[..., None]


@pytest.mark.parametrize(
    ("kind", "welfare", "utilities"),
    [(VCG, 24, [3, 3, 1, 0]), (partial(Copies, r=2), 227 / 24, [13 / 8, 5 / 3, 5 / 6, 7 / 12])],
)
def test_known_answers(kind, welfare, utilities):
    outcome = kind(MultiUnit(3)).expect(M)
    assert outcome.exact
    assert outcome.welfare == pytest.approx(welfare)
    assert_allclose(outcome.utilities, utilities)


@given(profiles())
def test_every_level_matches_brute_force(bids):
    m, levels = bids.shape[1], [1, 2, 3, 2**60]
    held, paid = MultiUnit(m).vcg(bids[None], np.array(levels))
    for copies, counts, payments in zip(levels, held[0], paid[0], strict=True):
        assert counts.tolist() == winners(bids, copies * m)
        worth = [sum(map(Fraction, row[:count])) for row, count in zip(bids, counts, strict=True)]
        assert sum(worth) == best_welfare(bids, copies * m)
        for i, payment in enumerate(payments):
            harm = best_welfare(np.delete(bids, i, axis=0), copies * m) - sum(worth) + worth[i]
            assert payment == pytest.approx(float(harm), rel=1e-14, abs=0)


@given(profiles(bidders=12))
def test_a_level_alone_is_as_among_all(bids):
    market, levels = MultiUnit(bids.shape[1]), np.arange(1, len(bids) + 1)
    together = market.vcg(bids[None], levels)
    for place, copies in enumerate(levels):
        for alone, among in zip(market.vcg(bids[None], copies[None]), together, strict=True):
            assert_array_equal(alone[:, 0], among[:, place])


def test_a_huge_bid_leaves_a_small_price_whole():
    outcome = VCG(MultiUnit(2)).expect([[1e17, 0], [1, 0], [0.5, 0.25]])
    assert outcome.payments.tolist() == [0.5, 0.5, 0]


@given(profiles(bidders=9), SEEDS)
def test_resume_is_vcg_to_the_last_bit(bids, seed):
    rng, market, copies = (
        np.random.default_rng(seed),
        MultiUnit(bids.shape[1]),
        np.array([1, 2, 64]),
    )
    bidder = int(rng.integers(len(bids)))
    reports = market.from_draws(rng.choice(np.append(bids, [0, 1e13]), (8, market.items)))
    stack = np.repeat(bids[None], len(reports), axis=0)
    stack[:, bidder] = reports
    resumed = market.resume([bids], bidder, copies)(reports)
    for quick, whole in zip(resumed, market.vcg(stack, copies), strict=True):
        assert_array_equal(quick[..., 0], whole[..., bidder])


@given(profiles())
def test_first_and_uniform_prices(bids):
    m = bids.shape[1]
    counts = np.array(winners(bids, m))
    won = spelled_out(counts, m)
    first, uniform = (kind(MultiUnit(m)).expect(bids) for kind in (FirstPrice, UniformPrice))
    assert_array_equal(uniform.allocation, won)
    assert_allclose(first.payments, (bids * won).sum(axis=1))
    assert_array_equal(uniform.payments, counts * max(bids[~won], default=0))


@given(profiles())
def test_surplus_of_the_mechanisms_with_a_guarantee(bids):
    n, m = bids.shape
    market, welfare = MultiUnit(m), float(best_welfare(bids, m))
    harmonic = sum(1 / size for size in range(1, n + 1))
    assert SubsetVCG(market).expect(bids).surplus == pytest.approx(
        welfare / harmonic, abs=0, rel=1e-9
    )
    paper, tight = (Copies(market, rounding=name).expect(bids) for name in ("paper", "tight"))
    assert paper.surplus >= Copies(market).floor(n) * welfare * (1 - 1e-12)
    assert (tight.utilities >= paper.utilities - 1e-12 * bids[:, 0]).all()
    if n > 1:
        kept = TwoBidder(market).expect(bids[:2]).surplus
        assert kept == pytest.approx(2 / 3 * float(best_welfare(bids[:2], m)), abs=0, rel=1e-9)


@given(profiles(bidders=4), st.sampled_from([0, 0.5, 1, 2]))
def test_lottery_and_posted_price_are_the_mean_over_all_orders(bids, price):
    n, m = bids.shape
    orders = list(permutations(range(n)))
    dealt, bought = np.zeros((2, len(orders), n), int)
    for order, hand, basket in zip(orders, dealt, bought, strict=True):
        for i in order * m:
            hand[i] += hand.sum() < m and bids[i, hand[i]] > 0
        for i in order:
            while basket.sum() < m and bids[i, basket[i]] > price:
                basket[i] += 1
    market = MultiUnit(m)
    assert_allclose(Lottery(market).expect(bids).allocation, spelled_out(dealt, m).mean(axis=0))
    posted = PostedPrice(market, price).expect(bids)
    assert_allclose(posted.allocation, spelled_out(bought, m).mean(axis=0))
    assert_allclose(posted.payments, price * bought.mean(axis=0))
    prices = np.array([price], float)
    assert_array_equal(market.serve(bids, np.array(orders), prices)[0], bought)
    before = [b[list(o[: o.index(0)])].sum() for o, b in zip(orders, bought, strict=True)]
    assert_array_equal(
        market.serve(bids, np.array(orders), prices, 0)[1][:, 0], m - np.array(before)
    )


class Ticket:
    """A generator that draws a given ticket, and notes how many there were."""

    def __init__(self, number):
        self.number = number

    def integers(self, among):
        self.among = among
        return self.number


@given(st.integers(1, 8).flatmap(lambda m: st.tuples(st.just(m), st.lists(st.integers(0, m)))))
def test_both_roundings_are_valid_over_all_their_tickets(case):
    m, held = case[0], np.array([*case[1], 0])
    bucket = buckets(held, m)
    loads = np.bincount(bucket[held > 0], held[held > 0])
    assert ((loads > 0) & (loads <= m)).all()
    assert all(a + b > m for a, b in combinations(loads, 2))
    copies = max(1, -(-held.sum() // m))  # the fewest that allow these holdings
    for tight, tickets in (False, 2 * copies), (True, min(len(held), 2 * copies * m // (m + 1))):
        scheme, rngs = MultiUnit(m).rounding(tight=tight), [Ticket(t) for t in range(tickets)]
        draws = np.array([scheme.draw(held, copies, rng) for rng in rngs])
        assert scheme.chance(copies, len(held)) == 1 / tickets == 1 / rngs[0].among
        assert (draws.sum(axis=1) <= m).all()
        assert_array_equal(draws.sum(axis=0), held)
        assert_array_equal(draws.max(axis=0), held)


def test_tickets_do_not_overflow():
    market = MultiUnit(10_000)
    assert market.rounding(tight=False).chance(np.int64(2**60), 7) == 2.0**-61
    assert market.rounding(tight=True).chance(np.int64(2**60), 7) == 1 / 7


def test_rising_marginal_values_are_refused():
    message = r"bidder 1's .* from 1.0 for unit 1 to 2.0 for unit 2.* bundles .* subset-vcg apply"
    for bids in ([[3, 2, 1], [3, 1, 2]], [M[:2], [[3, 2, 1], [3, 1, 2]]]):
        with pytest.raises(InputError, match=message):
            VCG(MultiUnit(3)).expect(bids)


def test_projection_mends_only_what_is_invalid():
    assert_array_equal(MultiUnit(3).project(M), M)
    assert MultiUnit(3).project(np.array([[1.0, -2, 3]])).tolist() == [[3, 1, 0]]


@pytest.mark.parametrize(
    ("allocation", "fault"),
    [
        ([[1, 0], [1, 0]], None),
        ([[1, 1], [0.5, 0]], "2.5 units are given out, of 2"),
        ([[2, 0], [0, 0]], "bidder 0 gets 2 of unit 0, which is not from 0 to 1"),
        ([[1, 1], [1, -1]], "bidder 1 gets -1 of unit 1, which is not from 0 to 1"),
    ],
)
def test_infeasibility(allocation, fault):
    assert MultiUnit(2).infeasibility(np.array(allocation, float)) == fault
