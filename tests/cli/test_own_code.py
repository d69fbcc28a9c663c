"""Users' mechanisms and matroids, named as file.py:name or module:name."""

import shutil
import sys
from pathlib import Path

import pytest

from burnlab.scenarios.config.code import split_reference

MINE = """
from __future__ import annotations
from dataclasses import dataclass
import numpy as np
from burnlab.mechanisms import VCG
from fees import FEE

print("loading")

@dataclass
class Terms:
    price: float

def auction(bids, reserve=0.0):
    print("bids", bids)
    won = (np.arange(len(bids)) == bids.argmax()) & (bids[:, 0] >= reserve)
    return won[:, None], won * Terms(reserve + FEE).price

@dataclass(frozen=True)
class Mine(VCG):
    unused: int = 0

def single(bundle):
    return len(bundle) <= 1
"""


@pytest.fixture(autouse=True)
def code(scratch, no_plots, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for folder, fee in ((Path(), 0.25), (Path("lab"), 0.5)):
        folder.mkdir(exist_ok=True)
        (folder / "mine.py").write_text(MINE)
        (folder / "fees.py").write_text(f"FEE = {fee}\n")


@pytest.mark.parametrize(
    ("name", "burned"),
    [
        ("mine.py:auction --param reserve=2", 2.25),
        ("lab/mine.py:auction", 0.5),
        ("mine:auction", 0.25),
        ("mine.py:Mine --param unused=1", 1),
        ("burnlab.mechanisms:FirstPrice", 4),
    ],
)
def test_allocate_and_run_take_it_and_print_only_json(answer, name, burned):
    assert answer(f"allocate two.csv --mechanism {name}")["expected"]["burned"] == burned
    (result,) = answer(f"run two.csv --rounds 1 --searchers 0 --mechanism {name}")["results"]
    assert (result["mechanism"], result["burned"]) == (name.split()[0], burned)


def test_paths_follow_the_scenario_and_the_folder_keeps_the_code(answer):
    Path("lab/s.toml").write_text(
        'rounds = 2\nmechanisms = ["mine.py:auction"]\n[[bidders]]\ncount = 2\n'
        '[market]\nkind = "matroid"\nitems = 1\nmatroids = "mine.py:single"\n'
    )
    assert answer("run lab/s.toml --mechanism ./mine.py:auction")["results"][0]["burned"] == 0.25
    results = answer("run lab/s.toml --out o")["results"]
    assert results[0]["burned"] == 0.5
    shutil.rmtree("lab")
    assert answer("run o/scenario.toml")["results"] == results


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("absent.py:f", "", "absent.py: no such file"),
        ("absent:f", "", "No module named 'absent'"),
        ("bad.py", "", "mine.py:auction"),
        ("mine.py:auctoin", "", "Did you mean 'auction'"),
        ("mine.py:FEE", "", "must be a function"),
        ("mine.py:auction --param reserv=1", "", "Did you mean 'reserve'"),
        ("bad.py:f", "\ndef f(:\n", "line 2: this is not valid Python"),
        ("bad.py:f", "\nimport not_there\n", "bad.py, line 2"),
        ("bad.py:f", "raise SystemExit", "SystemExit"),
        ("burnlab.mechanisms:Mechanism", "", "must define run"),
    ],
)
def test_code_that_cannot_be_used(burnlab, name, text, words):
    Path("bad.py").write_text(text)
    for command in ("allocate", "run"):
        assert words in burnlab(f"{command} two.csv --mechanism {name}", code=2).stderr


def test_a_drive_letter_is_part_of_the_path():
    assert split_reference(r"C:\lab\mine.py:auction") == (r"C:\lab\mine.py", "auction")
