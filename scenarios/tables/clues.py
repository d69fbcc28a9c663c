"""What a cell, or a run of cells, appears to be. These are the clues to a table's layout."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import islice, pairwise

from ...mechanisms.arrays import MAX_ITEMS
from .cells import is_blank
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
_NAME_WORDS = _ID_WORDS | _ROLE_WORDS | {"first", "last", "full", "your"}
_PLAIN_WORDS = {"id", "ids", "uid", "index", "idx", "unnamed", "no", "nr", "number", "row", "#"}
_ID_ENDING = re.compile(
    r"no|num|number|code|ssn|\w*(nr|nummer)|numero|numéro|matri[ck]\w*|(hh|case|resp|subj?|[ps])id"
)
_JOINED_ID = re.compile(rf"\b({'|'.join(sorted(_NAME_WORDS))}|auction)(id|name)\b")

#: Headings that make a column the items of a long table, and those that do if bidders repeat.
ITEM_WORDS = "item good object product project course bundle package set variable"
OTHER_ITEM_WORDS = "submission paper lot room slot topic task option alternative"
_ITEM_WORDS = {*ITEM_WORDS.split(), *OTHER_ITEM_WORDS.split()} - {"set"}
_VALUE_WORDS = {"value", "values", "valuation", "bid", "bids", "wtp", "utility", "amount", "price"}
_RANK_WORDS = {"rank", "ranks", "ranking", "rankings", "ranked"}
_ORDINAL = r"(\d+ ?(st|nd|rd|th)?|first|second|third|fourth|fifth|sixth|top)"
_CHOICE = "(choice|preference|pref|pick|priority|wish|rank)"
_CHOICE_HEADING = re.compile(rf"(\w+ )?({_ORDINAL} ?{_CHOICE}|{_CHOICE} ?{_ORDINAL})( \w+)?")

_PERIOD_WORDS = {"period", "round", "wave", "trial", "auction", "periode", "runde"}
TIME, PERIOD, WEIGHT = "a date or a time", "a period", "a weight"
# A heading tells what a column is only if it has no word but these, so "period 2" is an item.
_ATTRIBUTES = {
    "an age": "age birth born dob yob alter edad âge età idade leeftijd",
    TIME: "date time timestamp datetime bidtime year month duration datum jahr fecha",
    PERIOD: " ".join([*_PERIOD_WORDS, "session", "subsession"]),
    WEIGHT: "weight wt wgt pweight fweight",
    "a fact about the bidder": "gender sex group treatment cohort income budget gpa zip zipcode "
    "postcode latitude longitude progress finished status consent profit payoff earnings",
}
_ATTRIBUTE_OF = {word: kind for kind, each in _ATTRIBUTES.items() for word in each.split()}
_SUMMARY_WORDS = {
    *("total", "totals", "subtotal", "sum", "average", "avg", "mean", "median", "all", "overall"),
    *("capacity", "capacities", "supply", "seats"),
}
#: Every label of a total holds one of these, and hardly any name does.
_SUMMARY_STEMS = (*_SUMMARY_WORDS, "totaal", "somme", "gesamt")
#: These may be names, but not beside a total.
_STATISTIC = re.compile(r"(max|min)(imum)?|range|mode|count|n|sd|std?\.? ?(dev)?|var(iance)?", re.I)
_QUALIFIERS = (
    _NAME_WORDS
    | _VALUE_WORDS
    | _ITEM_WORDS
    | {
        *("of", "in", "per", "all", "years", "seconds", "start", "end", "submitted", "recorded"),
        *("survey", "sample", "sampling", "code", "grand", "column", "points", "score", "votes"),
        *("max", "maximum", "available", "demand", "students", "items"),
        *("answer", "answers", "response", "responses", "rating", "ratings", "spent"),
    }
)
_FACT_QUALIFIERS = _QUALIFIERS - _VALUE_WORDS - _ITEM_WORDS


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
    if is_blank(cell) or _MISSING.fullmatch(cell) or _is_slip(cell):
        return CellKind.SPOILED
    return CellKind.CODE if re.match(r"\W*\d", cell) else CellKind.TEXT


def _is_slip(cell: str) -> bool:
    if hedged := _HEDGED.fullmatch(cell):
        return is_numeral(hedged[2] or hedged[3])
    # A letter o or l for a digit. Labels such as o1 and l2 are too common to count.
    return bool(re.fullmatch(r"[oO]\.\d+|[lI]0+|\d[\d.,]*[oOl][\d.,oOl]*", cell))


def are_labels(cells: Sequence[str]) -> bool:
    """Whether these are names for certain, and not numbers gone wrong."""
    if any(map(is_numeral, cells)):
        return False
    codes = (cell for cell in cells if cell_kind(cell) is CellKind.CODE)
    return CellKind.TEXT in map(cell_kind, cells) or len([*islice(codes, 2)]) > 1


@lru_cache(2 * MAX_ITEMS)  # A dozen clues ask about each heading.
def words(cell: str) -> tuple[str, ...]:
    """The words of a heading in lower case: StudentID, student_id and studentid are alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower()
    return tuple(re.findall(r"[^\W_]+|#", _JOINED_ID.sub(r"\1 \2", spaced)))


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


def _corner_words(cell: str) -> tuple[str, ...]:
    # "Student \ Project" names both axes, and "Unnamed: 0" is a pandas index saved twice.
    return words(re.split(r"[\\/]|(?<=Unnamed): 0", cell)[0])


def names_a_role(cell: str) -> bool:
    """Whether a heading says who these are, as student does and name does not."""
    return names_people(cell) and not set(_corner_words(cell)) <= {"name", "names"}


def heads_items(cell: str) -> bool:
    """Whether a heading stands over the names of items: item, Projects, course name."""
    found = {word.removesuffix("s") for word in _corner_words(cell)} - _PLAIN_WORDS - {"name"}
    return len(found) == 1 and found <= _ITEM_WORDS


def numbered_kind(cells: Sequence[str]) -> str:
    """ "bidder" for labels such as buyer 1, buyer 2, "item" for Room A, Room B, and else ""."""
    found = [re.fullmatch(r"([a-z]+)(?:[ _#-]*\d+|[ _-][a-z])", cell.lower()) for cell in cells]
    stems = {match and match[1] for match in found}
    stem = stems.pop() if len(stems) == 1 and len(cells) > 1 else None
    return "item" if stem in _ITEM_WORDS else "bidder" if stem and names_a_role(stem) else ""


def heads_value(cell: str) -> bool:
    """Whether a heading names a figure and no item: bid, player.value, Your WTP."""
    *whose, figure = words(cell) or ("",)
    return figure in _VALUE_WORDS and _NAME_WORDS.issuperset(whose)


def heads_rank(cell: str) -> bool:
    return bool(_RANK_WORDS.intersection(words(cell))) or heading(cell) in ("choice", "priority")


def may_head_rank(cell: str) -> bool:
    return heading(cell) in ("preference", "pref", "order", "position", "place")


def heads_choice(cell: str) -> bool:
    """Whether a heading is like 1st choice or Preference 2."""
    return bool(_CHOICE_HEADING.fullmatch(" ".join(words(cell))))


def heads_ids(cell: str) -> bool:
    """Whether a heading may stand over numbers that identify people: subject, exam code, Matnr."""
    found = words(cell)
    if not found or set(found) <= {"first", "last", "full", "no"}:  # Seats, or answers.
        return False
    return may_head_names(cell) or bool(_ID_ENDING.fullmatch(found[-1]))


def attribute(cell: str) -> str:
    """What a heading such as age or start date says that its column is, or else ""."""
    found = words(re.sub(r"\s*[(\[]\D\D.*", "", cell))
    kinds = [_ATTRIBUTE_OF[word] for word in found if word in _ATTRIBUTE_OF]
    others = set(found) - _ATTRIBUTE_OF.keys()
    return kinds[-1] if kinds and others <= _FACT_QUALIFIERS else ""


def heads_rounds(cell: str) -> bool:
    """Whether a column tells auctions apart. Sessions have different people, and may be pooled."""
    found = words(cell)
    if {"auction", "round"}.intersection(found[:1]):
        return True
    return attribute(cell) == PERIOD and not _PERIOD_WORDS.isdisjoint(found)


def is_total(cell: str) -> bool:
    """Whether a label can be nothing but a total or an average."""
    return bool(_TOTAL.fullmatch(cell))


def is_statistic(cell: str) -> bool:
    return bool(_STATISTIC.fullmatch(cell))


def mentioning_totals(labels: Sequence[str]) -> list[int]:
    """The places of the labels that hold a word such as total. There may be a million labels."""
    text = "\n".join(labels).lower()
    stems = "|".join(stem for stem in _SUMMARY_STEMS if stem in text)
    hits = filter(re.compile(stems, re.IGNORECASE).search, {*labels}) if stems else ()
    found = {cell for cell in hits if is_total(cell) or _SUMMARY_WORDS.intersection(words(cell))}
    return [i for i, label in enumerate(labels) if label in found] if found else []


def is_summary(cell: str) -> bool:
    """Whether a label is like Total bids or Max capacity, and unlike Total Recall."""
    found = {*words(cell.partition("(")[0])}
    others = found - _SUMMARY_WORDS
    return is_total(cell) or (others < found and others <= _QUALIFIERS)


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


def look_like_ids(cells: Sequence[str], heading: str | None = None) -> bool:
    """Whether numbers are too orderly to pass for values. A short run is let through as chance.

    Under a `heading` that could be an item's, long numbers may be the prices of a house.
    """
    if len(cells) < 2 or not are_distinct_wholes(cells):
        return False
    numbers, count = as_wholes(cells), len(cells)
    low, high = min(numbers), max(numbers)
    padded = any(re.match(r"0\d", cell) for cell in cells)
    counting = counts_from(cells, low) and count >= (3 if low >= 100 else 4 if low <= 1 else 6)
    orderly = count >= 10 and (high - low < count or all(a < b for a, b in pairwise(numbers)))
    # Prices this long tend to be round, and to differ in length.
    serial = count >= 3 and low >= 100_000 and len(str(low)) == len(str(high))
    if heading and not heads_ids(heading):
        serial = serial and (high - low < low / 20 or low >= 10**7)
    return padded or counting or orderly or (serial and any(n % 10 for n in numbers))


def tidy_name(cell: str) -> str:
    """A name with single spaces and composed accents, and 1.0 as 1."""
    if cell.isascii() and cell.isidentifier():
        return str(cell)
    if whole := _WHOLE.fullmatch(cell):
        return whole[1]
    return unicodedata.normalize("NFC", " ".join(cell.split()))
