"""Result folders read back, and studies in their own units."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from burnlab.analysis.report.sections import Presentation, Section, Sheet
from burnlab.mechanisms import InputError
from burnlab.scenarios import load_results
from burnlab.scenarios.storage.folder import read_manifest
from burnlab.scenarios.storage.results import stored_results
from burnlab.scenarios.studies import STUDIES
from burnlab.scenarios.studies.base import Keys, Model

RELEASE = Path(__file__).parents[1] / "release"
VERSION_1 = RELEASE / "0.1.0" / "complete" / "two-bids"


class Die(Keys):
    sides: int = 6


class Dice(Model):
    name = "dice"
    die: Die = Die()

    def play(self, repeats, inputs):
        faces = [number % self.die.sides for number in repeats]
        rounds = pd.DataFrame({"round": repeats, "mechanism": "roll", "face": faces})
        return {"rounds": rounds, "sixes": rounds[rounds["face"] == 5]}

    def summarise(self, tables):
        return [{"mechanism": "roll", "mean": tables["rounds"]["face"].mean()}]

    @classmethod
    def present(cls, points):
        rows = [[f"d{p.model.die.sides}", str(len(p.tables["sixes"]))] for p in points]
        shown = Section("Sixes", sheets=[Sheet(["Die", "Count"], rows)], brief=True)
        return Presentation(f"{len(points)} dice.", [shown, Section("Only in the report")])


@pytest.fixture
def dice(monkeypatch):
    monkeypatch.setitem(STUDIES, "dice", Dice)
    Path("dice.toml").write_text('study = "dice"\nrounds = 6\nsweep.die.sides = [2, 6]\n')


def test_a_study_runs_sweeps_and_is_stored(burnlab, answer, dice):
    assert answer("run dice.toml --out out")["results"] == [
        {"mechanism": "roll", "die.sides": 2, "mean": 0.5, "point": 0},
        {"mechanism": "roll", "die.sides": 6, "mean": 2.5, "point": 1},
    ]
    assert load_results("out").tables["sixes"].to_numpy().tolist() == [[1, 5, "roll", 5]]
    text = " ".join(burnlab("run dice.toml --out out --resume").stdout.split())
    assert "2 dice." in text
    assert "d2 0 d6 1" in text
    assert "Only in the report" not in text
    assert "Only in the report" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_study_keeps_the_points_that_did_not_fail(burnlab, dice):
    said = burnlab("run dice.toml --set sweep.die.sides=[0,6] --out out", code=3).stderr
    assert "round 0 of dice where die.sides = 0 (seed 0) failed: ZeroDivisionError" in said
    assert load_results("out").summary["die.sides"].tolist() == [6]
    assert "Incomplete" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--set die.side=3", "die: unknown key 'side'. Did you mean 'sides'?"),
        ("--set die.sides=many", "die: sides should be a whole number, not 'many'"),
        ("--set study=dise", "Did you mean 'dice'?"),
        ("--set rounds=", "the key 'rounds' is missing"),
        ("--mechanism vcg", "do not apply"),
        ("--quota 2", "do not apply"),
    ],
)
def test_bad_input_to_a_study(burnlab, dice, flags, words):
    assert words in burnlab(f"run dice.toml {flags}", code=2).stderr


def test_the_report_is_drawn_again_without_the_files_or_the_code(burnlab, answer):
    Path("mine.py").write_text("def f(bids):\n    return 0 * bids, 0 * bids[:, 0]\n")
    line = "run two.csv --rounds 2 --searchers 0 --mechanism vcg --mechanism mine.py:f --out out"
    rows = answer(line)["results"]
    page = Path("out/report.html").read_bytes()
    shutil.rmtree("out/inputs")
    for name in ("mine.py", "two.csv", "out/report.html"):
        Path(name).unlink()
    assert Path(answer("report out")["report"]).read_bytes() == page
    assert load_results("out").summary.equals(pd.DataFrame(rows))


def test_a_tuned_mechanism_is_copied_and_renamed(answer, no_plots):
    shutil.copy(RELEASE / "inputs" / "every-part.toml", "tuned.toml")
    Path("lab").mkdir()
    Path("lab/s.toml").write_text("rounds = 2\nmarket.items = 2\n[[bidders]]\ncount = 2\n")
    results = answer("run lab/s.toml --mechanism tuned.toml --out out")["results"]
    Path("tuned.toml").unlink()
    assert answer("run out/scenario.toml")["results"] == results


def test_a_folder_of_format_version_1(burnlab):
    """Bids of 4 and 1 for one flat, for two rounds."""
    shutil.copytree(VERSION_1, "old")
    results = load_results("old")
    assert results.complete
    assert results.summary.set_index("mechanism")["surplus"].to_dict() == {"vcg": 3, "lottery": 2.5}
    assert {name: len(table) for name, table in results.tables.items()} == {
        "rounds": 4,
        "bidders": 8,
        "bids": 8,
    }
    assert results.tables["rounds"]["burned"].tolist() == [1, 1, 0, 0]
    burnlab("report old")
    page = Path("old/report.html").read_text(encoding="utf-8")
    assert "75.0% of optimal welfare, on intervals whose reliability was not judged" in page


@pytest.mark.parametrize(
    "stored",
    [
        {"lies": 1, "searchers": ["best-response"]},
        {"notes": ["Under vcg, [...] so its surplus is not that of an equilibrium."]},
    ],
)
def test_an_old_row_is_not_ranked_where_lying_paid(stored):
    manifest = read_manifest(VERSION_1)
    manifest.results[0] |= stored
    results = stored_results(VERSION_1, manifest)
    assert [(r.ranked, r.interval_reliable) for r in results] == [(False, None), (True, None)]


def test_a_folder_holds_no_path_of_its_machine(burnlab, no_plots):
    burnlab("run two.csv --rounds 2 --searchers 0 --mechanism vcg --out new")
    assert not any(
        str(Path.cwd()).encode() in file.read_bytes() for file in Path("new").glob("*.*")
    )


def test_folders_that_cannot_be_read(burnlab):
    assert "Give a folder that burnlab run made" in burnlab("report .", code=2).stderr
    shutil.copytree(VERSION_1, "old")
    Path("old/rounds.parquet").write_text("PAR1")
    assert "rounds.parquet is missing or damaged" in burnlab("report old", code=2).stderr
    for text, words in (("[", "damaged"), (json.dumps({"format_version": 2}), "upgrade")):
        Path("old/manifest.json").write_text(text)
        with pytest.raises(InputError, match=words):
            load_results("old")
