"""Cells that are more than text: stored numbers, dates and lists, blanks, and users' codes."""

import datetime
from decimal import Decimal
from string import ascii_lowercase
from typing import Self

import numpy as np

INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_VISIBLE = dict.fromkeys(map(ord, INVISIBLE))


class StoredNumber(str):
    """A number that the file stores as one. Its point is a decimal point, whatever others' is."""

    __slots__ = ()


class _Absent(str):
    """The blank where a JSON object lacks a key. As a value it is 0."""


ABSENT = _Absent()
#: The 0 that was put in place of a blank.
NOTHING = StoredNumber("0")
#: How R, pandas, Stata, SQL and spreadsheets write a blank.
_NOT_AVAILABLE = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "."}
_NOT_AVAILABLE |= {f".{reason}" for reason in ascii_lowercase}


class Coded(str):
    """A cell whose meaning the user has given: a `number`, or None for a blank.

    It keeps its text, since it may turn out to be a name.
    """

    number: float | None

    def __new__(cls, text: str, number: float | None = None) -> Self:
        cell = super().__new__(cls, text)
        cell.number = number
        return cell


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds a mark for a missing answer."""
    return cell.number is None if isinstance(cell, Coded) else cell.lower() in _NOT_AVAILABLE


def cell_of(value: object) -> str:
    """A value as a delimited file would spell it."""
    match value:
        case StoredNumber() | _Absent():
            return value
        case str() if value.isascii():
            return value.strip()
        case str():  # JSON can spell half a character, which no output could hold.
            return value.translate(_VISIBLE).strip().encode("utf-8", "replace").decode()
        case None:
            return ""
        case bool():
            return str(value).upper()
        case int() | float() | Decimal():
            return StoredNumber(value)
        case np.ndarray() | np.number() | np.bool_():
            return cell_of(value.tolist())
        case tuple() | set() | frozenset():
            return cell_of(list(value) if isinstance(value, tuple) else sorted(value, key=str))
        case bytes():
            return cell_of(value.decode("utf-8", "replace"))
        case datetime.datetime():
            return str(value).removesuffix(" 00:00:00")
        case list() if not any(isinstance(part, list | dict) for part in value):
            # A bundle. Even one item gets a +, to show that its spaces join nothing.
            return "{" + "+".join(map(cell_of, value)) + "+" * (len(value) == 1) + "}"
        case list() | dict():
            return "{...}"
    return str(value)
