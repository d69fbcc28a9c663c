import pytest

from burnlab.mechanisms import InputError, PartitionMatroid, Power, UniformMatroid
from burnlab.scenarios import (
    allocate,
    catalogue,
    load_market,
    load_scenario,
    read_bundles,
    run_scenario,
    show,
)

CLASH = {"kind": "partition", "blocks": [[0, 1]], "quotas": [1]}


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "bids.csv").write_text(text, encoding="utf-8")
        return tmp_path / "bids.csv"

    return write


def point(market, *groups):
    return load_scenario({"market": market, "bidders": list(groups)}).points[0]


@pytest.mark.parametrize("header", ["", "bidder,bundle,value\n", "Wer,Paket,Gebot\n"])
@pytest.mark.parametrize(
    "bundle", ["A+B", "A B", '"A, B"', "A;B", "A | B", "{A B}", '"{A,B}"', "{A,B}", "A,B"]
)
def test_a_bundle_however_it_is_spelled(file, header, bundle):
    table = read_bundles(file(f"{header}Ann,{bundle},10.5\nBo,B,6\nAnn,{{A}},1\n"))
    assert (table.bidders, table.items) == (("Ann", "Bo"), ("A", "B"))
    assert table.bundles == ((0,), (1,), (0, 1))
    assert table.values.tolist() == [[1, 0, 10.5], [0, 6, 0]]


def test_names_with_spaces_and_columns_in_another_order(file):
    table = read_bundles(
        file("value;bidder;note;bundle\n2,5;Ann;x;north lot + pier\n1;Bo;;north lot\n")
    )
    assert table.items == ("north lot", "pier")
    assert table.values.tolist() == [[0, 0, 2.5], [1, 0, 0]]


def test_many_items_get_only_the_bundles_named(file):
    loaded = load_market({"kind": "bundles"}, file("Ann,a b c d,2\nBo,e f g a,3\n"))
    assert loaded.market.bundles == ((0, 1, 2, 3), (0, 4, 5, 6))
    assert loaded.profile.tolist() == [[2, 0], [0, 3]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Ann,A+B,1\nAnn,B+A,2\n", "line 2.*before, on line 1"),
        ("Ann,A,1\nANN.,B,2\n", "'ANN.' may be 'Ann'"),
        ("Ann,A+A,1\n", "twice"),
        ("Ann,{},1\n", "empty"),
        ("Ann,A,four\nBo,A,1\n", "line 1, column 3"),
        ("Ann,A,4,5\n", "4 cells"),
        ("Ann,A,1\nBo,B,-1\n", "negative"),
        ("bidder,bundle,value\n", "no bids"),
    ],
)
def test_bad_bundles(file, text, words):
    with pytest.raises(InputError, match=words):
        read_bundles(file(text))


def test_python_objects_serve_as_options_and_as_the_mechanism(file):
    def halves(bids):
        return 0 * bids + 0.5, [0, 0]

    result = allocate(file("4\n1\n"), halves, market="divisible", curve=Power(0.25))
    assert result.expected.surplus == pytest.approx(5 * 0.5**0.25)


def test_a_groups_matroid_overrules_the_markets():
    groups = {"count": 1, "matroid": CLASH}, {"count": 2}, {"count": 1, "quota": 1}
    market = point({"kind": "matroid", "items": 3, "quota": 2}, *groups).mechanisms["vcg"].market
    assert market.matroids == [PartitionMatroid([[0, 1]], [1]), *map(UniformMatroid, (2, 2, 1))]


def test_a_slow_market_gets_a_smaller_search():
    graphic = {"kind": "graphic", "edges": [[0, 1], [1, 2]]}
    searcher = {"count": 1, "strategy": "best-response"}
    quick, slow = (
        point({"kind": "matroid", "items": 2, "matroids": [matroid]}, searcher).groups[0].strategy
        for matroid in (CLASH, graphic)
    )
    assert slow.budget < quick.budget


@pytest.mark.parametrize(
    ("market", "group", "words"),
    [
        ({"kind": "multi-unit"}, {"prior": {"kind": "no-superstar", "c": 1}}, "another prior"),
        ({"kind": "bundles"}, {"prior": {"kind": "no-superstar", "c": 1}}, "another prior"),
        ({}, {"quota": 1}, "bidders.0: quota and matroid belong"),
        ({"kind": "matroid", "matroids": [CLASH]}, {}, "for 1 bidders, not 2"),
        ({"kind": "matroid", "matroids": [CLASH, 3]}, {}, "matroids.1: expected a table"),
    ],
)
def test_what_has_no_meaning_is_refused(market, group, words):
    with pytest.raises(InputError, match=words):
        point({"items": 2, **market}, {"count": 2, **group})


def test_linked_keys_move_together_until_one_is_pinned():
    def levels(overrides):
        points = load_scenario("superstar", overrides).points
        return [(p.groups[0].prior.c, p.mechanisms["copies"].top_level(16)) for p in points]

    assert levels({}) == [(1, 3), (2, 4), (4, 5), (6, 6), (8, 6)]
    assert levels({"mechanisms.copies.c": 1}) == [(c, 3) for c in (1, 2, 4, 6, 8)]


@pytest.mark.parametrize(
    "name", [name for name in catalogue()["scenarios"] if 'name = "searchers"' in show(name)]
)
def test_a_built_in_scenario_keeps_its_floors(name):
    overrides = {"rounds": 1, "bidders.searchers.strategy.budget": 50}
    results = run_scenario(load_scenario(name, overrides)).results
    floored = [result for result in results if result.floor]
    assert floored
    for result in floored:
        assert result.share >= result.floor - 1e-9
        assert result.floor_is_exact == (result.share == pytest.approx(result.floor))


def test_a_tuned_file_is_not_taken_for_a_scenario(tmp_path):
    (tmp_path / "tuned.toml").write_text("guarantee = 0\nparts = []\n")
    with pytest.raises(InputError, match="Give it as --mechanism"):
        load_scenario(tmp_path / "tuned.toml")
