"""The search's compiled bookkeeping, against the same steps in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from burnlab.agents.deviations.evolution import EXTRA_DRAWS, breed, scatter
from burnlab.agents.deviations.game import Game
from burnlab.agents.deviations.optimiser import optimise
from burnlab.agents.deviations.segments import AGE, BOUND, END, LENGTH, START, cut, note
from burnlab.agents.deviations.structured import column_scales, structured
from burnlab.mechanisms import VCG, Copies, FirstPrice, MultiUnit, UnitDemand


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def searched(mechanism, bids, budget, rng):
    trial = mechanism.against(bids, 0)
    return optimise(Game(mechanism, len(bids)), trial, bids, 0, budget, 1e-10, rng)


def test_a_segment_is_kept_if_it_is_long_and_its_ends_differ(rng):
    reports, exposures, utilities = rng.random((30, 3)), rng.random((30, 3)), rng.random(30)
    allocations, pieces = rng.integers(2, size=(30, 2)) / 2, rng.integers(30, size=(60, 3))
    pool = np.zeros((62, 5))
    count = note(pool, 2, pieces, reports, allocations, exposures, utilities, 0.4)

    ends = pieces[:, :2]
    falls = reports[ends] - reports[ends[:, ::-1]]
    bounds = (utilities[ends] + (exposures[ends] * falls.clip(0)).sum(axis=2)).max(axis=1)
    lengths = abs(falls).max(axis=(1, 2))
    kept = np.ptp(allocations[ends], axis=1).any(axis=1) & (lengths > 0.4)
    assert_allclose(pool[2:count], np.c_[ends, -pieces[:, 2], bounds, lengths][kept])


@pytest.mark.parametrize(("since", "until"), [(0, 60), (0, 40), (2, 60), (4, 60)])
def test_each_pick_cuts_the_leading_segment_evenly(rng, since, until):
    reports = rng.random((60, 3))
    pool = np.c_[rng.integers(30, size=(12, 2)), -rng.integers(4, size=12), rng.random((12, 2))]
    picks = np.array([(AGE, 7), (AGE, 2), (BOUND, 3), (LENGTH, 3)])

    left, made, pieces = [row for row in pool.tolist() if -row[AGE] >= since], reports[:30], []
    for column, cuts in picks:
        if left and (cuts := min(cuts, until - len(made))):
            left.sort(key=lambda row, column=column: (row[column], row[BOUND]))
            row = left.pop()
            path = [int(row[START]), *range(len(made), len(made) + cuts), int(row[END])]
            pieces += [[*path[k : k + 2], -row[AGE]] for k in range(cuts + 1)]
            made = np.vstack([made, np.linspace(made[path[0]], made[path[-1]], cuts + 2)[1:-1]])
    left += [row for row in pool.tolist() if -row[AGE] < since]

    count, stop, got = cut(pool, len(pool), picks, since, reports, 30, until)
    assert got.tolist() == pieces
    assert_allclose(reports[:stop], made)
    assert sorted(pool[:count].tolist()) == sorted(left)


def test_random_reports_are_scaled_and_thinned_by_their_draws(rng):
    scales, money, draws = rng.random((2, 3)), np.array([1.0, 0, 1]), rng.random((50, 8))
    off, power, density, scale = draws.T[-4:, :, None]
    shares = draws[:, :3] / np.minimum(2 * density + 1 / 3, 1)
    far = np.where(off < 0.25, 10 ** (6 * power - 3), 1) ** money
    wanted = 2 * shares * (shares < 1) * far * np.where(scale < 0.5, *scales)
    assert_allclose(scatter(scales, money, draws), wanted)


def test_a_child_strides_towards_a_leader_and_along_a_difference(rng):
    reports, population = rng.random((30, 3)), rng.permutation(30)[:12]
    draws, members = rng.random((9, 3 + EXTRA_DRAWS)), reports[population]
    crossing, stride = 0.3 + 0.7 * draws.T[3:5, :, None]
    right, left, leader = members[(draws[:, 5:] * [12, 12, 4]).astype(int).T]
    mutants = members[:9] + stride * (leader - members[:9] + left - right)
    wanted = np.where(draws[:, :3] < crossing, mutants, members[:9])
    assert_allclose(breed(reports, population, 4, draws), wanted)


def test_structured_reports_start_at_the_truth_and_are_anchored_as_meant():
    bids, game = np.array([[2.0, 5.0], [3.0, 1.0]]), Game(VCG(UnitDemand(2)), 2)
    reports, anchors = structured(game, bids, 0, np.array([1.0, 0.0]), np.full(2, 10.0), 99)
    segments = np.hstack([reports[anchors], reports]).tolist()
    assert segments[:3] == [[2, 5, 2, 5], [0, 0, 0, 0], [0, 0, 2, 0]]
    assert [1, 2.5, 0.5, 1.25] in segments  # from one shade to the next
    assert [0, 5, 0, 10] in segments  # one item, from her value to a high bid
    assert [0, 0, 5, 5] not in segments  # a flat bid leaves out what she values less
    assert [1e7, 0] * 2 in segments  # a huge bid begins no segment
    for lie in ([0, 5], [2, 10], [5, 2], [3, 1], [0, 1]):
        assert [2, 5, *lie] in segments


def test_structured_reports_hold_every_edit_and_the_strongest_rivals(rng):
    bids, game = rng.random((9, 4)), Game(VCG(UnitDemand(4)), 9)
    truth, rivals, alone, won = bids[0], bids[1:], np.eye(4), np.array([0, 0.7, 0.3, 0])
    reports, _ = structured(game, bids, 0, won, np.full(4, 2.0), 999)

    def among(rows):
        return np.isclose(np.array(rows)[:, None], reports, rtol=1e-12).all(axis=2).any(axis=1)

    for bid in (truth, 2, 2e6, rivals.max(axis=0)):
        assert among(alone * bid).all()
    assert among([truth * (won > 0), *truth * (1 - alone), *np.where(alone, 2, truth)]).all()
    assert among(truth[[[1, 0, 2, 3], [0, 2, 1, 3], [0, 3, 2, 1]]]).all()
    assert among([value * (truth >= value) for value in truth[[0, 2, 3]]]).all()
    assert among(rivals[np.argsort(-rivals.max(axis=1))]).tolist() == [True] * 6 + [False] * 2


@pytest.mark.parametrize("bidder", [0, 1])
def test_a_columns_scale_is_the_largest_entry_in_its_unit_and_never_zero(bidder):
    bids, money = np.array([[2.0, 0, 5, 0], [0, 0, 0, 0], [7, 0, 1, 0]]), np.array([1.0, 0, 1, 0])
    own = [5, 7][bidder]
    assert column_scales(bids, bidder, money).tolist() == [[own, 1, own, 1], [7, 1, 7, 1]]


def test_the_spread_takes_every_allocation_before_it_repeats_one(rng):
    search = searched(Copies(UnitDemand(2)), rng.random((4, 2)), 300, rng)
    kinds = len(np.unique(search.allocations[: search.spent], axis=0))
    chosen = search.spread(kinds + 6, rng)
    assert len(np.unique(search.allocations[[0, *chosen[: kinds - 1]]], axis=0)) == kinds > 3
    assert len({0, *chosen}) == kinds + 7
    assert all(k < search.structured for k in chosen[kinds + kinds % 2 :: 2])


@pytest.mark.parametrize("budget", [24, 300, 1000])
@pytest.mark.parametrize("market", [UnitDemand(1), UnitDemand(4), MultiUnit(4)])
def test_the_budget_is_spent_on_valid_reports_and_each_is_recorded(rng, market, budget):
    auction, bids = FirstPrice(market), market.from_draws(rng.random((3, market.width)))
    search = searched(auction, bids, budget, rng)
    reports = search.reports[: search.spent]
    assert budget - 3 <= search.spent <= budget  # evolution takes four reports or none
    assert_array_equal(reports, market.project(reports))
    assert_allclose(search.utilities, auction.against(bids, 0)(reports).utilities)
