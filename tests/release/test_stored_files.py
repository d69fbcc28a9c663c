"""What the release wrote still opens, redraws, resumes and repeats."""

import json
import shutil
from importlib import metadata
from pathlib import Path

import pandas as pd
import pytest
from release.interface import answer, fields, invoke, missing

from burnlab.analysis import reproduce_paper
from burnlab.scenarios import load_results

RELEASE = Path(__file__).with_name("0.1.0")
COMPLETE, UNFINISHED = (
    pytest.mark.parametrize("stored", sorted((RELEASE / kind).iterdir()), ids=lambda f: f.name)
    for kind in ("complete", "unfinished")
)

#: What names a row of a market's tables.
KEYS = ["point", "mechanism", "replication", "round", "bidder", "group", "item", "column", "term"]
#: What the seed alone decides.
SAMPLED = ["value", "cost", "optimal_welfare", "money_optimal_welfare", "measured_c"]
#: What follows from that where everyone is truthful and the expectation is exact.
EXACT = [
    *("welfare", "burned", "surplus", "share", "r", "floor", "report", "exact", "received"),
    *("expected_value", "expected_payment", "expected_utility", "expected_allocation"),
    *("money_welfare", "money_burned", "money_surplus", "money_share", "money_utility"),
    *("weighted_surplus", "weighted_utility"),
]


def read_json(file):
    return json.loads(file.read_bytes())


def contents(folder):
    files = (file for file in Path(folder).rglob("*") if file.is_file())
    return {file.relative_to(folder): file.read_bytes() for file in files}


def assert_repeats(stored, folder):
    """The new `folder` has all the fields, tables and columns, and a market's fixed numbers."""
    old, new = load_results(stored), load_results(folder)
    assert new.complete
    assert all(Path(folder, file.name).exists() for file in stored.iterdir())
    assert old.manifest.keys() <= new.manifest.keys()
    assert fields(old.manifest["results"]) - fields(new.manifest["results"]) == set()
    assert set(pd.read_csv(stored / "summary.csv")) <= set(pd.read_csv(f"{folder}/summary.csv"))
    pairs = {"summary": (old.summary, new.summary)}
    pairs |= {name: (table, new.tables[name]) for name, table in old.tables.items()}
    for name, (before, now) in pairs.items():
        assert set(before) - set(now) == set(), name
    if "study" in old.manifest["scenario"]:
        rows = ["point", "mechanism"]
        assert new.summary[rows].equals(old.summary[rows])
        return
    fixed = SAMPLED
    if stored.name not in ("searchers", "learners"):
        assert old.summary["exact"].all()
        fixed = SAMPLED + EXACT
    pairs.pop("reviews", None)  # the learners' searches
    for name, (before, now) in pairs.items():
        keys, numbers = ([key for key in each if key in before] for each in (KEYS, fixed))
        before, now = (
            table.astype(dict.fromkeys(keys, str)).set_index(keys).sort_index()[numbers]
            for table in (before, now)
        )
        pd.testing.assert_frame_equal(
            now.astype(float), before.astype(float), rtol=1e-7, atol=1e-9, obj=name
        )


@pytest.mark.parametrize(
    "stored", sorted([*RELEASE.glob("complete/*"), RELEASE / "failed"]), ids=lambda f: f.name
)
def test_a_folder_opens_whole(stored):
    manifest, results = read_json(stored / "manifest.json"), load_results(stored)
    assert results.complete == (stored.name != "failed")
    assert list(missing(manifest, results.manifest)) == []
    tables = {file.stem: pd.read_parquet(file) for file in stored.glob("*.parquet")}
    assert "rounds" in tables
    for name, table in tables.items():
        pd.testing.assert_frame_equal(results.tables[name][table.columns], table, obj=name)
    summary = pd.DataFrame(manifest["results"])
    pd.testing.assert_frame_equal(results.summary[summary.columns], summary)


@COMPLETE
def test_its_report_is_drawn_again(stored):
    shutil.copytree(stored, "old")
    page = Path(answer("report old")["report"]).read_text(encoding="utf-8")
    assert "image/svg+xml" in page
    assert all(name in page for name in load_results(stored).summary["mechanism"])
    assert contents(stored).items() <= contents("old").items()


@COMPLETE
def test_resuming_it_gives_its_results(stored, unrendered):
    shutil.copytree(stored, "old")
    today = answer("run old/scenario.toml --out old --resume")["results"]
    assert list(missing(read_json(stored / "manifest.json")["results"], today)) == []
    assert contents(stored).items() <= contents("old").items()


@COMPLETE
def test_its_scenario_repeats_it(stored, unrendered):
    shutil.copytree(stored, "old")
    today = answer("run old/scenario.toml --out new")["results"]
    assert fields(read_json(stored / "manifest.json")["results"]) - fields(today) == set()
    assert_repeats(stored, "new")


@pytest.mark.parametrize(
    ("table", "column", "change"),
    [("bids", "value", 1e-4), ("bidders", "expected_payment", 1e-4), ("rounds", "liars", None)],
)
def test_a_changed_number_or_a_lost_column_is_noticed(table, column, change):
    stored, file = RELEASE / "complete" / "unit-demand", f"new/{table}.parquet"
    shutil.copytree(stored, "new")
    rows = pd.read_parquet(file)
    if change:
        rows.loc[0, column] += change
    else:
        del rows[column]
    rows.to_parquet(file)
    with pytest.raises(AssertionError, match=table):
        assert_repeats(stored, "new")


@UNFINISHED
def test_an_unfinished_run_is_finished_or_left_intact(stored, unrendered):
    shutil.copytree(stored, "old")
    Path("old/.lock").touch()  # a stopped run leaves this empty file, which Git does not keep
    # Other versions of the libraries are always refused, and that would hide every other outcome.
    manifest = read_json(stored / "manifest.json")
    libraries = manifest["versions"].keys() - {"python", "burnlab"}
    manifest["versions"] |= {name: metadata.version(name) for name in libraries}
    Path("old/manifest.json").write_text(json.dumps(manifest))
    before = contents("old")
    assert any(file.suffix == ".zip" for file in before)

    result = invoke("run old/scenario.toml --out old --resume")
    if result.exit_code == 0:
        assert_repeats(RELEASE / "complete" / stored.name, "old")
    else:
        assert result.exit_code == 2, result.output
        assert contents("old") == before


@pytest.mark.parametrize("name", ["tuned.toml", "every-part.toml"])
def test_a_tuned_file_gives_the_same_expectation(name):
    shutil.copy(RELEASE / "tuned.toml", ".")
    today = answer(f"allocate values.csv --mechanism {name}")["expected"]
    released = read_json(RELEASE / "expectations.json")[name]
    assert released["exact"]
    for field, value in released.items():
        assert today[field] == pytest.approx(value), field


def test_an_audit_replays():
    shutil.copy(RELEASE / "audit.json", ".")
    stored = read_json(RELEASE / "audit.json")
    for line in ("burnlab audit mine.py:pay_your_bid --replay audit.json", stored["replay"]):
        result = invoke(f"{line.removeprefix('burnlab ')} --json")
        assert result.exit_code == 1, result.output
        found = json.loads(result.stdout)["counterexample"]
        assert found["gain"] == pytest.approx(stored["counterexample"]["gain"])
        assert found["reports"] == stored["counterexample"]["reports"]


def test_every_claim_keeps_its_name():
    names = [claim["name"] for claim in read_json(RELEASE / "claims.json")["claims"]]

    def stop(doing, done, total):
        raise InterruptedError(doing)

    # The first call of `progress` names the claim, before the slow work of checking it.
    for name in names:
        with pytest.raises(InterruptedError) as stopped:
            reproduce_paper(only=name, progress=stop)
        assert str(stopped.value) == name
