"""Reads XOR bids: rows of bidder, bundle and value."""

import re
from dataclasses import replace

import numpy as np

from ...analysis.report.words import counted
from ...mechanisms.markets.bundles import market
from . import clues
from .formats import TableSource, open_grid
from .grid import Grid, quote, some, squared
from .layout import may_have_index, without_titles
from .names import NameColumn
from .numerals import is_numeral, read_numbers
from .options import Layout
from .roles import VALUES, completed, named_roles, selected
from .table import Table

#: Up to so many items every bundle gets a column, so that a search can try any report.
FEW_ITEMS = 6

#: A bidder and the items of her bundle, by their numbers.
_Bid = tuple[int, tuple[int, ...]]

_FORM = "bidder, bundle and value, as in Ann,flat+desk,5"
_JOINER = re.compile(r"[+,;|]")


def read_bundles(path: TableSource, layout: Layout = Layout()) -> Table:
    """A row for each bidder and a column for each of `bundles`, in order of first appearance.

    Items are joined by +, commas, semicolons, | or spaces. Braces and a header are optional.
    """
    grid = open_grid(path, layout)
    for part in grid.beside:
        grid = grid.noting(f"ignored the file's {part}")
    grid = _three_columns(_as_bids(selected(without_titles(grid, layout.header))))
    header = layout.header if grid.header is None else grid.header
    header = _has_header(grid) if header is None else header
    grid = grid.body(header, "bids", "each bid")
    hint = "" if header else "If this row is a header, pass --header."
    amounts, cells = read_numbers(grid.columns(2), hint, blank=True)
    bidders, items, bids = _bids(grid)

    named = tuple(dict.fromkeys(bundle for _, bundle in bids))
    if len(named) > market.MAX_BUNDLES:
        raise grid.error(0, 1, f"there are more than {market.MAX_BUNDLES:,} bundles. Use fewer.")
    bundles = market.all_bundles(len(items)) if len(items) <= FEW_ITEMS else named
    columns = {bundle: column for column, bundle in enumerate(bundles)}
    values = np.zeros((len(bidders), len(bundles)))
    for (bidder, bundle), row in bids.items():
        values[bidder, columns[bundle]] = amounts[row, 0]

    size = f"{counted(len(bids), 'bid')} by {counted(len(bidders), 'bidder')}"
    listed = f"{counted(len(items), 'item')}: {some(items)}"
    description = cells.describe(size, listed, "a header" if header else "no header")
    return Table(values, bidders, items, description, grid.source, bundles=bundles)


def _without_margin(grid: Grid) -> Grid:
    """The grid without empty columns, or pandas' index, on its left."""
    while min(map(len, grid.rows)) > 3 and not any(grid.column(0)):
        grid = grid.columns(1)
    return grid.columns(1) if grid.width > 3 and may_have_index(grid) else grid


def _three_columns(grid: Grid) -> Grid:
    """Rejoin the bundles that the file's separator has split, where that leaves no doubt."""
    rows = []
    for number, row in enumerate(grid.rows):
        while len(row) > 3 and not row[-1]:
            row = row[:-1]
        bundle = ",".join(row[1:-1])
        doubtful = not is_numeral(row[-1]) or any(not c or is_numeral(c) for c in row[2:-1])
        if len(row) < 3 or (len(row) > 3 and doubtful and not _is_braced(bundle)):
            problem = f"this row has {counted(len(row), 'cell')}, but a bid has three: {_FORM}."
            fix = "Put quotes around a cell that holds a comma."
            raise grid.error(number, min(len(row), 3), problem, fix)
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


def _as_bids(grid: Grid) -> Grid:
    """Just the columns of bidder, bundle and value, in that order, if the headings tell them."""
    if grid.layout.long is False:
        return _unpivoted(squared(grid))
    order = _bid_columns(grid)
    if len(order) < 3:
        return _unpivoted(squared(grid)) if grid.header and grid.names else _without_margin(grid)
    if order == [0, 1, 2] and not any(grid.rows[0][3:]):
        return grid  # Its rows may be ragged, with commas inside bundles.
    grid = squared(grid)
    return grid.pick(_bid_columns(grid))


def _bid_columns(grid: Grid) -> list[int]:
    roles = named_roles(grid)
    if grid.layout.columns and not roles.keys() >= set(VALUES):
        roles = completed(grid, roles)
    return [roles[role] for role in VALUES if role in roles]


def _unpivoted(grid: Grid) -> Grid:
    """The bids of a table with a column for each bundle. A blank is no bid."""
    rows, lines, unit = [], [], grid.unit
    for (bidder, *cells), line in zip(grid.rows[1:], grid.lines[1:], strict=True):
        for bundle, cell in zip(grid.rows[0][1:], cells, strict=True):
            if cell:
                rows.append([bidder, bundle, cell])
                lines.append(line)
    if not rows:
        raise grid.error(0, 0, "there are no bids. Give each bidder a value for some bundle.")
    return replace(grid, rows=rows, lines=lines, header=False, locate=lambda i, _: f"{unit} {i}")


def _bids(grid: Grid) -> tuple[tuple[str, ...], tuple[str, ...], dict[_Bid, int]]:
    """The bidders, the items, and the row of each bidder's bid on each bundle."""
    # "north lot+south lot" shows that this file's spaces are parts of names.
    joined = [_items(cell, spaces=False) for cell in grid.column(1) if _JOINER.search(cell)]
    spaces = not any(" " in name for names in joined for name in names)
    bidders, items = NameColumn(grid, 0, "bidder"), NameColumn(grid, 1, "item")
    bids: dict[_Bid, int] = {}
    for row, (name, cell, _) in enumerate(grid.rows):
        bidder, names = bidders.number(name, row), _items(cell, spaces=spaces)
        if fault := _fault(cell, names):
            raise grid.error(row, 1, fault)
        key = bidder, tuple(sorted(items.number(item, row) for item in names))
        if key in bids:
            problem = f"{quote(name)} has bid on the bundle {quote(cell)} before,"
            raise grid.error(row, 1, f"{problem} on {grid.line(bids[key])}. Keep one of the two.")
        if len(items.names) > market.MAX_XOR_ITEMS or len(bidders.names) > market.MAX_XOR_BIDDERS:
            limits = f"{market.MAX_XOR_ITEMS} items and {market.MAX_XOR_BIDDERS:,} bidders"
            raise grid.error(row, 0, f"this row passes the limits of {limits}. Use fewer.")
        bids[key] = row
    return tuple(bidders.names), tuple(items.names), bids


def _fault(cell: str, names: list[str]) -> str | None:
    if not names:
        return "the bundle is empty. Name its items, or delete the row."
    if len(set(names)) < len(names):
        return f"the bundle {quote(cell)} names an item twice. A bidder can hold one of each."
    if any(brace in name for name in names for brace in "{}"):
        return f"the braces in {quote(cell)} do not enclose one bundle. Give each bundle a row."
    return None


def _is_braced(cell: str) -> bool:
    return cell[:1] + cell[-1:] in ("{}", "[]", "()")


def _items(cell: str, *, spaces: bool) -> list[str]:
    parts = _JOINER.split(cell[1:-1] if _is_braced(cell) else cell)
    names = [word for part in parts for word in part.split()] if spaces else parts
    return [clues.tidy_name(bare) for name in names if (bare := name.strip().strip("'\""))]
