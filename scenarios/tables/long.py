"""Reads a long table: rows of bidder, item and value, or of bidder, price and quantity."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ...analysis.report.words import counted
from ...mechanisms import InputError
from ...mechanisms.arrays import MAX_BIDDERS, MAX_CELLS, MAX_ITEMS, Floats
from . import clues, doubts, ranks
from .grid import Grid, quote
from .layout import refuse_total_rows
from .names import NameColumn, about_repeats, counting_rows
from .numerals import read_column, read_values
from .options import ROLES
from .roles import Roles
from .selection import pooled_rounds, reference, skipping, without_blank_rows
from .supply import whole_counts
from .table import Table, numbered, span, summary

#: Several of these are refused. Several periods or waves draw a warning.
_AUCTIONS = {"auction", "round"}
#: These head no item, but may well head the one column of values.
_ALSO_VALUES = ("weight", "payoff", "profit", "earning")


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
        self._top = grid = skipping(replace(grid, header=header), roles.values())
        amounts = [roles[role] for role in ("value", "price", "quantity") if role in roles]
        self.body = without_blank_rows(grid.body(header, "values", "each one"), amounts)
        numbers = [str(grid.origin(j) + 1) for j in range(grid.width)]
        self._headings = grid.rows[0] if header else numbers
        self._others = [j for j in range(grid.width) if j not in roles.values()]
        self._refuse_several_auctions()
        self.bidders, self.bidder_of = self._names("bidder")
        self.items, self.item_of = numbered(1), [0] * len(self.bidder_of)
        if "item" in roles:
            self.items, self.item_of = self._names("item")
        self.body = self.body.warning(*self._doubts_about_columns())

    def heading(self, role: str) -> str:
        return self._headings[self._roles[role]]

    def _doubts_about_columns(self) -> Iterator[str]:
        """Those about a role that was guessed, and about the auctions that were put together."""
        top, roles, given = self._top, self._roles, self.body.layout.roles()
        for role in sorted(roles.keys() & {"item", "value"} - given.keys()):
            kind = clues.attribute(heading := self.heading(role))
            choice = doubts.about_role(top, roles[role], role, f"holds the {role}s")
            if kind and clues.heading(heading) not in _ALSO_VALUES:
                yield f"{quote(heading)} looks like {kind}, but was read as the {role}. {choice}"
            elif role == "item" and self._may_be_one_item():
                yield f"the items were read from {quote(heading)}, as it was left over. {choice}"
        yield from pooled_rounds(top, self._others if top.header else ())

    def _may_be_one_item(self) -> bool:
        """Whether nothing but its being left over says that a column holds the items."""
        said = {"bidder", "value"} <= self.body.layout.roles().keys()
        one_each = len(self.bidders) == len(self.bidder_of) and len(self.items) > 1
        return said and one_each and not clues.heads_items(self.heading("item"))

    def _refuse_several_auctions(self) -> None:
        named = (j for j in self._others if _AUCTIONS & {*clues.words(self._headings[j])[:1]})
        for doubt in pooled_rounds(self._top, named):
            raise self.body.refusal(doubt)

    def _names(self, role: str) -> tuple[tuple[str, ...], list[int]]:
        column = self._roles[role]
        names = NameColumn(self.body, column, role)
        numbers = [names.number(cell, row) for row, cell in enumerate(self.body.column(column))]
        refuse_total_rows(self.body, column)
        self.body = self.body.warning(*doubts.of_labels(self.body, column))
        return tuple(names.names), numbers

    def cells(self, *roles: str) -> Grid:
        return self.body.pick([self._roles[role] for role in roles])

    def numbers(self, *roles: str) -> Floats:
        numbers, cells = read_values(self.cells(*roles))
        if cells.layout.ranks:
            numbers, cells = ranks.from_ranks(cells, numbers, len(self.items))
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

    def counting(self, keys: list[Hashable], bids: Floats, role: str) -> list[int]:
        """The rows that count. Unless `repeated` says which, no two may have one key."""
        if self.body.layout.repeated in ("max", "last"):
            rows, self.body = counting_rows(self.body, keys, bids)
            self.body = self.body.warning(*self._doubts_about_order(keys))
            return rows
        seen: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if (first := seen.setdefault(key, row)) != row:
                raise self._repeated(first, row, role)
        return list(seen.values())

    def _doubts_about_order(self, keys: list[Hashable]) -> Iterator[str]:
        """Logs often put the newest bid first, so that her last row is not her latest bid."""
        body = self.body
        for j in self._timed() if body.layout.repeated == "last" else ():
            times = [*map(_in_order, body.column(j))]
            lasts = dict(zip(keys, times, strict=True))
            for row in [i for i, key in enumerate(keys) if times[i] > lasts[key] > ()][:1]:
                yield (
                    f"by {quote(self._headings[j])}, the bid on {body.line(row)} is later than "
                    "her last row, which was kept. Sort the rows by time or, if they are in "
                    f"order, {body.layout.advice(ignore=reference(self._top, [j]))}."
                )

    def _timed(self) -> list[int]:
        return [j for j in self._others if clues.attribute(self._headings[j]) == clues.TIME]

    def _repeated(self, first: int, row: int, role: str) -> InputError:
        body, column = self.body, self._roles.get(role, self._roles["bidder"])
        what, items = f"the bidder {quote(self.bidders[self.bidder_of[row]])} is", ""
        if role in self._roles:
            what = f"{what[:-3]} and the {role} {quote(body.rows[row][column])} are"
        elif self._others:
            items = f"If a column names items, {body.layout.advice(columns='item=NAME')}."
        fixes = items, self._where_hint(first, row), about_repeats(body.layout)
        return body.error(row, column, f"{what} repeated from {body.line(first)}.", *fixes)

    def _where_hint(self, first: int, second: int) -> str:
        """A filter on the coarsest other column in which two clashing rows differ."""
        one, other = self.body.rows[first], self.body.rows[second]
        differing = [j for j in self._others if one[j] != other[j] and self._headings[j]]
        # What differs in nearly every row, such as the time of a bid, marks no auction.
        stamps = [
            j for j in self._timed() if 2 * len(set(self.body.column(j))) > len(self.body.rows)
        ]
        differing = [j for j in differing if j not in stamps]
        if not differing:
            return ""
        j = min(differing, key=lambda j: len(set(self.body.column(j))))
        advice = self.body.layout.advice(where=f"{reference(self._top, [j])}={one[j]}")
        return f"If these are separate auctions, {advice} to choose one."

    def zeros(self, each: int) -> Floats:
        """Room for so many numbers for each bidder and item."""
        n, m = len(self.bidders), len(self.items)
        if n > MAX_BIDDERS or m > MAX_ITEMS or n * m * each > MAX_CELLS:
            limits = f"{MAX_BIDDERS:,} bidders, {MAX_ITEMS:,} items and {MAX_CELLS:,} values"
            problem = f"{n:,} bidders and {m:,} items pass the limits of {limits}."
            raise self.body.refusal(problem, "Use fewer.")
        return np.zeros((n, m, each))

    def table(self, values: Floats, *parts: str) -> Table:
        roles = (role for role in ROLES if role in self._roles)
        columns = ", ".join(f"{role} from {quote(self.heading(role))}" for role in roles)
        body, rows = self.body, values.reshape(len(self.bidders), -1)
        description = body.describe(*parts, f"long format, with {columns}")
        table = Table(rows, self.bidders, self.items, description, body.source)
        return replace(table, warnings=body.warnings)


def _in_order(time: str) -> tuple[float, ...]:
    """What a number, a clock's time or an ISO date sorts by. Other spellings give nothing."""
    plain = re.fullmatch(r"(\d{4}-\d\d-\d\d[ T]?)?[\d:]*(\.\d+)?Z?", time)
    return tuple(map(float, re.findall(r"\d+(?:\.\d+)?", time))) if plain else ()


def _has_header(grid: Grid, roles: Roles) -> bool:
    """A first row with a spoiled number is still a row, so that it is reported."""
    if grid.header is not None:
        return grid.header
    first, bidder = grid.rows[0], roles["bidder"]
    number = first[roles["price" if "price" in roles else "value"]]
    return clues.are_labels([number]) and first[bidder] not in grid.below(1).column(bidder)


def _values(rows: _LongRows) -> Table:
    values, bids = rows.zeros(1), rows.numbers("value")
    kept = rows.counting([*zip(rows.bidder_of, rows.item_of, strict=True)], bids[:, 0], "item")
    values[np.take(rows.bidder_of, kept), np.take(rows.item_of, kept)] = bids[kept]
    found = doubts.of_values(rows.body.layout, values[..., 0], [rows.heading("value")])
    rows.body = rows.body.warning(*found)
    if absent := values.size - len(kept):
        rows.body = rows.body.noting(f"{counted(absent, 'absent pair')} taken as 0")
    return rows.table(values, *summary(len(rows.bidders), rows.items, bids[kept]))


def _steps(rows: _LongRows) -> Table:
    """Each row adds a quantity at a price. Bidders with fewer steps are padded with zeros."""
    layout = rows.body.layout
    if layout.ranks:
        raise rows.body.refusal(f"prices are not ranks, so leave out {layout.option('ranks')}.")
    pairs = rows.numbers("price", "quantity")
    owners = list(zip(rows.bidder_of, rows.item_of, strict=True))
    # A step of nothing is padding, which may repeat.
    keys = [(owners[i], price) if size else i for i, (price, size) in enumerate(pairs.tolist())]
    kept = rows.counting([*keys], pairs[:, 1], "price")
    counters: dict[tuple[int, int], Iterator[int]] = defaultdict(count)
    places = [(*owners[row], next(counters[owners[row]])) for row in kept]
    steps, pairs = max(place for *_, place in places) + 1, pairs[kept]
    values = rows.zeros(2 * steps)
    values.reshape(*values.shape[:2], steps, 2)[tuple(np.transpose(places))] = pairs
    rows.body = rows.body.warning(*doubts.of_codes(layout, pairs[:, 0], "prices"))
    shown = summary(len(rows.bidders), rows.items, pairs[:, 0], "prices")
    sizes = f"{counted(len(pairs), 'step')}, whose quantities add up and are {span(pairs[:, 1])}"
    return replace(rows.table(values, *shown, sizes), steps=steps)
