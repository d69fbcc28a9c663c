"""Reads a long table: rows of bidder, item and value, or of bidder, price and quantity."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ...analysis.report.words import counted
from ...mechanisms.arrays import MAX_BIDDERS, MAX_CELLS, MAX_ITEMS, Floats
from . import clues
from .grid import Grid, filled, quote, some
from .layout import refuse_total_rows
from .names import NameColumn
from .numerals import read_column, read_numbers
from .options import ROLES
from .roles import Roles
from .supply import whole_counts
from .table import Table, numbered

_AUCTIONS = {"auction", "round"}


def read_long(grid: Grid, roles: Roles) -> Table:
    """Bidders and items come in order of first appearance."""
    rows = _LongRows(grid, roles)
    table = _steps(rows) if "price" in roles else _values(rows)
    if "supply" in roles:
        table = replace(table, supply=rows.one_each("supply", rows.item_of, "item"))
    if "quota" in roles:
        quotas = rows.one_each("quota", rows.bidder_of, "bidder")
        whole_counts(rows.cells("quota"))
        table = replace(table, quotas=quotas.astype(np.int64))
    return table


class _LongRows:
    """The rows below the header, with each one's bidder and item."""

    def __init__(self, grid: Grid, roles: Roles) -> None:
        self._roles = roles
        header = _has_header(grid, roles) if grid.layout.header is None else grid.layout.header
        self.body = grid.body(header, "values", "each one")
        numbers = [str(grid.origin(j) + 1) for j in range(grid.width)]
        self._headings = grid.rows[0] if header else numbers
        self._others = [j for j in range(grid.width) if j not in roles.values()]
        self._refuse_several_auctions()
        self.bidders, self.bidder_of = self._names("bidder")
        self.items, self.item_of = numbered(1), [0] * len(self.bidder_of)
        if "item" in roles:
            self.items, self.item_of = self._names("item")

    def _refuse_several_auctions(self) -> None:
        for j in self._others:
            heading = self._headings[j]
            cells = self.body.column(j) if _AUCTIONS.intersection(clues.words(heading)[:1]) else []
            if len(set(cells)) > 1:
                raise self.body.refusal(
                    f"the column {quote(heading)} has {len(set(cells)):,} different values. "
                    f"Choose one, as with --where {heading}={cells[0]}, or "
                    f"pass --ignore {heading} if all the rows belong together."
                )

    def _names(self, role: str) -> tuple[tuple[str, ...], list[int]]:
        column = self._roles[role]
        names = NameColumn(self.body, column, role)
        numbers = [names.number(cell, row) for row, cell in enumerate(self.body.column(column))]
        refuse_total_rows(self.body, column)
        return tuple(names.names), numbers

    def cells(self, *roles: str) -> Grid:
        return self.body.pick([self._roles[role] for role in roles])

    def numbers(self, *roles: str) -> Floats:
        numbers, cells = read_numbers(self.cells(*roles), blank=True)
        self.body = replace(self.body, notes=cells.notes)
        return numbers

    def one_each(self, role: str, owners: list[int], owner: str) -> Floats:
        """The number that all the rows of a bidder, or of an item, agree on."""
        cells = self.cells(role)
        numbers = read_column(cells)
        firsts = np.unique(owners, return_index=True)[1]
        for row in np.flatnonzero(numbers != numbers[firsts][owners])[:1].tolist():
            first = firsts[owners[row]]
            here, there = cells.rows[row][0], f"{cells.rows[first][0]} on {cells.line(first)}"
            problem = f"the {role} of this {owner} is {here} here, but {there}."
            raise cells.error(row, 0, problem, "Make them agree.", self._where_hint(first, row))
        return numbers[firsts]

    def refuse_repeats(self, keys: Iterable[Hashable], role: str) -> None:
        seen: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if (first := seen.setdefault(key, row)) != row:
                name, column = quote(self.bidders[self.bidder_of[row]]), self._roles[role]
                pair = f"the bidder {name} and the {role} {quote(self.body.rows[row][column])}"
                message = f"{pair} are repeated from {self.body.line(first)}."
                fix = "Keep one row for the pair."
                raise self.body.error(row, column, message, fix, self._where_hint(first, row))

    def _where_hint(self, first: int, second: int) -> str:
        """A filter on the coarsest other column in which two clashing rows differ."""
        one, other = self.body.rows[first], self.body.rows[second]
        differing = [j for j in self._others if one[j] != other[j] and self._headings[j]]
        if not differing:
            return ""
        j = min(differing, key=lambda j: len(set(self.body.column(j))))
        return f"If these are separate auctions, choose one: --where {self._headings[j]}={one[j]}"

    def zeros(self, each: int) -> Floats:
        """Room for so many numbers for each bidder and item."""
        n, m = len(self.bidders), len(self.items)
        if n > MAX_BIDDERS or m > MAX_ITEMS or n * m * each > MAX_CELLS:
            limits = f"{MAX_BIDDERS:,} bidders, {MAX_ITEMS:,} items and {MAX_CELLS:,} values"
            problem = f"{n:,} bidders and {m:,} items pass the limits of {limits}."
            raise self.body.refusal(problem, "Use fewer.")
        return np.zeros((n, m, each))

    def table(self, values: Floats, summary: str) -> Table:
        headings = {role: quote(self._headings[j]) for role, j in self._roles.items()}
        columns = ", ".join(f"{role} from {headings[role]}" for role in ROLES if role in headings)
        size = f"{counted(len(self.bidders), 'bidder')}, {counted(len(self.items), 'item')}"
        parts = [size, f"long format, with {columns}", summary]
        if ignored := filled([self._headings[j] for j in self._others]):
            parts.append(f"ignored the columns {some(ignored)}")
        rows = values.reshape(len(self.bidders), -1)
        return Table(rows, self.bidders, self.items, self.body.describe(*parts), self.body.source)


def _has_header(grid: Grid, roles: Roles) -> bool:
    """A first row with a spoiled number is still a row, so that it is reported."""
    if grid.header is not None:
        return grid.header
    first, bidder = grid.rows[0], roles["bidder"]
    number = first[roles["price" if "price" in roles else "value"]]
    return clues.are_labels([number]) and first[bidder] not in grid.below(1).column(bidder)


def _values(rows: _LongRows) -> Table:
    values = rows.zeros(1)
    rows.refuse_repeats(zip(rows.bidder_of, rows.item_of, strict=True), "item")
    values[rows.bidder_of, rows.item_of] = rows.numbers("value")
    absent = values.size - len(rows.bidder_of)
    return rows.table(values, f"{counted(absent, 'absent pair')} taken as 0")


def _steps(rows: _LongRows) -> Table:
    """Each row adds a quantity at a price. Bidders with fewer steps are padded with zeros."""
    pairs = rows.numbers("price", "quantity")
    owners = list(zip(rows.bidder_of, rows.item_of, strict=True))
    # A step of nothing is padding, which may repeat.
    keys = [(owners[i], price) if size else i for i, (price, size) in enumerate(pairs.tolist())]
    rows.refuse_repeats(keys, "price")
    counters: dict[tuple[int, int], Iterator[int]] = defaultdict(count)
    places = [next(counters[owner]) for owner in owners]
    steps = max(places) + 1
    values = rows.zeros(2 * steps)
    values.reshape(*values.shape[:2], steps, 2)[rows.bidder_of, rows.item_of, places] = pairs
    summary = f"{counted(len(pairs), 'step')}, whose quantities add up"
    return replace(rows.table(values, summary), steps=steps)
