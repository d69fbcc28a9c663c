"""Reads XOR bids: rows of bidder, bundle and value."""

import re
from dataclasses import replace

import numpy as np

from ...analysis.report.words import counted
from ...mechanisms.markets.bundles import market
from . import clues, doubts
from .cells import is_blank
from .formats import TableSource, open_grid
from .grid import Grid, quote, some, squared
from .layout import may_have_index, without_titles
from .names import NameColumn, about_repeats, counting_rows
from .numerals import is_numeral, read_values
from .options import Layout
from .ranks import from_ranks
from .roles import VALUES, completed, named_roles
from .selection import pooled_rounds, selected, skipping, without_blank_rows
from .table import Table, span

#: Up to so many items every bundle gets a column, so that a search can try any report.
FEW_ITEMS = 6

#: A bidder and the items of her bundle, by their numbers.
_Bid = tuple[int, tuple[int, ...]]

_FORM = "bidder, bundle and value, as in Ann,flat+desk,5"
_JOINER = re.compile(r"[+,;|]")


def read_bundles(path: TableSource, layout: Layout = Layout()) -> Table:
    """Read XOR bids: rows of bidder, bundle and value, with or without a header.

    Args:
        path: A file or a table in memory. Items are joined by +, commas, semicolons, | or spaces,
            and may stand in braces.
        layout: Whatever should not be left to detection.

    Returns:
        A row for each bidder and a column for each of `bundles`, in order of first appearance.

    Example:
        >>> table = read_bundles([["Ann", "flat+desk", 5], ["Bo", "desk", 2]])
        >>> table.bundles, table.values.tolist()
        (((0,), (1,), (0, 1)), [[0.0, 0.0, 5.0], [0.0, 2.0, 0.0]])
    """
    grid = open_grid(path, layout)
    if layout.choices:
        raise grid.refusal(f"bids on bundles have values, so leave out {layout.option('choices')}.")
    for part in grid.beside:
        grid = grid.noting(f"ignored the file's {part}")
    grid = _three_columns(_as_bids(selected(without_titles(grid, layout.header))))
    header = layout.header if grid.header is None else grid.header
    header = _has_header(grid) if header is None else header
    heading = grid.rows[0][2] if header else ""
    grid = without_blank_rows(grid.body(header, "bids", "each bid"), [2])
    hint = "" if header else f"If this row is a header, {layout.advice(header=True)}."
    amounts, cells = read_values(grid.columns(2), lambda row, _: "" if row else hint)
    bidders, items, bids = _bids(grid)

    named = tuple(dict.fromkeys(bundle for _, bundle in bids))
    if len(named) > market.MAX_BUNDLES:
        raise grid.error(0, 1, f"there are more than {market.MAX_BUNDLES:,} bundles. Use fewer.")
    if layout.ranks:
        amounts, cells = from_ranks(cells, amounts, len(named))
    rows, cells = counting_rows(cells, bids, amounts[:, 0])
    bundles = market.all_bundles(len(items)) if len(items) <= FEW_ITEMS else named
    columns = {bundle: column for column, bundle in enumerate(bundles)}
    values = np.zeros((len(bidders), len(bundles)))
    for row in rows:
        bidder, bundle = bids[row]
        values[bidder, columns[bundle]] = amounts[row, 0]

    size = f"{counted(len(rows), 'bid')} by {counted(len(bidders), 'bidder')}"
    listed = f"{counted(len(items), 'item')}: {some(items, most=market.MAX_XOR_ITEMS)}"
    parts = f"values {span(amounts[rows])}", "a header" if header else "no header"
    cells = cells.warning(*doubts.of_labels(grid, 0))
    found = cells.warning(*doubts.of_values(layout, values, [heading])).warnings
    table = Table(values, bidders, items, cells.describe(size, listed, *parts), grid.source)
    return replace(table, bundles=bundles, warnings=doubts.announced(found, layout))


def _without_margin(grid: Grid) -> Grid:
    """The grid without empty columns, or pandas' index, on its left."""
    while min(map(len, grid.rows)) > 3 and not any(grid.column(0)):
        grid = grid.columns(1)
    indexed = grid.width > 3 and may_have_index(grid)
    return grid.columns(1).noting("skipped the index column") if indexed else grid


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
    if grid.layout.wide:
        return _unpivoted(squared(grid))
    order = _bid_columns(grid)
    if len(order) < 3:
        keyed = grid.header and (grid.names or grid.layout.transpose)
        return _unpivoted(squared(grid)) if keyed else _without_margin(grid)
    if order == [0, 1, 2] and not any(grid.rows[0][3:]):
        return grid  # Its rows may be ragged, with commas inside bundles.
    grid = squared(grid)
    order = _bid_columns(grid)
    grid = grid.warning(*pooled_rounds(grid, {*range(grid.width)} - {*order}))
    return skipping(grid, order).pick(order)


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
            if not is_blank(cell):
                rows.append([bidder, bundle, cell])
                lines.append(line)
    if not rows:
        raise grid.error(0, 0, "there are no bids. Give each bidder a value for some bundle.")
    return replace(grid, rows=rows, lines=lines, header=False, locate=lambda i, _: f"{unit} {i}")


def _bids(grid: Grid) -> tuple[tuple[str, ...], tuple[str, ...], list[_Bid]]:
    """The bidders, the items, and each row's bidder and bundle."""
    # "north lot+south lot" shows that this file's spaces are parts of names.
    joined = [_items(cell, spaces=False) for cell in grid.column(1) if _JOINER.search(cell)]
    spaces = not any(" " in name for names in joined for name in names)
    bidders, items = NameColumn(grid, 0, "bidder"), NameColumn(grid, 1, "item")
    bids: list[_Bid] = []
    firsts: dict[_Bid, int] = {}
    for row, (name, cell, _) in enumerate(grid.rows):
        bidder, names = bidders.number(name, row), _items(cell, spaces=spaces)
        if fault := _fault(cell, names):
            raise grid.error(row, 1, fault)
        key = bidder, tuple(sorted(items.number(item, row) for item in names))
        if firsts.setdefault(key, row) != row and grid.layout.repeated not in ("max", "last"):
            problem = f"{quote(name)} has bid on the bundle {quote(cell)} before,"
            fix = about_repeats(grid.layout)
            raise grid.error(row, 1, f"{problem} on {grid.line(firsts[key])}.", fix)
        if len(items.names) > market.MAX_XOR_ITEMS or len(bidders.names) > market.MAX_XOR_BIDDERS:
            limits = f"{market.MAX_XOR_ITEMS} items and {market.MAX_XOR_BIDDERS:,} bidders"
            raise grid.error(row, 0, f"this row passes the limits of {limits}. Use fewer.")
        bids.append(key)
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
