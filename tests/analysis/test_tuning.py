import numpy as np
import pytest
from scipy.optimize import differential_evolution

from burnlab.agents import IID, Group, Resampled
from burnlab.agents.distributions import Discrete, Exponential, Lognormal, Pareto, Uniform
from burnlab.analysis import audit
from burnlab.analysis.tuning import Crowd, tune_mechanism
from burnlab.analysis.tuning.candidates import clearing_prices, grid_parts
from burnlab.analysis.tuning.draws import Fold
from burnlab.analysis.tuning.page import present
from burnlab.analysis.tuning.surplus import Surpluses
from burnlab.analysis.tuning.weights import WeightProgram
from burnlab.mechanisms import (
    Bundles,
    Divisible,
    InputError,
    Mixture,
    MultiUnit,
    UnitDemand,
    WeightedMatroid,
)
from burnlab.mechanisms.mixtures.components import PLAIN_VCG, Band, Free, Level, Prices, has_levels
from burnlab.mechanisms.mixtures.guarantee import proved_floor

MARKETS = [
    UnitDemand(1),
    UnitDemand(2),
    MultiUnit(2),
    WeightedMatroid(2, quota=[1, 2, 2, 1]),
    Divisible(1, curve="sqrt"),
    Bundles(2),
]


def crowd(market, bidders, values="lognormal"):
    return Crowd("crowd", market, [Group(bidders, IID(values))])


@pytest.mark.parametrize(
    "values",
    [Uniform(), Exponential(), Lognormal(1.5), Pareto(), Discrete([1, 10], [0.9, 0.1])],
    ids=lambda values: values.name,
)
def test_it_matches_the_baselines_and_nears_the_bayesian_optimum(values):
    crowds = [crowd(UnitDemand(1, 4), 32, values)]
    trial = tune_mechanism(crowds, without=["bayesian-optimal"], draws=400).worst
    others = {name: baseline.score.surplus.value for name, baseline in trial.baselines.items()}
    assert trial.tuned.surplus.value >= 0.85 * others.pop("bayesian-optimal")
    assert trial.tuned.surplus.high >= max(others.values())


@pytest.mark.parametrize("market", MARKETS, ids=repr)
def test_searches_find_no_broken_promise_and_no_lie(market):
    tuning = tune_mechanism([crowd(market, 4)], guarantee=0.4, draws=24)

    def shares(exponents):
        stack = market.project(10 ** exponents.T.reshape(-1, 4, market.width))
        return tuning.mechanism.expect(stack).surplus / market.optimal_welfare(stack)

    options = {"vectorized": True, "updating": "deferred", "polish": False, "seed": 0}
    bounds = [(-6, 2)] * (4 * market.width)
    worst = differential_evolution(shares, bounds, maxiter=6, popsize=2, **options).fun
    assert worst + 1e-9 >= tuning.guarantee >= 0.4
    assert audit(tuning.mechanism, bidders=4, budget=300).verdict == "none-found"


@pytest.mark.parametrize("market", MARKETS[1:], ids=repr)
def test_measured_surpluses_match_the_mechanisms_own(market):
    surpluses = Surpluses(crowd(market, 4, "uniform").sample(Fold.FIT, 60, 0))
    levels = [Level(3)] * has_levels(market)
    for part in [Free(), PLAIN_VCG, Prices(0.4), Band(2, 2), Band(2, 3), Band(3, 9), *levels]:
        gaps = surpluses[part] - surpluses.of(Mixture(market, {part: 1}, 9))
        assert abs(gaps.mean()) <= 4 * surpluses.sample.error(gaps) + 1e-12


@pytest.mark.parametrize(
    "market", [UnitDemand(2), MultiUnit(2), Divisible(1), Bundles(2)], ids=repr
)
def test_the_program_spends_all_the_floor_that_the_proof_allows(market):
    parts = grid_parts([market], 12)
    shares = np.random.default_rng(0).random((1, len(parts))) + 2 * (np.arange(len(parts)) == 0)
    program = WeightProgram(parts, shares, [market], 12)
    for demand in (1e-9, 0.05, 0.2, 0.32):
        floor = proved_floor(program.best(demand), [market], 12)
        assert demand <= floor <= demand * 1.001 + 1e-6


def test_several_populations_get_the_best_worst_share():
    shares = np.array([[0.6, 0.2, 0.1], [0.1, 0.7, 0.1]])
    program = WeightProgram([PLAIN_VCG, Free(), Band(1, 4)], shares, [UnitDemand(1)], 4)
    assert program.best(0) == pytest.approx({PLAIN_VCG: 0.5, Free(): 0.5}, abs=1e-5)


def test_prices_clear_the_market_for_each_item():
    # Half the bidders want only item 0, at values up to 1, and half only item 1, at up to 10.
    values = np.linspace(0, 1, 1000)[:, None]
    rows = np.vstack([values * [1, 0], values * [0, 10]])
    sample = Crowd("", UnitDemand(2), [Group(8, Resampled(rows))]).sample(Fold.PILOT, 500, 0)
    _, first, *_ = clearing_prices(sample, each_good=True)
    assert first.price == pytest.approx((0.75, 7.5), rel=0.06)


def test_a_table_is_split_and_its_intervals_cover_the_truth():
    covered = []
    for seed in range(60):
        table = Resampled(np.random.default_rng(seed).random((40, 1)))
        people = Crowd("", UnitDemand(1), [Group(20, table)])
        fit, test = (people.sample(fold, 40, seed) for fold in (Fold.FIT, Fold.TEST))
        assert not np.isin(test.batches[0].values, fit.batches[0].values).any()
        estimate = test.estimate(Surpluses(test)[Free()])
        covered.append(estimate.low <= 0.5 <= estimate.high)
    assert np.mean(covered) >= 0.87


def test_the_unit_of_value_changes_nothing():
    small, large = (
        tune_mechanism([crowd(UnitDemand(2), 6, Pareto(minimum=unit))], guarantee=0.3, draws=30)
        for unit in (1e-9, 1e12)
    )
    assert list(small.weights.values()) == pytest.approx(list(large.weights.values()), abs=1e-4)
    assert small.worst.tuned.share == pytest.approx(large.worst.tuned.share, rel=1e-4)


def test_a_bayesian_optimum_that_is_the_lottery_keeps_the_lotterys_floor():
    tuning = tune_mechanism([crowd(UnitDemand(1), 4, "uniform")], draws=20)
    assert (tuning.weights, tuning.guarantee) == ({Free(): 1}, 0.25)


def test_the_largest_guarantee_is_met_and_no_more():
    crowds = [crowd(UnitDemand(1), 3)]
    assert tune_mechanism(crowds, guarantee=6 / 11, draws=10).weights == {Band(1, 3): 1}
    with pytest.raises(InputError, match=r"largest .* 0\.545454"):
        tune_mechanism(crowds, guarantee=0.5455)


def test_five_times_the_papers_surplus_with_its_guarantee_on_households(real_data):
    rows = np.loadtxt(real_data / "household.csv", delimiter=",", skiprows=1)
    crowds = [Crowd("household", UnitDemand(50), [Group(1438, Resampled(rows))])]
    floor = (1 - 1438 / 2**21) / 22
    tuning = tune_mechanism(crowds, guarantee=floor, without=["posted-price"], draws=10)
    assert tuning.guarantee >= floor == tuning.worst.baselines["copies"].floor
    assert tuning.worst.tuned.surplus.low >= 5 * tuning.worst.baselines["copies"].score.surplus.high


@pytest.mark.parametrize(
    ("values", "doubted"), [("uniform", False), (Discrete([1, 1000], [0.9999, 0.0001]), True)]
)
def test_a_rare_value_that_no_draw_met_casts_doubt_on_the_intervals(values, doubted):
    tuning = tune_mechanism([crowd(UnitDemand(1), 4, values)], draws=100)
    assert tuning.trials[0].optimal_welfare <= 1
    assert any("too few for the rare values" in note for note in present(tuning).notes) is doubted
    assert bool(tuning.trials[0].reliability.doubt) is doubted
