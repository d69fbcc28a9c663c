"""JSON to a grid: objects from bidder to item to value, or lists of rows or of records."""

import json
import re
from dataclasses import replace
from statistics import mode
from typing import Any

from ...mechanisms import InputError
from ...mechanisms.arrays import MAX_BIDDERS
from . import clues
from .cells import ABSENT, StoredNumber, cell_of
from .grid import MAX_COLUMNS, Grid, by_keys, check_size, quote, some
from .names import choose_sheet, loosen
from .numerals import is_numeral
from .options import Layout

_Object = dict[str, Any]

_COUNTS = ("quota", "supply")
_START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[\]{"]|[-\d.]+\s*(,|\]\s*\Z)))')
_BIDDER, _ITEM = "(bidder|agent|student|buyer)", "(item|course|good|object)"
#: The keys under which one file may hold several things.
_PARTS = {
    "values": re.compile(r"values|valuations|bids|utilities|weights|data|rows|records"),
    "quota": re.compile(rf"({_BIDDER} )?quotas?|{_BIDDER} capacit(y|ies)"),
    "supply": re.compile(rf"({_ITEM} )?(suppl(y|ies)|seats|copies|capacit(y|ies))"),
    "bidders": re.compile(rf"{_BIDDER}s|names|index"),
    "items": re.compile(rf"{_ITEM}s|columns"),
}
# Unlike most writers and all people, pandas puts no space after a colon.
_PANDAS = re.compile(r'\s*\{\s*"(?:[^"\\]|\\.)*":\{')
#: Keys that can only head a column.
_HEADINGS = {"item", "value", "time", "timestamp"}
_LONG_LIST = re.compile(rf"[\[{{][^\[\]{{}}]{{{2 * MAX_COLUMNS},}}")
_NUMBERS: Any = {"parse_float": StoredNumber, "parse_int": StoredNumber, "parse_constant": str}


def is_json(source: str, text: str) -> bool:
    named = source.lower().endswith((".json", ".jsonl"))
    return bool(_START.match(text) or (named and re.match(r"\s*([\[{]|//|/\*)", text)))


def read(source: str, text: str, layout: Layout) -> Grid:
    _check_outline(source, text, layout)
    document = _parse(source, text)
    key = _table_key(source, document, layout) if isinstance(document, dict) else None
    if key is None:
        if layout.sheet is not None:
            raise InputError(f"{source}: the file is one list, with no keys to choose from.")
        grid = _grid(source, document, layout).noting("JSON")
        if grid.names and _may_be_turned(text, document, grid.column(0)[1:], layout):
            outer = f"the outer keys {some(list(document), most=3)}"
            fix = layout.either("transpose", "they are items", "they are bidders")
            return grid.warning(f"{outer} were read as bidders, but pandas puts items there. {fix}")
        return grid
    parts = {} if layout.sheet else _parts(source, document, key)
    table = document[key]
    if isinstance(table, list) and all(isinstance(row, list) for row in table):
        grid = _labelled(source, table, *(document.get(parts.get(p)) for p in ("bidders", "items")))
    else:
        grid = _grid(source, table, layout)
        parts = {part: name for part, name in parts.items() if part in _COUNTS}
    beside = {}
    for part in sorted(parts.keys() & _COUNTS):
        counts = _grid(f"{source}, key {quote(parts[part])}", document[parts[part]], Layout())
        beside[part] = replace(counts, layout=layout)
    grid = replace(grid, beside=beside).noting(f"JSON key {quote(key)}")
    ignored = [name for name in document if name not in (key, *parts.values())]
    return grid.noting(f"ignored the keys {some(ignored)}") if ignored else grid


def _may_be_turned(text: str, document: Any, bidders: list[str], layout: Layout) -> bool:
    """Whether pandas could have written this very text, and its keys settle nothing."""
    if layout.transpose is not None or layout.names or not _PANDAS.match(text):
        return False
    if bidders != list(document) or not all(isinstance(x, dict) for x in document.values()):
        return False
    inner, *others = {tuple(row) for row in document.values()}
    if others or len(inner) * len(document) == 1 or not text.isascii():
        return False
    # A column has one type, so pandas writes 4.0 beside 2.5, and never a bare 4.
    for row in document.values():
        if len({cell.lstrip("-").isdigit() for cell in row.values() if isinstance(cell, str)}) > 1:
            return False
    if any("+" in key or key.casefold() in _HEADINGS for key in inner):
        return False
    told = clues.numbered_kind(bidders), clues.numbered_kind(inner)
    # Keys that say the table is turned get the warning that any such table gets.
    return not any(told) and not (clues.as_wholes(bidders) and not clues.as_wholes(inner))


def _check_outline(source: str, text: str, layout: Layout) -> None:
    """Refuse a long row before it is parsed. Under a key, it may yet be a column."""
    check_size(source, 0, text.count(","))
    runs = [
        (text[max(run.start() - 100, 0) : run.start()].rstrip(), text.count(",", *run.span()))
        for run in _LONG_LIST.finditer(text)
    ]
    keys = [before.rpartition('"')[0].rpartition('"')[2] for before, _ in runs]
    by_column = layout.transpose or layout.long or layout.columns or layout.names is False
    by_column = by_column or any(k.casefold() in _HEADINGS or clues.heads_names(k) for k in keys)
    for before, length in runs:
        # Only a long table has columns with more cells than there may be bidders.
        is_row = before.endswith(("[", ",")) or (length > MAX_BIDDERS and before and not by_column)
        check_size(source, length, 0, length if is_row else 0)


def _parse(source: str, text: str) -> Any:
    """The document, or the list of them in JSON Lines. Numbers keep their digits."""

    def unique(pairs: list[tuple[str, Any]]) -> _Object:
        keyed = {clues.tidy_name(cell_of(key)): value for key, value in pairs}
        if len(keyed) < len(pairs):
            key = mode(clues.tidy_name(cell_of(key)) for key, _ in pairs)
            problem = f"the key {quote(key)} is repeated in one object."
            raise InputError(f"{source}: {problem} Keep one of the two.")
        return keyed

    decoder = json.JSONDecoder(object_pairs_hook=unique, **_NUMBERS)
    documents, end, ink = [], 0, re.compile(r"\S")
    try:
        while start := ink.search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: this is not valid JSON "
            f"({error.msg}). It needs double quotes, and has no comments or trailing commas."
        ) from None
    except RecursionError:
        raise InputError(f"{source}: the JSON is nested too deeply to be a table.") from None
    return documents[0] if len(documents) == 1 else documents


def _is_nested(node: Any) -> bool:
    inside = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return any(isinstance(part, list | dict) for part in inside)


def _is_part(part: str, key: str) -> bool:
    return bool(_PARTS[part].fullmatch(" ".join(clues.words(key))))


def _table_key(source: str, document: _Object, layout: Layout) -> str | None:
    """The key that holds the table, or None if the object is the table."""
    if layout.sheet is not None:
        return choose_sheet(source, list(document), layout, "key")
    nested = [key for key, node in document.items() if _is_nested(node)]
    has_counts = any(_is_part(part, key) for key in document for part in _COUNTS)
    candidates = document if len(document) == 1 or has_counts else nested
    known = [key for key in candidates if _is_part("values", key)]
    if not known and (not nested or _is_grouped(document) or _is_by_column(document)):
        return None
    return choose_sheet(source, known or nested, layout, "key")


def _parts(source: str, document: _Object, table: str) -> dict[str, str]:
    """The key of each thing that stands beside the table."""
    parts: dict[str, str] = {}
    for key in document:
        for part in (part for part in _PARTS if key != table and _is_part(part, key)):
            if parts.setdefault(part, key) != key:
                both = f"{quote(parts[part])} and {quote(key)}"
                raise InputError(f"{source}: the keys {both} both give the {part}. Keep one.")
    return parts


def _is_grouped(node: _Object) -> bool:
    """Whether each bidder has a list of her own records."""
    if len(node) < 2 or not all(isinstance(records, list) for records in node.values()):
        return False
    records = [record for records in node.values() for record in records]
    nameless = (isinstance(one, dict) and not any(map(clues.heads_names, one)) for one in records)
    return _is_nested(records) and all(nameless)


def _is_by_column(node: _Object) -> bool:
    return any(clues.heads_names(k) and isinstance(v, list | dict) for k, v in node.items())


def _grid(source: str, node: Any, layout: Layout) -> Grid:
    if node in ([], {}):
        raise InputError(f"{source}: the table is empty. Save or export it again.")
    if isinstance(node, dict):
        return _from_object(source, node, layout)
    rows = node if isinstance(node, list) else [node]
    if all(isinstance(row, dict) for row in rows):
        return _from_records(source, [_flattened(row) for row in rows])
    return _labelled(source, rows, None, None)


def _from_object(source: str, node: _Object, layout: Layout) -> Grid:
    if _is_grouped(node):
        return _from_records(source, [{"bidder": key} | r for key in node for r in node[key]])
    if not layout.names and not layout.transpose and _is_nested(node):
        if layout.names is False or _is_by_column(node):
            return _from_columns(source, node, keys=False)
        if _has_headings(node, words=not (layout.map or layout.missing or layout.choices)):
            return _from_columns(source, node, keys=True)
    if not all(isinstance(row, dict) for row in node.values()):
        return _labelled(source, list(node.values()), list(node), None)
    inner = {tuple(row) for row in node.values()}
    numbered = len(inner) == 1 and clues.counts_from(inner.pop(), 0)
    if (
        numbered
        and layout.names is None
        and layout.transpose is None
        and clues.are_labels(list(node))
    ):
        problem = "the inner keys count up from 0, as when pandas saves column by column."
        fix = layout.either("transpose", f"{some(list(node))} are columns", "they are bidders")
        raise InputError(f"{source}: {problem} {fix}")
    return _from_records(source, list(node.values()), list(node))


def _has_headings(node: _Object, *, words: bool) -> bool:
    """Whether the keys head columns: one is called value, or holds only different `words`."""
    columns = [[*x.values()] if isinstance(x, dict) else x for x in node.values()]
    if not all(isinstance(column, list) and column for column in columns):
        return False
    worded = [
        all(type(x) is str and x[:1].isalpha() and not is_numeral(x) for x in c)
        and len({*c}) == len(c) > 1
        for c in columns
    ]
    return any(key.casefold() in _HEADINGS for key in node) or (
        words and any(worded) and not all(worded)
    )


def _from_columns(source: str, node: _Object, *, keys: bool) -> Grid:
    """From heading to row to cell, which is how pandas saves a frame by default.

    With `keys`, the rows' keys are names, unless they only number the rows.
    """
    records: dict[Any, _Object] = {}
    for heading, column in node.items():
        if not isinstance(column, list | dict):
            raise InputError(f"{source}: the key {quote(heading)} holds no column. Remove it.")
        for row, cell in column.items() if isinstance(column, dict) else enumerate(column):
            records.setdefault(row, {})[heading] = cell
    if any(len(record) < len(node) for record in records.values()):
        raise InputError(f"{source}: the columns differ in their rows. Give each the same ones.")
    names = list(map(str, records))
    named = keys and not clues.as_wholes(names)
    return _from_records(source, list(records.values()), names if named else None)


def _flattened(record: _Object) -> _Object:
    """{"name": "Ann", "values": {"flat": 4}} as one level."""
    for key, inner in record.items():
        if isinstance(inner, dict) and _is_part("values", key) and not inner.keys() & record:
            return {name: cell for name, cell in record.items() if name != key} | inner
    return record


def _from_records(source: str, records: list[_Object], names: list[str] | None = None) -> Grid:
    keys = list(dict.fromkeys(key for record in records for key in record))
    if not keys:
        raise InputError(f"{source}: every object is empty. Give at least one value.")
    check_size(source, len(records), len(records) * len(keys), len(keys))
    spellings: dict[str, str] = {}
    for key in keys:
        other = spellings.setdefault(loosen(key), key)
        if other != key and not any(key in record and other in record for record in records):
            problem = f"the key {quote(key)} may be {quote(other)}."
            raise InputError(f"{source}: {problem} Spell them alike, or rename one.")
    rows = [[record.get(key, ABSENT) for key in keys] for record in records]
    return _labelled(source, rows, names, keys)


def _labelled(source: str, table: list[Any], bidders: Any, items: Any) -> Grid:
    """Rows of values, with the lists that name the rows and the columns, where there are such."""
    rows = [list(map(cell_of, row if isinstance(row, list) else [row])) for row in table]
    if not rows or not all(rows):
        raise InputError(f"{source}: a list is empty. Give every row its values.")
    if named := isinstance(bidders, list):
        if len(bidders) != len(rows):
            problem = f"{len(rows):,} rows have {len(bidders):,} names."
            raise InputError(f"{source}: {problem} Match them.")
        rows = [[cell_of(name), *row] for name, row in zip(bidders, rows, strict=True)]
    if isinstance(items, list) and items:
        headings = [""] * named + list(map(cell_of, items))
        return by_keys(source, [headings, *rows], names=named)
    grid = Grid(source, rows, list(range(1, len(rows) + 1)), unit="row")
    return replace(grid, header=False, names=True) if named else grid
