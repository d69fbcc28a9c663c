"""Every format and layout gives what the clean file gives, or says what is in doubt."""

import datetime
import io
import json
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burnlab.mechanisms import InputError
from burnlab.scenarios import load_market
from burnlab.scenarios.tables import (
    Layout,
    bulk,
    formats,
    grid,
    read_bundles,
    read_supply,
    read_table,
    text,
)
from burnlab.scenarios.tables.people import read_people

CLEAN = ("Ann", "Bo"), ("flat", "desk"), [[4, 0.125], [1, 0]]
WIDE = [["name", "flat", "desk"], ["Ann", 4, 0.125], ["Bo", 1, 0]]
LONG = [["Item", "VALUE", "bidder"], ["flat", 4, "Ann"], ["desk", 0.125, "Ann"], ["flat", 1, "Bo"]]
NESTED = {"Ann": {"flat": 4, "desk": 0.125}, "Bo": {"flat": 1}}


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    file = tmp_path_factory.mktemp("formats") / "t.dat"  # so that only the content can tell

    def save(content):
        content = json.dumps(content) if isinstance(content, list | dict) else content
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    return save


@pytest.fixture(scope="module")
def read(save):
    return lambda content, **layout: read_table(save(content), Layout(**layout))


def contents(table):
    return table.bidders, table.items, table.values.tolist()


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def parquet(rows):
    return frame(rows).to_parquet()


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def xlsx(rows, change=None, **sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, cells in {"": rows, **sheets}.items():
        sheet = book.create_sheet(title) if title else book.active
        for row in cells:
            sheet.append(row)
    if change:
        change(book.active)
    book.save(stream)
    return stream.getvalue()


def rewritten(workbook, old, new):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as before, zipfile.ZipFile(stream, "w") as after:
        for name in before.namelist():
            part = before.read(name)
            after.writestr(name, part.replace(old, new) if "worksheets/" in name else part)
    return stream.getvalue()


def hide(sheet):
    sheet.row_dimensions[3].hidden = sheet.column_dimensions["C"].hidden = True


WRITERS = [csv, xlsx, parquet, records, list]
FORMULA = xlsx([WIDE[0], ["Ann", "=2+2", 0.125], WIDE[2]])


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("rows", [WIDE, LONG], ids=["wide", "long"])
def test_formats_and_layouts_read_alike(read, write, rows):
    table = read(write(rows))
    assert contents(table) == CLEAN
    assert "2 bidders, 2 items" in table.description
    assert ("1 absent pair taken as 0" in table.description) == (rows is LONG)


@pytest.mark.parametrize("write", WRITERS)
def test_supplies_bundles_and_people_come_in_every_format(save, write):
    file = save(write([["item", "seats"], ["desk", 3], ["flat", 2]]))
    assert read_supply(file, CLEAN[1]).tolist() == [2, 3]
    assert read_people(save(write([["Cost", "Value"], [2, 3]]))).value.tolist() == [3]
    file = save(write([["bid", "who", "bundle"], [5, "Ann", "a+b"], [2, "Bo", "b"]]))
    assert read_bundles(file).values.tolist() == [[0, 0, 5], [0, 2, 0]]


@pytest.mark.parametrize(
    ("content", "layout"),
    [
        ({"Ann": {"north lot+pier": 5}, "Bo": {"pier": 2}}, {}),
        ("name,north lot+pier,pier\nAnn,5,\nBo,,2", {"long": False}),
        (
            {
                "Ann": [{"items": ["north lot", "pier"], "value": 5}],
                "Bo": [{"items": ["pier"], "value": 2}],
            },
            {},
        ),
        (
            "r,x,y,z\n1,5,Ann,north lot+pier\n1,2,Bo,pier\n2,9,Bo,pier",
            {"columns": "bidder=y,bundle=z,value=x", "where": "r=1"},
        ),
    ],
)
def test_other_shapes_of_xor_bids(save, content, layout):
    table = read_bundles(save(content), Layout(**layout))
    assert contents(table) == (("Ann", "Bo"), ("north lot", "pier"), [[0, 0, 5], [0, 2, 0]])


SHAPES = {
    "nested": NESTED,
    "UTF-16": json.dumps(NESTED).encode("utf-16"),
    "wrapped": {"title": "Bids", "survey": NESTED},
    "lines": "\n".join(map(json.dumps, records(LONG))),
    "columns": frame(WIDE).to_json(),
    "split": frame(WIDE).set_index("name").to_json(orient="split"),
    "name last": records([[*row[1:], row[0]] for row in WIDE]),
    "inner values": [{"name": name, "values": row} for name, row in NESTED.items()],
    "index": frame(WIDE).set_index("name").to_parquet(),
    "unnamed index": frame(WIDE).set_index("name").rename_axis(None).to_parquet(),
    "filtered index": frame(WIDE).set_axis([7, 3]).to_parquet(),
    "two indices": frame(LONG).set_index(["bidder", "Item"]).to_parquet(),
    "float32": frame(WIDE).astype({"desk": "float32", "name": "category"}).to_parquet(),
    "merged title": xlsx([["Bids"], *WIDE], lambda sheet: sheet.merge_cells("A1:C1")),
    "merged bidder": xlsx(LONG, lambda sheet: sheet.merge_cells("C2:C3")),
    "notes first": xlsx([["Read me"]], Bids=WIDE),
    "fenced": f"```json\n{json.dumps(NESTED)}\n```",
    "last column": csv([[*row[1:], row[0]] for row in WIDE]),
    "text cells": xlsx([WIDE[0], ["Ann", " 4,00 € ", 0.125], WIDE[2]]),
    "formula": rewritten(rewritten(FORMULA, b"<v />", b"<v/>"), b"<v/>", b"<v>4</v>"),
    "wrong dimensions": rewritten(xlsx(WIDE), b'"A1:C3"', b'"A1:B2"'),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_other_shapes_read_alike(read, shape):
    assert contents(read(SHAPES[shape])) == CLEAN


def test_stored_numbers_dates_and_ids_are_not_respelled(read):
    assert read({"Ann": {"a": 1.125, "b": "1.125"}}, decimal=",").values.tolist() == [[1.125, 1125]]
    days = [datetime.date(2024, 3, day) for day in (1, 2)]
    assert read(xlsx([["name", *days], WIDE[1]])).items == ("2024-03-01", "2024-03-02")
    ids = pd.DataFrame({"a": np.float32([0.1, 2])}, pd.RangeIndex(1, 3, name="student"))
    assert contents(read(ids.to_parquet())) == (("1", "2"), ("a",), [[0.1], [2]])


GAP = [*WIDE[:2], ["Bo", 1, None]]
PADDED = xlsx(
    [["name", "flat", "old", "desk"], ["Ann", 4, 9, 0.125], ["Cy", 7, 7, 7], ["Bo", 1, 9, 0]], hide
)
ROUNDS = csv([[*LONG[0], "round"], *([*row, r] for r in (1, 2) for row in LONG[1:])])
DOUBTS = {
    "sheets": (xlsx([["Cy", 1]], Bids=WIDE), "'Sheet', 'Bids'.*--sheet", {"sheet": "bids"}),
    "keys": ({"may": NESTED, "june": {"Cy": {"a": 1}}}, "--sheet", {"sheet": "may"}),
    "hidden": (PADDED, "row 3, column C.*--hidden skip", {"hidden": "skip"}),
    "blank": (csv(WIDE).replace(",0\n", ",\n"), "line 3, column 3.*--blank", {"blank": "zero"}),
    "empty cell": (xlsx(GAP), "cell C3.*--blank zero", {"blank": "zero"}),
    "null": (parquet(GAP), "row 2, column 'desk'.*--blank zero", {"blank": "zero"}),
    "JSON null": (records(GAP), "row 2, column 'desk'.*--blank zero", {"blank": "zero"}),
    "no header": ("Ann,flat,4\nAnn,desk,0.125\nBo,flat,1", "--long", {"long": True}),
    "headings": (
        csv([["room", "stars", "who"], *LONG[1:]]),
        "--columns",
        {"columns": "item=Room,value=2"},
    ),
    "rounds": (ROUNDS, "2 different values.*--where round=1", {"where": "round=2.0"}),
    "days": (ROUNDS.replace("round", "day"), "line 5.*line 2.*--where day=1", {"where": "day=1"}),
    "notes": (frame(WIDE).assign(note="late").to_parquet(), "--ignore", {"ignore": "Note"}),
    "by column": (
        csv([["flat", "desk", "x"], *([*r[1:], r[0]] for r in WIDE[1:])]),
        "column 3",
        {"columns": "bidder=x"},
    ),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_names_the_flag_that_settles_it(read, doubt):
    content, message, layout = DOUBTS[doubt]
    with pytest.raises(InputError, match=message):
        read(content)
    assert contents(read(content, **layout)) == CLEAN


def test_doubts_with_two_answers(read):
    assert read(PADDED, hidden="keep").values.shape == (3, 3)
    assert read("Ann,4\nAnn,1", repeated="keep").bidders == ("Ann", "Ann (2)")
    saved = frame(WIDE).drop(columns="name").to_json()
    with pytest.raises(InputError, match=r"--transpose .* --no-transpose"):
        read(saved)
    assert read(saved, names=False).values.tolist() == CLEAN[2]
    assert read(saved, transpose=True).values.tolist() == CLEAN[2]
    assert read(saved, names=True).bidders == read(saved, transpose=False).bidders == CLEAN[1]
    with pytest.raises(InputError, match="--wide"):
        read("name,course,price\nAnn,4,2")
    assert read("name,course,price\nAnn,4,2", long=False).items == ("course", "price")


FAULTS = {
    "cell B2: the formula has no stored result": FORMULA,
    "B2: the formula has no": rewritten(
        rewritten(FORMULA, b"<v />", b"<v/>"), b"<v/>", b"<v>0</v>"
    ),
    "cell A2: the cell shows the error #REF!": xlsx([WIDE[0], ["#REF!", 4, 1]]),
    "cell C2: '2024-03-01' is not": xlsx([WIDE[0], ["Ann", 4, datetime.date(2024, 3, 1)]]),
    "cell B2: this number is merged": xlsx(WIDE, lambda sheet: sheet.merge_cells("B2:C2")),
    "workbook is damaged": xlsx(WIDE)[:-30],
    "Parquet file is damaged": parquet(WIDE)[:-30],
    "row 1, column 'ok': 'TRUE'": frame(WIDE).assign(ok=True).to_parquet(),
    "the key 'Ann' is repeated": '{"Ann": {"a": 1}, "Ann": {"a": 2}}',
    "row 'Ann', column 'a': 'NaN'": '{"Ann": {"a": NaN}}',
    "'1e999' is over the limit": '{"Ann": {"a": 1e999}}',
    "'Flat' may be 'flat'": {"Ann": {"flat": 1}, "Bo": {"Flat": 2}},
    "nested too deeply": "[" * 100_000,
    "line 2, column 1: this is not valid JSON": '{"Ann": {"a": 1}\n',
    "row 2, column 'VALUE': the cell is blank": [*records(LONG)[:1], {"Item": "a", "bidder": "Bo"}],
    "line 5, column 1: .* repeated from line 2": csv([*LONG, LONG[1]]),
    "'ann' may be 'Ann'": csv([*LONG, ["bed", 1, "ann"]]),
    "'Total' looks like a summary": csv([*LONG, ["Total", 5, "Ann"]]),
    "the quota of this bidder is 2 here": "bidder,item,value,quota\nAnn,a,1,1\nAnn,b,1,2",
    "the count is missing for 'Bo'": {"values": NESTED, "quotas": {"Ann": 1}},
}


@pytest.mark.parametrize("message", FAULTS, ids=list(FAULTS))
def test_faults_are_placed(read, message):
    with pytest.raises(InputError, match=message):
        read(FAULTS[message])


def test_one_json_file_holds_a_whole_market(save):
    file = save({"values": NESTED, "quotas": 2, "seats": {"desk": 1, "flat": 2, "bed": 1}, "x": 0})
    loaded = load_market({"kind": "matroid"}, file)
    assert loaded.items == ("flat", "desk", "bed")
    assert "ignored the keys 'x'" in loaded.description
    for options, welfare in ({}, 5.125), ({"supply": 1}, 4.125), ({"quota": 1}, 5):
        loaded = load_market({"kind": "matroid", **options}, file)
        assert loaded.market.optimal_welfare(loaded.profile) == welfare
        assert ("overrules" in loaded.description) == bool(options)
    with pytest.raises(InputError, match="--market matroid"):
        load_market({}, file)
    assert load_market({}, file, layout=Layout(sheet="values")).profile.tolist() == CLEAN[2]


def test_steps_of_several_goods(save):
    rows = "Ann,oil,5,30,100\nBo,oil,7,50,100\nAnn,gas,2,9,4\nAnn,oil,9,40,100"
    file = save(f"Bidder,Good,Price,Qty,Supply\n{rows}")
    loaded = load_market({"kind": "divisible"}, file)
    assert loaded.items == ("oil", "gas")
    assert loaded.market.optimal_welfare(loaded.profile) == 9 * 40 + 7 * 50 + 5 * 10 + 2 * 4
    for options in {}, {"kind": "divisible", "curve": "sqrt"}:
        with pytest.raises(InputError, match="steps"):
            load_market(options, file)


@pytest.mark.parametrize("write", WRITERS)
def test_large_files_are_refused_by_their_outline(read, monkeypatch, write):
    content = write(WIDE)
    monkeypatch.setattr(grid, "_MAX_GRID", 3)
    with pytest.raises(InputError, match="the table has more than"):
        read(content)


@pytest.mark.parametrize("write", [xlsx, lambda rows: frame(rows).to_parquet(compression="gzip")])
def test_the_unpacked_size_is_limited(read, monkeypatch, write):
    content = write([WIDE[0], ["x" * 30_000, 1, 2], ["y" * 30_000, 1, 2]])
    monkeypatch.setattr(text, "MAX_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacked"):
        read(content)


@pytest.mark.parametrize("write", [csv, parquet])
def test_the_fast_path_reads_the_same_numbers_and_reports_the_same_faults(save, monkeypatch, write):
    monkeypatch.setattr(bulk, "MIN_CELLS", 0)
    values = np.random.default_rng(0).lognormal(0, 9, (300, 4))
    names = tuple(f"b{i}" for i in range(300))
    rows = [["name", *"abcd"], *([n, *row] for n, row in zip(names, values.tolist(), strict=True))]
    file = save(write(rows))
    assert formats.open_grid(file, Layout(), in_bulk=True).bulk is not None
    assert contents(read_table(file)) == (names, tuple("abcd"), values.tolist())
    for column, bad in (1, -1), (4, -1), (4, float("nan")):
        spoiled = [*rows[:-1], [*rows[-1][:column], bad, *rows[-1][column + 1 :]]]
        with pytest.raises(InputError, match=r"(line 301|row 300), column"):
            read_table(save(write(spoiled)))


def test_a_margin_does_not_shift_the_fast_path(read, monkeypatch):
    monkeypatch.setattr(bulk, "MIN_CELLS", 0)
    rows = [["", "", "id", "a"], *(["", "", i + 1, 7] for i in range(300))]
    assert read(csv(rows)).values.tolist() == [[7]] * 300


def sound_or_refused(file, **layout):
    layout["warnings"] = "off"
    for reader in read_table, read_bundles:
        with suppress(InputError):
            table = reader(file, Layout(**layout))
            assert len(table.values) == len(set(table.bidders)) > 0
            assert ((table.values >= 0) & (table.values <= 1e100)).all()
    with suppress(InputError):
        assert read_supply(file, ["flat"], Layout(**layout)).shape == (1,)


SOUND = [rewritten(xlsx(WIDE), b"", b""), parquet(LONG), json.dumps({"values": NESTED}).encode()]
WORDS = "flat Ann 0 1 name bidder item value price quantity values quotas supply items"
KEY = st.sampled_from([*WORDS.split(), "", "\ud800"])
LEAF = st.none() | st.booleans() | st.integers(0, 3) | st.floats() | KEY
LAYOUT = st.fixed_dictionaries(
    {},
    optional={
        **dict.fromkeys(["header", "names", "long", "transpose", "ranks"], st.booleans()),
        "blank": st.just("zero"),
        "columns": st.sampled_from(["bidder=1", "item=2", "price=2,quantity=3"]),
        "where": st.just("1=Ann"),
    },
)


@settings(max_examples=40)
@given(st.sampled_from(SOUND), st.floats(0, 1), st.integers(0, 9), st.binary(max_size=9))
def test_damaged_files_give_a_result_or_an_input_error(save, sound, where, lost, noise):
    at = int(where * len(sound))
    sound_or_refused(save(sound[:at] + noise + sound[at + lost :]))


@settings(max_examples=50)
@given(st.sampled_from([b"", b"PK\x03\x04", b"PAR1\x15", b'{"', b"[["]), st.binary())
def test_any_bytes_give_a_result_or_an_input_error(save, start, noise):
    sound_or_refused(save(start + noise))


@settings(max_examples=100)
@given(
    st.recursive(LEAF, lambda x: st.lists(x, max_size=4) | st.dictionaries(KEY, x), max_leaves=12)
    | st.lists(st.lists(LEAF, min_size=3, max_size=4), max_size=4),
    LAYOUT,
)
def test_any_json_gives_a_result_or_an_input_error(save, document, layout):
    sound_or_refused(save(json.dumps(document)), **layout)


def test_the_fast_path_reports_a_repeated_index_far_down(read, monkeypatch):
    monkeypatch.setattr(bulk, "MIN_CELLS", 0)
    names = pd.Index([*(f"b{i}" for i in range(299)), "b0"], name="name")
    content = pd.DataFrame(np.full((300, 3), 0.5), names, list("abc")).to_parquet()
    with pytest.raises(InputError, match="row 'b0', column 'name': the bidder 'b0' is repeated"):
        read(content)


@pytest.mark.parametrize("empty", [1, 5])
def test_an_empty_column_cannot_name_the_bidders_of_bundles(save, empty):
    file = save(",who,lot,eur,\n,Ann,a+b,4,\n,Bo,a,3,\n")
    assert read_bundles(file, Layout(columns="bidder=2,item=3,value=4")).bidders == ("Ann", "Bo")
    with pytest.raises(InputError, match=f"names the column '{empty}', but there is none"):
        read_bundles(file, Layout(columns=f"bidder={empty},item=3,value=4"))


def test_the_parts_that_bundles_ignore_are_named_in_a_fixed_order(save):
    description = read_bundles(save({"supply": 1, "values": NESTED, "quota": 2})).description
    assert description.endswith("ignored the file's quota; ignored the file's supply")
