"""The audit keeps to a domain of bids: a step, a minimum and a maximum."""

from functools import partial

import deployed as real
import fee_market
import numpy as np
import pytest
from auditing import CENTS, ONE, TWO_UNITS, kinds, replayed

from burnlab.agents.deviations import Game
from burnlab.agents.deviations.domain import Domain
from burnlab.analysis import assert_truthful, audit
from burnlab.analysis.auditing.settings import AuditSettings
from burnlab.mechanisms import VCG, Expectation, Mechanism, RunError, UnitDemand
from burnlab.mechanisms.errors import MechanismError
from burnlab.scenarios.commands.audit import parse_grid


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
    options["sample"] = options.pop("drawn", False)
    function = (lambda bids, rng: exact(bids)) if options["sample"] else exact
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
