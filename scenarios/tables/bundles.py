"""Reads XOR bids: rows of bidder, bundle and value."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...mechanisms.markets.bundles import MAX_BIDDERS, MAX_BUNDLES, MAX_ITEMS, all_bundles
from . import clues
from .delimited import read_grid
from .grid import Grid, counted, quote, squared
from .layout import Layout, without_titles
from .numerals import is_numeral, read_numbers
from .values import Table

#: Up to so many items every bundle gets a column, so that a search can try any report.
FEW_ITEMS = 6

_JOINER = re.compile(r"[+,;|]")
_OPEN, _CLOSE = "{[(", "}])"
_HEADINGS = (
    {"bidder", "name", "agent", "buyer", "id", "who"},
    {"bundle", "items", "item", "package", "set", "goods"},
    {"value", "bid", "price", "amount", "valuation"},
)


def read_bundles(path: str | Path, layout: Layout = Layout()) -> Table:  # noqa: B008
    """A row for each bidder and a column for each of `bundles`, in order of first appearance.

    Items are joined by +, commas, semicolons, | or spaces. Braces and a header are optional.
    """
    grid = without_titles(read_grid(path, layout.encoding), layout.header)
    grid = _three_columns(_by_headings(_without_margin(grid), layout.header))
    header = _has_header(grid) if layout.header is None else layout.header
    if header and len(grid.rows) == 1:
        raise grid.error(0, 0, "there is a header but no bids. Add a row for each bid.")
    grid = grid.below(header)
    hint = "" if header else " If this row is a header, pass --header."
    amounts, mark = read_numbers(grid.columns(2), layout.decimal, hint)
    bidders, items, bids = _bids(grid)

    named = tuple(dict.fromkeys(bundle for _, bundle in bids))
    if len(named) > MAX_BUNDLES:
        raise grid.error(0, 1, f"there are more than {MAX_BUNDLES:,} bundles. Use fewer.")
    bundles = all_bundles(len(items)) if len(items) <= FEW_ITEMS else named
    columns = {bundle: column for column, bundle in enumerate(bundles)}
    values = np.zeros((len(bidders), len(bundles)))
    for (bidder, bundle), row in bids.items():
        values[bidder, columns[bundle]] = amounts[row, 0]

    shown = ", ".join(map(quote, items[:8])) + (" and more" if len(items) > 8 else "")
    parts = (
        f"{counted(len(bids), 'bid')} by {counted(len(bidders), 'bidder')}",
        f"{counted(len(items), 'item')}: {shown}",
        "a header" if header else "no header",
        *grid.notes,
        *(["decimal comma"] if mark == "," else []),
    )
    description = f"{grid.source}: {'; '.join(parts)}"
    return Table(values, bidders, items, description, grid.source, bundles=bundles)


def _without_margin(grid: Grid) -> Grid:
    """The grid without empty columns, or pandas' index, on its left."""
    while grid.width > 3 and not any(grid.column(0)):
        grid = grid.columns(1)
    indexed = grid.width > 3 and grid.rows[0][0] in ("", "Unnamed: 0")
    return grid.columns(1) if indexed and clues.are_distinct_wholes(grid.column(0)[1:]) else grid


def _three_columns(grid: Grid) -> Grid:
    """Rejoin the bundles that the file's separator has split, where that leaves no doubt."""
    rows = []
    for number, row in enumerate(grid.rows):
        while len(row) > 3 and not row[-1]:
            row = row[:-1]
        bundle = ",".join(row[1:-1])
        doubtful = any(not cell or is_numeral(cell) for cell in row[2:-1]) or not is_numeral(
            row[-1]
        )
        if len(row) < 3 or (len(row) > 3 and doubtful and not _is_braced(bundle)):
            raise grid.error(
                number,
                min(len(row), 3),
                f"this row has {counted(len(row), 'cell')}, but a bid has three: bidder, bundle "
                "and value, as in Ann,flat+desk,5. Put quotes around a cell that holds a comma.",
            )
        rows.append([row[0], bundle, row[-1]])
    return replace(grid, rows=rows)


def _has_header(grid: Grid) -> bool:
    """A first row with a spoiled value is still a bid, if it names another row's bidder or item."""
    bidder, bundle, value = first = grid.rows[0]
    if any(map(is_numeral, first)) or not value or any(map(str.isdigit, value)):
        return False
    below = grid.below(1)
    items = {item for cell in below.column(1) for item in _items(cell, spaces=True)}
    return bidder not in below.column(0) and not items.intersection(_items(bundle, spaces=True))


def _by_headings(grid: Grid, header: bool | None) -> Grid:
    """Just the columns of bidder, bundle and value, in that order, if the headings tell them."""
    headings = [cell.casefold() for cell in grid.rows[0]]
    found = [[j for j, cell in enumerate(headings) if cell in words] for words in _HEADINGS]
    if header is False or any(len(columns) != 1 for columns in found):
        return grid
    order = [column for (column,) in found]
    if order == [0, 1, 2] and not any(headings[3:]):
        return grid  # Its rows may be ragged, with commas inside bundles.
    grid = squared(grid)
    return replace(grid, rows=[[row[j] for j in order] for row in grid.rows])


def _bids(
    grid: Grid,
) -> tuple[tuple[str, ...], tuple[str, ...], dict[tuple[int, tuple[int, ...]], int]]:
    """The bidders, the items, and the row of each bidder's bid on each bundle."""
    # "north lot+south lot" shows that this file's spaces are parts of names.
    joined = [_items(cell, spaces=False) for cell in grid.column(1) if _JOINER.search(cell)]
    spaces = not any(" " in name for names in joined for name in names)
    bidders: dict[str, int] = {}
    items: dict[str, int] = {}
    bids: dict[tuple[int, tuple[int, ...]], int] = {}
    spellings: dict[tuple[int, str], str] = {}
    for row, (who, cell, _) in enumerate(grid.rows):
        name, names = clues.tidy_name(who), _items(cell, spaces=spaces)
        if not name:
            raise grid.error(row, 0, "this bidder's name is blank. Name her in each of her rows.")
        if fault := _fault(cell, names):
            raise grid.error(row, 1, fault)
        for column, word in ((0, name), *((1, item) for item in names)):
            if (earlier := spellings.setdefault((column, _loose(word)), word)) != word:
                message = f"{quote(word)} may be {quote(earlier)}. Spell them alike, or rename one."
                raise grid.error(row, column, message)
        bundle = tuple(sorted(items.setdefault(item, len(items)) for item in names))
        key = bidders.setdefault(name, len(bidders)), bundle
        if key in bids:
            raise grid.error(
                row,
                1,
                f"{quote(name)} has bid on the bundle {quote(cell)} before, on line "
                f"{grid.lines[bids[key]]}. Keep one of the two.",
            )
        if len(items) > MAX_ITEMS or len(bidders) > MAX_BIDDERS:
            limits = f"{MAX_ITEMS} items and {MAX_BIDDERS:,} bidders"
            raise grid.error(row, 0, f"this row passes the limits of {limits}. Use fewer.")
        bids[key] = row
    return tuple(bidders), tuple(items), bids


def _loose(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def _fault(cell: str, names: list[str]) -> str | None:
    if not names:
        return "the bundle is empty. Name its items, or delete the row."
    if len(set(names)) < len(names):
        return f"the bundle {quote(cell)} names an item twice. A bidder can hold one of each."
    if any(brace in name for name in names for brace in "{}"):
        return f"the braces in {quote(cell)} do not enclose one bundle. Give each bundle a row."
    return None


def _is_braced(cell: str) -> bool:
    return len(cell) > 1 and (cell[0], cell[-1]) in zip(_OPEN, _CLOSE, strict=True)


def _items(cell: str, *, spaces: bool) -> list[str]:
    parts = _JOINER.split(cell[1:-1] if _is_braced(cell) else cell)
    names = [word for part in parts for word in part.split()] if spaces else parts
    return [clues.tidy_name(bare) for name in names if (bare := name.strip().strip("'\""))]
