"""The judge of a computed equilibrium finds known gains, and decides which start is played."""

from dataclasses import dataclass

import numpy as np
import pytest
from solving import ONE, Half, census_with_a_few, pay_your_bid, quick

from burnlab.agents import Census, Group, Population, Prior, Resampled
from burnlab.agents.equilibria.judge import Judgement, judge
from burnlab.agents.equilibria.policies import Multiple
from burnlab.agents.equilibria.solution import Solution
from burnlab.agents.equilibria.solver import Found
from burnlab.mechanisms import (
    VCG,
    Custom,
    Divisible,
    Favourites,
    FirstPrice,
    InconsistencyError,
    InputError,
    Outcome,
    UnitDemand,
    WeightedMatroid,
)


def judged(mechanism, groups, policy, budget=400_000):
    game = quick().problem(mechanism, Population(mechanism.market, groups)).game
    return judge(game, [policy] * len(game.roles), budget, np.random.default_rng(1))


@pytest.mark.parametrize(
    "mechanism",
    [FirstPrice(ONE), Custom(ONE, pay_your_bid), FirstPrice(Divisible(1, curve="linear"))],
)
def test_the_judge_finds_the_known_gain_over_shading(mechanism):
    # Against bids of 0.8 v, she keeps 0.2 / 3, and by bidding v / 2 she would keep 1 / 9.6.
    found = judged(mechanism, [Group(2)], Multiple(mechanism.market, 0.8), 15_000)
    assert found.low < 2 * (1 / 9.6 - 0.2 / 3) < found.high < 2 * found.low
    assert (found.utility, found.settled) == (pytest.approx(0.4 / 3, rel=0.06), False)


def test_the_judge_passes_an_equilibrium_and_fails_one_that_is_a_little_off():
    # Against f v with f below a half, she bids min(v / 2, f).
    f = 0.45
    gain = 2 * (2 * f**2 / 3 + (1 - 2 * f) / 2 - (1 - f) / 3)
    exact, off = (judged(FirstPrice(ONE), [Group(2)], Multiple(ONE, x)) for x in (0.5, f))
    assert (exact.settled, exact.low) == (True, 0)
    assert off.low < gain < off.high
    assert off.settled is not True


def test_the_judge_finds_a_gain_that_no_scaling_has():
    # All claim item 0, and so the seven rivals leave each other item to her for sure.
    market, prior = UnitDemand(2), Resampled([[1, 0.5]], replace=True)
    found = judged(Favourites(market), [Group(8, prior)], Multiple(market, 1), 20_000)
    assert found.gain == pytest.approx(8 * (0.5 - 1 / 8))
    # Every batch agrees, but both ends still allow for bidders who were not sampled.
    assert 1.05 * found.low < found.gain < found.high / 1.05


def test_the_judge_finds_a_gain_that_needs_every_number_moved():
    # Each of four goods is sold apart, so the gain over shading is four times that of one.
    market = WeightedMatroid(4)
    found = judged(FirstPrice(market), [Group(2)], Multiple(market, 0.8), 300_000)
    assert found.gain / found.utility == pytest.approx(1 / 9.6 / (0.2 / 3) - 1, rel=0.07)


def test_the_judge_tosses_fairly_among_those_who_tie_at_a_limit():
    # Three bid their limit of 0.1 for a value of 1, and each wins a third of the time.
    group = Group(3, Resampled([[1]], replace=True), limit=0.1)
    found = judged(FirstPrice(ONE), [group], Multiple(ONE, 1), 100_000)
    assert (found.utility, found.settled) == (pytest.approx(0.9, rel=0.08), True)


def test_the_judge_offers_nobody_a_report_past_her_own_limit():
    def posted_price(bids):
        return (bids >= 0.5) * 1.0, 0.5 * (bids[:, 0] >= 0.5)

    # Both kinds of people have the value 1, and only one of them can burn the price.
    ones, limits = np.ones(2), np.array([0.1, np.inf])
    census = Census(ones, ones, limits, ones, ones / 2, np.zeros(2, int), ("all",))
    found = judged(Custom(ONE, posted_price), [Group(1, census)], Multiple(ONE, 1), 1)
    assert (found.high, 0 < found.utility < 0.5) == (0, True)


def test_the_judge_sees_what_her_value_says_of_her_rival():
    # The rows are 1 and 2, so she knows her rival's bid of half his value. With 2 she wins at 0.5
    # and not at 1. With 1 she cannot gain.
    found = judged(FirstPrice(ONE), [Group(2, Resampled([[1], [2]]))], Multiple(ONE, 0.5), 40_000)
    assert found.gain == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("bar", [50, 5e4])
def test_the_judge_finds_a_gain_that_needs_a_bid_far_above_any_value(bar):
    def free_above_the_bar(bids):
        won, _ = pay_your_bid(bids)
        return won, won[:, 0] * bids.min() * (bids.max() < bar)

    # She would have her value of 1 / 2 for nothing, and by the truth she keeps 1 / 6.
    found = judged(Custom(ONE, free_above_the_bar), [Group(2)], Multiple(ONE, 1), 4_000)
    assert (found.gain, found.settled) == (pytest.approx(2 / 3, rel=0.15), False)


def test_the_judge_counts_types_whose_band_is_seldom_met():
    class Booms(Prior):
        """In one round of thirty, the item is worth 1,000 to both, and otherwise 1."""

        def sample(self, bidders, rng, common):
            return np.full((bidders, 1), 1000.0 if common[0] < 1 / 30 else 1.0)

    def all_keep_it(bids):
        return np.ones((2, 1)), np.zeros(2)

    # The budget allows for eight profiles, so most samples have no boom.
    found = judged(Custom(UnitDemand(1, 2), all_keep_it), [Group(2, Booms())], Multiple(ONE, 1), 1)
    assert found.utility == pytest.approx(2 * (1 + 999 / 30), rel=0.6)


def game_of_the_few(share, rival=None):
    population = Population(ONE, [Group(2, census_with_a_few(share))])
    strategy = quick(groups=["few"])
    return strategy.problem(FirstPrice(ONE), population, [strategy, rival or strategy]).game


@pytest.mark.parametrize("share", [0.3, 0.0005])
def test_the_judge_totals_over_the_groups_that_play_however_small(share):
    # One of the few bids 0.8 and keeps nothing. At 0.4 she would beat 0.4 of the rest.
    found = judge(game_of_the_few(share), [Multiple(ONE, 1)], 40_000, np.random.default_rng(1))
    assert found.gain == pytest.approx(2 * share * 0.4 * 0.4 * (1 - share), rel=0.2)
    assert found.settled is False


def test_a_group_with_nobody_in_it_is_refused():
    with pytest.raises(InputError, match="Name larger groups"):
        judge(game_of_the_few(0), [Multiple(ONE, 1)], 40_000, np.random.default_rng(1))


def test_a_fixed_rival_keeps_her_strategy_whatever_her_group():
    game, rng = game_of_the_few(0.5, rival=Half()), np.random.default_rng(0)
    types = game.types(1, 20, rng)
    assert game.reports(game.roles[1].fixed, types, rng).tolist() == (types.values / 2).tolist()


def test_the_judge_checks_the_shortcut():
    @dataclass(frozen=True)
    class Wrong(FirstPrice):
        def resume(self, bids, bidder, values, seed):
            trial = super().resume(bids, bidder, values, seed)
            return lambda reports: Outcome(*(got := trial(reports)).parts[:2], got.payments + 0.01)

    with pytest.raises(InconsistencyError, match="shortcut"):
        judged(Wrong(ONE), [Group(2)], Multiple(ONE, 0.5), 10_000)


def test_settled_needs_the_whole_interval_within_a_hundredth_of_utility():
    ends = [(0.1, 0.9), (0.9, 1.1), (1.1, 1.2)]
    assert [Judgement(low, low, high, 100).settled for low, high in ends] == [True, None, False]


@pytest.mark.parametrize(("highs", "played"), [((5, 2, 3), 1), ((5, 0.9, 0.1), 1), ((1, 0), 0)])
def test_the_first_start_that_settles_is_played_or_else_the_nearest(highs, played):
    found = [Found(k, {}, Judgement(0, 0, high, 100), 0, None) for k, high in enumerate(highs)]
    assert Solution(None, found).chosen.start == played


def test_a_start_is_not_kept_on_a_brief_judgement_alone(monkeypatch):
    verdicts = [Judgement(0, 0, 0, 1), Judgement(0.5, 0.4, 0.6, 1)]
    monkeypatch.setattr("burnlab.agents.equilibria.solver.judge", lambda *_: verdicts.pop(0))
    (attempt,) = quick().problem(VCG(ONE), Population(ONE, [Group(2)])).attempts()
    assert (attempt.advance(), verdicts) == (None, [])
