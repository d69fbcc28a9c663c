"""A table in memory, or in Parquet or Stata, goes through the same rules as a text file."""

import numpy as np
import pandas as pd
import pytest

from burnlab.mechanisms import InputError
from burnlab.scenarios.tables import Layout, bulk, read_bundles, read_supply, read_table
from burnlab.scenarios.tables.log import read_log
from burnlab.scenarios.tables.people import read_people

VALUES = [[4, 0.125], [1, 0]]
FRAME = pd.DataFrame(VALUES, ["Ann", "Bo"], ["flat", "desk"])
NAMED = FRAME.rename_axis("name").reset_index()
LONG = NAMED.melt("name", var_name="item")


def contents(table):
    return table.bidders, table.items, table.values.tolist()


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        NAMED,
        NAMED.set_axis([7, 3]),
        NAMED.convert_dtypes(),
        LONG,
        LONG.set_index(["name", "item"])["value"],
        LONG.pivot(index="name", columns="item").iloc[:, ::-1],
        [["name", "flat", "desk"], ["Ann", 4, 0.125], ["Bo", 1, 0]],
    ],
)
def test_labelled_tables_read_alike(source):
    assert contents(read_table(source)) == (("Ann", "Bo"), ("flat", "desk"), VALUES)


@pytest.mark.parametrize("make", [list, np.array, pd.DataFrame])
@pytest.mark.parametrize("rows", [[[0, 1, 2], [1, 5, 5], [2, 3, 3], [3, 9, 10]], [[0.1]]])
def test_bare_numbers_are_all_values(make, rows):
    assert read_table(make(rows)).values.tolist() == rows


def test_a_large_array_is_read_in_bulk(monkeypatch):
    monkeypatch.setattr(bulk, "MIN_CELLS", 0)
    values = np.random.default_rng(0).random((300, 4))
    assert np.array_equal(read_table(values).values, values)
    values[-1, -1] = -1
    with pytest.raises(InputError, match=r"the array, row 300, column 4: .* negative"):
        read_table(values)


def test_the_other_readers_take_tables_in_memory():
    items = ["flat", "desk"]
    for supply in pd.Series({"desk": 3, "flat": 2}), [2, 3], pd.Series([2, 3], name="seats"):
        assert read_supply(supply, items).tolist() == [2, 3]
    assert read_supply(pd.Series([3, 2], [2, 1]), ["1", "2"]).tolist() == [2, 3]
    bids = pd.DataFrame({"bidder": ["Ann", "Bo"], "bundle": [("a", "b"), ("b",)], "value": [5, 2]})
    assert read_bundles(bids).values.tolist() == [[0, 0, 5], [0, 2, 0]]
    people = read_people(pd.DataFrame({"value": [3, 4], "cost": 2, "limit": [np.nan, 1]}, [5, 9]))
    assert (people.value.tolist(), people.limit.tolist()) == ([3, 4], [np.inf, 1])
    times = pd.Series(pd.to_datetime(["2024-01-01 00:01", "2024-01-01 00:00"]))
    assert read_log(times).times.tolist() == read_log([5, 65]).times.tolist() == [0, 60]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (FRAME.where(FRAME > 0), "the DataFrame, row 2, column 'desk': the cell is blank"),
        (FRAME.set_axis(["Ann", "Ann"]), "the bidder 'Ann' is repeated"),
        (FRAME[:0], "empty"),
        ([[1, 2], [3]], "rows differ in length"),
        (np.ones((2, 2, 2)), "3 dimensions"),
        (None, "not NoneType"),
    ],
)
def test_bad_tables_in_memory_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_table(source)


@pytest.mark.parametrize(
    ("index", "bidders"),
    [
        (pd.period_range("2024-01", periods=2, freq="M"), ("2024-01", "2024-02")),
        (pd.MultiIndex.from_tuples([(1, 7), (2, 7)]), ("1 / 7", "2 / 7")),
        (
            pd.MultiIndex.from_product([["x", "y"], ["A"]], names=["set", "name"]),
            ("x / A", "y / A"),
        ),
    ],
)
def test_any_index_names_the_bidders(index, bidders, tmp_path):
    FRAME.set_axis(index).to_parquet(tmp_path / "t")
    assert contents(read_table(tmp_path / "t")) == (bidders, ("flat", "desk"), VALUES)


@pytest.mark.parametrize("version", [114, 118])
def test_stata(version, tmp_path):
    NAMED.astype({"name": "category", "desk": "float32"}).to_stata(tmp_path / "t", version=version)
    assert contents(read_table(tmp_path / "t")) == (("Ann", "Bo"), ("flat", "desk"), VALUES)
    NAMED.replace(0, np.nan).to_stata(tmp_path / "t", version=version)
    assert read_table(tmp_path / "t", Layout(blank="zero")).values.tolist() == VALUES
