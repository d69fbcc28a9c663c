from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burnlab.mechanisms import InputError
from burnlab.scenarios.tables import Layout, read_supply, read_table


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("tables") / "s.csv"

    def read(text, items=("flat", "big desk"), **layout):
        file.write_bytes(text.encode())
        return read_supply(file, items, Layout(**layout))

    return read


@pytest.mark.parametrize(
    "text",
    [
        "flat,1200\nbig desk,0",
        "item,count\nbig desk,0\nflat,1200.0",
        " BIG  Desk ;0,0\nFlat;1.200",
        'Stock\n\nwhat,how many,\nflat,"1,200",\nbig desk,0,',
        ",0\nflat,1200\nbig desk,0",
        ",item,n\n0,flat,1200\n1,big desk,0",
        "count,item\n1200,flat\n0,big desk",
        "item,note,Capacity\nflat,new,1200\nbig desk,,0",
    ],
)
def test_counts_follow_the_order_of_the_items(read, text):
    supply = read(text)
    assert supply.tolist() == [1200, 0]
    assert supply.dtype == np.int64


def test_numeric_names_match_however_they_are_written(read):
    assert read("02,5\n1.0,3", ["1", "2"]).tolist() == [3, 5]


def test_names_that_differ_only_in_case_stay_apart(read):
    assert read("a,1\nA,2", ["A", "a"]).tolist() == [2, 1]


def test_only_the_decimal_mark_and_the_encoding_apply(read):
    assert read("1,3\n2,5", ["1", "2"], header=True, names=False, decimal=",").tolist() == [3, 5]
    assert read("flat;1.200", ["flat"], decimal=",").tolist() == [1200]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("flta,1\nbig desk,2", "line 1, column 1: unknown item 'flta'. Did you mean 'flat'"),
        ("flat,1", "s.csv: the count is missing for 'big desk'"),
        ("flat,1\nFLAT,2", "line 2, column 1: the item 'FLAT' is repeated from line 1"),
        ("flat,1.5\nbig desk,2", "line 1, column 2: a count must be a whole number"),
        ("flat,1e10\nbig desk,2", "line 1, column 2: a count must be a whole number"),
        ("flat,1\nbig desk,-2", "line 2, column 2: '-2' is negative"),
        ("flat,many\nbig desk,2", "line 1, column 2: 'many'"),
        ("flat,\nbig desk,2", "line 1, column 2: the cell is blank"),
        ("flat;1.200\nbig desk;2", "line 1, column 2: .*--decimal"),
        ("flat,1\nbig desk,2\nTotal,3", "line 3, column 1: 'Total' looks like a summary row"),
        ("1\n2", "the table has 1 column"),
        ("flat,1,2\nbig desk,2,3", "the table has 3 columns"),
        ("item,count", "a header but no counts"),
    ],
)
def test_bad_supplies_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(st.lists(st.sampled_from(["a", "b", "count", "1", "0.5", ",", ";", '"', "\n"])).map("".join))
def test_any_text_gives_a_supply_or_an_input_error(read, text):
    with suppress(InputError):
        assert read(text, ["a"]).shape == (1,)


def test_wpi_seats(real_data):
    items = read_table(real_data / "wpi_values.csv").items
    supply = read_supply(real_data / "wpi_seats.csv", items)
    assert (len(supply), supply[0], supply[1], supply[-1]) == (46, 24, 8, 24)
