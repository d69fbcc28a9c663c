"""The model works with Mesa's own tools, and can be copied."""

import copy
import pickle

import mesa
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from reference import ANYWHERE
from scipy import stats

from burnlab.agents import IID, BestResponse, Bidder, Group, Resampled, Shade
from burnlab.mechanisms import MECHANISMS, FirstPrice, UnitDemand
from burnlab.sim import BurnModel

GROUPS = [
    Group(2, IID(stats.gamma(2)), BestResponse(budget=60), "searchers"),
    Group(3, Resampled([[1, 2], [2, 1], [3, 0], [1, 1]]), name="honest"),
]


@pytest.fixture
def model():
    return BurnModel(FirstPrice(UnitDemand(2)), GROUPS)


def test_bidders_are_mesa_agents(model):
    assert isinstance(model, mesa.Model)
    assert list(model.agents) == list(model.agents_by_type[Bidder]) == model.bidders
    assert model.agents.get("index") == [0, 1, 2, 3, 4]
    assert len(set(model.agents.get("unique_id"))) == 5


def test_a_data_collector_sees_what_the_records_hold(model):
    names = {
        "gain": "gain",
        "payment": "drawn_payment",
        "utility": "drawn_utility",
        "expected_utility": "expected_utility",
    }
    collector = mesa.DataCollector(
        model_reporters={"surplus": lambda model: model.round.expected.surplus},
        agent_reporters={name: name for name in [*names, "values", "report"]},
    )
    for _ in range(3):
        model.step()
        collector.collect(model)
    agents, records = collector.get_agent_vars_dataframe(), model.records
    assert_allclose(collector.get_model_vars_dataframe()["surplus"], records.rounds()["surplus"])
    assert_allclose(agents[list(names)], records.bidders()[list(names.values())])
    assert_array_equal(np.concatenate(agents["values"].tolist()), records.bids()["value"])
    assert_array_equal(np.concatenate(agents["report"].tolist()), records.bids()["report"])


def test_an_agent_set_groups_and_sums(model):
    model.play(1)
    assert model.agents.groupby("group").count() == {"searchers": 2, "honest": 3}
    burned = model.records.rounds()["drawn_burned"][0]
    assert model.agents.agg("payment", sum) == pytest.approx(burned)


def test_an_agent_set_changes_strategies_between_rounds(model):
    model.play(1).agents.select(lambda bidder: bidder.group == "searchers").set(
        "strategy", Shade(0.5)
    )
    model.step()
    for bidder, factor in zip(model.bidders, [0.5, 0.5, 1, 1, 1], strict=True):
        assert_array_equal(bidder.report, factor * bidder.values)
    assert model.records.rounds()["searchers"].tolist() == [2, 0]


def test_shuffling_mesas_agents_changes_no_result(model):
    model.agents.shuffle(inplace=True)
    plain = BurnModel(FirstPrice(UnitDemand(2)), GROUPS)
    assert_frame_equal(model.play(2).records.bids(), plain.play(2).records.bids())


def test_run_model_steps_until_a_subclass_stops():
    class Brief(BurnModel):
        def step(self):
            super().step()
            self.running = self.rounds_played < 3

    model = Brief(FirstPrice(UnitDemand(2)), GROUPS)
    model.run_model()
    assert model.records.rounds()["round"].tolist() == [0, 1, 2]


@pytest.mark.parametrize("name", ANYWHERE)
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_carries_on_alone_with_the_same_results(name, clone):
    model = BurnModel(MECHANISMS[name](UnitDemand(2)), GROUPS).play(2)
    twin = clone(model).play(2)
    assert (model.rounds_played, twin.rounds_played) == (2, 4)
    assert_frame_equal(twin.records.bidders(), model.play(2).records.bidders(), check_exact=True)


@pytest.mark.parametrize("kind", [np.int64, np.int32, np.uint8, np.uint64])
def test_numpy_integers_serve_as_seeds_and_counts(kind):
    models = [
        BurnModel(FirstPrice(UnitDemand(whole(2))), [Group(whole(3))], seed=whole(7)).play(whole(2))
        for whole in (kind, int)
    ]
    assert_frame_equal(*(model.records.bids() for model in models))
    assert models[0].rng.random() == models[1].rng.random()


@pytest.mark.parametrize("interruption", [KeyboardInterrupt, ValueError])
def test_play_goes_on_after_an_interrupted_step(interruption, monkeypatch):
    def interrupt(*_):
        raise interruption

    model = BurnModel(FirstPrice(UnitDemand(2)), GROUPS).play(1)
    with monkeypatch.context() as patch:
        patch.setattr(FirstPrice, "average", interrupt)
        with pytest.raises(interruption):
            model.play(1)
    whole = BurnModel(FirstPrice(UnitDemand(2)), GROUPS).play(3)
    assert_frame_equal(model.play(2).records.bidders(), whole.records.bidders())
