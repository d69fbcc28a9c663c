"""Finds the rows to keep, and the columns of a long table: bidder, item, value and others."""

import re

from . import clues
from .grid import Grid, quote, some, squared
from .names import loosen
from .numerals import is_numeral

Roles = dict[str, int]

VALUES, STEPS = ("bidder", "item", "value"), ("bidder", "price", "quantity")
_WORDS = {
    "item": "item good object product project course bundle package set variable",
    "value": "value valuation bid utility score weight wtp amount point",
    "price": "price",
    "quantity": "quantity qty",
    "supply": "supply capacity seat",
    "quota": "quota",
}
_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words.split()}
_HOW = (
    "Name its columns, as in --columns bidder=NAME,item=NAME,value=NAME or, for steps of demand, "
    "--market divisible --columns bidder=NAME,price=NAME,quantity=NAME,supply=NAME. "
    "If the file holds several auctions, keep one with --where NAME=VALUE."
)


def _listed(grid: Grid) -> str:
    return f"The columns are {some(grid.rows[0], most=20)}."


def column_named(grid: Grid, name: str, flag: str) -> int:
    """The column with this heading or, failing that, with this number."""
    found = [j for j, cell in enumerate(grid.rows[0]) if loosen(cell) == loosen(name)]
    if not found and re.fullmatch("[0-9]{1,5}", name):
        found = [j for j in range(grid.width) if grid.origin(j) + 1 == int(name)]
    if len(found) != 1:
        count = "more than one" if found else "none"
        problem = f"{flag} names the column {quote(name)}, but there is {count}."
        raise grid.refusal(problem, _listed(grid))
    return found[0]


def selected(grid: Grid) -> Grid:
    """The rows that `where` keeps, without the columns that it looks at or that `ignore` names."""
    layout, used = grid.layout, set()
    if layout.ignore:
        grid = squared(grid)
        names = [name.strip() for name in layout.ignore.split(",")]
        used = {column_named(grid, name, "--ignore") for name in names}
        grid = grid.noting(f"left out {some(names)}")
    for name, wanted in layout.conditions().items():
        grid = squared(grid)
        used.add(column := column_named(grid, name, "--where"))
        cells, start = grid.column(column), int(layout.header is not False)
        spellings = dict.fromkeys(cells[start:])
        alike = {cell for cell in spellings if loosen(cell) == loosen(wanted)}
        if not alike:
            message = f"no row has {quote(wanted)} here. Give --where one of {some([*spellings])}."
            raise grid.error(0, column, message)
        kept = [i for i, cell in enumerate(cells) if i < start or cell in alike]
        share = f"{len(kept) - start:,} of {len(cells) - start:,}"
        grid = grid.keep(kept).noting(f"kept the {share} rows where {name}={wanted}")
    if len(used) == grid.width:
        raise grid.refusal("--where and --ignore leave no column. Name fewer.")
    return grid.pick([j for j in range(grid.width) if j not in used]) if used else grid


def _role_of(cell: str) -> str | None:
    heading = clues.heading(cell)
    # An item's id is the item, but a bid's id is no value.
    if _ROLE_OF.get(re.sub(r" ?(id|name|no)$", "", heading)) == "item":
        return "item"
    return _ROLE_OF.get(heading)


def _headed_roles(header: list[str]) -> Roles:
    """The roles that just one heading names."""
    roles = list(map(_role_of, header))
    found = {role: roles.index(role) for role in _WORDS if roles.count(role) == 1}
    free = [j for j, role in enumerate(roles) if not role and clues.may_head_names(header[j])]
    people = [j for j in free if clues.names_people(header[j])]
    if len(candidates := people or [j for j in free if clues.heads_names(header[j])]) == 1:
        found["bidder"] = candidates[0]
    return found


def named_roles(grid: Grid) -> Roles:
    """The roles from `layout.columns`, and from the headings of the other columns."""
    layout = grid.layout
    given = {role: column_named(grid, name, "--columns") for role, name in layout.roles().items()}
    if len(set(given.values())) < len(given):
        raise grid.refusal("--columns gives one column two roles. Give it one.")
    headed = {} if False in (layout.header, grid.header) else _headed_roles(grid.rows[0])
    roles = {role: j for role, j in headed.items() if j not in given.values()} | given
    if "value" in roles and not given.keys() & {"price", "quantity"}:
        return {role: j for role, j in roles.items() if role not in ("price", "quantity")}
    if "price" in roles and "quantity" not in roles:
        roles["value"] = roles.pop("price")
    elif "price" in roles:
        roles.pop("value", None)
    return roles


def find_roles(grid: Grid) -> Roles | None:
    """The columns of a long table, or None for a wide one. Refuses one that might be either."""
    if grid.layout.long is False:
        return None
    roles = named_roles(grid)
    if grid.layout.long or grid.layout.roles().keys() - {"bidder"}:
        return completed(grid, roles)
    if not _missing(roles) and _is_long(grid.below(1), roles, grid.rows[0]):
        return roles
    _refuse_if_long(grid, roles)
    return None


def _missing(roles: Roles) -> list[str]:
    needed = STEPS if {"price", "quantity"} <= roles.keys() else VALUES
    return [role for role in needed if role not in roles]


def _is_long(body: Grid, roles: Roles, header: list[str]) -> bool:
    """Whether the rows bear out the headings, which might be items called course and price."""
    if "item" in roles:
        item = roles["item"]
        if "item" in clues.words(header[item]) or clues.are_labels(body.column(item)[:100]):
            return True
    elif len(roles) == len(header):
        return True
    return _repeats(body.column(roles["bidder"]))


def _repeats(cells: list[str]) -> bool:
    return len(set(cells)) < len(cells)


def completed(grid: Grid, roles: Roles) -> Roles:
    """Roles without a heading go, in order, to the columns left, if there are just enough."""
    missing = _missing(roles)
    free = [j for j in range(grid.width) if j not in roles.values() and grid.rows[0][j]]
    if missing and len(missing) != len(free):
        raise grid.refusal(f"no column is known to hold the {missing[0]}.", _HOW, _listed(grid))
    return roles | dict(zip(missing, free, strict=False))


def _refuse_if_long(grid: Grid, roles: Roles) -> None:
    if grid.width < 3:
        return
    bidder = roles.get("bidder")
    if (
        bidder
        and bidder >= grid.levels
        and _repeats(grid.below(1).column(bidder))
        and not grid.layout.repeated
    ):
        problem = "bidders have several rows, so this looks like long format."
        raise grid.error(0, bidder, problem, _HOW, _listed(grid))
    if (grid.width == 3 and _lists_pairs(grid)) or {"item", "value"} <= roles.keys():
        message = (
            "this looks like long format. Pass --long if a row is a bidder, an item and a value "
            "(in another order, name them with --columns), or --wide if each column is an item."
        )
        raise grid.error(0, roles.get("item", 1), message)


def _lists_pairs(grid: Grid) -> bool:
    """Whether the first two columns run through pairs of a bidder and an item."""
    body = grid if any(map(is_numeral, grid.rows[0])) else grid.below(1)
    first, second = body.column(0), body.column(1)
    bidders, items = list(dict.fromkeys(first)), list(dict.fromkeys(second))
    if len(bidders) == len(first):
        return False
    if clues.are_labels(items):
        return True
    if False in (grid.layout.names, grid.names) or min(len(bidders), len(items)) < 2:
        return False
    if len(bidders) * len(items) != len(first) or not clues.counts_from(items, 0, 1):
        return False
    pairs = list(zip(first, second, strict=True))
    by_bidder = [(bidder, item) for bidder in bidders for item in items]
    return pairs in (by_bidder, [(bidder, item) for item in items for bidder in bidders])
