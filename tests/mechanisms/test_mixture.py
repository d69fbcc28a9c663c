import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from burnlab.mechanisms import (
    VCG,
    Bundles,
    Copies,
    Divisible,
    InputError,
    Ironing,
    MinLinear,
    Mixture,
    MultiUnit,
    Steps,
    UnitDemand,
    WeightedMatroid,
)
from burnlab.mechanisms.mixtures.components import PLAIN_VCG, Band, Free, Level, Prices, has_levels

MARKETS = {
    "one item": UnitDemand(1),
    "unit demand": UnitDemand(3, [1, 2, 1]),
    "multi-unit": MultiUnit(3),
    "matroid": WeightedMatroid(3, quota=2),
    "linear": Divisible(2, [1, 3]),
    "sqrt": Divisible(2, curve="sqrt"),
    "steps": Divisible(1, curve=Steps(2)),
    "bundles": Bundles(3),
}
everywhere = pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)


def random_weights(market, n, rng):
    parts = [Free(), PLAIN_VCG, Band(2, n), Band(2, 3), *(Band(s, s) for s in range(1, n))]
    if has_levels(market):
        parts = parts[: rng.choice([1, 2, 99])] + [Level(k) for k in range(2, n + 1)]
    return dict(zip(parts, rng.dirichlet(np.full(len(parts), 2.0)).tolist(), strict=True))


def hard_profiles(market, n, rng, count):
    """Ties among a few strong bidders, and weak ones who get in the lottery's way."""
    draws = rng.choice([0, 1e-6, 1, 1, 1.01, 2], (count, n, market.width))
    strong = np.arange(n) < rng.integers(1, n + 1, (count, 1))
    draws[::2] = 1
    return market.from_draws(draws * np.where(strong, 1, 1e-7)[..., None] + 1e-12)


@everywhere
def test_no_profile_gets_below_the_floor_with_any_number_of_bidders(market):
    rng, slack = np.random.default_rng(0), []
    for n in (1, 2, 3, 4, 5, 5, 5):
        mixture = Mixture(market, random_weights(market, 5, rng), 5)
        profiles = hard_profiles(market, n, rng, 16)
        shares = mixture.expect(profiles).surplus / market.optimal_welfare(profiles)
        assert mixture.floor(n) >= mixture.floor(5) - 1e-12 > 0
        slack.append(shares.min() / mixture.floor(n))
    assert min(slack) >= 1 - 1e-9


def test_the_floor_holds_for_complementary_divisible_goods():
    market, rng = Divisible(2, curve=MinLinear(2)), np.random.default_rng(0)
    mixture = Mixture(market, {Free(): 0.4, Level(1.5): 0.1, Level(2): 0.3, Band(2, 3): 0.2}, 3)
    profiles = hard_profiles(market, 3, rng, 4)
    shares = mixture.expect(profiles).surplus / market.optimal_welfare(profiles)
    assert shares.min() >= mixture.floor(3) > 0.2


def test_the_floors_of_single_parts():
    def floor(part, market=MARKETS["unit demand"]):
        return Mixture(market, {part: 1}, 4).floor(4)

    assert floor(Free()) == floor(Band(1, 1)) == floor(Level(4)) == pytest.approx(1 / 4)
    assert floor(Band(1, 4)) == floor(Band(1, 4), Bundles(2)) == pytest.approx(12 / 25)
    assert floor(PLAIN_VCG) == floor(Level(2)) == floor(Band(2, 4)) == floor(Prices(0.5)) == 0


def test_small_subsets_make_up_for_large_ones_only_among_substitutes():
    weights = {Free(): 0.25, Band(2, 2): 0.75}
    assert Mixture(UnitDemand(2), weights, 6).floor(6) == pytest.approx(0.25)
    assert Mixture(Bundles(2), weights, 6).floor(6) == pytest.approx(0.05)


@pytest.mark.parametrize("market", [UnitDemand(2), MultiUnit(4), WeightedMatroid(2)], ids=repr)
def test_even_levels_are_tight_copies_with_a_floor_no_lower(market):
    mixture = Mixture(market, {Level(2**level): 1 / 7 for level in range(7)}, 8)
    paper = Copies(market, r=6, rounding="tight")
    bids = market.from_draws(np.random.default_rng(0).random((8, market.width)))
    assert mixture.expect(bids).utilities == pytest.approx(paper.expect(bids).utilities)
    assert mixture.floor(8) > paper.floor(8)


def test_a_band_is_vcg_on_every_subset_of_its_sizes():
    market, bids = UnitDemand(2), np.random.default_rng(0).random((5, 2))
    utilities = np.zeros(5)
    for size in (2, 3):
        for subset in map(list, itertools.combinations(range(5), size)):
            chance = 1 / size / (1 / 2 + 1 / 3) / math.comb(5, size)
            utilities[subset] += chance * VCG(market).expect(bids[subset]).utilities
    assert Mixture(market, {Band(2, 3): 1}, 9).expect(bids).utilities == pytest.approx(utilities)


def test_a_sampled_band_is_unbiased():
    # The winner of a pair keeps the gap between the two.
    bids, mixture = np.arange(1.0, 13)[:, None], Mixture(UnitDemand(1), {Band(2, 2): 1}, 12)
    means = [mixture.expect(bids, seed=seed) for seed in range(10)]
    assert not means[0].exact
    assert not mixture.is_exact(12)
    assert np.mean([mean.surplus for mean in means]) == pytest.approx(13 / 3, rel=0.04)
    hers = [mixture.against(bids, 11, seed=seed)([12]).utilities for seed in range(30)]
    assert np.mean(hers) == pytest.approx(1, rel=0.05)


def test_a_capacity_between_whole_shares_matches_an_lp():
    def welfare(values):
        return -linprog(-values, [np.ones(len(values))], [1], bounds=(0, 0.4)).fun

    values, mixture = np.array([5.0, 4, 2, 1]), Mixture(Divisible(1), {Level(2.5): 1}, 4)
    known = [welfare(values) - welfare(np.delete(values, i)) for i in range(4)]
    assert mixture.expect(values[:, None]).utilities == pytest.approx(known)
    assert mixture.against(values[:, None], 2)([2]).utilities == pytest.approx(known[2])


@everywhere
def test_draws_and_trials_agree_with_the_expectation(market):
    rng = np.random.default_rng(2)
    weights = {Free(): 0.1, Prices(0.3): 0.2, Band(2, 3): 0.2, Band(1, 4): 0.1}
    weights[Level(3) if has_levels(market) else PLAIN_VCG] = 0.4
    mixture, bids = Mixture(market, weights, 4), market.from_draws(rng.random((4, market.width)))
    expected, lie = mixture.expect(bids), bids.copy()
    lie[1] = bids[0] * (1 + 0.1 * market.money)
    assert expected.exact
    assert mixture.against(bids, 1)(lie[1]).utilities == pytest.approx(
        mixture.expect(lie, bids).utilities[1]
    )
    draws = [mixture.draw(bids, rng) for _ in range(400)]
    assert not any(market.infeasibility(draw.allocation) for draw in draws)
    for name in ("values", "payments"):
        drawn = np.array([getattr(draw, name) for draw in draws])
        error = drawn.std(axis=0) / 20 + 1e-3
        assert (abs(drawn.mean(axis=0) - getattr(expected, name)) < 4 * error).all()


@pytest.mark.parametrize(
    ("market", "weights", "message"),
    [
        (UnitDemand(1), {Free(): 0.5}, "sum to 1"),
        (UnitDemand(1), {Free(): math.nan}, "each weight"),
        (UnitDemand(1), {Level(1.5): 1}, "whole number of copies"),
        (Divisible(1, curve="sqrt"), {Level(1.5): 1}, "whole number of copies"),
        (Bundles(2), {Level(2): 1}, "no rounding scheme"),
        (UnitDemand(2), {Ironing(()): 1}, "identical units"),
    ],
)
def test_bad_mixtures_are_refused(market, weights, message):
    with pytest.raises(InputError, match=message):
        Mixture(market, weights, 4)
