"""The divisible market's input, and the general mechanisms in it."""

import numpy as np
import pandas as pd
import pytest

from burnlab.agents import best_response
from burnlab.mechanisms import (
    VCG,
    FirstPrice,
    InputError,
    Lottery,
    Market,
    PostedPrice,
    SubsetVCG,
    TwoBidder,
)
from burnlab.mechanisms.markets.divisible.curves import Linear, Log, MinLinear, Power, Sqrt, Steps
from burnlab.mechanisms.markets.divisible.market import Divisible
from burnlab.mechanisms.paper.restricted_capacity import RestrictedCapacity

KINDS = {
    "restricted-capacity": RestrictedCapacity,
    "vcg": VCG,
    "lottery": Lottery,
    "posted-price": lambda market, unit=1: PostedPrice(market, price=0.4 * unit),
    "subset-vcg": SubsetVCG,
    "first-price": FirstPrice,
}
CURVES = [Linear(), Sqrt(), Power(0.8), Log(3), Steps(2), MinLinear(2)]


@pytest.fixture(params=CURVES, ids=lambda curve: curve.name)
def market(request):
    return Divisible(2, [1, 2.5], request.param)


@pytest.fixture
def bids(market):
    return market.from_draws(np.random.default_rng(5).exponential(size=(3, market.width)))


@pytest.mark.parametrize("kind", KINDS)
def test_draws_are_feasible_and_rational(market, bids, kind):
    mechanism, rng = KINDS[kind](market), np.random.default_rng(0)
    for _ in range(4):
        outcome = mechanism.draw(bids, rng)
        assert market.infeasibility(outcome.allocation) is None
        assert (outcome.payments >= 0).all()
        assert (outcome.utilities >= -1e-12).all()


@pytest.mark.parametrize("kind", KINDS)
def test_against_agrees_with_expect(market, bids, kind):
    mechanism, lie = KINDS[kind](market), bids[[0, 2, 2]]
    tried, whole = mechanism.against(bids, 1)(lie[1]), mechanism.expect(lie, bids)
    assert tried.allocation[0] == pytest.approx(whole.allocation[1], abs=1e-10)
    assert tried.utilities[0] == pytest.approx(whole.utilities[1], abs=1e-10)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_value_does_not_matter(market, bids, unit):
    scaled = bids * np.where(market.money, unit, 1)
    posted = KINDS["posted-price"]
    for one, other in [(RestrictedCapacity(market),) * 2, (posted(market), posted(market, unit))]:
        before, after = one.expect(bids), other.expect(scaled)
        assert after.allocation == pytest.approx(before.allocation, abs=1e-10)
        assert after.payments / unit == pytest.approx(before.payments, abs=1e-10)


def test_subsets_keep_their_exact_shares(market, bids):
    best = market.optimal_welfare
    assert SubsetVCG(market).expect(bids).surplus == pytest.approx(best(bids) * 6 / 11)
    assert TwoBidder(market).expect(bids[:2]).surplus == pytest.approx(best(bids[:2]) * 2 / 3)


@pytest.mark.parametrize("kind", KINDS)
def test_a_search_finds_lies_only_under_first_price(market, bids, kind):
    mechanism, rng = KINDS[kind](market), np.random.default_rng(1)
    bidder = int(VCG(market).expect(bids).utilities.argmax())
    found = best_response(mechanism, bids, bidder, rng, budget=400 if market.quick else 70)
    assert (found.gain == 0) == mechanism.truthful


def test_no_bundle_beats_the_one_demanded(market, bids):
    prices, shelves = np.array([0.3, 0.9]), np.tile([0.8, 2.0], (3, 1))
    bought = market.demand(bids, np.arange(3), shelves, prices)
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 41)] * 2), -1).reshape(-1, 1, 2) * shelves
    bundles = np.concatenate([bought[None], grid])
    utilities = market.value(bids[None], bundles[None])[0] - bundles @ prices
    assert (bought <= shelves).all()
    assert (utilities[0] >= utilities.max(axis=0) - 1e-12).all()


def test_nobody_buys_at_her_own_value():
    for curve, row in ((Linear(), [2]), (Steps(1), [2, 1]), (MinLinear(1), [2, 0])):
        assert not PostedPrice(Divisible(1, curve=curve), price=2).expect([row]).allocation.any()


def test_the_lottery_fills_up_to_satiation():
    bids = Steps(2).rows([[[(5, 1)]], [[(1, 3), (2, 9)]], [[(0, 4)]], [[(9, 20)]], [[]]])
    outcome = Lottery(Divisible(1, 10, Steps(2))).expect(bids)
    assert outcome.allocation[:, 0].tolist() == [1, 4.5, 0, 4.5, 0]
    assert outcome.values.tolist() == [5, 9, 0, 40.5, 0]


def test_complements_and_a_budget():
    # The first needs two of good 1 for each of good 0; the second will pay at most 1 in all.
    bids = [[8, 0, 0, 0, 4, 0], [3, 0, 0, 0, 0, 1]]
    outcome = VCG(Divisible(2, curve=MinLinear(2))).expect(bids)
    assert outcome.allocation == pytest.approx(np.array([[0.5, 1], [1 / 3, 0]]))
    assert outcome.utilities == pytest.approx([4, 1])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Divisible(2, [1, -1]), "supply of good 1 is -1"),
        (lambda: Divisible(2, [1, 2, 3]), "one for each good"),
        (lambda: Divisible(1, curve="sqr"), "Did you mean 'sqrt'"),
        (lambda: Divisible(1, curve="power"), "needs its exponent"),
        (lambda: Divisible(1, curve=Log(1e-6)), "all but linear"),
        (lambda: Power(1.5), "exponent must be"),
        (lambda: Steps(1).rows([[[(1, 1), (2, 2)]]]), "bidder 0, good 0 needs up to 1"),
        (lambda: Divisible(1, curve=MinLinear(1)).check([[1, 0], [1, 2]]), "bidder 1's least"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_small_supply_cannot_be_overdrawn():
    assert "good 0 is given out" in Divisible(1, 1e-10).infeasibility(np.full((2, 1), 1e-10))


@pytest.fixture(scope="module")
def swiss(real_data):
    """Each auction's market and bids, with its recorded revenue in cents."""
    auctions = {}
    for number, table in pd.read_csv(real_data / "swiss_quota_bids.csv").groupby("auction"):
        pairs, owners = table[["pb", "qb"]].to_numpy(), table["bidder"].to_numpy()
        steps = [[pairs[owners == bidder]] for bidder in np.unique(owners)]
        curve = Steps(max(len(goods[0]) for goods in steps))
        market = Divisible(1, table["quotatot"].iloc[0], curve)
        auctions[number] = market, curve.rows(steps), round(100 * table["pr"].sum())
    return auctions


def test_swiss_revenues_are_as_recorded(swiss):
    assert len(swiss) == 40
    for market, bids, recorded in swiss.values():
        assert abs(FirstPrice(market).expect(bids).burned - recorded) <= 10


def test_swiss_auction_under_vcg(swiss):
    market, bids, _ = swiss[29775]
    assert market.optimal_welfare(bids) == 140_635_257
    assert VCG(market).expect(bids).surplus == 16_886_787


@pytest.mark.parametrize("curve", ["sqrt", "log"])
@pytest.mark.parametrize("until", [-1, 3])
def test_serving_all_turns_at_once_is_serving_them_one_by_one(curve, until):
    rng, market = np.random.default_rng(0), Divisible(4, [1, 0, 30, 2], curve)
    bids, prices = 3 * rng.random((7, 4)) * (rng.random((7, 4)) < 0.8), np.array([1.5, 1, 1, 0])
    case = bids, np.array([rng.permutation(7) for _ in range(20)]), prices, until
    for ours, plain in zip(market.serve(*case), Market.serve(market, *case), strict=True):
        assert ours.tolist() == plain.tolist()
