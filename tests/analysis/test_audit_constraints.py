"""The audit of allocations that the supply, or a user's constraint, rules out."""

from functools import partial

import ad_slots
import deployed as real
import numpy as np
import pytest
from auditing import ONE, TWO_UNITS, kinds, replayed

from burnlab.analysis import assert_truthful, audit
from burnlab.mechanisms import InputError, Lottery, UnitDemand, WeightedMatroid


def test_a_knapsack_must_fit():
    assert_truthful(real.knapsack, feasible=real.fits, **ONE)
    overfilled = partial(real.knapsack, capacity=5)
    (found,) = audit(overfilled, feasible=real.fits, **ONE).violations
    assert found.kind == "infeasible"
    assert real.SIZES @ overfilled(found.values)[0] == 5
    assert kinds(replayed(overfilled, found, feasible=real.fits)) == ["infeasible"]
    with pytest.raises(InputError, match="give that again"):
        replayed(overfilled, found)


@pytest.mark.parametrize(
    "options",
    [{}, {"grid": [0, 1, 2]}, {"bids": [[5, 4], [3, 3]]}, {"feasible": lambda allocation: True}],
    ids=lambda options: next(iter(options), "prior"),
)
def test_separate_auctions_are_infeasible_and_no_lie(options):
    result = audit(real.separate_auctions, bidders=2, items=2, budget=600, **options)
    assert (kinds(result), result.max_gain) == (["infeasible"], 0)
    assert "--market matroid" in result.counterexample.story


def test_the_market_that_is_named_fits():
    assert_truthful(real.separate_auctions, market=WeightedMatroid(2), bidders=2, budget=400)
    assert "fit --supply 3." in str(audit(real.posted_price, **ONE))

    def clicks(bids):
        return [200, 100, 0], [0, 0, 0]

    assert "fit --market divisible --supply 300," in str(audit(clicks, **ONE))


def test_draws_and_replays_give_no_lie_that_rests_on_an_impossible_allocation():
    def drawn(bids, rng):
        return real.separate_auctions(bids * (rng.random() < 0.9))

    for options in ({"budget": 3000, "sample": True}, {"budget": 600}):
        assert kinds(audit(drawn, bidders=2, items=2, **options)) == ["infeasible"]
    lie = {"kind": "lie", "values": [[5, 4], [3, 3]], "bidders": [0], "reports": [[5, 0]]}
    assert kinds(audit(real.separate_auctions, replay=lie)) == ["infeasible"]
    assert audit(real.separate_auctions, replay=lie, allow="infeasible").max_gain == 3


def test_a_lie_among_possible_allocations_comes_second():
    def first_price_to_all_who_tie(bids):
        wins = bids[:, 0] == bids.max()
        return wins, wins * bids.max()

    result = audit(first_price_to_all_who_tie, **ONE | {"budget": 1000})
    assert kinds(result) == ["infeasible", "lie"]
    lie = result.violations[1]
    rivals = np.delete(lie.values, lie.bidder)
    assert lie.values[lie.bidder, 0] > lie.report[0] > rivals.max()


def test_a_constraint_sees_a_mechanisms_draws_and_not_their_mean():
    def one_winner(allocation):
        return np.count_nonzero(allocation) <= 1

    options = {"bidders": 3, "budget": 300, "feasible": one_winner}
    assert_truthful(Lottery(UnitDemand(1)), **options)
    assert kinds(audit(Lottery(TWO_UNITS), **options)) == ["infeasible"]


def test_ad_slots():
    result = audit(ad_slots.next_price, bids=[[10], [9], [1]], budget=900)
    assert result.max_gain == pytest.approx(0.4 * (10 - 1) - 0.5 * (10 - 9))
