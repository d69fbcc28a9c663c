import base64
import csv
import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from burnlab.mechanisms import FirstPrice

QUIET = "run two.csv --searchers 0 --rounds 2"


def by_name(results):
    return {result["mechanism"]: result for result in results}


def test_the_demo_finds_lies_only_under_first_price(answer, no_plots):
    results = by_name(answer("run first-look --rounds 6")["results"])
    for name in ("copies", "vcg", "lottery"):
        assert (results[name]["searches"], results[name]["max_gain"]) == (24, 0)
    assert results["first-price"]["mean_gain"] > 0.05
    assert len({result["optimal_welfare"] for result in results.values()}) == 1
    # r = ceil(log2(2e/(e-1) * 16 * 2/4)) = 5
    assert results["copies"]["average_floor"] == pytest.approx(1 / 12)


def test_household_with_searchers(answer, real_data, no_plots):
    result = answer("run --bidders 200 --rounds 1 --searchers 1", real_data / "household.csv")
    results = by_name(result["results"])
    assert results["copies"]["bidders"] == 200
    assert results["copies"]["max_gain"] == results["vcg"]["max_gain"] == 0
    assert Path(result["out"], "report.html").exists()


def test_what_is_listed_can_be_shown_and_run(burnlab, answer, no_plots):
    assert "first-look" in answer("list")["scenarios"]
    assert "best-response" in burnlab("list").stdout
    Path("mine.toml").write_text(burnlab("show first-look").stdout, encoding="utf-16")
    flags = "--rounds 2 --set bidders.searchers.strategy=truthful"
    assert (
        answer(f"run mine.toml {flags}")["results"]
        == (answer(f"run first-look {flags}")["results"])
    )


@pytest.mark.parametrize(
    ("flags", "r"),
    [("", 5), ("--param r=3", 3), ("--set mechanisms.copies.c=", 8)],
)
def test_a_chosen_mechanism_keeps_its_parameters_unless_told(answer, no_plots, flags, r):
    line = f"run first-look --rounds 1 --mechanism copies {flags}"
    assert [result["r"] for result in answer(line)["results"]] == [r]


def test_results_are_never_overwritten(burnlab, answer, no_plots):
    first, second = (Path(answer(QUIET)["out"]) for _ in range(2))
    assert (first.name, second.name) == ("two", "two-2")
    before = {file: file.read_bytes() for file in first.glob("*.*")}
    assert "never overwritten" in burnlab(f"{QUIET} --seed 9 --out", first, code=2).stderr
    assert {file: file.read_bytes() for file in first.glob("*.*")} == before


def test_a_failure_keeps_what_was_finished(burnlab, monkeypatch):
    monkeypatch.setattr(FirstPrice, "_charge", lambda *_: 1 / 0)
    chosen = "--mechanism copies --mechanism first-price --mechanism vcg"
    result = burnlab(f"{QUIET} {chosen} --out out --json", code=3)
    assert result.stdout == ""
    assert "round 0 of first-price" in result.stderr
    finished = ["copies", "vcg"]
    assert pd.read_csv("out/summary.csv")["mechanism"].tolist() == finished
    assert pd.read_parquet("out/rounds.parquet")["mechanism"].unique().tolist() == finished
    assert json.loads(Path("out/manifest.json").read_text())["complete"] is False


@pytest.mark.parametrize("flags", ["", "--set sweep.bidders.0.count=[1,3]"])
def test_the_stored_scenario_repeats_the_run_elsewhere(answer, no_plots, flags):
    Path("seats.csv").write_text("item,count\nflat,2\n")
    namesakes = 'mechanisms=[{name="copies", r=1}, {name="copies", r=2}]'
    first = answer(f"{QUIET} --seed 7 --supply seats.csv --out out {flags} --set", namesakes)
    assert list(by_name(first["results"])) == ["copies (r=1)", "copies (r=2)"]
    shutil.move("out", "moved")
    for name in ("two.csv", "seats.csv"):
        Path(name).unlink()
    assert answer("run moved/scenario.toml --out again")["results"] == first["results"]
    assert pd.read_parquet("again/bids.parquet").equals(pd.read_parquet("moved/bids.parquet"))


def test_the_report_stands_alone_and_names_stay_text(burnlab):
    name = "=<script>$\\x$[/b]\x1b[2J\r@1"
    mechanisms = f'mechanisms=[{{name="first-price", label={json.dumps(name)}}}]'
    result = burnlab("run two.csv --rounds 2 --out out --set", mechanisms)
    assert "\x1b[2J" not in result.output
    assert "=<script>$\\x$[/b]" in result.stdout
    with Path("out/summary.csv").open(newline="") as file:
        assert [row["mechanism"] for row in csv.DictReader(file)] == [f"'{name}"]

    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "burnlab run scenario.toml" in page
    assert not re.search(r"@import|url\(", page)
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    plots = [base64.b64decode(data) for data in re.findall(r'base64,([^"]+)"', page)]
    assert len(plots) == 3
    for plot in plots:
        assert "=<script>$\\x$" in "".join(ElementTree.fromstring(plot).itertext())
        assert not re.search(rb'href="[^#]', plot)


def test_one_round_of_one_bidder_who_wants_nothing(burnlab):
    Path("zero.csv").write_text("a,b\n0,0\n")
    result = burnlab("run zero.csv --rounds 1 --mechanism copies --out out")
    assert "Nothing on offer is worth anything" in result.stdout
    row = pd.read_csv("out/summary.csv").iloc[0]
    assert row["surplus"] == 0
    assert row[["share", "surplus_low"]].isna().all()


def test_a_sweep_over_scales(answer):
    flags = "--set bidders.0.prior=iid --set sweep.bidders.0.prior.values.high=[1e-9,1e12]"
    result = answer(
        f"{QUIET} --set bidders.1.prior=iid --set market.items=2 {flags} --mechanism vcg"
    )
    small, large = result["results"]
    assert large["bidders.0.prior.values.high"] == 1e12
    for key in ("surplus", "surplus_low", "surplus_high"):
        assert large[key] == pytest.approx(1e21 * small[key])
    assert "Across the sweep" in Path(result["out"], "report.html").read_text(encoding="utf-8")
