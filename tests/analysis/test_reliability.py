"""Intervals that cannot be trusted, the interval of the gain, and results that are not ranked."""

import base64
import re
import runpy
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from burnlab.agents import (
    IID,
    Correlated,
    Cost,
    Discrete,
    Exponential,
    Group,
    Pareto,
    Prior,
    Resampled,
    Strategy,
    Uniform,
)
from burnlab.analysis import summarise
from burnlab.analysis.estimates import gain_estimate
from burnlab.analysis.reliability import Doubt, KnownTails, Law, judge
from burnlab.analysis.report.market.page import main_row, present
from burnlab.analysis.tails import _among_rows, known_tails
from burnlab.analysis.trust import UNTESTED
from burnlab.mechanisms import VCG, FirstPrice, Lottery, PostedPrice, SubsetVCG, UnitDemand
from burnlab.mechanisms.baselines.identical_units import Rationed
from burnlab.scenarios import load_scenario, run_scenario
from burnlab.sim import BurnModel

ONE = UnitDemand(1)
RARE = Discrete([1, 1000], [0.998, 0.002])
#: Uniform values, but for one in 2,000.
OUTLIER = np.append(np.linspace(0, 1, 1999), 1000)[:, None]


def summary(mechanism, *groups, rounds=100, **options):
    return summarise(BurnModel(mechanism, groups, **options).play(rounds))


def study(*bidders, out=None, **keys):
    settings = {"rounds": 40, "market": {"items": 1}, "bidders": list(bidders), **keys}
    return run_scenario(load_scenario(settings), out)


class Jackpot(Prior):
    """In one round of 500, everyone's value is large."""

    def sample(self, bidders, rng, common):
        return rng.random((bidders, 1)) * (1000 if common[0] < 0.002 else 1)


class Idle(Strategy):
    """It counts as adapting, and never does."""

    def observe(self, feedback):
        pass


class Unclaimed(FirstPrice):
    """A user's mechanism is taken to be truthful until a lie is found."""

    truthful = True


def test_a_rare_value_names_no_winner():
    values = {"kind": "discrete", "points": RARE.points, "probabilities": RARE.probabilities}
    found = study({"count": 4, "prior": {"values": values}}, mechanisms=["vcg", "lottery"])
    assert "not clearly highest" in found.finding
    for result in found.results:
        assert result.share_low == result.share_high
        assert result.interval_reliable is False
        # A high value comes in 0.8% of rounds, and should be expected a few dozen times.
        assert 20 < 0.008 * result.rounds_needed < 50
        assert f"About {result.rounds_needed:,} rounds would do" in result.notes[0]
        assert main_row(result)[2].endswith("?")


@pytest.mark.parametrize(
    ("mechanism", "group"),
    [
        (VCG(ONE), Group(2, Resampled(OUTLIER))),
        (VCG(ONE), Group(2, Resampled(OUTLIER, replace=True))),
        (VCG(ONE), Group(1998, Resampled(OUTLIER))),  # it is seldom absent
        (VCG(ONE), Group(2, Jackpot())),
        (VCG(ONE), Group(2, IID(Pareto(2.5)))),
        (VCG(ONE), Group(2, cost=Cost(Discrete([0.001, 1], [0.001, 0.999])))),
        (VCG(ONE), Group(50, Correlated(stats.lognorm(1.5)))),
        (Lottery(ONE), Group(2, Resampled(1000 - OUTLIER))),  # a rare low value
    ],
)
def test_what_the_sample_missed_is_warned_about(mechanism, group):
    result = summary(mechanism, group)
    assert any("rare values" in note for note in result.notes)
    assert (result.interval_reliable, result.rounds_needed > 100) == (False, True)


@pytest.mark.parametrize("mechanism", [VCG(ONE), Lottery(ONE)])
def test_a_rare_tie_needs_more_rounds_than_a_rare_value(mechanism):
    # 3% of rounds have a high value, and 0.03% have two, which moves the share the most.
    result = summary(mechanism, Group(3, IID(Discrete([1, 1e6], [0.99, 0.01]))))
    assert result.rounds_needed * 0.0003 > 15


@pytest.mark.parametrize(
    ("mechanism", "group", "rounds"),
    [
        (VCG(ONE), Group(2), 30),
        (VCG(ONE), Group(1, IID("exponential")), 100),
        (VCG(ONE), Group(500, IID("exponential")), 100),
        (VCG(UnitDemand(3)), Group(5, IID(stats.gamma(2))), 100),
        (VCG(ONE), Group(3, Resampled(OUTLIER[:-1])), 100),
        (Lottery(ONE), Group(20, IID(Discrete([1, 2, 3, 4, 5]))), 100),
        # These figures really are constant.
        (VCG(ONE), Group(2, Resampled([[4], [1]])), 2),
        (VCG(ONE), Group(2, IID(Discrete([3]))), 2),
        (FirstPrice(ONE), Group(2), 50),
        (SubsetVCG(ONE), Group(2), 50),
    ],
)
def test_no_false_alarm(mechanism, group, rounds):
    result = summary(mechanism, group, rounds=rounds)
    assert (result.interval_reliable, result.rounds_needed) == (True, None)
    assert not any("unreliable" in note for note in result.notes)


def test_a_rare_event_of_the_mechanisms_making():
    never, seldom = (summary(PostedPrice(ONE, price), Group(1)) for price in (0.9999, 0.97))
    assert (never.surplus_high, never.interval_reliable) == (0, False)
    assert "skew" in seldom.notes[0]


def test_no_number_of_rounds_will_do_for_infinite_variance():
    result = summary(VCG(ONE), Group(2, IID(Pareto(2))), rounds=3)
    assert (result.interval_reliable, result.rounds_needed) == (False, None)
    assert "No number of rounds" in result.notes[0]


def test_kept_values_need_replications():
    (result,) = study({"count": 2}, mechanisms=["vcg"], redraw=False, replications=3).results
    assert (result.interval_reliable, result.rounds_needed) == (False, None)
    assert f"about {result.replications_needed} replications" in result.notes[0]


def test_a_judgement_on_plain_inputs():
    # For a rare event the ratio is (1 - p)^1.5 / sqrt(n p), so 0.24 needs 1,685 draws.
    known = KnownTails([Law(np.array([1, 1000]), np.array([0.99, 0.01]))])
    assert judge([1] * 100, known) == (Doubt.TAIL, 3400)
    assert judge([1] * 1667 + [1000] * 17, known).doubt is Doubt.TAIL
    assert judge([1] * 1668 + [1000] * 17, known).doubt is None
    assert judge([1] * 1685, known) == (Doubt.NO_WIDTH, None)


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_ranks_among_a_tables_rows(rank):
    rows = np.array([1.0, 2, 4, 8, 16, 32, 64])
    every = [drawn[-rank] for drawn in combinations(rows, 3)]
    law = _among_rows(rows, 3, rank)
    assert (law.mean, law.deviation) == pytest.approx((np.mean(every), np.std(every)))


@pytest.mark.parametrize(("values", "reliable"), [(Exponential(), True), (RARE, False)])
def test_the_benchmark_measures_what_a_run_reports(values, reliable):
    bench = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/interval_coverage.py"))
    model = BurnModel(VCG(ONE), [Group(4, IID(values))]).play(100)
    result, profiles = summarise(model), model.records.values()
    sample = VCG(ONE).expect(profiles).surplus, profiles.max(axis=(1, 2))
    for shift, covered in ((0, True), (1e-6, False)):
        ends = result.surplus_high + shift, result.share_low - shift
        trial = bench["trial"](*sample, known_tails(model.population), ends)
        assert (trial["surplus"], trial["share"]) == (covered, covered)
    assert trial["reliable"] == result.interval_reliable == reliable
    assert bench["truth"](VCG, RARE, 4, 1)[1] == pytest.approx(0.886, abs=5e-4)


@pytest.mark.parametrize("chance", [0.005, 0.05, 1])
def test_the_gains_interval_covers_rare_lies(chance):
    rng = np.random.default_rng(0)
    samples = rng.exponential(size=(400, 100)) * (rng.random((400, 100)) < chance)
    _, low, high = np.array([gain_estimate(sample, 2) for sample in samples]).T
    assert np.mean((low <= chance) & (chance <= high)) >= 0.94
    assert low.min() >= 0
    assert np.median(high) < 2 * chance + 0.1


def test_the_gains_interval_takes_rounds_as_observations():
    # Of two uniform bidders the higher gains the gap, 1/3 on average, and the other nothing.
    model = BurnModel(FirstPrice(ONE), [Group(2, strategy="best-response")]).play(40)
    result, gaps = summarise(model), np.ptp(model.records.values(), axis=1).ravel()
    student = stats.ttest_1samp(gaps / 2, 0).confidence_interval()
    assert result.mean_gain_low == pytest.approx(student.low, rel=1e-3)
    assert result.mean_gain_low < 1 / 6 < result.mean_gain_high < 1.2 * student.high
    assert re.fullmatch(r"mean \S+ \(\S+ to \S+\), max \S+", main_row(result)[4])


def test_no_lie_found_leaves_room_for_one():
    result = summary(VCG(ONE), Group(2, strategy="best-response"), rounds=10)
    assert (result.mean_gain, result.mean_gain_low) == (0, 0)
    assert result.mean_gain_high == pytest.approx(-np.log(0.025) / 10 * result.optimal_welfare)


@pytest.mark.parametrize(
    ("mechanism", "strategies", "ranked"),
    [
        (FirstPrice(ONE), ["truthful"] * 2, False),
        (FirstPrice(ONE), ["no-regret", "truthful"], False),
        (FirstPrice(ONE), ["equilibrium"] * 2, True),
        (FirstPrice(ONE), ["no-regret"] * 2, True),
        (FirstPrice(ONE), [Idle()] * 2, False),
        (FirstPrice(ONE), ["no-regret", Idle()], False),
        (VCG(ONE), [Idle()] * 2, True),
        (Unclaimed(ONE), ["truthful"] * 2, True),
        (Unclaimed(ONE), ["best-response"] * 2, False),
        (Unclaimed(ONE), ["best-response", "best-response", "risk-averse"], False),
        (Lottery(ONE), ["sybil", "best-response"], True),
        (VCG(ONE), ["coalition"] * 2, True),
    ],
)
def test_who_is_ranked(mechanism, strategies, ranked):
    result = summary(mechanism, *(Group(1, strategy=each) for each in strategies), rounds=3)
    assert result.ranked is ranked
    assert bool(result.lies) == bool(result.searches)


def test_the_finding_ranks_no_such_result():
    # Bidders who bid nearly nothing keep nearly everything under first-price.
    shy = {"count": 2, "strategy": {"kind": "shade", "factor": 0.01}}
    found = study(shy, mechanisms=["first-price", "lottery"])
    assert found.finding.startswith("Surplus under lottery is")
    assert "first-price is not ranked" in found.finding
    assert [main_row(result)[0] for result in found.results] == ["first-price *", "lottery"]
    alone = study(shy, mechanisms=["first-price", "all-pay"])
    assert alone.finding.startswith("No mechanism can be ranked")


def test_nothing_is_said_of_a_review_that_a_users_strategy_cannot_have():
    groups = {"count": 1, "strategy": Idle()}, {"count": 1}
    found = study(*groups, mechanisms=["first-price", "vcg"], rounds=4)
    assert "first-price is not ranked, as not every bidder is a built-in learner" in found.finding
    assert "settled" not in found.finding
    shown = present(found.results, found.finding)
    assert not any("Learning" in sheet.title for sheet in shown.sections[0].sheets)
    assert [note for note in shown.notes if "settled" in note] == [UNTESTED]


class Tolled(Lottery):
    """A subclass may charge on bids that no round met."""


@pytest.mark.parametrize(
    ("mechanism", "values", "reliable"),
    [
        (Lottery(ONE), Discrete([1]), True),
        (Rationed(ONE), Discrete([1]), True),
        (Tolled(ONE), Discrete([1]), False),
        (Lottery(ONE), Discrete([1, 1000], [1 - 1e-5, 1e-5]), False),
    ],
)
def test_a_lottery_among_equal_values_is_known_to_be_constant_in_money(mechanism, values, reliable):
    result = summary(mechanism, Group(3, IID(values), cost=Cost(Uniform(1, 2))), rounds=60)
    assert result.money_surplus_high == pytest.approx(1)
    assert result.interval_reliable is reliable


def test_a_sweeps_report_marks_it_in_every_table_and_plot(tmp_path):
    keys = {"mechanisms": ["vcg", "lottery", "first-price"], "sweep": {"rounds": [3, 40]}}
    found = study({"count": 2}, out=tmp_path, **keys)
    assert "highest under lottery at 1 and without reliable intervals at 1" in found.finding
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    plots = [base64.b64decode(svg).decode() for svg in re.findall(r'base64,([^"]+)', page)]
    assert page.count(">first-price *</td>") == 2
    assert ["first-price *" in plot for plot in plots] == [True] * 7
    assert ["% ?" in plot for plot in plots] == [False, True, *[False] * 5]
