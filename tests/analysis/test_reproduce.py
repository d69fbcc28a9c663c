"""The command, its files, and the tools that the checks rest on."""

import json
import math
from itertools import product

import numpy as np
import pytest
from typer.testing import CliRunner

from burnlab.analysis.reproduce import CLAIMS, Effort, classes, closure, reproduce_paper
from burnlab.analysis.reproduce.incentives import distinct_draws
from burnlab.analysis.reproduce.lower_bounds import best_mechanism, exponential_optimum
from burnlab.cli.app import app
from burnlab.mechanisms import Divisible, InputError, RestrictedCapacity, TwoBidder, UnitDemand

TINY = Effort(profiles=1, budget=50, population=12, generations=1, draws=100, bidders=8, cells=50)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return reproduce_paper(seed=3, size=TINY, out=tmp_path_factory.mktemp("claims"))


def invoke(*arguments):
    return CliRunner().invoke(app, ["reproduce", *map(str, arguments)], catch_exceptions=False)


def test_every_numbered_claim_is_checked_and_holds(whole):
    assert whole.failed == []
    heads = {name.split("/")[0].split("-")[-1] for name in CLAIMS if "mechanism" not in name}
    assert heads >= set(map(str, range(1, 20))) - {"2"}  # 2 is a remark


def test_the_folder_holds_every_row_and_a_page_that_needs_nothing_else(whole):
    record = json.loads((whole.out / "claims.json").read_text(encoding="utf-8"))
    assert record["format_version"] == 1
    assert [row["name"] for row in record["claims"]] == list(CLAIMS)
    for row in record["claims"]:
        assert row["holds"] is True
        assert all(math.isfinite(row[key]) for key in ("claimed", "measured", "slack"))
        assert (row["interval"] is not None) == (row["method"] == "estimate")
    page = (whole.out / "report.html").read_text(encoding="utf-8")
    assert page.index(whole.finding) < page.index("<table")
    assert page.count('src="data:image/svg') == 2
    assert all(f'id="{name}"' in page for name in CLAIMS)
    assert "Misprints" in page
    assert "http" not in page


def test_a_row_depends_on_the_seed_but_not_on_the_other_rows(whole):
    same, other = (reproduce_paper(seed=s, size=TINY, only="lemma-10").claims[0] for s in (3, 4))
    assert same == whole["lemma-10"] != other


def test_a_worst_instance_gives_its_figure_again(whole):
    claim = whole["theorem-15"]
    assert claim.instance["market"] == repr(Divisible(1))
    values = np.array(claim.instance["values"])
    share = RestrictedCapacity(Divisible(1)).expect(values).surplus / values.max()
    assert claim.measured == pytest.approx(share)
    assert claim.slack == pytest.approx(share - 1 / (2 * (math.ceil(math.log2(len(values))) + 1)))


def test_lemma_10_meets_its_closed_form_where_only_favourites_count(whole):
    points = [point for point in whole["lemma-10"].points if point["prior"] == "favourite only"]
    spread = [point for point in points if point["high"] > point["low"]]
    assert len(spread) > 3
    for point in spread:
        n, m, star = point["n"], point["m"], point["c"] / point["m"]
        wanted = 1 - (1 - star) ** n + (m - 1) * (1 - (1 - (1 - star) / (m - 1)) ** n)
        assert point["low"] <= wanted / n <= point["high"]


def test_the_command_prints_json_and_never_overwrites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = ("--size", "quick", "--only", "theorem-17", "--json")
    first, second = (json.loads(invoke(*arguments).stdout) for _ in range(2))
    assert first["out"] != second["out"]
    assert first["claims"][0]["measured"] == pytest.approx(1.5)
    before = (tmp_path / first["out"] / "claims.json").read_bytes()
    refused = invoke(*arguments, "--out", first["out"])
    assert refused.exit_code == 2
    assert "never overwritten" in refused.stderr
    assert (tmp_path / first["out"] / "claims.json").read_bytes() == before


def test_a_failed_claim_exits_1(tmp_path, monkeypatch):
    monkeypatch.setattr(closure, "convolve_sets", np.maximum)
    done = invoke("--size", "quick", "--only", "claim-5", "--out", tmp_path)
    assert done.exit_code == 1
    assert "1 of 1 checked claims fails: claim-5." in done.stdout


def test_the_table_fits_80_columns(whole, tmp_path, monkeypatch):
    monkeypatch.setattr("burnlab.analysis.reproduce.reproduce_paper", lambda **_: whole)
    rows = [row for row in invoke("--out", tmp_path).stdout.splitlines() if row.endswith("yes")]
    assert len(rows) == len(CLAIMS)
    assert max(map(len, rows)) <= 80


@pytest.mark.parametrize(
    ("given", "message"),
    [({"seed": -1}, "seed"), ({"size": "quik"}, "'quick'"), ({"only": "lemma3"}, "'lemma-3'")],
)
def test_bad_input_is_refused_before_a_folder_is_made(given, message, tmp_path):
    with pytest.raises(InputError, match=message):
        reproduce_paper(out=tmp_path / "new", **given)
    assert not (tmp_path / "new").exists()


def test_every_draw_is_found():
    assert len(distinct_draws(TwoBidder(UnitDemand(1)), 2)) == 3
    assert len(distinct_draws(RestrictedCapacity(Divisible(1)), 5)) == 4


@pytest.mark.parametrize(("bidders", "known"), [(2, 2.61), (3, 3.249)])
def test_the_lp_beats_the_lottery_where_that_is_possible(bidders, known):
    best = best_mechanism(np.array([1.0, 10.0]), np.array([0.9, 0.1]), bidders)
    assert best.surplus == pytest.approx(known)


def test_the_lp_brackets_the_exponential_optimum_ever_more_closely():
    (low, high), (lower, closer) = exponential_optimum(2, 50), exponential_optimum(2, 500)
    assert (low, lower) == pytest.approx((1, 1))
    assert 1 < closer < 1.025 < high


def by_size(*worth):
    return np.array(worth, float)[classes.members(len(worth) - 1).sum(axis=1)]


@pytest.mark.parametrize(
    ("test", "member", "outsider"),
    [
        (classes.subadditive, by_size(0, 1, 1, 2), by_size(0, 1, 3)),
        (classes.xos, by_size(0, 2, 2, 3), by_size(0, 1, 1, 2)),
        (classes.submodular, by_size(0, 2, 3, 3), by_size(0, 2, 2, 3)),
        (classes.coverage, by_size(0, 2, 3, 3), by_size(0, 1, 2, 2)),
        (classes.matroid_rank, by_size(0, 1, 2, 2), by_size(0, 2, 3, 3)),
        (classes.gross_substitutes, by_size(0, 2, 3, 3), np.array([0.0, 1, 1, 2, 2, 2, 2, 2])),
    ],
)
def test_a_class_test_tells_members_from_near_misses(test, member, outsider):
    assert test(member) == pytest.approx(0, abs=1e-9)
    assert test(outsider) > 0.1
    assert test(closure.with_copies(outsider)) > 0.1


def test_the_price_free_test_agrees_with_the_papers_definition_by_prices():
    sets = classes.members(3)
    prices = np.array(list(product(np.arange(0, 4.6, 0.5), repeat=3)))

    def substitutes(table):
        def demanded(at):
            net = table - at @ sets.T
            return net == net.max(axis=1, keepdims=True)

        for item, rise in product(range(3), (0.5, 1, 2, 4)):
            kept = np.arange(8) & ~(1 << item)
            covers = np.arange(8)[:, None] & kept == kept
            after = demanded(prices + rise * np.eye(3)[item])
            if (demanded(prices) & ~(after @ covers)).any():
                return False
        return True

    weights, budgets = product((1, 2, 3), repeat=2), (2, 3, 4)
    tables = [np.minimum(sets @ (1.0, *w), budget) for w, budget in product(weights, budgets)]
    verdicts = [classes.gross_substitutes(table) == 0 for table in tables]
    assert verdicts == [substitutes(table) for table in tables]
    assert set(verdicts) == {True, False}


def test_the_concavity_test_rejects_what_is_concave_only_along_each_axis():
    x, y = np.indices((9, 9)) / 8
    for fine, concave in ((np.minimum(x, y), True), (x * y, False)):
        coarse = fine[::2, ::2]
        assert (classes.concave(coarse, fine) < 1e-12) == concave
        shared = (closure.convolve_grids(grid, grid) for grid in (coarse, fine))
        assert (classes.concave(*shared) < 1e-12) == concave
