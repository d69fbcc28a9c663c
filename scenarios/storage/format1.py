"""Format 1 has other names for some of the studies' standard figures. Results carry both."""

import re
from collections.abc import Mapping
from typing import Any

from ...sim.accounts import Tables

_WAITING = {
    "money_welfare": "welfare_money",
    "money_burned": "burned_money",
    "money_surplus": "surplus_money",
    "weighted_surplus": "surplus_weighted",
}
_NETWORK = {"weighted_surplus": "need_surplus"}
#: For each study, format 1's names of fields and columns, and of columns alone.
_NAMES = {
    "ordeal": (_WAITING, {"received": "served"}),
    "appointments": (_WAITING, {"received": "served"}),
    "mining": (_NETWORK, {"people": "users", "received": "blocks"}),
    "bandwidth": (_NETWORK, {"people": "users"}),
    "proof-of-work": (_NETWORK, {"people": "users", "received": "served"}),
}
#: A field is a figure's name, perhaps with a group before it, and a comparison or an end after it.
_FIELD = re.compile(r"(.*\.|)(.*?)((?:_over_lottery)?(?:_low|_high)?)", re.DOTALL)


def with_both_fields(study: str, row: Mapping[str, Any]) -> dict[str, Any]:
    """A result with each figure under both of its names."""
    other, both = _both_ways(_NAMES.get(study, ({}, {}))[0]), dict(row)
    for field, figure in row.items():
        if (parts := _FIELD.fullmatch(field)) and parts[2] in other:
            both.setdefault(parts[1] + other[parts[2]] + parts[3], figure)
    return both


def with_both_columns(study: str, tables: Tables) -> Tables:
    """The tables, with the figures of rounds and groups under both of their names."""
    other, both = other_columns(study), dict(tables)
    for name in tables.keys() & {"rounds", "groups"}:
        rows = tables[name]
        lacking = {new: rows[old] for old, new in other.items() if old in rows and new not in rows}
        both[name] = rows.assign(**lacking) if lacking else rows
    return both


def other_columns(study: str) -> dict[str, str]:
    """The other name of each column that has two."""
    fields, columns = _NAMES.get(study, ({}, {}))
    return _both_ways(fields | columns)


def _both_ways(names: dict[str, str]) -> dict[str, str]:
    return names | {former: name for name, former in names.items()}
