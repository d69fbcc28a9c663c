import gc
import re
import tracemalloc
from itertools import islice
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from burnlab.analysis import summarise
from burnlab.analysis.report.sections import Presentation
from burnlab.mechanisms import InputError
from burnlab.scenarios import (
    TasksFailedError,
    load_results,
    load_scenario,
    read_table,
    run_scenario,
)
from burnlab.scenarios.running.tasks import Player, plan
from burnlab.scenarios.storage.checkpoints import Checkpoints, StoredSeries, pack
from burnlab.scenarios.storage.folder import claim, folder_to_resume, fresh_folder
from burnlab.scenarios.storage.records import open_rounds, write_records
from burnlab.scenarios.storage.results import present
from burnlab.sim.parallel.pools import WorkerDiedError

PLAIN = {"mechanisms": ["vcg"], "market": {"items": 2}, "bidders": [{"count": 3}]}
LEARNERS = {
    "rounds": 10,
    "replications": 2,
    "mechanisms": ["first-price"],
    "market": {"items": 1},
    "bidders": [{"count": 2, "strategy": "no-regret"}],
}


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr("jinja2.Template.render", lambda *_, **__: "")


@pytest.mark.parametrize("rounds", [1, 23, 24, 1001, 3_000_001])
def test_the_tasks_cover_each_round_once(rounds):
    (series,) = plan(load_scenario(PLAIN, {"rounds": rounds}))
    blocks = [task.rounds for task in series.tasks()]
    assert [0, *(block.stop for block in blocks)] == [*(block.start for block in blocks), rounds]
    assert min(rounds, 12) <= len(blocks) <= 2000


def test_a_wide_sweep_has_one_task_a_point():
    series = plan(load_scenario(PLAIN, {"sweep.seed": list(range(50))}))
    assert [len(list(each.tasks())) for each in series] == [1] * 50


@pytest.mark.parametrize(("settings", "workers"), [(PLAIN, 1), (LEARNERS, 1), (LEARNERS, 2)])
def test_blocks_give_the_records_of_unbroken_models(settings, workers, tmp_path, monkeypatch):
    monkeypatch.setattr("burnlab.sim.rules._BLOCK_ROUNDS", 4)
    scenario = load_scenario(settings, {"rounds": 10, "replications": 2})
    run_scenario(scenario, tmp_path, workers=workers)
    (point,), (label,) = scenario.points, settings["mechanisms"]
    models = [point.model(label, replication).play(10) for replication in range(2)]
    for name in ("rounds", "bidders", "bids"):
        plain = pd.concat([getattr(model.records, name)() for model in models], ignore_index=True)
        stored = load_results(tmp_path).tables[name].drop(columns=["point", "mechanism"])
        pd.testing.assert_frame_equal(stored, plain, check_exact=True, check_categorical=False)


def test_blocks_give_the_summary_of_an_unbroken_model():
    scenario = load_scenario(PLAIN, {"rounds": 50})
    (result,) = run_scenario(scenario).results
    plain = summarise(scenario.points[0].model("vcg").play(50))
    assert (result.surplus, result.surplus_low) == (plain.surplus, plain.surplus_low)
    assert result.measured_c == pytest.approx(plain.measured_c)


def test_learners_resume_from_the_start_of_an_unfinished_replication(tmp_path, monkeypatch):
    def stop(label, done, total):
        if done > 10:
            raise KeyboardInterrupt

    monkeypatch.setattr("burnlab.sim.rules._BLOCK_ROUNDS", 4)
    scenario, steps = load_scenario(LEARNERS), []
    with pytest.raises(KeyboardInterrupt):
        run_scenario(scenario, tmp_path, progress=stop)
    resumed = run_scenario(scenario, tmp_path, resume=True, progress=lambda *a: steps.append(a[1]))
    assert steps == [10, 14, 18, 20]
    assert resumed.results == run_scenario(scenario).results


def test_resume_prefers_this_scenario_then_unfinished_work_then_the_latest(tmp_path):
    own, other = (load_scenario(PLAIN, {"seed": seed}) for seed in (1, 2))
    for scenario, complete, chosen in [
        (other, True, 2),  # a new folder
        (other, False, 2),
        (own, True, 3),
        (other, False, 3),
        (own, False, 5),
        (own, True, 5),
        (own, False, 7),
    ]:
        folder = fresh_folder("scenario", tmp_path)
        with claim(folder, scenario, resume=False) as manifest:
            manifest.complete = complete
            manifest.save(folder)
        assert folder_to_resume(own, tmp_path).name == f"scenario-{chosen}"


def test_each_result_gets_its_own_rounds_across_row_groups(tmp_path, monkeypatch):
    monkeypatch.setattr("burnlab.scenarios.storage.records._GROUP_BYTES", 1300)
    changes = {"rounds": 5, "replications": 2, "sweep.seed": [1, 2]}
    scenario = load_scenario(PLAIN | {"mechanisms": ["vcg", "lottery"]}, changes)
    study, columns = run_scenario(scenario, tmp_path), ["replication", "round", "surplus"]
    for records in (load_results(tmp_path).tables, {"rounds": study.rounds}):
        with open_rounds(records, study.results) as rounds:
            for result in study.results:
                own = study.rounds.query("point == @result.point & mechanism == @result.mechanism")
                assert (
                    rounds(result)(columns).to_numpy().tolist() == own[columns].to_numpy().tolist()
                )


def stored(*tasks, folder=None):
    store, names = Checkpoints(folder), [str(number) for number in range(len(tasks))]
    for name, columns in zip(names, tasks, strict=True):
        store.put(name, pack({"rounds": pd.DataFrame(columns)}))
    return StoredSeries(store, 0, None, names)


def test_repeats_gaps_and_lacking_columns_reach_the_file_as_they_were(tmp_path):
    tasks = [
        {"a": [0.0, 1.5], "b": [0.0, 1.5], "c": [0.0, 1.5], "d": [-0.0, 1.5], "early": [1, 2]},
        {"a": [np.nan, 2], "b": [np.nan, 2], "c": [3.0, 2], "d": [3.0, 2], "late": [0.5, 1]},
    ]
    write_records(tmp_path, [stored(*tasks)], threads=1)
    written = pq.read_table(tmp_path / "rounds.parquet").drop_columns("point")
    plain = pd.concat(map(pd.DataFrame, tasks), ignore_index=True)
    pd.testing.assert_frame_equal(written.to_pandas(), plain, check_exact=True)
    assert [column.null_count for column in written.columns] == plain.isna().sum().tolist()
    assert np.signbit(written["d"][0].as_py())


@pytest.mark.parametrize("kept", [0, 10**6])
def test_columns_are_the_same_whether_or_not_the_table_is_kept(kept, monkeypatch):
    monkeypatch.setattr("burnlab.scenarios.storage.checkpoints._KEPT_BYTES", kept)
    series = stored({"a": [1.0], "b": [1.0]}, {"a": [2.0, 3], "b": [4.0, 5]})
    assert [series.columns("rounds", [k])[k].tolist() for k in "ba"] == [[1, 4, 5], [1, 2, 3]]


def test_one_changed_bit_in_a_checkpoint_is_noticed(tmp_path):
    series = stored({"a": np.random.default_rng(0).random(1000)}, folder=tmp_path)
    assert series.checkpoints.has("0")
    content = bytearray((tmp_path / "0.zip").read_bytes())
    content[len(content) // 2] ^= 1
    (tmp_path / "0.zip").write_bytes(content)
    assert not series.checkpoints.has("0")
    with pytest.raises(BadZipFile):
        series.frames()


def test_a_study_read_in_parts_agrees_with_its_whole_tables(tmp_path, monkeypatch):
    monkeypatch.setattr("burnlab.scenarios.storage.records._GROUP_BYTES", 2000)
    scenario = load_scenario("mining", {"rounds": 6, "searchers": 0, "rules": ["vcg", "lottery"]})
    run, seen = run_scenario(scenario, tmp_path), []
    noting = staticmethod(lambda points: seen.extend(points) or Presentation("", []))
    monkeypatch.setattr(type(scenario.models[0]), "present", noting)
    present(run.results, scenario.models, load_results(tmp_path).tables)
    assert len(seen) == 3
    for point in seen:
        whole = point.model.play(range(6), scenario.inputs)
        assert list(point.results) == point.model.results(whole, scenario.inputs)
        some = point.columns("rounds", ["surplus"])
        assert some.to_dict("list") == {"surplus": whole["rounds"]["surplus"].tolist()}
        assert point.tables["groups"]["burned"].tolist() == whole["groups"]["burned"].tolist()


def test_finished_tasks_hold_no_memory_while_they_wait_for_the_collector():
    scenario = load_scenario(PLAIN, {"rounds": 24})
    (series,) = plan(scenario)
    player, tasks = Player(scenario, records=True), series.tasks()
    player(next(tasks))
    gc.disable()
    tracemalloc.start()
    try:
        for task in islice(tasks, 3):
            player(task)
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert held < 2_000_000


def test_learners_that_kill_their_worker_are_not_tried_in_each_replication(monkeypatch):
    def die(player, task):
        tried.append(task.name)
        raise WorkerDiedError(3)

    monkeypatch.setattr("burnlab.sim.rules._BLOCK_ROUNDS", 4)
    monkeypatch.setattr(Player, "__call__", die)
    tried, steps = [], []
    with pytest.raises(TasksFailedError, match="worker died"):
        run_scenario(load_scenario(LEARNERS), progress=lambda *a: steps.append(a[1:]))
    assert (tried, steps[-1]) == (["0-0-0-4"], (20, 20))


def test_the_documented_limits_are_enforced(tmp_path):
    page = (Path(__file__).parents[2] / "docs/reference/limits.md").read_text(encoding="utf-8")
    limits = dict(re.findall(r"^\| (.+) \| ([\d,]+) \|$", page, re.MULTILINE))
    past = {name: int(limit.replace(",", "")) + 1 for name, limit in limits.items()}
    total = "Rounds over all points, mechanisms and replications"
    for name, overrides in {
        "Bidders, over all groups": {"bidders.0.count": past["Bidders, over all groups"]},
        "Items": {"market.items": past["Items"]},
        "Values in one profile": {"bidders.0.count": 5001, "market.items": 10_000},
        "Rounds": {"rounds": past["Rounds"]},
        "Replications": {"replications": past["Replications"]},
        "Sweep points": {"sweep.seed": list(range(past["Sweep points"]))},
        total: {"rounds": past[total] // 11, "replications": 11},
    }.items():
        with pytest.raises(InputError, match=limits[name].replace(",", ",?")):
            load_scenario(PLAIN, overrides)
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(past["Bytes in an input file"])
    with pytest.raises(InputError, match="500"):
        read_table(tmp_path / "large.csv")
