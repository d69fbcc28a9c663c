"""Who draws which values, who sees which bids, and what the seed fixes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from reference import ANYWHERE, vcg_utilities

from burnlab.agents import (
    IID,
    BestResponse,
    Correlated,
    Cost,
    Discrete,
    Group,
    NoSuperstar,
    Overbid,
    Resampled,
    Shade,
    Strategy,
    Uniform,
)
from burnlab.agents.population import Population
from burnlab.mechanisms import MECHANISMS, VCG, Copies, FirstPrice, InputError, UnitDemand
from burnlab.sim import BurnModel

MARKET = UnitDemand(3)
QUICK = BestResponse(budget=60)


def column(model, name):
    """A column of the table of bids, as (rounds, bidders, items)."""
    return (
        model.records.bids()[name].to_numpy().reshape(model.rounds_played, len(model.bidders), -1)
    )


def fixed(row, strategy="truthful"):
    return Group(1, Resampled([row]), strategy)


@pytest.mark.parametrize("name", ANYWHERE)
@pytest.mark.parametrize("strategy", ["truthful", "shade", QUICK])
def test_all_mechanisms_and_strategies_face_the_same_values(name, strategy):
    plain = BurnModel(VCG(MARKET), [Group(5, NoSuperstar(c=2))], seed=3).play(3)
    groups = [Group(2, NoSuperstar(c=2), strategy), Group(3, NoSuperstar(c=2))]
    other = BurnModel(MECHANISMS[name](MARKET), groups, seed=3).play(3)
    assert_array_equal(column(other, "value"), column(plain, "value"))


@pytest.mark.parametrize("name", ANYWHERE)
def test_the_same_seed_gives_the_same_records(name):
    def model(seed):
        return BurnModel(MECHANISMS[name](MARKET), [Group(1, strategy=QUICK), Group(3)], seed=seed)

    whole, in_parts = model(5).play(4), model(np.int64(5)).play(1)
    in_parts.rng.random(10)  # a user's own draws disturb nothing
    in_parts.random.random()
    in_parts.step()
    in_parts.play(2)
    for table in ("rounds", "bidders", "bids"):
        assert_frame_equal(
            *(getattr(m.records, table)() for m in (whole, in_parts)), check_exact=True
        )


def test_no_two_seeds_rounds_or_groups_share_a_value():
    groups = [Group(2), Group(2, IID(Uniform(0, 1)))]
    values = [column(BurnModel(VCG(MARKET), groups, seed=s).play(4), "value") for s in range(4)]
    assert len(np.unique(values)) == 4 * 4 * 4 * 3


def test_kept_values_are_those_of_round_zero_and_the_draws_still_vary():
    first = column(BurnModel(Copies(MARKET), [Group(4)]).play(1), "value")
    kept = BurnModel(Copies(MARKET), [Group(4)], redraw=False).play(20)
    assert_array_equal(column(kept, "value"), first.repeat(20, axis=0))
    assert kept.records.rounds()["drawn_welfare"].nunique() > 3


def test_each_group_has_its_own_prior_and_strategy():
    groups = [
        Group(2, IID(Uniform(1, 2)), Shade(0.5)),
        Group(0, IID(Uniform(8, 9))),
        Group(1, IID(Uniform(5, 6))),
        Group(1, IID(Uniform(1, 2)), Overbid(3)),
    ]
    model = BurnModel(VCG(MARKET), groups).play(5)
    values = column(model, "value")
    assert (np.floor(values) == [[1], [1], [5], [1]]).all()
    assert_array_equal(column(model, "report"), values * [[0.5], [0.5], [1], [3]])


def test_the_common_part_is_shared_across_groups_and_redrawn_each_round():
    groups = [Group(2, Correlated(common=1)), Group(1, Correlated(Uniform(0, 10), common=1))]
    values = column(BurnModel(VCG(MARKET), groups).play(5), "value")
    assert_allclose(values, values[:, :1] * [[1], [1], [10]])
    assert len(np.unique(values[:, 0])) == 5 * 3


def test_groups_that_share_a_table_get_different_rows():
    rows = np.arange(18).reshape(6, 3)
    table = Resampled(rows)
    model = BurnModel(VCG(MARKET), [Group(4, table), Group(2, table, "shade")]).play(5)
    for values in column(model, "value"):
        assert sorted(values.tolist()) == rows.tolist()


@pytest.mark.parametrize("redraw", [True, False])
def test_ties_favour_no_group(redraw):
    same = IID(Discrete([1]))
    model = BurnModel(VCG(UnitDemand(1)), [Group(1, same), Group(3, same)], redraw=redraw)
    wins = column(model.play(600), "drawn_allocation").mean(axis=0)
    assert_allclose(wins, 1 / 4, atol=4 * np.sqrt(3 / 16 / 600))


@pytest.mark.parametrize("direction", [1, -1])
def test_searchers_see_standing_bids_and_not_each_others_lies(direction):
    # The first searcher's lie gives up item 0. Had the second seen that, she would gain 5.
    groups = [fixed([10, 9], "best-response"), fixed([5, 0], "best-response")]
    groups.append(fixed([0, 6], Shade(0.5)))
    model = BurnModel(FirstPrice(UnitDemand(2)), groups[::direction]).play(4)
    assert_allclose(model.records.bidders()["gain"], [6, 1, np.nan][::direction] * 4, rtol=1e-3)


def test_a_searcher_outbids_the_shaded_bid_and_not_the_value_behind_it():
    groups = [fixed([6], Shade(0.5)), fixed([5], "best-response"), fixed([1])]
    model = BurnModel(FirstPrice(UnitDemand(1)), groups).play(6)
    assert_allclose(column(model, "report")[..., 0], np.tile([3, 3, 1], (6, 1)), rtol=1e-3)
    assert_allclose(model.records.rounds()["surplus"], 2, rtol=1e-3)


def test_each_searchers_gain_under_first_price_is_her_vcg_utility():
    model = BurnModel(FirstPrice(MARKET), [Group(4, strategy="best-response")]).play(4)
    best = [vcg_utilities(values) for values in column(model, "value")]
    assert_allclose(model.records.bidders()["gain"], np.ravel(best), rtol=1e-3)


@pytest.mark.parametrize("name", ["vcg", "copies", "lottery"])
def test_searchers_tell_the_truth_to_a_truthful_mechanism(name):
    groups = [Group(2, strategy="best-response"), Group(2, strategy="overbid")]
    model = BurnModel(MECHANISMS[name](MARKET), groups).play(3)
    assert_array_equal(column(model, "report")[:, :2], column(model, "value")[:, :2])
    assert model.records.rounds()["max_gain"].tolist() == [0, 0, 0]


def test_a_users_strategy_cannot_spoil_the_true_values():
    class Vandal(Strategy):
        def bid(self, values):
            values[0] = 0
            return values

    model = BurnModel(VCG(MARKET), [fixed([3, 2, 1], Vandal())]).play(1)
    assert column(model, "value").tolist() == [[[3, 2, 1]]]
    assert column(model, "report").tolist() == [[[0, 2, 1]]]


def test_a_bad_report_is_blamed_on_the_bidder_who_made_it():
    class Negative(Strategy):
        def bid(self, values):
            return -values

    for seed in range(3):
        model = BurnModel(VCG(MARKET), [Group(7), Group(1, strategy=Negative())], seed=seed)
        with pytest.raises(InputError, match="bidder 7"):
            model.step()


@pytest.mark.parametrize(
    ("groups", "seed", "message"),
    [
        ([], 0, "no bidders"),
        ([Group(0)], 0, "no bidders"),
        ([Group(1, name="a"), Group(1, name="a")], 0, "its own name"),
        ([Group(2, NoSuperstar(c=4))], 0, "c must be"),
        ([Group(10**6), Group(1)], 0, "past the limits"),
        ([Group(2)], -1, "seed"),
        ([Group(2)], 1.5, "seed"),
    ],
)
def test_a_bad_model_is_refused(groups, seed, message):
    with pytest.raises(InputError, match=message):
        BurnModel(VCG(MARKET), groups, seed=seed)


def test_a_negative_number_of_rounds_is_refused():
    with pytest.raises(InputError, match="rounds"):
        BurnModel(VCG(MARKET), [Group(2)]).play(-1)


@pytest.mark.parametrize("redraw", [True, False])
def test_looking_ahead_changes_no_values_and_no_optimum(redraw):
    model = BurnModel(VCG(MARKET), [Group(4, cost=Cost("lognormal"))], redraw=redraw)
    for number in range(20):
        if number == 9:
            model.bidders[0].remove()
        now = model.play(1).round
        people = model.population.people(model.streams, number if redraw else 0)
        values, costs = people.values[now.present], people.costs[now.present]
        assert_array_equal(now.values[now.present], values)
        assert now.optimal_welfare == pytest.approx(MARKET.optimal_welfare(values))
        assert now.money_optimum == pytest.approx(MARKET.optimal_welfare(values * costs[:, None]))


def test_a_draw_that_fails_stops_only_its_own_round(monkeypatch):
    def crowds(self, streams, rounds, real=Population.crowds):
        if 5 in rounds:
            raise InputError("no values")
        return real(self, streams, rounds)

    monkeypatch.setattr(Population, "crowds", crowds)
    model = BurnModel(VCG(MARKET), [Group(2)]).play(5)
    with pytest.raises(InputError, match="no values"):
        model.step()
