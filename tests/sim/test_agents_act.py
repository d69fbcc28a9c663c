"""Bidders bid and observe, own their strategies, and come and go."""

import json
import threading
from dataclasses import dataclass, replace
from typing import ClassVar

import mesa
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from burnlab.agents import IID, Bidder, Cost, Discrete, Group, Prior, Shade, Strategy
from burnlab.agents.population import Population
from burnlab.agents.streams import Streams
from burnlab.analysis import summarise
from burnlab.mechanisms import (
    VCG,
    AllPay,
    Copies,
    FirstPrice,
    InconsistencyError,
    InputError,
    Lottery,
    SubsetVCG,
    UnitDemand,
)
from burnlab.mechanisms.errors import SharedStateWarning
from burnlab.scenarios import load_results, load_scenario, run_scenario
from burnlab.scenarios.presets.flood.rules import OwnController
from burnlab.sim import BurnModel
from burnlab.sim.blocks import play_block
from burnlab.sim.experiment import Run
from burnlab.sim.records import bidders_table, bids_table, rounds_table
from burnlab.sim.rules import MechanismRule

ONE_ITEM = UnitDemand(1)
OWN_CODE = """
import numpy as np
from burnlab.agents import Prior, Strategy

class Patient(Strategy):
    factor = 0.5

    def bid(self, values):
        return self.factor * values

    def observe(self, feedback):
        if not feedback.allocation.any():
            self.factor = min(1, self.factor + 0.05)

class Counting(Strategy):
    bids = 0

    def bid(self, values):
        self.bids += 1
        return values / self.bids

class Steps(Prior):
    def __init__(self, step: float = 1.0):
        self.step = step

    def sample(self, bidders, rng, common):
        return self.step * np.arange(1.0, bidders + 1)[:, None] + 0 * common
"""


class Listener(Strategy):
    def __init__(self):
        self.heard = []

    def observe(self, feedback):
        self.heard.append(feedback)


def test_what_cannot_be_copied_does_not_make_bidders_share_the_rest():
    given = Listener()
    given.lock, given.same = threading.Lock(), given.heard
    model = BurnModel(VCG(ONE_ITEM), [Group(3, strategy=given)]).play(2)
    assert [len(bidder.strategy.same) for bidder in model.bidders] == [2, 2, 2]
    assert not given.heard
    assert all(bidder.strategy.lock is given.lock for bidder in model.bidders)


@pytest.mark.parametrize("memory", [[0], {0: 0}, np.zeros(1), [np.zeros(1)]])
def test_memory_in_the_body_of_a_class_draws_one_warning(memory):
    class Base(Strategy):
        wins, steps = memory, [0.5, np.nan]
        meant: ClassVar[list] = []

    class Late(Base):
        def observe(self, feedback):
            self.meant.append(1)
            self.wins[0] += feedback.round == 2

    with pytest.warns(SharedStateWarning, match=r"Base.wins changed.* self.wins in") as heard:
        BurnModel(VCG(ONE_ITEM), [Group(2, strategy=Late)]).play(8)
    assert len(heard) == 1


def test_memory_in_the_body_of_a_controller_draws_a_warning():
    class Counter:
        seen = []  # noqa: RUF012

        def __call__(self, period):
            self.seen.append(period)
            return 1

    with pytest.warns(SharedStateWarning, match="Counter.seen changed"):
        OwnController.fresh("counter", Counter, {})(None)


def test_each_bidder_hears_her_own_outcome():
    given = Listener()
    model = BurnModel(VCG(ONE_ITEM), [Group(3, strategy=given)]).play(2)
    assert given.heard == []
    assert not model.independent
    for bidder in model.bidders:
        assert [(f.round, f.bidder) for f in bidder.strategy.heard] == [
            (k, bidder.index) for k in (0, 1)
        ]
        heard, values = bidder.strategy.heard[-1], np.sort(model.round.values[:, 0])
        won = heard.values[0] == values[-1]
        assert heard.allocation.tolist() == [won]
        assert (heard.payment, heard.utility) == (won * values[-2], won * (values[-1] - values[-2]))
        assert_array_equal(heard.reports, model.round.values)
        assert (heard.allocations.sum(), heard.payments.sum()) == (1, values[-2])
        with pytest.raises(ValueError, match="read-only"):
            heard.reports[0] = 0
    assert len({bidder.strategy.heard[-1].rng.random() for bidder in model.bidders}) == 3


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(OWN_CODE)

    def load(mechanisms, rounds=30, **group):
        bidders = [{"count": 3} | group]
        keys = {"rounds": rounds, "market": {"items": 1}, "bidders": bidders}
        return load_scenario(keys | {"mechanisms": mechanisms})

    return load


@pytest.mark.parametrize("strategy", ["mine.py:Patient", "mine.py:Counting"])
def test_no_state_leaks_from_one_mechanism_to_the_next(scenario, strategy):
    alone, second = (
        run_scenario(scenario(names, strategy=strategy)).results[-1]
        for names in (["first-price"], ["vcg", "first-price"])
    )
    assert alone == second
    assert alone.replications == (4 if "Patient" in strategy else 1)


def test_own_code_goes_to_workers_and_stays_in_the_folder(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr("burnlab.scenarios.storage.results.write_report", lambda *_: None)
    strategy = {"kind": "mine.py:Patient", "factor": 0.9}
    prior = {"kind": "mine.py:Steps", "step": 10}
    study = run_scenario(
        scenario(["first-price"], 3, strategy=strategy, prior=prior), "a", workers=2
    )
    # Values are 10, 20 and 30. The losers raise their factors, and the winner never does.
    reports = load_results("a").tables["bids"].query("replication == 0")["report"]
    assert_allclose(reports, [9, 18, 27, 9.5, 19, 27, 10, 20, 27])
    (tmp_path / "mine.py").unlink()
    again = run_scenario(load_scenario("a/scenario.toml"))
    assert json.dumps(again.to_dict()["results"]) == json.dumps(study.to_dict()["results"])


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"strategy": "mine.py:Steps"}, "must be a subclass of burnlab.agents.Strategy"),
        ({"prior": "mine.py:Patient"}, "must be a subclass of burnlab.agents.Prior"),
        ({"strategy": {"kind": "mine.py:Patient", "facter": 1}}, "Did you mean 'factor'"),
        ({"prior": {"kind": "mine.py:Steps", "step": "x"}}, "step should be a number"),
    ],
)
def test_bad_code_or_parameters_are_named(scenario, group, message):
    with pytest.raises(InputError, match=message):
        scenario(["vcg"], **group)


@dataclass(frozen=True)
class Stubborn(Shade):
    def bid(self, values):
        return 0 * values + 7


def test_a_subclass_of_bidder_has_her_step_called():
    class Bold(Bidder):
        def step(self):
            self.report = self.values + 1

    model = BurnModel(VCG(ONE_ITEM), [Group(2)], agent=Bold)
    assert play_block(model, range(2)) is None
    assert_array_equal(model.play(1).round.reports, model.round.values + 1)


def test_an_absentee_counts_in_neither_n_nor_optimal_welfare():
    whole, model = (BurnModel(Copies(ONE_ITEM), [Group(4)]) for _ in range(2))
    values = whole.play(2).records.values()[1, :, 0]
    keenest = model.play(1).bidders[values.argmax()]
    keenest.remove()
    model.play(1)
    others = np.delete(values, keenest.index)
    assert model.round.optimal_welfare == others.max()
    # r follows the number of bidders: 4 for four of them, and also for three; so take one more.
    model.bidders[0].remove()
    left = model.play(1).round.values[model.round.present]
    assert model.round.expected.surplus == pytest.approx(Copies(ONE_ITEM, r=2).expect(left).surplus)
    assert model.records.bidders().groupby("round").size().tolist() == [4, 3, 2]
    assert summarise(model).floor is None


def test_a_newcomer_bids_and_changes_nobody_elses_values():
    groups = [Group(2, cost=Cost("lognormal"), name="old")]
    whole, model = (BurnModel(VCG(ONE_ITEM), groups).play(1) for _ in range(2))
    late = Bidder(model, group=Group(1, IID(Discrete([1e6])), name="late"), strategy="shade")
    assert (late.index, late.group, late.utility) == (2, "late", 0)
    assert_array_equal(model.play(1).round.values[:2], whole.play(1).round.values)
    assert (late.report.tolist(), model.round.optimal_welfare) == ([8e5], 1e6)
    assert model.records.bidders()["group"].tolist() == ["old"] * 4 + ["late"]
    assert [group.received for group in summarise(model).groups] == [0.25, 1]


def test_a_bidder_can_leave_on_what_she_hears_and_come_back():
    class Quitter(Bidder):
        def observe(self, feedback):
            self.remove()

    model = BurnModel(VCG(ONE_ITEM), [Group(2)], agent=Quitter).play(2)
    Bidder(model, 1)
    with pytest.raises(InputError, match="here already"):
        Bidder(model, 1)
    rounds = model.play(1).records.rounds()
    assert rounds["present"].tolist() == [2, 0, 1]
    assert rounds["surplus"].tolist()[1:] == [0, model.round.values[1, 0]]


def test_an_equilibrium_is_that_of_those_present():
    model = BurnModel(FirstPrice(ONE_ITEM), [Group(4, strategy="equilibrium")]).play(1)
    assert_allclose(model.round.reports, 3 / 4 * model.round.values, atol=1e-3)
    model.bidders[0].remove()
    assert_allclose(model.play(1).round.reports, 2 / 3 * model.round.values, atol=1e-3)


def test_a_searcher_keeps_to_her_limit():
    groups = [Group(1, IID(Discrete([10])), "best-response", limit=4), Group(1, IID(Discrete([3])))]
    searcher = BurnModel(FirstPrice(ONE_ITEM), groups).play(1).bidders[0]
    assert (searcher.report[0], searcher.gain) == pytest.approx((3, 1), abs=1e-3)


def test_a_model_can_be_read_before_its_first_step():
    model = BurnModel("copies", bidders=3, items=2, r=1)
    assert model.running
    assert model.mechanism.top_level(3) == 1
    assert model.agents.get("utility") == [0, 0, 0]
    assert model.records.rounds().empty
    assert model.records.bids().empty
    model.datacollector.collect(model)
    assert model.datacollector.get_model_vars_dataframe()["surplus"].tolist() == [0]


def test_batch_run_gives_what_the_models_do():
    plain = {"mechanism": ["vcg", "lottery"], "bidders": [2, 5], "rounds": 3}
    seeds = {"rng": [7]} if mesa.__version__ >= "3.4" else {}
    rows = mesa.batch_run(BurnModel, plain | {"seed": 7}, display_progress=False, **seeds)
    assert len(rows) == 4
    for row in rows:
        model = BurnModel(row["mechanism"], bidders=row["bidders"], seed=7, rounds=3)
        model.run_model()
        values = np.sort(model.records.values()[2, :, 0])
        kept = values.mean() if row["mechanism"] == "lottery" else values[-1] - values[-2]
        assert row["surplus"] == pytest.approx(kept)


@pytest.mark.parametrize(
    ("mechanism", "strategy", "limit"),
    [
        (Copies(UnitDemand(3)), "truthful", None),
        (FirstPrice(UnitDemand(3)), Shade(0.7), 0.5),
        (AllPay(UnitDemand(1, 2)), "equilibrium", None),
        (Lottery(UnitDemand(9), samples=8), "truthful", None),
        (SubsetVCG(UnitDemand(2), samples=8), "truthful", None),
    ],
)
def test_a_block_equals_the_same_rounds_stepped(mechanism, strategy, limit):
    prior, cost = IID(Discrete([0, 1, 1, 3])), Cost(Discrete([1, 2]))  # with ties, for the shuffle
    strategies = strategy, strategy if strategy == "equilibrium" else "truthful"
    groups = [Group(12, prior, each, cost=cost, limit=limit) for each in strategies]
    model = BurnModel(mechanism, groups, seed=3, replication=1)
    block = play_block(model, range(2, 8), draws=True)
    again = play_block(model, range(2, 8), draws=True)  # as a second rule meets the same people
    stepped = model.play(8).records.accounts().select(slice(2, 8))
    for table in (rounds_table, bidders_table, bids_table):
        assert_frame_equal(table(block), table(stepped))
        assert_frame_equal(table(again), table(stepped))


def test_a_stack_that_disagrees_with_single_profiles_stops_the_run():
    class Sloppy(VCG):
        fast_paths = ("average", "average_stack")

        def average_stack(self, bids, values, seed):
            return super().average_stack(bids / 2, values, seed)

    rule = MechanismRule("sloppy", Sloppy(ONE_ITEM))
    model = rule.start(Run(Population(ONE_ITEM, [Group(3)]), Streams(0), 200))
    with pytest.raises(InconsistencyError, match="in a stack"):
        rule.play(model, range(100, 200))


@pytest.mark.parametrize("figure", ["values", "payments", "allocation"])
def test_errors_that_cancel_between_bidders_stop_the_run(figure):
    class Swapped(VCG):
        fast_paths = ("average", "average_stack")

        def average_stack(self, bids, values, seed):
            right = super().average_stack(bids, values, seed)
            return replace(right, **{figure: np.roll(getattr(right, figure), 1, axis=1)})

    rule = MechanismRule("swapped", Swapped(ONE_ITEM))
    model = rule.start(Run(Population(ONE_ITEM, [Group(3)]), Streams(0), 200))
    with pytest.raises(InconsistencyError, match=rf"bidder \d the {figure.rstrip('s')} .* a stack"):
        rule.play(model, range(100, 200))


@pytest.mark.parametrize("kind", [FirstPrice, Copies])
def test_a_step_gives_the_same_when_it_takes_nothing_for_granted(kind):
    groups = [Group(2, strategy=name) for name in ("truthful", "fictitious-play", "no-regret")]
    quick, plain = (BurnModel(kind(UnitDemand(2)), groups) for _ in range(2))
    plain.plain = True
    for model in (quick, plain):
        model.play(10).bidders[0].strategy = "shade"
        model.play(5).bidders[1].remove()
        model.play(5)
    assert_array_equal(quick.round.reports[0], 0.8 * quick.round.values[0])
    for table in (rounds_table, bidders_table, bids_table):
        assert_frame_equal(*(table(m.records.accounts()) for m in (quick, plain)), check_exact=True)


def test_writing_to_a_table_leaves_the_records_alone():
    records = BurnModel(VCG(ONE_ITEM), [Group(2), Group(1)]).play(3).records
    readers = records.rounds, records.groups, records.bidders, records.bids, records.terms
    before = [read().copy() for read in readers]
    records.values()[:] = -1
    for table in (read() for read in readers):
        table.loc[:, table.select_dtypes("float").columns] = -1.0
    for read, table in zip(readers, before, strict=True):
        assert_frame_equal(read(), table)


def test_a_subclass_with_its_own_bid_is_stepped():
    model = BurnModel(VCG(ONE_ITEM), [Group(2, strategy=Stubborn())])
    assert play_block(model, range(2)) is None
    assert model.play(1).round.reports.tolist() == [[7], [7]]


class Rising(Prior):
    level = 1.0

    def sample(self, bidders, rng, common):
        self.level += 1
        return np.full((bidders, 1), self.level)


def test_a_users_prior_is_asked_in_its_round_and_must_be_repeatable_in_a_run():
    model = BurnModel(VCG(ONE_ITEM), [Group(2, prior := Rising())]).play(4)
    prior.level = 100
    assert model.play(1).round.values.max() == 101
    rule = MechanismRule("vcg", VCG(ONE_ITEM))
    with pytest.raises(InputError, match="draw only from rng"):
        rule.play(rule.start(Run(model.population, Streams(0), 5)), range(5))


def test_a_draw_that_a_block_takes_for_granted_is_checked():
    class Free(VCG):
        fast_paths, deterministic = ("average", "average_stack", "resume"), True

        def run(self, bids, rng):
            return super().run(bids, rng)[0], np.zeros(len(bids))

    rule = MechanismRule("free", Free(ONE_ITEM), draws=True)
    model = rule.start(Run(Population(ONE_ITEM, [Group(3)]), Streams(0), 200))
    with pytest.raises(InconsistencyError, match="in a stack"):
        rule.play(model, range(100, 200))
