"""The solver at small budgets. benchmarks/equilibria.py holds it to tighter bounds."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from burnlab.agents import (
    IID,
    Bidder,
    Census,
    Correlated,
    Cost,
    Equilibrium,
    Group,
    NoSuperstar,
    Population,
    Prior,
    Resampled,
    Strategy,
    Uniform,
    find_equilibrium,
)
from burnlab.agents.equilibria.bands import Bands
from burnlab.agents.equilibria.candidates import Candidates
from burnlab.agents.equilibria.game import Types, rival_ranks
from burnlab.agents.equilibria.judge import Judgement, judge
from burnlab.agents.equilibria.policies import Logit, Multiple
from burnlab.agents.equilibria.solution import Solution
from burnlab.agents.equilibria.solver import Found
from burnlab.agents.equilibria.strategy import problem_of
from burnlab.agents.equilibria.worth import Worth
from burnlab.mechanisms import (
    VCG,
    AllPay,
    Bundles,
    Custom,
    Divisible,
    Favourites,
    FirstPrice,
    InconsistencyError,
    InputError,
    MultiUnit,
    Outcome,
    Tullock,
    UniformPrice,
    UnitDemand,
    WeightedMatroid,
)
from burnlab.sim import BurnModel

ONE = UnitDemand(1)
VALUES = np.linspace(0.2, 0.9, 200)


def quick(budget=400_000, **keys):
    return Equilibrium(budget=budget, **{"starts": [1], "formulas": False} | keys)


def rms(found, expected):
    return np.sqrt(np.mean((found - expected) ** 2))


def judged(mechanism, groups, policy, budget=400_000):
    game = quick().problem(mechanism, Population(mechanism.market, groups)).game
    return judge(game, [policy] * len(game.roles), budget, np.random.default_rng(1))


def pay_your_bid(bids):
    won = np.arange(len(bids))[:, None] == bids.argmax()
    return won * 1.0, (won * bids)[:, 0]


# The pieces


def test_the_compiled_choice_is_the_plain_logit():
    rng, offers = np.random.default_rng(0), np.linspace(0, 1, 6)
    tables = np.array([[[offers**0.5, offers**1.5]], [[offers, offers**2]]])
    candidates = Candidates(offers[:, None], np.ones((2, 6)), offers)
    beliefs = Worth.linear(ONE), Bands(np.zeros((1, 1))), tables
    logit, count = Logit(FirstPrice(ONE), candidates, *beliefs, 0.3, 0.05), 40_000
    types = Types(np.full((count, 1), 1.5), np.full(count, 0.7), np.zeros(count, int))
    payoffs = (1.5 * tables[:, 0, 0] - tables[:, 0, 1])[:, offers <= 0.7]
    odds = np.exp(payoffs / (0.3 * (payoffs.max(axis=1, keepdims=True) + 0.05)))
    expected = (odds / odds.sum(axis=1, keepdims=True)).mean(axis=0)
    found = np.bincount(logit.choose(types, rng)[0], minlength=6) / count
    assert found == pytest.approx([*expected, 0, 0], abs=0.008)


@pytest.mark.parametrize(("rivals", "units"), [(1, 1), (5, 1), (5, 3), (3, 9)])
def test_stratified_rivals_have_the_order_statistics_of_independent_ones(rivals, units):
    ranks = np.sort(rival_ranks(4000, rivals, units, np.random.default_rng(0)))
    for k, column in enumerate(ranks.T, start=1):
        assert stats.kstest(column, stats.beta(k, rivals + 1 - k).cdf).pvalue > 0.001


def test_references_value_a_mean_outcome_where_worth_is_not_linear():
    market, rng = Bundles(2, bundles=[(0,), (1,), (0, 1)]), np.random.default_rng(0)
    holdings = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])
    worth, values = Worth(market, rng.random((8, 3)), holdings), np.array([[1.0, 2, 7]])
    mean = np.append(worth.of(holdings).mean(axis=0), 0.5)
    assert worth.weights(values) @ mean == pytest.approx((0 + 1 + 2 + 7) / 4 - 0.5)


# The judge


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


def census_with_a_few(share):
    """The few have the value 0.8, and the rest are about uniform."""
    values, ones = np.append(np.linspace(0, 1, 199), 0.8), np.ones(200)
    group = (np.arange(200) == 199).astype(int)
    shares = np.where(group, share, (1 - share) / 199)
    return Census(values, ones, ones * np.inf, ones, shares, group, ("rest", "few"))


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


# Known equilibria


def test_first_price_between_unequal_bidders():
    groups = [Group(1, name="weak"), Group(1, IID(Uniform(0, 2)), name="strong")]
    solution = find_equilibrium(FirstPrice(ONE), groups, quick(2_000_000))
    for name, values, k in (("weak", VALUES, 0.75), ("strong", 2 * VALUES, -0.75)):
        expected = values / (1 + np.sqrt(1 - k * values**2))
        assert rms(solution.strategies[name](values), expected) < 0.035


def test_tullock_with_private_values():
    bids = find_equilibrium(Tullock(ONE), [Group(2)], quick()).strategies["0"]
    found = bids(np.repeat([[0.25, 0.5, 0.75]], 100, axis=0)).mean(axis=0)
    assert found == pytest.approx([0.0472, 0.1037, 0.1502], abs=0.012)


@pytest.mark.parametrize(
    ("mechanism", "group", "surplus", "burned"),
    [
        (AllPay(ONE), Group(3, IID("exponential")), 1, 5 / 6),
        (UniformPrice(MultiUnit(2)), Group(2), 4 / 3, 0),
        (Favourites(UnitDemand(4)), Group(8, NoSuperstar(c=4)), 2.5653, 0),
        # Only mixing is an equilibrium here. By revenue equivalence, it burns the lower value.
        (FirstPrice(ONE), Group(2, Resampled([[1], [2]], replace=True)), 0.5, 1.25),
    ],
)
def test_known_surplus_and_burn(mechanism, group, surplus, burned):
    strategy = quick(500_000 if mechanism.name == "uniform-price" else 150_000)
    *found, optimum = find_equilibrium(mechanism, [group], strategy).chosen.outcomes.mean(axis=1)
    assert found == pytest.approx([surplus, burned], abs=0.05 * optimum)


def test_huge_bids_are_shunned_unless_they_pay():
    offers, rng = np.array([0, 1, 1000.0]), np.random.default_rng(0)
    candidates = Candidates(offers[:, None], np.ones((2, 3)), offers)
    types = Types(np.ones((100, 1)), np.full(100, np.inf), np.zeros(100, int))
    for chances, bid in (([0, 1, 1], 1), ([0, 0.9, 1], 1000)):
        beliefs = Worth.linear(ONE), Bands(np.zeros((1, 1))), np.array([[[chances, 0 * offers]]])
        assert (Logit(Favourites(ONE), candidates, *beliefs, 0.005)(types, rng) == bid).all()


def test_bundles_are_solved_through_reference_valuations():
    # The one bundle is worth twice a uniform draw, and is sold as a single item would be.
    bids = find_equilibrium(FirstPrice(Bundles(2, bundles=[(0, 1)])), [Group(2)], quick(80_000))
    assert rms(bids.strategies["0"](2 * VALUES), VALUES) < 0.08


def test_a_truthful_mechanism_leads_from_a_shaded_start_to_the_truth():
    solution = find_equilibrium(VCG(ONE), [Group(2)], quick(200_000, starts=[0.3]))
    assert solution.evaluations == pytest.approx(200_000, rel=0.1)
    assert rms(solution.strategies["0"](VALUES), VALUES) < 0.05


def test_the_truth_is_kept_as_it_is_where_no_lie_is_found():
    def second_price(bids):
        won, _ = pay_your_bid(bids)
        return won, won[:, 0] * bids.min()

    solution = find_equilibrium(Custom(ONE, second_price), [Group(2)], quick(10_000))
    assert (solution.method, solution.judgement.settled) == ("computed", True)
    assert solution.strategies["0"](VALUES).tolist() == VALUES.tolist()


def test_a_function_that_draws():
    def with_luck(bids, rng):
        won, paid = pay_your_bid(bids)
        return (won, paid) if rng.random() < 0.9 else (0 * won, 0 * paid)

    solution = find_equilibrium(Custom(ONE, with_luck), [Group(2)], quick(15_000))
    assert rms(solution.strategies["0"](VALUES), VALUES / 2) < 0.07


class Half(Strategy):
    def bid(self, values):
        return values / 2


@pytest.mark.parametrize(("rivals", "factor"), [("truthful", 1), (Half(), 0.5)])
def test_she_best_responds_to_fixed_rivals(rivals, factor):
    # Against two uniform bids up to `factor`, the best is 2 v / 3, or just the highest of them.
    groups = [
        Group(1, strategy=quick(200_000, formulas=True), name="she"),
        Group(2, strategy=rivals),
    ]
    solution = find_equilibrium(FirstPrice(ONE), groups)
    assert [*solution.strategies] == ["she"]
    assert rms(solution.strategies["she"](VALUES), np.minimum(2 * VALUES / 3, factor)) < 0.03


def test_only_the_named_groups_of_a_census_play_it():
    # The rest are truthful and uniform. The few have the value 0.8, and mix from 0.4 up so that
    # (0.8 - b)(0.95 b + 0.05 G(b)) is constant.
    grid = np.linspace(0.4, 0.6, 2001)
    mean = 0.6 - 0.2 * np.minimum((0.152 / (0.8 - grid) - 0.95 * grid) / 0.05, 1).mean()
    census, strategy = census_with_a_few(0.05), quick(150_000, groups=["few"], formulas=True)
    model = BurnModel(FirstPrice(ONE), [Group(2, census)], strategy=strategy).play(300)
    bids = model.records.bids()
    hers = bids["value"] == 0.8
    assert bids["report"][hers].mean() == pytest.approx(mean, abs=0.06)
    assert bids["report"][~hers].equals(bids["value"][~hers])


def test_costs_and_limits():
    # In hours her value is uniform up to 1. With a limit of 0.3, those above 3 / 7 pool at it, and
    # the others bid half their values.
    group = Group(2, IID(Uniform(0, 2)), cost=Cost(2), limit=0.3)
    bids = find_equilibrium(FirstPrice(ONE), [group], quick(formulas=True)).strategies["0"]
    low, high = np.linspace(0.15, 0.38, 50), np.linspace(0.5, 1, 50)
    assert rms(bids(low), low / 2) < 0.02
    assert bids(high).max() == np.median(bids(high)) == 0.3
    assert bids(high, limits=0.1).max() <= 0.1


def test_correlated_values_and_public_quotas_get_bands_and_roles():
    def game(market, *groups):
        return quick().problem(FirstPrice(market), Population(market, groups)).game

    rng = np.random.default_rng(0)
    assert len(Bands.of_role(game(ONE, Group(2, Correlated())), 0, 8, rng).centres) == 8
    roles = game(WeightedMatroid(2, quota=[1, 2, 1]), Group(1), Group(2)).roles
    assert [role.members.tolist() for role in roles] == [[0, 2], [1]]


def test_the_game_is_that_of_the_bidders_who_are_present():
    def roles(model):
        return [role.members.tolist() for role in problem_of(model).game.roles]

    model = BurnModel(FirstPrice(ONE), [Group(2, strategy=quick())])
    Bidder(model)
    assert roles(model) == [[0, 1, 2]]
    model.bidders[0].remove()
    assert roles(model) == [[0, 1]]

    model = BurnModel(FirstPrice(WeightedMatroid(2, quota=[1, 2, 2])), [Group(3, strategy=quick())])
    model.bidders[0].remove()
    assert roles(model) == [[0, 1]]
    Bidder(model, index=0)
    next(bidder for bidder in model.bidders if bidder.index == 2).remove()
    assert roles(model) == [[0], [1]]


def test_a_prior_that_draws_its_own_way_does_not_get_the_formula_of_its_base():
    class Squared(IID):
        def sample(self, bidders, rng, common):
            return super().sample(bidders, rng, common) ** 2

    populations = (Population(ONE, [Group(2, prior)]) for prior in (IID(), Squared()))
    problems = (Equilibrium().problem(FirstPrice(ONE), each) for each in populations)
    assert [problem.by_formula for problem in problems] == [True, False]


def test_two_starts_show_two_equilibria():
    def stag_hunt(bids):
        hunts = bids[:, 0] >= 0.5
        return np.full((2, 1), hunts.all() * 1.0), 0.4 * hunts

    groups, strategy = [Group(2, IID(Uniform(0.9, 1)))], Equilibrium(budget=10_000)
    solution = find_equilibrium(Custom(UnitDemand(1, 2), stag_hunt), groups, strategy)
    surpluses = [each.outcomes[0].mean() for each in (solution.chosen, solution.dissenter)]
    assert surpluses == pytest.approx([1.1, 0], abs=0.02)
    assert not find_equilibrium(Favourites(ONE), groups, strategy).dissenter


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Equilibrium(budget=5), "budget must be a whole number from 10,000"),
        (lambda: Equilibrium(starts=[]), "starts should list"),
        (lambda: Equilibrium(starts=[-1]), "each start"),
        (lambda: Equilibrium(groups="a"), "list of names"),
        (lambda: Equilibrium(others=0.5), "name some groups"),
        (lambda: BurnModel("first-price", 2, items=1, strategy=quick(groups=["x"])), "group 'x'"),
        (
            lambda: BurnModel(VCG(ONE), [Group(1, strategy=quick(k * 10**4)) for k in (1, 2)]),
            "all of them alike",
        ),
        (
            lambda: find_equilibrium(FirstPrice(ONE), [Group(1, limit=k) for k in range(40)]),
            "at most 32 kinds",
        ),
        (
            lambda: find_equilibrium(
                FirstPrice(WeightedMatroid(1)), [Group(1, Resampled([[1]], quotas=np.ones(1, int)))]
            ),
            "quota column",
        ),
        (lambda: find_equilibrium(VCG(MultiUnit(2)), [Group(2)]).strategies["0"]([1]), "rows of 2"),
        (
            lambda: find_equilibrium(VCG(ONE), [Group(2)]).strategies["0"](VALUES, limits=[1, 2]),
            "1 number or 200, not 2",
        ),
        (lambda: find_equilibrium(VCG(ONE), [Group(2)], "equilibrium"), "must be an Equilibrium"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()
