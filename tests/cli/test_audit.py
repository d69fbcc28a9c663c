"""burnlab audit"""

import json
import shlex
from pathlib import Path

import pytest


@pytest.fixture
def violation(burnlab):
    def invoke(*words):
        return json.loads(burnlab(*words, "--json", code=1).stdout, parse_constant=pytest.fail)

    return invoke


def test_a_lie_on_given_bids(violation, burnlab):
    found = violation("audit first-price --bids two.csv --budget 600")
    assert (found["verdict"], found["max_gain"], found["gains"]) == ("violation", 3, [3, 0])
    expected = {"values": [[4], [1]], "bidder": 0, "report": [1], "gain": 3}
    assert found["counterexample"].items() >= expected.items()
    told = burnlab("audit first-price --bids two.csv --budget 600", code=1).stdout
    assert "Ann values flat at 4" in told


def test_none_found(answer):
    found = answer("audit vcg --bidders 2 --items 1 --grid 5")
    assert (found["verdict"], found["counterexample"]) == ("none-found", None)
    assert found["grid_profiles"] == 25


@pytest.mark.parametrize(
    "line",
    [
        "uniform-price --market multi-unit --supply 2 --budget 400",
        "first-price --market matroid --quota 2 --supply 2 --budget 300",
        "first-price --market divisible --curve sqrt --budget 300",
        "first-price --market bundles --items 2 --budget 300",
        "copies --param r=2 --bids two.csv --against sybil --identities 2 --budget 600",
        "vcg --items 1 --against coalition --budget 300",
        "first-price --items 2 --against out-of-class --budget 300",
        "first-price --bidders 2 --items 1 --against bayesian --values exponential --scale 1e6 "
        "--alpha 0.2 --budget 6000",
        "first-price --bids crowd.csv --no-header --budget 300 --supply 1100",
        "first-price --bids steps.csv --market divisible --budget 200",
    ],
)
def test_the_replay_command_shows_the_same_gain(violation, line):
    Path("crowd.csv").write_text("1\n" * 1001)
    Path("steps.csv").write_text("bidder,price,quantity\nAnn,9,0.4\nAnn,5,0.3\nBo,7,0.5\n")
    found = violation(f"audit {line}")
    assert len(found["replay"]) < 1000
    again = violation(found["replay"].removeprefix("burnlab "))
    assert again["counterexample"]["gain"] == pytest.approx(found["counterexample"]["gain"])


def test_a_folder_holds_the_report_and_replays(violation, burnlab):
    line = "audit first-price --bids two.csv --budget 600 --out found"
    burnlab(line, code=1)
    page = Path("found/report.html").read_text(encoding="utf-8")
    assert "From the truth to the deviation" in page
    assert "--replay" in page
    assert violation("audit first-price --replay found/audit.json")["max_gain"] == 3
    burnlab("audit vcg --replay found/audit.json")
    assert "never overwritten" in " ".join(burnlab(line, code=2).output.split())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("vgc", "vcg"),
        ("posted-price", "--param price="),
        ("vcg --grid a,b", "--grid"),
        ("vcg --values unifrom", "uniform"),
        ("vcg --budget 3", "budget"),
        ("vcg --bidders 0", "bidders"),
        ("vcg --scale nan", "scale"),
        ("vcg --bids missing.csv", "missing.csv"),
        ("vcg --out two.csv", "two.csv"),
        ("vcg --market divisible --against out-of-class", "out-of-class"),
        ("two-bidder --bidders 2 --against sybil", "false"),
        ("vcg --replay two.csv", "--replay"),
        ("vcg --replay " + shlex.quote('{"bids": 3}'), "--replay"),
        ("pair.py:auction --items 1", "ValueError"),
    ],
)
def test_bad_input_exits_with_2(burnlab, line, message):
    Path("pair.py").write_text("def auction(bids):\n    first, second = bids\n")
    assert message in burnlab(f"audit {line}", code=2).output


@pytest.mark.parametrize(
    ("line", "sizes"),
    [
        ("vcg", "4 bidders and 3 items"),
        ("two-bidder", "2 bidders and 3 items"),
        ("two-bidder-g", "2 bidders and 1 item"),
        ("hartline-roughgarden --supply 2", "4 bidders and 1 item"),
        ("bayesian-optimal --bidders 3 --values pareto:shape=3", "3 bidders and 1 item"),
    ],
)
def test_the_default_sizes_fit_the_mechanism(burnlab, line, sizes):
    assert sizes in burnlab(f"audit {line} --budget 200").stderr


def test_given_sizes_stand_and_a_refusal_is_one_line(burnlab):
    (message,) = burnlab("audit two-bidder-g --items 2", code=2).stderr.strip().splitlines()
    assert "single item" in message


def test_tuned_prices_follow_the_items_names(violation):
    Path("priced.toml").write_text(
        'format_version = 1\nmarket = "unit-demand"\nbidders = 9\nguarantee = 0.0\n'
        'items = ["a", "b"]\nparts = [{ weight = 1.0, part = "posted-price", price = [9.0, 1.0] }]'
    )
    Path("swapped.csv").write_text("name,b,a\nAnn,4,0\nBo,4,0\n")
    found = violation("audit priced.toml --bids swapped.csv --against sybil --budget 8000")
    # At a price of 1, a second identity lifts her chance of b from 1/2 to 2/3.
    assert found["max_gain"] == pytest.approx(3 / 6, abs=0.15)
    assert violation(found["replay"].removeprefix("burnlab "))["max_gain"] > 0


@pytest.mark.parametrize(
    ("part", "sizes"),
    [
        ('part = "posted-price", price = [0.5, 0.1]', "3 bidders and 2 items"),
        ('part = "bayesian-optimal", pools = [[0.0, 0.5]]', "3 bidders and 1 item"),
    ],
)
def test_the_default_sizes_fit_a_tuned_file(burnlab, part, sizes):
    Path("small.toml").write_text(
        'format_version = 1\nmarket = "unit-demand"\nbidders = 3\nguarantee = 0.0\n'
        f"parts = [{{ weight = 1.0, {part} }}]"
    )
    assert sizes in burnlab("audit small.toml --budget 200").stderr


SHOP = """
def sale(bids):
    first, second = sorted(range(len(bids)), key=lambda i: -bids[i, 0])[:2]
    return {first: 1}, {first: bids[second, 0]}

def hire(bids, sellers):
    cheapest = len(bids) - sellers + bids[-sellers:, 0].argmin()
    return {cheapest: 1}, {cheapest: -bids[cheapest, 0]}

def not_the_first(allocation):
    return not allocation[0].any()
"""


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        (
            "sale --items 1 --against auctioneer --kept 0.5 --step 5 --max-bid 60",
            {"against": "auctioneer", "kept": 0.5, "step": 5, "max_bid": 60},
        ),
        ("hire --sellers 4 --allow irrational", {"sellers": 4, "allow": ["irrational"]}),
        ("sale --items 1 --feasible shop.py:not_the_first", {"feasible": "not_the_first"}),
        ("hire --sellers 2 --bidders 2 --grid 4 --step 1 --max-bid 10", {"max_gain": 10}),
    ],
)
def test_the_terms_are_stored_and_replay(violation, no_plots, line, fields):
    Path("shop.py").write_text(SHOP)
    found = violation(f"audit shop.py:{line} --budget 400 --out found")
    assert json.loads(Path("found/audit.json").read_bytes()).items() >= fields.items()
    stored = f"audit shop.py:{line.split()[0]} --replay found/audit.json"
    for replay in (found["replay"].removeprefix("burnlab "), stored):
        assert violation(replay)["counterexample"] == found["counterexample"]


def test_allocate_takes_a_mapping_by_bidder(burnlab):
    Path("shop.py").write_text(SHOP)
    ours, vcg = (
        json.loads(burnlab(f"allocate two.csv --mechanism {name} --json").stdout)
        for name in ("shop.py:sale", "vcg")
    )
    assert ours["bidders"] == vcg["bidders"]
