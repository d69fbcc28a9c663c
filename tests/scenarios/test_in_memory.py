"""DataFrames, functions and classes stand wherever the name of a file does."""

import pickle
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from burnlab.agents import Shade
from burnlab.analysis import audit
from burnlab.mechanisms import VCG, InputError
from burnlab.scenarios import (
    allocate,
    load_market,
    load_scenario,
    read_table,
    run_scenario,
    table_scenario,
    tune,
)
from burnlab.scenarios.config.in_memory import InMemory
from burnlab.scenarios.running.shipping import Shipped
from burnlab.scenarios.running.tasks import Player, plan
from burnlab.scenarios.storage.checkpoints import unpack
from burnlab.scenarios.storage.snapshots import fingerprint

BIDS = pd.DataFrame({"desk": [10, 8, 5], "lamp": [6, 7, 1]}, ["ann", "bo", "cy"])
CELL = """
import numpy as np
from burnlab.agents import Strategy
from helper import HALF

FEE, WORDS = np.array([{fee}]), {{"a", "b", "c"}}

def first(bids):
    won = np.arange(len(bids)) == bids[:, 0].argmax()
    return won[:, None], won * np.minimum(bids[:, 0], FEE[0] + 0 * len(WORDS))

class Timid(Strategy):
    factor = {factor}

    def bid(self, values):
        return self.factor * values * HALF()
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("helper.py").write_text("def HALF():\n    return 0.5\n")
    yield
    sys.modules.pop("helper", None)


def notebook(cell="<cell 1>", fee=9.0, factor=0.8, value=10):
    """A scenario from a fresh session, in which the winner bids 4 and so keeps 6."""
    names = {"__name__": "__main__"}
    exec(compile("\n" * len(cell) + CELL.format(fee=fee, factor=factor), cell, "exec"), names)
    people = {"count": 2, "prior": pd.DataFrame({"desk": [value, 3]}), "strategy": names["Timid"]}
    return {"rounds": 2, "bidders": [people], "mechanisms": [names["first"]]}


@pytest.mark.parametrize("bids", [BIDS, BIDS.reset_index(names="bidder"), BIDS.to_numpy()])
def test_bids_in_memory(bids):
    result = allocate(bids, "vcg")
    assert result.expected.payments.tolist() == [5, 1, 0]
    assert result.bidders == (("0", "1", "2") if isinstance(bids, np.ndarray) else (*BIDS.index,))


@pytest.mark.parametrize(
    "supply",
    [
        pd.Series({"lamp": 3, "desk": 1}),
        pd.DataFrame({"item": ["lamp", "desk"], "count": [3, 1]}),
        pd.Series([1, 3]),
        np.array([1, 3]),
    ],
)
def test_a_supply_goes_by_its_items_names(supply):
    assert load_market({"supply": supply}, BIDS).market.supply.tolist() == [1, 3]
    scenario = table_scenario(BIDS, market={"supply": supply})
    assert scenario.markets[0].population.market.supply.tolist() == [1, 3]


def test_an_audit_takes_names_from_a_frame_and_no_column_of_names_as_bids():
    def pay_bid(bids):
        won = np.arange(len(bids)) == bids[:, 0].argmax()
        return won[:, None], won * bids[:, 0]

    found = audit(pay_bid, bids=pd.DataFrame({"who": ["ann", "bo"], "desk": [10, 6]}), budget=600)
    assert "ann values desk at 10" in found.counterexample.story
    numbered = audit(pay_bid, bids=pd.DataFrame({"id": [71, 72], "desk": [10, 6]}), budget=600)
    assert numbered.max_gain == pytest.approx(4, rel=1e-2)
    with pytest.raises(InputError, match="the column 'item' does not hold numbers"):
        audit(VCG, bids=pd.DataFrame({"bidder": ["a"], "item": ["x"], "value": [1]}))


def test_tuning_to_a_frame_is_tuning_to_its_file():
    past = pd.DataFrame({"desk": np.random.default_rng(0).exponential(size=20).round(3)})
    past.to_csv("past.csv", index=False)
    held, filed = (tune(source, bidders=2, draws=10) for source in (past, "past.csv"))
    assert held.parts == filed.parts
    assert held.table().drop(columns="population").equals(filed.table().drop(columns="population"))
    assert held.finding.startswith("The tuned mechanism keeps")
    assert "<img" in held._repr_html_()


@pytest.mark.parametrize(
    "table",
    [
        BIDS,
        BIDS.set_axis([0, 1], axis=1).reset_index(drop=True),
        BIDS.set_axis([3, "lamp"], axis=1),
        BIDS.astype(object).replace(5, "5.5"),
        BIDS.astype("float32") / 10,
        BIDS["desk"],
        BIDS.stack().rename("value").rename_axis(["bidder", "item"]),
        BIDS.to_numpy() > 5,
        BIDS["desk"].to_numpy(),
    ],
)
def test_a_stored_table_reads_as_the_table_itself(table):
    memory = InMemory()
    stored, direct = read_table(memory.path(memory.store(table))), read_table(table)
    assert (stored.bidders, stored.items) == (direct.bidders, direct.items)
    assert stored.values.tolist() == direct.values.tolist()


def test_a_notebooks_run_is_stored_whole_and_reruns_without_the_notebook():
    run = run_scenario(notebook(), "out")
    assert (run.results[0].mechanism, run.results[0].surplus) == ("first", 6)
    Path("helper.py").unlink()
    del sys.modules["helper"]
    assert run_scenario("out/scenario.toml").to_dict()["results"] == run.to_dict()["results"]
    assert run_scenario("out/scenario.toml", "out", resume=True).results == run.results


def test_a_new_session_resumes_unless_the_code_or_the_table_has_changed():
    def digest(**changes):
        return fingerprint(load_scenario(notebook(**changes))).scenario

    first = digest()
    assert digest(cell="<another session's cell>") == first
    assert len({first, digest(fee=8.0), digest(factor=0.7), digest(value=11)}) == 4
    Path("helper.py").write_text("def HALF():\n    return 0.6\n")
    assert digest() != first


def test_a_notebooks_code_reaches_workers():
    scenario = load_scenario(notebook())
    shipped = pickle.dumps(Shipped(Player(scenario, records=False)))
    task = next(plan(scenario)[0].tasks())
    del scenario  # and with it the files that it made
    tables, _ = pickle.loads(shipped)(task)
    assert unpack([tables])["rounds"]["surplus"].tolist() == [6, 6]


@pytest.mark.parametrize(
    "strategy", [lambda values: 0.4 * values, Shade(0.4), {"kind": Shade, "factor": 0.4}]
)
def test_a_function_an_instance_or_a_class_as_a_strategy(strategy):
    keys = {"bidders.0.strategy": strategy, "mechanisms": [VCG]}
    (result,) = run_scenario(notebook(), overrides=keys).results
    assert (result.mechanism, result.burned) == ("vcg", pytest.approx(0.4 * 3))


def test_a_population_and_a_log_as_frames():
    people = pd.DataFrame({"value": [5.0, 3, 2], "cost": [1.0, 1, 2]})
    people.to_csv("people.csv", index=False)
    keys = {"rounds": 2, "rules": ["lottery"], "units": 1, "sweep": None}
    held = run_scenario("ordeal", overrides=keys | {"population": people})
    filed = run_scenario("ordeal", overrides=keys | {"population.file": "people.csv"})
    assert held.table().equals(filed.table())
    log = pd.DataFrame({"time": pd.to_datetime([0, 1, 3], unit="s")})
    scenario = load_scenario("proof-of-work", {"traffic": log})
    assert scenario.models[0].traffic.log(scenario.inputs).times.tolist() == [0, 1, 3]


def test_bad_objects_are_refused_by_name():
    lock = threading.Lock()
    with pytest.raises(InputError, match="function cannot be stored with the results"):
        run_scenario(notebook(), "out", overrides={"bidders.0.strategy": lambda v: lock and v})
    assert not Path("out/manifest.json").exists()
    with pytest.raises(InputError, match="a function of a bidder's values"):
        load_scenario(notebook(), {"bidders.0.strategy": lambda: 0})
    with pytest.raises(InputError, match=r"bidders\.0\.prior: the DataFrame.*negative"):
        load_scenario(notebook(value=-1))
    with pytest.raises(InputError, match="use table_scenario"):
        load_scenario(BIDS)
