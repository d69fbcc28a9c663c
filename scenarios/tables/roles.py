"""Finds the columns of a long table: bidder, item, value and others."""

import re
from collections.abc import Callable

from . import clues
from .grid import Grid
from .numerals import is_numeral
from .options import ROLES
from .selection import given_roles, listed

Roles = dict[str, int]

VALUES, STEPS = ("bidder", "item", "value"), ("bidder", "price", "quantity")
_WORDS = {
    "item": clues.ITEM_WORDS,
    "value": "value valuation bid utility score weight wtp amount point",
    "price": "price",
    "quantity": "quantity qty",
    "supply": "supply capacity seat",
    "quota": "quota",
}
_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words.split()}


def _how(grid: Grid) -> str:
    values = grid.layout.option("columns", "bidder=NAME,item=NAME,value=NAME")
    steps = grid.layout.option("columns", "bidder=NAME,price=NAME,quantity=NAME,supply=NAME")
    return (
        f"Name its columns, as in {values}, without the item if there is only one. For steps of "
        f"demand in the divisible market, use {steps}. If the file holds several auctions, keep "
        f"one with {grid.layout.option('where', 'NAME=VALUE')}. {listed(grid)}"
    )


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


def _headed(grid: Grid, fits: Callable[[str], bool]) -> list[int]:
    return [j for j, cell in enumerate(grid.rows[0]) if fits(cell)]


def named_roles(grid: Grid) -> Roles:
    """The roles from `layout.columns`, and from the headings of the other columns."""
    layout, given = grid.layout, given_roles(grid, ROLES)
    headed = {} if False in (layout.header, grid.header) else _headed_roles(grid.rows[0])
    if headed and layout.ranks and len(ranked := _headed(grid, clues.heads_rank)) == 1:
        headed["value"] = ranked[0]
    roles = {role: j for role, j in headed.items() if j not in given.values()} | given
    numbered = layout.names is False and not (layout.long or given)
    if headed and _missing(roles) == ["item"] and layout.repeated != "keep" and not numbered:
        items = [j for j in _headed(grid, clues.heads_items) if j not in roles.values()]
        if len(items) == 1 and _repeats(grid.below(1).column(roles["bidder"])):
            roles["item"] = items[0]
    if "value" in roles and not given.keys() & {"price", "quantity"}:
        return {role: j for role, j in roles.items() if role not in ("price", "quantity")}
    if "price" in roles and "quantity" not in roles:
        roles["value"] = roles.pop("price")
    elif "price" in roles:
        roles.pop("value", None)
    return roles


def find_roles(grid: Grid) -> Roles | None:
    """The columns of a long table, or None for a wide one. Refuses one that might be either."""
    if grid.layout.wide:
        return None
    roles = named_roles(grid)
    if grid.layout.long or grid.layout.roles().keys() - {"bidder"}:
        return completed(grid, roles, one_item=True)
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


def completed(grid: Grid, roles: Roles, *, one_item: bool = False) -> Roles:
    """Roles without a heading go, in order, to the columns left, if there are just enough.

    With `one_item`, the table may have no column of items.
    """
    missing = _missing(roles)
    free = [j for j in range(grid.width) if j not in roles.values() and grid.rows[0][j]]
    if one_item and "item" in missing and len(missing) != len(free):
        missing.remove("item")
    if missing and len(missing) != len(free):
        raise grid.refusal(f"no column is known to hold the {missing[0]}.", _how(grid))
    roles = roles | dict(zip(missing, free, strict=False))
    if one_item and "item" in missing and not _may_hold_items(grid, roles):
        del roles["item"]
    return roles


def _may_hold_items(grid: Grid, roles: Roles) -> bool:
    """Whether the column that is left over holds items, and not a fact about each bid."""
    layout, heading = grid.layout, grid.rows[0][roles["item"]]
    fact = clues.attribute(heading)
    if fact and layout.repeated in ("max", "last"):  # Such as the time of each bid.
        return False
    if _repeats(grid.column(roles["bidder"])) or not {"bidder", "value"} <= layout.roles().keys():
        return True
    # A slot in time may be for sale, and an age or a second figure is not.
    cells = grid.column(roles["item"])[1:]
    slots = fact in (clues.TIME, clues.PERIOD) and _repeats(cells)
    return slots or not (fact or clues.heads_value(heading) or not all(cells))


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
        raise grid.error(0, bidder, problem, _how(grid))
    if (grid.width == 3 and _lists_pairs(grid)) or {"item", "value"} <= roles.keys():
        layout = grid.layout
        ranks = {"ranks": True} if _headed(grid, clues.heads_rank) and not layout.ranks else {}
        message = (
            f"this looks like long format. If a row is a bidder, an item and "
            f"{'a rank' if ranks else 'a value'}, {layout.advice(long=True, **ranks)} (in another "
            f"order, name them with {layout.option('columns')}). If each column is an item, "
            f"{layout.advice(long=False)}."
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
