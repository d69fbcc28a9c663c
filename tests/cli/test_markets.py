"""Every market through `allocate` and `run`."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

FILES = {
    "u.csv": "10,6\n8,7\n5,1\n4,4\n",
    "m.csv": "9,5,1\n8,6,2\n7,3,0\n4,4,4\n",
    "quotas.csv": "name,Quota,x,y,z\nAnn,2,9,5,1\nBo,2,8,6,2\nCy,2,7,3,0\nDi,2,4,4,4\n",
    "xor.csv": "bidder,bundle,value\nAnn,A+B,10\nBo,A,6\nCy,B,5\n",
    "rising.csv": "name,first,second\nAnn,5,4\nBo,2,3\n",
    "half.csv": "name,x,quota\nAnn,5,1.5\n",
    "amounts.csv": "good,amount\n1,0.25\n0,2.5\n",
    "steps.csv": "name,p1,q1,p2,q2\nAnn,9,40,5,30\nBo,7,50,0,0\n",
}
SQRT = 23.77821733, [6.80463087, 6.14110767, 1.64095659, 2.27349883]
QUOTA_TWO = 47 / 3, [13 / 6, 13 / 6, 1, 2]


@pytest.fixture(autouse=True)
def files(scratch, no_plots):
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("line", "welfare", "utilities"),
    [
        ("u.csv --mechanism vcg", 17, [5, 3, 0, 0]),
        ("u.csv --mechanism subset-vcg", 10.68, [3.4, 2.68, 1, 1.08]),
        ("m.csv --market multi-unit --mechanism vcg", 24, [3, 3, 1, 0]),
        ("m.csv --market multi-unit --param r=2", 227 / 24, [13 / 8, 5 / 3, 5 / 6, 7 / 12]),
        ("m.csv --market multi-unit --supply 1 --mechanism vcg", 9, [1, 0, 0, 0]),
        ("m.csv --market multi-unit --supply 20 --mechanism vcg", 53, [15, 16, 10, 12]),
        ("m.csv --market matroid --quota 2 --param r=2", *QUOTA_TWO),
        ("quotas.csv --market matroid --param r=2", *QUOTA_TWO),
        ("u.csv --market divisible --param r=2", 175 / 12, [19 / 6, 31 / 12, 1 / 2, 2 / 3]),
        ("u.csv --market divisible --curve sqrt --param r=2", *SQRT),
        ("u.csv --market divisible --curve power:exponent=0.5", *SQRT),
        ("u.csv --market divisible --supply amounts.csv --mechanism vcg", 26.75, [5, 0.25, 0, 0]),
        (
            "steps.csv --market divisible --curve steps:2 --supply 100 --mechanism vcg",
            760,
            [410, 250],
        ),
        ("xor.csv --market bundles --mechanism vcg", 11, [0, 1, 1]),
    ],
)
def test_known_answers(answer, line, welfare, utilities):
    expected = answer(f"allocate {line}")["expected"]
    assert expected["exact"]
    assert [expected["welfare"], *expected["utilities"]] == approx([welfare, *utilities])


def test_bundles_default_to_subset_vcg_whose_floor_is_an_equality(answer, burnlab):
    result = answer("allocate xor.csv --market bundles")
    assert (result["mechanism"], result["items"]) == ("subset-vcg", ["A", "B"])
    assert result["expected"]["surplus"] == approx(11 / (1 + 1 / 2 + 1 / 3))
    assert "exactly 54.5%" in burnlab("allocate xor.csv --market bundles").stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("m.csv --market multi-unit --supply 20", "3 units"),
        ("u.csv --market divisible --supply 0.5", "0.5 of good 1"),
        ("quotas.csv --market matroid --supply 4", "x, y"),
    ],
)
def test_holdings_in_the_markets_words(burnlab, line, words):
    assert words in burnlab(f"allocate {line} --mechanism vcg").stdout


@pytest.mark.parametrize("command", ["allocate", "run"])
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rising.csv --market multi-unit", "'Bo' on line 3 rise"),
        ("m.csv --market multi-unit --supply amounts.csv", "whole number"),
        ("m.csv --quota 2", "belongs to the matroid market"),
        ("m.csv --market matroid --curve sqrt", "belongs to the divisible market"),
        ("quotas.csv", "--market matroid"),
        ("quotas.csv --market matroid --quota 1", "no other quota"),
        ("half.csv --market matroid", "'Ann' is 1.5"),
        ("u.csv --market divisible --curve power", "power:exponent="),
        ("m.csv --market divisible --curve steps:2", "needs 4 for each good"),
        ("u.csv --market divisible --mechanism copies", "restricted-capacity"),
        ("quotas.csv --market bundles", "bidder, bundle and value"),
    ],
)
def test_what_does_not_fit_is_refused(burnlab, command, line, words):
    assert words in burnlab(f"{command} {line}", code=2).stderr


@pytest.mark.parametrize(
    ("line", "best", "first", "extra"),
    [
        ("two.csv", 4, ["copies"], "favourites hartline-roughgarden two-bidder two-bidder-g"),
        (
            "m.csv --market multi-unit --supply 4",
            30,
            ["copies"],
            "uniform-price hartline-roughgarden",
        ),
        ("quotas.csv --market matroid", 19, ["copies"], ""),
        ("u.csv --market divisible --curve log:k=2 --supply 0", 0, ["restricted-capacity"], ""),
        ("xor.csv --market bundles", 11, [], ""),
    ],
)
def test_a_table_compares_what_fits_and_its_folder_repeats_it(answer, line, best, first, extra):
    results = answer(f"run {line} --rounds 2 --searchers 0 --out one")["results"]
    names = [result["mechanism"] for result in results]
    assert names[: len(first) + 4] == [*first, "vcg", "lottery", "subset-vcg", "first-price"]
    assert set(names[len(first) + 4 :]) >= set(extra.split())
    assert "posted-price" not in names
    assert {result["optimal_welfare"] for result in results} == {best}
    assert (results[0]["measured_c"] is None) == ("--market" in line)
    assert answer("run one/scenario.toml")["results"] == results


def test_each_drawn_row_keeps_its_quota(answer):
    rows = "".join(f"q{quota},{quota}" + f",{10**quota}" * 3 + "\n" for quota in range(4))
    Path("rows.csv").write_text(f"name,quota,x,y,z\n{rows}")
    flags = "--market matroid --supply 9 --bidders 3 --searchers 1 --mechanism vcg --rounds 12"
    answer(f"run rows.csv {flags} --out o")
    bids = pd.read_parquet("o/bids.parquet").groupby(["round", "bidder"])
    pairs = zip(bids["value"].first(), bids["drawn_allocation"].sum(), strict=True)
    assert set(pairs) == {(1, 0), (10, 1), (100, 2), (1000, 3)}


def test_records_keep_one_schema_while_the_rows_change(answer):
    Path("s.toml").write_text(
        'rounds = 1\nmechanisms = ["vcg"]\n[[bidders]]\ncount = 2\n[sweep]\n'
        '"market.kind, market.items" = [["bundles", 2], ["matroid", 3], ["bundles", 8]]\n'
    )
    answer("run s.toml --out o")
    bids, terms = pd.read_parquet("o/bids.parquet"), pd.read_parquet("o/terms.parquet")
    assert bids.groupby("point")["value"].agg(["size", "count"]).to_numpy().tolist() == [
        [4, 0],
        [6, 6],
        [16, 0],
    ]
    assert terms.groupby("point").size().to_dict() == {0: 2 * 3, 2: 2 * 255}
    assert terms["term"][:3].tolist() == ["0", "1", "0+1"]
