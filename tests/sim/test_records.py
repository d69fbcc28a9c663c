"""The tidy tables agree with each other, with the mechanism and with brute force."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import ANYWHERE, optimal_welfare

from burnlab.agents import BestResponse, Group, Shade
from burnlab.mechanisms import MECHANISMS, VCG, Copies, Lottery, UnitDemand
from burnlab.sim import BurnModel

ROUNDS, BIDDERS, ITEMS = 6, 5, 3
SUPPLY = [1, 2, 1]


@pytest.fixture(scope="module", params=ANYWHERE)
def model(request):
    groups = [
        Group(2, strategy=BestResponse(budget=100), name="searchers"),
        Group(1, strategy=Shade(0.5)),
        Group(2, name="honest"),
    ]
    return BurnModel(MECHANISMS[request.param](UnitDemand(ITEMS, SUPPLY)), groups).play(ROUNDS)


def cube(model, name):
    return model.records.bids()[name].to_numpy().reshape(ROUNDS, BIDDERS, ITEMS)


def grid(model, name):
    return model.records.bidders()[name].to_numpy().reshape(ROUNDS, BIDDERS)


def test_each_table_has_one_row_for_each_key(model):
    records, axes = model.records, [range(ROUNDS), range(BIDDERS), range(ITEMS)]
    for depth, table in enumerate([records.rounds(), records.bidders(), records.bids()], 1):
        keys = table[["round", "bidder", "item"][:depth]].to_numpy()
        assert_array_equal(keys, list(product(*axes[:depth])))
    assert (grid(model, "group") == ["searchers", "searchers", "1", "honest", "honest"]).all()


def test_expectations_are_those_of_the_recorded_reports(model):
    direct = model.mechanism.expect(cube(model, "report"), cube(model, "value"))
    assert_allclose(cube(model, "expected_allocation"), direct.allocation, atol=1e-12)
    assert_allclose(grid(model, "expected_value"), direct.values, atol=1e-12)
    assert_allclose(grid(model, "expected_payment"), direct.payments, atol=1e-12)
    assert model.records.rounds()["exact"].all()
    assert_array_equal(model.records.rounds()["surplus_error"], 0)


def test_optimal_welfare_is_that_of_the_true_values(model):
    right = [float(optimal_welfare(values, SUPPLY)) for values in cube(model, "value")]
    assert_allclose(model.records.rounds()["optimal_welfare"], right)


@pytest.mark.parametrize(("kind", "prefix"), [("expected", ""), ("drawn", "drawn_")])
def test_bids_add_up_to_bidders_and_bidders_to_rounds(model, kind, prefix):
    worth = (cube(model, f"{kind}_allocation") * cube(model, "value")).sum(axis=2)
    paid, rounds = grid(model, f"{kind}_payment"), model.records.rounds()
    assert_allclose(grid(model, f"{kind}_value"), worth)
    assert_allclose(grid(model, f"{kind}_utility"), worth - paid, atol=1e-12)
    assert_allclose(rounds[f"{prefix}welfare"], worth.sum(axis=1))
    assert_allclose(rounds[f"{prefix}burned"], paid.sum(axis=1))
    assert_allclose(rounds[f"{prefix}surplus"], (worth - paid).sum(axis=1), atol=1e-12)


def test_recorded_draws_are_feasible_and_charge_no_more_than_the_bid(model):
    drawn = cube(model, "drawn_allocation")
    assert (drawn.sum(axis=1) <= SUPPLY).all()
    assert (drawn.sum(axis=2) <= 1).all()
    assert (grid(model, "drawn_payment") <= (drawn * cube(model, "report")).sum(axis=2)).all()


def test_only_searchers_have_gains_and_the_rounds_sum_them_up(model):
    gains, spent, rounds = grid(model, "gain"), grid(model, "evaluations"), model.records.rounds()
    assert np.isnan(gains[:, 2:]).all()
    assert_array_equal(spent[:, 2:], 0)
    assert ((spent[:, :2] > 0) & (spent[:, :2] <= 100)).all()
    lied = (cube(model, "report") != cube(model, "value")).any(axis=2)[:, :2]
    assert_array_equal(gains[:, :2] > 0, lied)
    assert_array_equal(rounds["searchers"], 2)
    assert_array_equal(rounds["liars"], lied.sum(axis=1))
    assert_allclose(rounds["mean_gain"], gains[:, :2].mean(axis=1))
    assert_allclose(rounds["max_gain"], gains[:, :2].max(axis=1))


def test_without_searchers_the_gain_is_missing_and_not_zero():
    rounds = BurnModel(VCG(UnitDemand(2)), [Group(3)]).play(2).records.rounds()
    assert_array_equal(rounds[["searchers", "liars"]], 0)
    assert rounds[["mean_gain", "max_gain"]].isna().all(axis=None)


def test_drawn_totals_average_to_the_expected_ones():
    model = BurnModel(Copies(UnitDemand(2), r=2), [Group(4), Group(1, strategy="overbid")])
    rounds = model.play(800).records.rounds()
    for total in ("welfare", "burned", "surplus"):
        luck = rounds[f"drawn_{total}"] - rounds[total]
        assert abs(luck.mean()) < 4 * luck.sem()


def test_a_sampled_expectation_says_so_and_is_sampled_afresh_each_round():
    model = BurnModel(Lottery(UnitDemand(8), samples=50), [Group(40)], redraw=False)
    rounds = model.play(200).records.rounds()
    assert not rounds["exact"].any()
    assert rounds["surplus"].std() == pytest.approx(rounds["surplus_error"].mean(), rel=0.2)


@pytest.mark.parametrize("table", ["rounds", "bidders", "bids"])
def test_empty_tables_have_all_their_columns(table):
    model = BurnModel(VCG(UnitDemand(2)), [Group(3)])
    empty = getattr(model.play(0).records, table)()
    assert len(empty) == 0
    assert list(empty) == list(getattr(model.play(1).records, table)())


def test_clearing_forgets_the_rounds_but_not_their_count():
    cleared, whole = (BurnModel(VCG(UnitDemand(2)), [Group(3)]).play(2) for _ in range(2))
    cleared.records.clear()
    later = cleared.play(2).records.rounds()
    assert later["round"].tolist() == [2, 3]
    assert_array_equal(later["surplus"], whole.play(2).records.rounds()["surplus"][2:])


def test_editing_a_table_leaves_the_records_alone():
    records = BurnModel(VCG(UnitDemand(2)), [Group(3)]).play(1).records
    table = records.bids()
    table.loc[:, "value"] = -1.0
    assert (records.bids()["value"] >= 0).all()
