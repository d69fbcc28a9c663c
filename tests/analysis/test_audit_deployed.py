"""The audit of deployed mechanisms: a domain of bids, sellers, constraints and the auctioneer."""

import json
import random
import subprocess
import sys
from contextlib import suppress
from functools import partial

import ad_slots
import deployed as real
import double_auction
import fee_market
import numpy as np
import pytest
from procurement import first_rejected
from school_choice import immediate_acceptance

from burnlab.agents.deviations import Game
from burnlab.agents.deviations.domain import Domain
from burnlab.analysis import assert_truthful, audit
from burnlab.analysis.auditing.settings import AuditSettings
from burnlab.mechanisms import (
    VCG,
    Custom,
    Expectation,
    InputError,
    Lottery,
    Mechanism,
    MultiUnit,
    RunError,
    UnitDemand,
    WeightedMatroid,
)
from burnlab.mechanisms.errors import MechanismError
from burnlab.scenarios.commands.audit import parse_grid

# The global generators are what some of these tests are about.
# ruff: noqa: NPY002

ONE = {"items": 1, "bidders": 3, "budget": 400}
CENTS = {"step": 0.01, "max_bid": 100}
TWO_UNITS = UnitDemand(1, supply=2)


def kinds(result):
    return [found.kind for found in result.violations]


def replayed(function, found, **options):
    return audit(function, replay=json.loads(json.dumps(found.recipe())), **options)


# The domain


def test_multiples_are_the_floats_that_their_decimals_give():
    cents = np.arange(10_001)
    expected = [float(f"{k}e-2") for k in cents]
    assert Domain(0.01).nearest(cents * 0.01 + 0.004, np.ones(1)).tolist() == expected
    assert (Domain(0.1, 0.3).largest, Domain(5, 99).largest) == (0.3, 95)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"drawn": True},
        {"bids": [[0.35, 9.1], [7, 0]], "drawn": True},
        {"bids": [[0.35, 9.1], [7, 0.1 + 0.25]]},
        {"against": "sybil", "bids": [[0.35, 9.1], [7, 0]]},
        {"against": "coalition"},
        {"against": "out-of-class"},
        {"against": "bayesian"},
        {"against": "auctioneer", "values": "pareto", "scale": 5},
    ],
    ids=str,
)
def test_no_stage_leaves_the_domain(options):
    """The rule is manipulable, so that climbing, confirming and shrinking run too."""
    seen = set()

    def exact(bids):
        seen.update(bids.ravel().tolist())
        wins = np.zeros(bids.shape)
        wins[bids[:, 0].argmax(), 0] = True
        return wins, wins[:, 0] * np.sort(bids[:, 0])[-2:].mean()

    options = dict(options)
    function = (lambda bids, rng: exact(bids)) if options.pop("drawn", False) else exact
    audit(function, items=2, bidders=2, step=0.35, max_bid=9.2, budget=400, **options)
    assert len(seen) > 5
    assert seen <= {float(f"{35 * k}e-2") for k in range(27)}


@pytest.mark.parametrize(
    "options",
    [
        {"step": 1},
        {"grid": [3, 9]},
        {"against": "sybil", "identities": 2},
        {"against": "auctioneer", "identities": 2},
    ],
    ids=str,
)
def test_no_bid_is_below_the_minimum_and_a_false_identity_may_still_stay_away(options):
    def halfway(bids):
        assert 2.5 <= bids.min() <= bids.max() <= 9
        return {bids.argmax()}, {bids.argmax(): np.sort(bids[:, 0])[-2:].mean()}

    game = options.get("against", "lie")
    result = audit(halfway, min_bid=2.5, max_bid=9, **ONE, **options)
    assert kinds(result) == [game]
    assert result.max_gain <= 9 - 2.5 + 1e-9
    assert kinds(replayed(halfway, result.counterexample)) == [game]


def test_the_default_prior_spans_the_domain():
    settings = AuditSettings(min_bid=999.5, max_bid=1010, step=1)
    assert parse_grid("3", settings) == [1000, 1005, 1010]
    assert AuditSettings(min_bid=50).prior_range == (50, 100)


def test_a_refusal_of_zero_names_the_minimum():
    def positive(bids):
        assert bids.all()
        return real.second_price(bids)

    with pytest.raises(MechanismError, match="--min-bid"):
        audit(positive, **CENTS, **ONE)


@pytest.mark.parametrize("against", ["lie", "auctioneer"])
def test_a_prior_below_the_fee_is_pointed_out(against):
    options = {"market": TWO_UNITS, "against": against, "budget": 300}
    assert "they show little" in str(audit(fee_market.fixed_tip, **options))
    assert "they show little" not in str(audit(fee_market.fixed_tip, max_bid=50, **options))


def test_a_lie_among_huge_bids_is_told_in_small_ones():
    result = audit(fee_market.lowest_included, market=TWO_UNITS, budget=1500)
    assert result.strongest.values.max() > 1e4
    assert result.counterexample.values.max() <= 10 * fee_market.BASE_FEE


def test_a_subclass_is_not_probed_outside_the_domain():
    class Fives(Mechanism):
        def run(self, bids, rng):
            return self.market.holdings(0 * bids), np.zeros(len(bids))

        def average(self, bids, values, seed):
            assert not (bids % 5).any()
            return Expectation.known(0 * bids, np.zeros(len(bids)), np.zeros(len(bids)))

    assert_truthful(Fives, step=5, **ONE)


def test_the_door_stops_a_search_that_leaves_the_domain():
    game = Game(VCG(UnitDemand(1)), 2, domain=Domain(step=1))
    with pytest.raises(RunError, match="multiples of 1"):
        game.play(np.ones((2, 1)), (0,), np.array([[0.5]]), ())


def test_whole_numbers_are_accused_only_without_their_step():
    story = audit(real.truncating, scale=100, **ONE).counterexample.story
    assert "--step 1." in story
    assert_truthful(real.truncating, step=1, **ONE)
    assert_truthful(real.in_cents, **CENTS, **ONE)


@pytest.mark.parametrize(
    "options",
    [
        {"max_bid": 100},
        {"max_bid": 1e6, "scale": 1e6},
        {"scale": 1e5},
        {"bids": [[90_000.07], [30_000.29], [0]]},
        {"grid": [0.07, 0.29, 0.57]},
    ],
    ids=str,
)
def test_a_gain_of_one_cent_is_found(options):
    result = audit(real.one_cent_more, step=0.01, **ONE, **options)
    assert result.counterexample.gain == pytest.approx(0.01, rel=1e-6)
    assert kinds(replayed(real.one_cent_more, result.counterexample)) == ["lie"]


def test_rounding_error_is_no_step_however_large_the_maximum():
    def imprecise(bids):
        wins, payments = real.second_price(bids)
        return wins, {i: paid * (1 + 1e-14) for i, paid in payments.items()}

    assert_truthful(imprecise, step=0.01, max_bid=1e18, scale=1e11, **ONE)


def test_an_overcharge_of_one_cent_is_irrational():
    def surcharged(bids):
        return [1, 0, 0], [bids[0, 0] + 0.01 * (bids[0, 0] > 1e5), 0, 0]

    assert "irrational" in kinds(audit(surcharged, step=0.01, max_bid=1e6, **ONE))


def test_a_function_gets_the_integers_that_it_wants():
    def counting(bids):
        return real.second_price(bids) if bids.dtype == np.int64 else 1 / 0

    assert_truthful(real.wants_ints, step=1, **ONE)
    assert_truthful(counting, step=1, **ONE)
    assert audit(partial(real.wants_ints, increment=1), step=1, **ONE).max_gain == 1


@pytest.mark.parametrize(
    ("function", "options", "flags"),
    [
        (real.in_cents, {}, "pass --step 0.01 --max-bid 100."),
        (real.in_cents, {"step": 0.01}, "pass --max-bid 100."),
        (real.in_cents, {"max_bid": 100}, "pass --step 0.01."),
        (real.wants_ints, {}, "pass --step 1."),
    ],
)
def test_a_refusal_suggests_the_flags(function, options, flags):
    with pytest.raises(MechanismError) as caught:
        audit(function, **ONE, **options)
    assert str(caught.value).endswith(flags)


# Sellers and rebates


def test_procurement():
    options = {"market": TWO_UNITS, "bidders": 3, "sellers": 3, "budget": 900}
    options |= {"step": 1, "max_bid": 100}
    result = audit(real.pay_as_asked, bids=[[1], [2], [7]], **options)
    assert result.gains == pytest.approx((6, 5, 0), rel=1e-3)
    assert "Seller 0 has a cost of 1" in str(result)
    assert replayed(real.pay_as_asked, result.counterexample, market=TWO_UNITS).max_gain > 5.9
    assert audit(real.pay_as_asked, grid=[1, 2, 7], **options).max_gain == 6
    assert_truthful(first_rejected, grid=[1, 2, 7], **options)


def test_buying_less_than_the_supply_is_told_and_can_be_forbidden():
    def with_a_reserve(bids):
        first, second = bids[:, 0].argsort(kind="stable")[:2]
        return ({first}, {first: -min(bids[second, 0], 1)}) if bids[first] <= 1 else ({}, {})

    options = {"sellers": 5, "grid": [0, 1, 2]}
    result = assert_truthful(with_a_reserve, **options)
    assert (result.grid_profiles, result.shortfalls) == (3**5, 1)
    assert "Less than the supply was bought in 1 of" in str(result)
    assert assert_truthful(first_rejected, **options).shortfalls == 0
    exactly_one = {"feasible": lambda allocation: allocation.sum() == 1}
    assert kinds(audit(with_a_reserve, **options, **exactly_one)) == ["infeasible"]


@pytest.mark.parametrize(
    ("function", "sizes", "found", "balance"),
    [
        (double_auction.trade_reduction, (5, 2), [], "surplus"),
        (double_auction.midpoint, (4, 2), ["lie"], "balanced"),
        (real.bilateral_vcg, (2, 1), [], "deficit"),
    ],
)
def test_a_double_auction_and_its_budget(function, sizes, found, balance):
    result = audit(function, bidders=sizes[0], sellers=sizes[1], budget=800)
    assert (kinds(result), result.budget_balance.verdict) == (found, balance)
    assert "only the profiles tried" in str(result)
    if balance == "deficit":
        (value,), (cost,) = result.budget_balance.bids
        assert result.budget_balance.deficit == pytest.approx(value - cost)


@pytest.mark.parametrize(
    ("answer", "sellers", "kind", "words"),
    [
        (([1, 0], [0, 0]), 1, "infeasible", "buyers get 1 of item 0, but sellers supply 0"),
        (([1, 1], [-9, -9]), 2, "infeasible", "sellers supply 2 of item 0, but 1 is to be bought"),
        (([0, 2], [0, -9]), 1, "infeasible", "can hold only one"),
        (([1, 1], [0, -2]), 1, "irrational", "Seller 1 is paid 2 for what costs her 3"),
        (([0, 0], [-1, 0]), 1, "negative-payment", "Buyer 0 is paid 1"),
        (([1, 0], [-5, 0]), 1, "infeasible", "If every row is a seller, pass --sellers 2."),
        (([0, 1], [0, 3]), 2, "irrational", "return it as a negative payment"),
    ],
)
def test_the_rules_with_sellers(answer, sellers, kind, words):
    result = audit(lambda bids: answer, bids=[[5], [3]], sellers=sellers, budget=200)
    assert words in next(found.story for found in result.violations if found.kind == kind)


def test_a_seller_who_is_paid_by_lot_is_not_accused():
    def by_lot(bids, rng):
        chosen = np.arange(2) == bids.argmin()
        return chosen, chosen * -bids.max() * rng.choice([0, 2])

    assert_truthful(by_lot, sellers=2, bidders=2, allow="irrational", budget=2000)


def test_a_waived_rule_hides_nothing_else():
    (found,) = audit(real.cavallo, **ONE).violations
    assert "--allow negative-payment" in found.story
    passed = assert_truthful(real.cavallo, allow=["negative-payment"], **ONE)
    assert passed.budget_balance.verdict == "surplus"

    def shared(bids):
        wins = np.arange(3) == bids.argmax()
        payments = wins * np.sort(bids[:, 0])[-2]
        return wins, payments - payments.mean()

    assert kinds(audit(shared, allow=["negative-payment"], **ONE)) == ["lie"]


# Constraints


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

    assert kinds(audit(drawn, bidders=2, items=2, budget=3000)) == ["infeasible"]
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


# The auctioneer


@pytest.mark.parametrize("kept", [1, 0.25])
def test_the_auctioneer_gains_her_share_of_the_gap(kept):
    options = {"bids": [[9], [4]], "against": "auctioneer", "kept": kept, "budget": 300}
    result = audit(real.second_price, **options)
    assert result.max_gain == pytest.approx(kept * (9 - 4), rel=1e-3)
    assert (result.counterexample.bidder, result.gains) == (None, None)
    again = replayed(real.second_price, result.counterexample)
    assert again.max_gain == result.counterexample.gain


def test_burning_and_a_posted_price_leave_her_nothing():
    options = {"against": "auctioneer", "bidders": 3, "budget": 500}
    assert kinds(audit(VCG(UnitDemand(1)), **options)) == ["auctioneer"]
    assert_truthful(VCG(UnitDemand(1)), kept=0, **options)
    assert_truthful(real.posted_price, market=UnitDemand(1, supply=3), identities=2, **options)


def test_she_pays_for_what_her_bids_win():
    """A bid above the second leaves one unit at a price of 9, and she pays 9 for the other."""
    options = {"market": TWO_UNITS, "against": "auctioneer", "identities": 2, "budget": 600}
    bids = [[9], [2], [1]]
    assert audit(real.third_price, bids=bids, **options).max_gain == pytest.approx(9 - 2, rel=1e-3)
    half = audit(real.third_price, bids=bids, kept=0.5, **options)
    assert half.max_gain == pytest.approx((2 * 2 - 2 * 1) / 2, rel=1e-3)


@pytest.mark.parametrize(
    ("terms", "gain"),
    [
        ({}, 2 * 50 - 50 - 10),
        ({"base_fee": 10}, 2 * (50 - 10) - 50),
        ({"base_fee": 10, "kept": 0.75}, 0.75 * 2 * (50 - 10) - 50),
        ({"base_fee": 10, "kept": 0.5}, 0),
    ],
)
def test_she_keeps_only_what_is_above_the_base_fee(terms, gain):
    """Her bid fills the block and lifts both fees from 10 to 50, and she pays one of them."""
    options = {"market": TWO_UNITS, "against": "auctioneer", "step": 1, "budget": 300}
    result = audit(fee_market.lowest_included, bids=[[50], [0]], **options, **terms)
    assert result.max_gain == gain
    for found in result.violations:
        assert replayed(fee_market.lowest_included, found, market=TWO_UNITS).max_gain == gain


def test_an_exchange_gains_the_spread_by_a_false_buyer():
    """Her bid of 9 makes a second pair. It is dropped, and sets the first pair's prices."""
    options = {"bids": [[9], [1], [2]], "sellers": 2, "against": "auctioneer", "budget": 300}
    assert audit(double_auction.trade_reduction, step=1, **options).max_gain == 9 - 2
    assert_truthful(double_auction.midpoint, **options)
    burned = audit(double_auction.trade_reduction, step=1, base_fee=3, **options)
    assert burned.max_gain == 9 - 2 - 3


def test_a_sampled_gain_of_the_auctioneer():
    def sometimes(bids, rng):
        return real.second_price(bids) if rng.random() < 0.5 else ({}, {})

    found = audit(sometimes, bids=[[9], [4]], against="auctioneer", budget=3000).counterexample
    assert found.interval[0] < (found.report[0] - 4) / 2 < found.interval[1]


# Natural answers


@pytest.mark.parametrize("seed", range(3))
def test_school_choice_is_told_in_rankings_without_ties(seed):
    result = audit(immediate_acceptance, bidders=3, budget=800, seed=seed)
    found = result.counterexample
    assert result.ordinal
    assert (np.sort([*found.values, found.report]) == [1, 2, 3]).all()
    lied = found.values.copy()
    lied[found.bidder] = found.report
    seats = (immediate_acceptance(bids, [1, 1, 1])[0] for bids in (found.values, lied))
    honest, deviant = (each[found.bidder] for each in seats)
    assert found.values[found.bidder, deviant] > found.values[found.bidder, honest]
    order = " > ".join(f"item {j}" for j in np.argsort(-found.report))
    assert f"If she ranks {order}, she gets item {deviant}" in found.story


def test_rankings_start_at_the_minimum_bid():
    result = audit(immediate_acceptance, bidders=3, step=1, min_bid=5, max_bid=9, budget=600)
    assert result.ordinal
    assert (np.sort(result.counterexample.values) == [5, 6, 7]).all()


def test_a_rule_that_reads_more_than_order_is_told_in_numbers():
    def keenest_first(bids):
        return real.dictatorship(bids, np.argsort(-bids.max(axis=1)).tolist())

    assert_truthful(real.dictatorship, budget=400)
    result = audit(keenest_first, bidders=3, budget=600)
    assert (kinds(result), result.ordinal) == (["lie"], False)


def test_a_lottery_over_rankings_gets_values_without_ties():
    result = audit(real.random_boston, bidders=3, budget=12_000)
    found = result.counterexample
    assert (result.ordinal, result.exact) == (True, False)
    assert all(len(set(row) - {0}) == 3 for row in [*found.values, found.report])


def test_one_items_answer_among_three_is_noticed():
    assert "pass --items 1" in str(audit(real.second_price, budget=400))


@pytest.mark.parametrize(
    ("function", "found"), [(real.random_ties, []), (real.random_discount, ["lie"])]
)
def test_global_generators_are_seeded_and_restored(function, found):
    results = []
    for seed in (1, 2):
        random.seed(seed)
        np.random.seed(seed)
        results.append(audit(function, **ONE | {"budget": 1500}))
        assert random.random() == random.Random(seed).random()
        assert np.random.random() == np.random.RandomState(seed).random()
    assert results[0].to_dict() == results[1].to_dict()
    assert (kinds(results[0]), results[0].exact) == (found, False)
    for lie in results[0].violations:
        assert replayed(function, lie, seed=9).max_gain == pytest.approx(lie.gain)


def test_a_grid_proves_nothing_of_a_function_that_draws():
    def harmless(bids):
        random.random()
        return real.second_price(bids)

    options = {"items": 1, "bidders": 2, "grid": [0, 1]}
    assert "That is no proof" in str(assert_truthful(harmless, **options))
    with pytest.raises(MechanismError, match="parameter named rng"):
        audit(real.random_ties, **options)


def test_a_function_that_seeds_itself_stays_exact():
    def same_every_time(bids):
        random.seed(7)
        return real.random_ties(bids)

    assert assert_truthful(same_every_time, **ONE).exact


def test_a_certain_gain_of_a_function_that_draws_at_ties_needs_no_draws():
    def surcharged(bids):
        wins, payments = (real.second_price if np.ptp(bids) else real.random_ties)(bids)
        return wins, {i: paid + (bids[i, 0] % 2) for i, paid in payments.items()}

    options = {"step": 1, "max_bid": 10_000, "allow": "irrational", "budget": 3000}
    result = audit(surcharged, bids=[[9001], [50]], **options)
    assert (result.exact, result.max_gain, result.counterexample.draws) == (False, 1, 0)


PROGRAM = """
import json, sys
for line in sys.stdin:
    bids = json.loads(line)
    winner = bids.index(max(bids)) if max(bids) <= 500 else sys.exit()
    print(json.dumps([{winner: 1}, {winner: sorted(bids)[-2]}]), flush=True)
"""


def test_a_program_behind_a_pipe_passes_and_its_death_is_told():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", PROGRAM]
    with suppress(BrokenPipeError), subprocess.Popen(command, **pipes) as program:

        def piped(bids):
            print(json.dumps([int(bid) for bid in bids[:, 0]]), file=program.stdin, flush=True)
            return json.loads(program.stdout.readline())

        assert_truthful(piped, step=1, max_bid=500, **ONE)
        with pytest.raises(MechanismError, match=r"JSONDecodeError.*--max-bid") as caught:
            audit(piped, step=1, **ONE)
        assert caught.value.bids.max() > 500


def test_a_crash_is_shrunk_and_points_to_the_innermost_line():
    helpers = {"np": np}
    source = "def price(offers):\n    return np.max([x for x in offers if x < max(offers)])\n"
    exec(compile(source, "pricing.py", "exec"), helpers)

    def wrapper(bids):
        return [0, 0, 0], [0 * helpers["price"](bids[:2, 0]), 0, 0]

    random.seed(1)
    with pytest.raises(MechanismError, match=r"ValueError.* at pricing\.py:2\.") as caught:
        audit(wrapper, **ONE)
    assert not caught.value.bids.any()
    assert random.random() == random.Random(1).random()


@pytest.mark.parametrize(
    ("function", "without", "option"),
    [
        (real.truncating, {"scale": 100}, {"step": 1}),
        (lambda bids: real.second_price(bids * (bids <= 5)), {"scale": 9}, {"max_bid": 5}),
        (lambda bids: real.second_price(bids.clip(min=5)), {"scale": 9}, {"min_bid": 5}),
        (lambda bids: first_rejected(bids, [1]), {"step": 1, "max_bid": 100}, {"sellers": 3}),
        (real.cavallo, {}, {"allow": ["negative-payment"]}),
        (real.knapsack, {}, {"feasible": real.fits}),
        (real.second_price, {"against": "auctioneer"}, {"kept": 0}),
    ],
    ids=["step", "max_bid", "min_bid", "sellers", "allow", "feasible", "kept"],
)
def test_each_option_turns_assert_truthful_from_failing_to_passing(function, without, option):
    options = ONE | without | {"budget": 250}
    with pytest.raises(AssertionError, match="Violation"):
        assert_truthful(function, **options)
    assert_truthful(function, **options, **option)


def test_assert_truthful_takes_the_base_fee_and_identities():
    def two_for_a_fee(bids):
        """Nothing is sold unless four bid."""
        return ({0, 1}, {0: 3, 1: 3}) if len(bids) == 4 else ({}, {})

    options = {"market": TWO_UNITS, "bids": [[5], [5]], "against": "auctioneer", "budget": 250}
    assert_truthful(two_for_a_fee, **options)
    with pytest.raises(AssertionError, match="That gains 6"):
        assert_truthful(two_for_a_fee, identities=2, **options)
    assert_truthful(two_for_a_fee, identities=2, base_fee=3, **options)


@pytest.mark.parametrize(
    ("mechanism", "options", "message"),
    [
        (real.second_price, {"step": 0}, "step"),
        (real.second_price, {"step": 2, "max_bid": 1}, "below the step"),
        (real.second_price, {"step": 1, "bids": [[1], [2.5]]}, "bidder 1, item 0 is 2.5"),
        (real.second_price, {"max_bid": 1, "grid": [0, 2]}, "the grid: it has 2"),
        (real.second_price, {"allow": ["negative"]}, "negative-payment"),
        (real.second_price, {"allow": ["lie"]}, "unknown rule"),
        (real.second_price, {"kept": 0.5}, "--against auctioneer"),
        (real.second_price, {"kept": 2, "against": "auctioneer"}, "kept"),
        (real.second_price, {"sellers": 5, "bidders": 4}, "only 4 bidders"),
        (real.second_price, {"sellers": 4, "against": "auctioneer"}, "every row is a seller"),
        (real.second_price, {"base_fee": 1}, "--against auctioneer"),
        (real.second_price, {"base_fee": -1, "against": "auctioneer"}, "base_fee"),
        (real.second_price, {"min_bid": 2.5, "max_bid": 3.5, "step": 1}, "fewer than two bids"),
        (real.second_price, {"min_bid": 2, "bids": [[1], [3]]}, "is 1, but bids are at least 2"),
        (real.second_price, {"sellers": 1, "against": "sybil"}, "cannot be asked with sellers"),
        (real.second_price, {"feasible": "mine.py:fits"}, "must be a function"),
        (real.second_price, {"feasible": lambda allocation: None}, "True or False"),
        (real.second_price, {"feasible": lambda allocation: allocation[9]}, "IndexError.*was"),
        (Custom(MultiUnit(2), real.second_price), {"sellers": 1}, "need unit-demand"),
        (VCG, {"sellers": 1}, "only buyers"),
    ],
)
def test_bad_terms_are_refused(mechanism, options, message):
    with pytest.raises(InputError, match=message):
        audit(mechanism, budget=200, **options)
