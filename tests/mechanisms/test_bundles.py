import ctypes
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from burnlab.agents import best_response
from burnlab.mechanisms import (
    VCG,
    Bundles,
    Copies,
    FirstPrice,
    InputError,
    Lottery,
    PostedPrice,
    RunError,
    SubsetVCG,
    TwoBidder,
)
from burnlab.mechanisms.markets.bundles import winner_determination


def fitting(market, choice):
    used = [item for column in choice if column is not None for item in market.bundles[column]]
    return (np.bincount(used, minlength=market.items) <= market.supply).all()


def brute_welfare(market, bids):
    options = [[None, *np.flatnonzero(row)] for row in bids]
    return max(
        sum(row[column] for row, column in zip(bids, choice, strict=True) if column is not None)
        for choice in product(*options)
        if fitting(market, choice)
    )


@st.composite
def auctions(draw, bidders=st.integers(1, 4)):  # noqa: B008
    items = draw(st.integers(1, 3))
    supply = draw(st.just(1) | st.lists(st.integers(0, 2), min_size=items, max_size=items))
    market = Bundles(items, supply)
    row = st.lists(
        st.sampled_from([0, 0, 0, 1, 2, 3, 5]), min_size=market.width, max_size=market.width
    )
    return market, np.array([draw(row) for _ in range(draw(bidders))], float)


@pytest.mark.parametrize("states", [winner_determination.MAX_STATES, 0], ids=["table", "milp"])
@settings(max_examples=40)
@given(auctions(), st.sampled_from([1, 1e-9, 1e12]))
def test_vcg_agrees_with_brute_force(states, auction, unit):
    market, bids = auction
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(winner_determination, "MAX_STATES", states)
        outcome = VCG(market).expect(bids * unit)
    best = brute_welfare(market, bids)
    without = [brute_welfare(market, np.delete(bids, i, axis=0)) for i in range(len(bids))]
    assert_allclose(outcome.welfare / unit, best)
    assert_allclose(outcome.utilities / unit, best - np.array(without), atol=1e-9)
    assert market.infeasibility(outcome.allocation) is None
    for bidder, item in np.argwhere(outcome.allocation):
        rest = set(np.flatnonzero(outcome.allocation[bidder])) - {item}
        parts = [bids[bidder, k] for k, bundle in enumerate(market.bundles) if set(bundle) <= rest]
        assert max(parts, default=0) < outcome.values[bidder] / unit - 0.5


def test_both_solvers_agree_beyond_brute_force(monkeypatch):
    market, rng = Bundles(7), np.random.default_rng(0)
    bids = market.from_draws(
        rng.random((10, market.width)) * (rng.random((10, market.width)) < 0.1)
    )
    by_table = VCG(market).expect(bids)
    monkeypatch.setattr(winner_determination, "MAX_STATES", 0)
    assert_allclose(VCG(market).expect(bids).utilities, by_table.utilities, atol=1e-10)


def test_two_local_bidders_beat_a_global_one():
    market = Bundles(2)
    bids = [market.row({(0,): 6}), market.row({(1,): 7}), market.row({(1, 0): 10})]
    outcome = VCG(market).expect(bids)
    assert outcome.allocation.tolist() == [[1, 0], [0, 1], [0, 0]]
    assert outcome.payments.tolist() == [3, 4, 0]


def test_the_lowest_index_wins_a_tie_for_one_item():
    assert VCG(Bundles(1, supply=2)).expect([[4]] * 3).allocation.ravel().tolist() == [1, 1, 0]


@settings(max_examples=30)
@given(auctions(bidders=st.just(2)))
def test_two_bidders_keep_two_thirds_whatever_their_valuations(auction):
    market, bids = auction
    assert_allclose(TwoBidder(market).expect(bids).surplus, 2 / 3 * brute_welfare(market, bids))


@pytest.mark.parametrize("price", [0, 0.4])
def test_turns_match_all_orders(price):
    market, rng = Bundles(3, [1, 2, 1]), np.random.default_rng(1)
    bids, total = market.from_draws(rng.random((4, 7))), np.zeros(4)
    for order in permutations(range(4)):
        left = market.supply.copy()
        for bidder in order:
            offers = [(bids[bidder, k] - price * len(b), b) for k, b in enumerate(market.bundles)]
            gain, bundle = max([(0, ()), *((g, b) for g, b in offers if left[list(b)].all())])
            left[list(bundle)] -= 1
            total[bidder] += gain / 24
    mechanism = PostedPrice(market, price) if price else Lottery(market)
    assert_allclose(mechanism.expect(bids).utilities, total)


@pytest.mark.parametrize("kind", [VCG, FirstPrice, SubsetVCG, Lottery])
def test_trying_reports_matches_the_plain_path(kind):
    market, rng = Bundles(3), np.random.default_rng(2)
    values, reports = rng.random((4, 7)), 2 * rng.random((6, 7))
    mechanism, profiles = kind(market), np.repeat(values[None], 6, axis=0)
    profiles[:, 1] = reports
    plain = mechanism.expect(profiles, np.repeat(values[None], 6, axis=0))
    assert_allclose(
        mechanism.against(values, 1)(reports).utilities, plain.utilities[:, 1], atol=1e-12
    )


def test_the_search_finds_the_first_price_lie_and_no_other():
    market, rng = Bundles(3), np.random.default_rng(3)
    values = market.from_draws(rng.random((3, 7)))
    for bidder in range(3):
        best = brute_welfare(market, values) - brute_welfare(market, np.delete(values, bidder, 0))
        gain = best_response(FirstPrice(market), values, bidder, rng).gain
        assert gain == pytest.approx(best, rel=1e-3, abs=1e-12)
        for kind in (VCG, SubsetVCG, Lottery):
            assert best_response(kind(market), values, bidder, rng).gain == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Bundles(11), "list the bundles"),
        (lambda: Bundles(61, bundles=[[0]]), "from 1 to 60"),
        (lambda: Bundles(2, bundles=[[0, 1], [1, 0]]), "comes twice"),
        (lambda: Bundles(2, bundles=[[2]]), "from 0 to 1"),
        (lambda: VCG(Bundles(1)).expect(np.ones((1001, 1))), "limit of 1,000"),
        (lambda: Copies(Bundles(2)), "no rounding scheme for the bundles market.*subset-vcg"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def welfare_by_highs():
    """Eleven items are too many for the dynamic program. The two small bids win 11."""
    market = Bundles(11, bundles=[range(11), [0], [1]])
    return market.optimal_welfare(np.diag([10.0, 6, 5]))


@pytest.mark.parametrize("threads", [1, 2])
def test_what_highs_prints_from_c_is_dropped_unless_other_threads_run(monkeypatch, capfd, threads):
    c, milp = ctypes.CDLL(None), optimize.milp

    def noisy(*problem, **options):
        c.printf(b"noise ")
        return milp(*problem, **options)

    monkeypatch.setattr(optimize, "milp", noisy)
    monkeypatch.setattr("threading.active_count", lambda: threads)
    c.printf(b"before ")
    assert welfare_by_highs() == 11
    c.printf(b"after")
    c.fflush(None)
    assert capfd.readouterr().out == ("before after" if threads == 1 else "before noise after")


def test_a_failure_of_highs_is_reported_by_its_cause(monkeypatch):
    failed = optimize.OptimizeResult(success=False, status=1, x=None, message="Time limit")
    monkeypatch.setattr(optimize, "milp", lambda *_, **__: failed)
    with pytest.raises(InputError, match="not proved within 120 seconds"):
        welfare_by_highs()
    failed.update(status=4, message="Memory limit")
    with pytest.raises(RunError, match="HiGHS failed on these 3 XOR bids: Memory limit"):
        welfare_by_highs()
