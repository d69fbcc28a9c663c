import csv
import io
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burnlab.mechanisms import InputError
from burnlab.scenarios.tables import Layout, read_table, wide


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("tables") / "t.csv"

    def read(content, **layout):
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(file, Layout(**layout))

    return read


def contents(table):
    return table.bidders, table.items, table.values.tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4\n1\n", [[4], [1]]),
        ("7", [[7]]),
        ("1\n2\n3\n4\n5", [[1], [2], [3], [4], [5]]),
        ("10,6\n8,7\n5,1\n4,4", [[10, 6], [8, 7], [5, 1], [4, 4]]),
        ("10,9\n9,0", [[10, 9], [9, 0]]),
        ("3,4\n1,1\n2,5", [[3, 4], [1, 1], [2, 5]]),
        ("3,1,2\n4,1,5", [[3, 1, 2], [4, 1, 5]]),
        ("1,2\n2,1", [[1, 2], [2, 1]]),
        ("1,2,3\n4,5,6", [[1, 2, 3], [4, 5, 6]]),
        ("0,0\n0,0", [[0, 0], [0, 0]]),
        ("1,0\n0,1\n1,1", [[1, 0], [0, 1], [1, 1]]),
        ("1e17,0\n0,1\n0,0.5", [[1e17, 0], [0, 1], [0, 0.5]]),
        ("0.125,1.250", [[0.125, 1.25]]),
        ("1.250\n2.500", [[1.25], [2.5]]),
        ("0.125\t1.250", [[0.125, 1.25]]),
        ("1,250;2,5", [[1.25, 2.5]]),
        ("1.250;2,5", [[1250, 2.5]]),
        ('"1,250",3', [[1250, 3]]),
        ("12,34,567;1'234.5;.5;5.;+2", [[1234567, 1234.5, 0.5, 5, 2]]),
        ("\uff14,1", [[4, 1]]),
        ("Bids\n\n4,1\n2,3", [[4, 1], [2, 3]]),
        ("# Exported today\n# by Ann\n4,1\n2,3", [[4, 1], [2, 3]]),
    ],
)
def test_plain_numbers_are_values(read, text, expected):
    table = read(text)
    assert table.values.tolist() == expected
    assert (table.bidders[0], table.items[0]) == ("0", "0")


@pytest.mark.parametrize(
    "content",
    [
        "name,café,desk\nAnn,1200.5,3\nZoë,0,7\n",
        "name,café,desk\r\nAnn,1200.5,3\r\nZoë,0,7".encode("cp1252"),
        "name\tcafé\tdesk\rAnn\t1200.5\t3\rZoë\t0\t7".encode("utf-16"),
        "\ufeffname,cafe\u0301,desk\nAnn,1200.5,3\nZoe\u0308,0,7",
        "name;café;desk\nAnn;1.200,5;3\nZoë;0;7",
        "name;café;desk\nAnn;1\u00a0200,50 €;3 €\nZoë;0;7 €",
        'name,café,desk\nAnn,"$1,200.50",$3\nZoë,$0,$7',
        'name,café,desk\nAnn,"1200,5",3\nZoë,0,7',
        "sep=|\nname|café|desk\nAnn|1200.5|3\nZoë|0|7",
        ' name , "café" ,desk\u00a0\n Ann , 1200.5 , 3\nZoë,\u200b0,7 ',
        "name,\tcafé,\tdesk\nAnn,\t1200.5,\t3\nZoë,\t0,\t7",
        "\n,name,café,desk,,\n\n,Ann,1200.5,3,,\n  \n,Zoë,0,7\n,,,\n",
        "Bids, 2024\nname;café;desk\nAnn;1200,5;3\nZoë;0;7",
        "Bids,,\n,,\nname,café,desk\nAnn,1200.5,3\nZoë,0,7",
        "Source,survey\nRows,2\n\nname,café,desk\nAnn,1200.5,3\nZoë,0,7",
        ",café,desk\nAnn,1200.5,3\nZoë,0,7",
        ",name,café,desk\n0,Ann,1200.5,3\n1,Zoë,0,7",
        "```csv\nname,café,desk\nAnn,1200.5,3\nZoë,0,7\n```",
    ],
)
def test_every_way_of_saving_reads_alike(read, content):
    assert contents(read(content)) == (("Ann", "Zoë"), ("café", "desk"), [[1200.5, 3], [0, 7]])


@pytest.mark.parametrize(
    ("text", "bidders", "items"),
    [
        ("flat\n4\n1", ("0", "1"), ("flat",)),
        ('Bids\n""\nflat\n4\n1', ("0", "1"), ("flat",)),
        ("name,flat\nAnn,4\nBo,1", ("Ann", "Bo"), ("flat",)),
        ("name,flat\n\nAnn,4\nBo,1", ("Ann", "Bo"), ("flat",)),
        ("Ann,4\nBo,1", ("Ann", "Bo"), ("0",)),
        ("Ann,4", ("Ann",), ("0",)),
        ("bidder 1,4\nbidder 2,1", ("bidder 1", "bidder 2"), ("0",)),
        ("Nan,4\nBo,1", ("Nan", "Bo"), ("0",)),
        ('"Lee, Ann",4\n"Bo; Jr",1', ("Lee, Ann", "Bo; Jr"), ("0",)),
        ("video,lid\n1,4\n2,1", ("0", "1"), ("video", "lid")),
        ("lid,name tag\n1,4\n2,1\n3,3", ("0", "1", "2"), ("lid", "name tag")),
        ("name tag,video\n1,4\n2,1", ("0", "1"), ("name tag", "video")),
        ("9am,10am\n4,1", ("0",), ("9am", "10am")),
        ("student_id,flat\n17,4\n5,1", ("17", "5"), ("flat",)),
        ("Student \\ Room,1,2\n1.0,4,0\n2.0,1,0\n3.0,1,1", ("1", "2", "3"), ("1", "2")),
        ("name,flat,101\nAnn,4,1", ("Ann",), ("flat", "101")),
        (",flat\n3,4\n8,1", ("3", "8"), ("flat",)),
        (",0,1\n0,4,2\n1,1,3", ("0", "1"), ("0", "1")),
    ],
)
def test_names_are_found(read, text, bidders, items):
    assert contents(read(text))[:2] == (bidders, items)


@pytest.mark.parametrize(
    "bad", ["nan", "NA", "inf", "1o", "-3", "", "#DIV/0!", "5%", "1e101", "1_0"]
)
@pytest.mark.parametrize(
    ("template", "place"),
    [
        ("{},2\n3,4", "line 1, column 1"),
        ("1,{}\n3,4", "line 1, column 2"),
        ("1,2\n{},4", "line 2, column 1"),
        ("a,b\n{},4", "line 2, column 1"),
        ("Ann,{}\nBo,1", "line 1, column 2"),
        ("name,a\n\nAnn,{}\nBo,1", "line 3, column 2"),
        ('"{}"\n4\n1', "line 1, column 1"),
        ('flat\n4\n"{}"\n1', "line 3, column 1"),
    ],
)
def test_a_bad_cell_is_reported_wherever_it_is(read, template, place, bad):
    with pytest.raises(InputError, match=rf"t\.csv, {place}: .*{re.escape(bad or 'blank')}"):
        read(template.format(bad))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (" \n,,\n", "the file is empty"),
        ("a,b", "a header but no values"),
        ("name\nAnn", "names but no values"),
        ("nan,NA\n1,2", "line 1, column 1: 'nan'"),
        ("nan\n1,2\n3,4", "line 2, column 2: this row has 2 cells, but line 1 has 1"),
        ("1,2\n3\n4,5", "line 2, column 2: this row has 1 cell, but line 1 has 2"),
        ("a,b\n1,2,3\n4,5,6", "line 2, column 3: this row has 3 cells"),
        ("Ann,,\nBo,1,2", "line 1, column 2: the cell is blank"),
        ("Ann,4kg,3kg\nBo,1,2", "line 1, column 2: '4kg'"),
        ("a,b\nkg,kg\n1,2", "line 2, column 1: 'kg'"),
        ("Ann;4,5\nBo;1o,5", "line 2, column 2: '1o,5'"),
        ("1 2\n3 4", "Separate cells by commas"),
        ("4,5;1.5", "column 2: '1.5' .* as '4,5' at line 1, column 1 shows"),
        ("$4,€1", "column 2: .*different currency"),
        ('"Ann,4\n"Bo,1', "line 1: a quote"),
        ("Ann,4\nAnn,1", "line 2, column 1: the bidder 'Ann' is repeated from line 1"),
        ("a,a\n4,1", "line 1, column 2: the item 'a' is repeated"),
        ("name,a\n,4\nBo,1", "line 2, column 1: this bidder's name is blank"),
        ("a,id\n4,1\n3,2", "line 1, column 2: the column 'id'"),
        ("Ann,4\nBo,1\nTotal,5", "line 3, column 1: 'Total' looks like a summary row"),
        ("name,a,b,Total\nAnn,4,1,5", "line 1, column 4: 'Total' looks like a summary column"),
        ("Ann,flat,4\nAnn,desk,1", "long format"),
        ("<table><tr>", "this is XML or HTML"),
    ],
)
def test_bad_tables_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "flag", "layout", "expected"),
    [
        ("1,234;5", "--decimal", {"decimal": ","}, [[1.234, 5]]),
        ("1,234;5", "--decimal", {"decimal": "."}, [[1234, 5]]),
        ("1.234\t5", "--decimal", {"decimal": ","}, [[1234, 5]]),
        ("flat\n4,5\n1,5", "--decimal", {"decimal": ","}, [[4.5], [1.5]]),
        ("100 200\n300 400", "--decimal", {"decimal": "."}, [[100200], [300400]]),
        ("1,5\n2,5\n3,6\n4,7", "--names", {"names": True}, [[5], [5], [6], [7]]),
        ("101,5\n102,5\n103,6", "--no-names", {"names": False}, [[101, 5], [102, 5], [103, 6]]),
        ("player,a\n7,4\n9,1", "--names", {"names": True}, [[4], [1]]),
        ("photo id,a\n7,4\n9,1", "--no-names", {"names": False}, [[7, 4], [9, 1]]),
        ("Ann,4\n7,1", "--names", {"names": True}, [[4], [1]]),
        ("0,1,2\n5,3,4", "--header", {"header": True}, [[5, 3, 4]]),
        ("0,1\n0.5,0.25", "--no-header", {"header": False}, [[0, 1], [0.5, 0.25]]),
        ("flat,101\n4,1", "--header", {"header": True}, [[4, 1]]),
        ("buyer,4\nseller,1", "--no-header", {"header": False}, [[4], [1]]),
        ("Ann,1,000\nBo,2,500", "--no-header", {"header": False}, [[1, 0], [2, 500]]),
        (
            "5,1\n2,2\n3,3\n10,6",
            "--no-names",
            {"names": False},
            [[5, 1], [2, 2], [3, 3], [10, 6]],
        ),
        (
            "0,0,5\n0,1,3\n1,0,2\n1,1,4",
            "long format.*--wide",
            {"long": False},
            [[0, 0, 5], [0, 1, 3], [1, 0, 2], [1, 1, 4]],
        ),
    ],
)
def test_a_doubt_names_the_flag_that_settles_it(read, text, flag, layout, expected):
    with pytest.raises(InputError, match=rf"t\.csv, line \d+, column \d+: .*{flag}"):
        read(text)
    assert read(text, **layout).values.tolist() == expected


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MAX_BIDDERS", "line 3, column 1: there are more than 2 bidders"),
        ("MAX_ITEMS", "line 1, column 3: there are more than 2 items"),
        ("MAX_CELLS", "line 1, column 3: there are more than 2 values"),
    ],
)
def test_sizes_are_limited(read, monkeypatch, limit, message):
    monkeypatch.setattr(wide, limit, 2)
    with pytest.raises(InputError, match=message):
        read("5,5,5\n6,6,6\n4,4,4")


@pytest.mark.parametrize("layout", [{"decimal": ";"}, {"header": "yes"}, {"encoding": 8}])
def test_a_bad_layout_is_refused(layout):
    with pytest.raises(InputError, match="must be"):
        Layout(**layout)


def test_the_description_says_how_the_file_was_read(read):
    assert read("4\n1").description.endswith(
        "t.csv: 2 bidders, 1 item; values from 1 to 4; no header; no column of names"
    )
    assert read("Bids\nname;café\nAnn;4,5".encode("cp1252")).description.endswith(
        "t.csv: 1 bidder, 1 item: 'café'; values from 4.5 to 4.5; item names from line 2; "
        "bidder names from column 1; encoding cp1252; separated by semicolons; "
        "skipped the title line 'Bids'; decimal comma"
    )


def test_household_values(real_data):
    table = read_table(real_data / "household.csv")
    assert table.values.shape == (2876, 50)
    assert (table.bidders[0], table.items[0]) == ("0", "blackout shade")
    assert table.values[0, :3].tolist() == [56, 32, 73]


def test_wpi_values(real_data):
    table = read_table(real_data / "wpi_values.csv")
    assert table.bidders == tuple(map(str, range(1, 929)))
    assert table.items == tuple(map(str, range(1, 47)))
    assert np.unique(table.values).tolist() == [0, 0.5, 1]


PIECES = [*'0 1 2 1,234 1.5 a id Total nan sep= é $ - " # , , ; .'.split(), " ", "\t", "\n", "\n"]  # noqa: SIM905
FLAG = st.sampled_from([None, True, False])


@settings(max_examples=500)
@given(
    content=st.binary() | st.lists(st.sampled_from(PIECES), max_size=30).map("".join),
    header=FLAG,
    names=FLAG,
    decimal=st.sampled_from([None, ".", ","]),
)
def test_any_bytes_give_a_table_or_an_input_error(read, content, header, names, decimal):
    with suppress(InputError):
        table = read(content, header=header, names=names, decimal=decimal, warnings="off")
        assert table.values.shape == (len(table.bidders), len(table.items))
        assert table.values.size > 0
        assert ((table.values >= 0) & (table.values <= 1e100)).all()


NAMES = st.lists(
    st.text('abé,;" ', max_size=4).map(lambda middle: f"x{' '.join(middle.split())}y"),
    min_size=1,
    max_size=4,
    unique=True,
)


@given(
    data=st.data(),
    bidders=NAMES,
    items=NAMES,
    dialect=st.sampled_from([(",", "."), ("\t", "."), (";", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_written_table_reads_back(read, data, bidders, items, dialect, encoding, line_end):
    separator, mark = dialect
    row = st.lists(st.floats(0, 1e100), min_size=len(items), max_size=len(items))
    rows = [data.draw(row) for _ in bidders]
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator=line_end)
    writer.writerow(["name", *items])
    for bidder, numbers in zip(bidders, rows, strict=True):
        writer.writerow([bidder, *(f"{number:.17e}".replace(".", mark) for number in numbers)])
    assert contents(read(stream.getvalue().encode(encoding))) == (
        tuple(bidders),
        tuple(items),
        rows,
    )


@pytest.mark.parametrize(
    ("text", "bidder", "item"),
    [('name,"x"" ;y"\n"Ann" ,1\n', "Ann", 'x" ;y'), ("name\tx,y\nLee,Ann\t1\n", "Lee,Ann", "x,y")],
)
def test_separators_inside_names(read, text, bidder, item):
    assert contents(read(text)) == ((bidder,), (item,), [[1]])
