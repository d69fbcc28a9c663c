"""What a user can say about how to read a file."""

import re
from dataclasses import dataclass, fields
from typing import ClassVar, Literal, get_args

from ...mechanisms.errors import InputError, unknown

ROLES = ("bidder", "item", "value", "price", "quantity", "supply", "quota")

_EXAMPLES = {
    "encoding": "cp1252",
    "sheet": "Bids",
    "supply_sheet": "Seats",
    "columns": "bidder=who,item=room,value=points",
    "where": "auction=7",
    "ignore": "notes,total",
}


@dataclass(frozen=True)
class Layout:
    """How to read a table. Whatever is None is detected, or refused if it is in doubt."""

    #: Whether the first row names the items.
    header: bool | None = None
    #: Whether the first column names the bidders.
    names: bool | None = None
    decimal: Literal[".", ","] | None = None
    #: Any of Python's names for an encoding. A byte-order mark overrules it.
    encoding: str | None = None
    #: Whether a row holds one value, rather than all of a bidder's.
    long: bool | None = None
    #: The heading or number of each role's column, as in "bidder=who,item=room,value=3".
    columns: str | None = None
    #: Which rows to keep, as in "auction=7,round=2".
    where: str | None = None
    #: Which columns to leave out, as in "notes,total".
    ignore: str | None = None
    blank: Literal["zero"] | None = None
    #: With "keep", a second Ann in a wide table becomes "Ann (2)".
    repeated: Literal["keep"] | None = None
    #: The sheet of a workbook, or the key of a JSON object, that holds the table.
    sheet: str | None = None
    supply_sheet: str | None = None
    #: What to do with a sheet's hidden rows and columns.
    hidden: Literal["keep", "skip"] | None = None

    #: How advice tells the user to give an option.
    verb: ClassVar[str] = "pass"

    def __post_init__(self) -> None:
        for field in fields(self):
            value, kind = getattr(self, field.name), get_args(field.type)[0]
            if kind is str:
                fits, wanted = isinstance(value, str), f"text such as {_EXAMPLES[field.name]!r}"
            elif kind is bool:
                fits, wanted = value in (True, False), "true or false"
            else:
                fits, wanted = value in get_args(kind), " or ".join(map(repr, get_args(kind)))
            if value is not None and not fits:
                raise InputError(f"{field.name} must be {wanted}, not {value!r}.")
        self.conditions()
        for role in self.roles().keys() - ROLES:
            raise unknown("role in columns", role, ROLES)

    def option(self, name: str, value: str = "") -> str:
        """An option as advice names it, which is as a command's flag."""
        return f"--{name} {repr(value) if name == 'decimal' and value else value}".rstrip()

    def roles(self) -> dict[str, str]:
        """The column that `columns` names for each role. A bundle takes the item's place."""
        pairs = _pairs("columns", self.columns)
        return {"item" if role == "bundle" else role: column for role, column in pairs.items()}

    def conditions(self) -> dict[str, str]:
        """The cell that `where` asks for under each heading."""
        return _pairs("where", self.where)


class PopulationLayout(Layout):
    """The options of a study's [population], whose user has keys and no flags."""

    verb = "set"

    def option(self, name: str, value: str = "") -> str:
        return f"population.{name}" + (f' = "{value}"' if value else "")


def _pairs(option: str, text: str | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    # A comma belongs to a name unless another KEY= follows it.
    for part in re.split(r",(?=[^,=]+=)", text) if text is not None else []:
        key, _, value = map(str.strip, part.partition("="))
        if not key or not value or key.casefold() in pairs:
            form = f"like {_EXAMPLES[option]}, with each key once"
            raise InputError(f"{option} must be {form}, not {text!r}.")
        pairs[key.casefold()] = value
    return pairs
