"""What a user can say about how to read a table, and how advice spells it."""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any, ClassVar, Literal, get_args

from ...mechanisms.arrays import MAX_VALUE
from ...mechanisms.errors import InputError, unknown

#: The roles that a column can have: in a long table, a supply, a population and a log.
ROLES = ("bidder", "item", "value", "price", "quantity", "supply", "quota")
SUPPLY_ROLES = ("item", "count")
PEOPLE_ROLES = ("value", "cost", "limit", "weight", "income", "count", "group", "eligible")
#: These are read only where people apply, so that elsewhere a table may use the headings freely.
APPLYING_ROLES = ("pass_chance", "hours", "fare", "applied", "received")
LOG_ROLES = ("time",)
ALL_ROLES = (*ROLES, *PEOPLE_ROLES, *APPLYING_ROLES, *LOG_ROLES)

#: The options that list several things with commas between them, and an example of each.
LISTS = {
    "columns": "bidder=who,item=room,value=points",
    "where": "auction=7",
    "ignore": "notes,total",
    "ignore_rows": "2,Total",
    "items_from": "3-20",
    "missing": "NA,999",
    "map": "yes=2,maybe=1",
    "supply_columns": "item=room,count=beds",
}
_EXAMPLES = {"encoding": "cp1252", "sheet": "Bids", "supply_sheet": "Seats", **LISTS}


@dataclass(frozen=True, eq=False)
class Layout:
    """How to read a table. Whatever is None is detected, or refused if it is in doubt.

    Each field is the command-line flag and the scenario key of its name.

    Example:
        >>> from burnlab.scenarios import read_table
        >>> rows = [["name", "age", "logic", "optics"], ["Ann", 34, 1, 2], ["Bo", 61, 2, 1]]
        >>> read_table(rows, Layout(ranks=True, ignore="age")).values.tolist()
        [[2.0, 1.0], [1.0, 2.0]]
    """

    #: Whether the first row names the items.
    header: bool | None = None
    #: Whether the first column names the bidders.
    names: bool | None = None
    #: The mark between a number's whole part and its fraction.
    decimal: Literal[".", ","] | None = None
    #: Any of Python's names for an encoding. A byte-order mark overrules it.
    encoding: str | None = None
    #: Whether a row holds one value, rather than all of a bidder's.
    long: bool | None = None
    #: The heading or position of each role's column, as in "bidder=who,item=room,value=3".
    columns: str | None = None
    #: Which rows to keep, as in "auction=7,round=2".
    where: str | None = None
    #: Which columns to leave out, by heading, position or range, as in "notes,5-7".
    ignore: str | None = None
    #: Whether a blank value is 0, or its row is left out.
    blank: Literal["zero", "skip"] | None = None
    #: Which of a bidder's repeated bids counts. With "keep", a second Ann becomes "Ann (2)".
    repeated: Literal["keep", "max", "last"] | None = None
    #: The sheet of a workbook, or the key of a JSON object, that holds the table.
    sheet: str | None = None
    #: The sheet or key that holds the table, in a file of supplies.
    supply_sheet: str | None = None
    #: What to do with a sheet's hidden rows and columns.
    hidden: Literal["keep", "skip"] | None = None
    #: Whether cells are ranks, with 1 the best. Among m items, rank k is worth m + 1 - k.
    ranks: bool | None = None
    #: Whether cells name a bidder's items, best first. They are worth what their ranks are.
    choices: bool | None = None
    #: Whether to swap rows and columns first. The other options describe the swapped table.
    transpose: bool | None = None
    #: Codes that count as blank, as in "-99,refused".
    missing: str | None = None
    #: Words and their values, as in "yes=2,maybe=1".
    map: str | None = None
    #: The only columns that are items, given as for `ignore`.
    items_from: str | None = None
    #: Which rows to leave out, by line, by range or by a word in them, as in "2-3,Total".
    ignore_rows: str | None = None
    #: The columns of a file of supplies, as in "item=room,count=beds".
    supply_columns: str | None = None
    #: Whether to drop the warnings about a table, or to refuse a table that has any.
    warnings: Literal["off", "error"] | None = None

    #: Where a scenario holds the options. Advice names keys there, or else a command's flags.
    section: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for field in fields(self):
            value, kind = getattr(self, field.name), get_args(field.type)[0]
            if field.name in LISTS:
                object.__setattr__(self, field.name, value := as_text(value))
            if kind is str:
                fits, wanted = isinstance(value, str), f"text such as {_EXAMPLES[field.name]!r}"
            elif kind is bool:
                fits, wanted = value in (True, False), "true or false"
            else:
                fits, wanted = value in get_args(kind), " or ".join(map(repr, get_args(kind)))
            if value is not None and not fits:
                raise InputError(f"{field.name} must be {wanted}, not {value!r}.")
        if self.long and (self.items_from or self.choices):
            raise InputError("items_from and choices describe a wide table, so leave out long.")
        self.conditions(), self.words(), self.roles(ALL_ROLES)

    # Options that are the same read the same, whatever their advice is like.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and astuple(self) == astuple(other)

    def __hash__(self) -> int:
        return hash(astuple(self))

    @property
    def wide(self) -> bool:
        """Whether the options say that a row holds all of a bidder's values."""
        return self.long is False or bool(self.items_from or self.choices)

    @property
    def verb(self) -> str:
        return "set" if self.section else "pass"

    def option(self, name: str, value: str | bool = "") -> str:
        """An option as advice names it: a scenario's key, or a flag that a shell would take."""
        if self.section:
            if name in LISTS and value and getattr(self, name):  # flags add up, but keys do not
                value = f"{getattr(self, name)},{value}"
            shown = "" if value == "" else f" = {json.dumps(value, ensure_ascii=False)}"
            return f"{self.section}.{name}{shown}"
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            return f"--{flag}" if value else "--wide" if name == "long" else f"--no-{flag}"
        shown = repr(value) if name == "decimal" else shlex.quote(value)
        return f"--{flag} {shown}" if value else f"--{flag}"

    def advice(self, **options: str | bool) -> str:
        """Words that tell the user to give all these options, such as "pass --ignore age"."""
        spelled = [self.option(name, value) for name, value in options.items()]
        return f"{self.verb} {(' and ' if self.section else ' ').join(spelled)}"

    def either(self, name: str, yes: str, no: str) -> str:
        """A sentence that offers both answers to a question."""
        first, second = self.option(name, True), self.option(name, False)
        return f"{self.verb.capitalize()} {first} if {yes}, or {second} if {no}."

    def roles(self, known: Sequence[str] = ROLES) -> dict[str, str]:
        """The column that `columns` names for each role. A bundle takes the item's place."""
        pairs = _pairs("columns", self.columns)
        roles = {"item" if role == "bundle" else role: column for role, column in pairs.items()}
        for role in roles.keys() - known:
            raise unknown("role in columns", role, dict.fromkeys(known))
        return roles

    def conditions(self) -> dict[str, str]:
        """The cell that `where` asks for under each heading."""
        return _pairs("where", self.where)

    def words(self) -> dict[str, float]:
        """The value that `map` gives to each word."""
        try:
            words = {word: float(number) for word, number in _pairs("map", self.map).items()}
            if all(0 <= number <= MAX_VALUE for number in words.values()):
                return words
        except ValueError:
            pass
        form = f"like {LISTS['map']}, with each word once and numbers of at least 0"
        raise InputError(f"map must be {form}, not {self.map!r}.")

    def for_supply(self) -> "Layout":
        """The options of the supply that goes with a table of values."""
        shared = {name: getattr(self, name) for name in ("decimal", "encoding", "hidden")}
        kind = _PriorSupplyLayout if self.section else _FlagSupplyLayout
        return kind(**shared, sheet=self.supply_sheet, columns=self.supply_columns)


class PriorLayout(Layout):
    """The options of a prior that is a table."""

    section = "prior"


class PopulationLayout(Layout):
    """The options of a study's [population]."""

    section = "population"


class TrafficLayout(Layout):
    """The options of a study's [traffic]."""

    section = "traffic"


class SupplyLayout(Layout):
    """Options that are a supply's own, so that all of them apply to it."""

    section = "market.supply"

    def for_supply(self) -> Layout:
        return self


class _FlagSupplyLayout(Layout):
    def option(self, name: str, value: str | bool = "") -> str:
        return super().option(f"supply_{name}" if name in ("sheet", "columns") else name, value)


class _PriorSupplyLayout(_FlagSupplyLayout):
    section = "prior"


def as_text(given: Any) -> Any:
    """A list, a mapping or a number, as a flag would spell it."""
    if isinstance(given, Mapping):
        return ",".join(f"{key}={value}" for key, value in given.items())
    if isinstance(given, list | tuple):
        return ",".join(entry(str(part)) for part in given)
    return str(given) if type(given) in (int, float) else given


def entry(text: str) -> str:
    """Text as one part of a list."""
    return f'"{text}"' if "," in text else text


def entries(text: str | None) -> list[str]:
    """The parts of a list. One that is in double quotes keeps them, and may hold commas."""
    return [part.strip() for part in re.findall(r'\s*"[^"]*"\s*(?![^,])|[^,]+', text or "")]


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
