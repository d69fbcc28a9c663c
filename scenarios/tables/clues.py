"""What a cell, or a run of cells, appears to be. These are the clues to a table's layout."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise

from .numerals import is_numeral

_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|<?n[./]?a\.?>?|null|none|nil|missing|unknown|tbd|true|false"
    r"|#(n/a|\S+[!?])|[^\w#]+",
    re.IGNORECASE,
)
_HEDGED = re.compile(r"(about|approx\.?|around|ca?\.|[~<>≈=('-]+) ?(.+?)\)?|(.+?) ?[%*?+]", re.I)
_WHOLE = re.compile(r"([0-9]{1,30})(?:[.,]00?)?")
_TOTAL = re.compile(
    r"((grand|sub|column|row) ?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|average|mean)"
    r"( ?\(.*\))? ?:?",
    re.IGNORECASE,
)

_ID_WORDS = {"id", "ids", "uid", "name", "names", "bidder", "bidders", "index", "idx", "unnamed"}
_ROLE_WORDS = {
    *("agent", "applicant", "buyer", "customer", "employee", "household", "member", "participant"),
    *("person", "player", "respondent", "student", "subject", "team", "user", "who", "worker"),
    *("no", "nr", "number", "row", "#"),
}
_NAME_WORDS = _ID_WORDS | _ROLE_WORDS | {"first", "last", "full"}
_PLAIN_WORDS = {"id", "ids", "uid", "index", "idx", "unnamed", "no", "nr", "number", "row", "#"}
_JOINED_ID = re.compile(rf"\b({'|'.join(sorted(_NAME_WORDS))})(id|name)\b")


class CellKind(Enum):
    NUMBER = auto()
    #: A blank, a mark for a missing value, or a number with a slip in it: NA, 1o, ~4.
    SPOILED = auto()
    #: Starts with a digit, so it may be a name or a slip: 9am, 12B.
    CODE = auto()
    TEXT = auto()


def cell_kind(cell: str) -> CellKind:
    if is_numeral(cell):
        return CellKind.NUMBER
    if not cell or _MISSING.fullmatch(cell) or _is_slip(cell):
        return CellKind.SPOILED
    return CellKind.CODE if re.match(r"\W*\d", cell) else CellKind.TEXT


def _is_slip(cell: str) -> bool:
    if hedged := _HEDGED.fullmatch(cell):
        return is_numeral(hedged[2] or hedged[3])
    # A letter o or l for a digit. Labels such as o1 and l2 are too common to count.
    return bool(re.fullmatch(r"[oO]\.\d+|[lI]0+|\d[\d.,]*[oOl][\d.,oOl]*", cell))


def are_labels(cells: Sequence[str]) -> bool:
    """Whether these are names for certain, and not numbers gone wrong."""
    kinds = [cell_kind(cell) for cell in cells]
    worded = CellKind.TEXT in kinds or kinds.count(CellKind.CODE) > 1
    return worded and CellKind.NUMBER not in kinds


def words(cell: str) -> list[str]:
    """The words of a heading in lower case: StudentID, student_id and studentid are alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower()
    return re.findall(r"[^\W_]+|#", _JOINED_ID.sub(r"\1 \2", spaced))


def heading(cell: str) -> str:
    """What a column is called, without its case, its plural and any unit in brackets."""
    return " ".join(words(re.sub(r"\s*[(\[].*", "", cell))).removesuffix("s")


def heads_names(cell: str) -> bool:
    """Whether a heading can only stand over the bidders' names: id, Student name, bidder."""
    found = set(_corner_words(cell))
    telling = _ID_WORDS | _ROLE_WORDS if "\\" in cell else _ID_WORDS
    return bool(found & telling) and found <= _NAME_WORDS


def may_head_names(cell: str) -> bool:
    """Whether a heading may stand over names, though it might be an item: player, photo id."""
    found = _corner_words(cell)
    return bool(found) and (set(found) <= _NAME_WORDS or found[-1] in ("id", "name"))


def names_people(cell: str) -> bool:
    """Whether a heading says whose names these are, as bidder and Student ID do and id does not."""
    found = set(_corner_words(cell))
    return found <= _NAME_WORDS and bool(found - _PLAIN_WORDS)


def _corner_words(cell: str) -> list[str]:
    # "Student \ Project" names both axes, and "Unnamed: 0" is a pandas index saved twice.
    return words(re.split(r"[\\/]|(?<=Unnamed): 0", cell)[0])


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def as_wholes(cells: Sequence[str]) -> list[int]:
    """The cells as whole numbers, or an empty list unless all of them are."""
    numbers = []
    for cell in cells:
        if not (found := _WHOLE.fullmatch(cell)):
            return []
        numbers.append(int(found[1]))
    return numbers


def are_distinct_wholes(cells: Sequence[str]) -> bool:
    return len(set(as_wholes(cells))) == len(cells)


def counts_from(cells: Sequence[str], *starts: int) -> bool:
    """Whether the cells count up in ones from any of `starts`."""
    numbers = as_wholes(cells)
    return bool(numbers) and any(numbers == [*range(s, s + len(cells))] for s in starts)


def look_like_ids(cells: Sequence[str]) -> bool:
    """Whether numbers are too orderly to pass for values. A short run is let through as chance."""
    if len(cells) < 2 or not are_distinct_wholes(cells):
        return False
    numbers, count = as_wholes(cells), len(cells)
    low, high = min(numbers), max(numbers)
    padded = any(re.match(r"0\d", cell) for cell in cells)
    counting = counts_from(cells, low) and count >= (3 if low >= 100 else 4 if low <= 1 else 6)
    orderly = count >= 10 and (high - low < count or all(a < b for a, b in pairwise(numbers)))
    # Prices this long tend to be round, and to differ in length.
    serial = count >= 3 and low >= 100_000 and len(str(low)) == len(str(high))
    return padded or counting or orderly or (serial and any(n % 10 for n in numbers))


def tidy_name(cell: str) -> str:
    """A name with single spaces and composed accents, and 1.0 as 1."""
    if whole := _WHOLE.fullmatch(cell):
        return whole[1]
    return unicodedata.normalize("NFC", " ".join(cell.split()))
