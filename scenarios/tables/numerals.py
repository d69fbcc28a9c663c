"""Cells to numbers, however their decimals, thousands and currency are written."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Literal

import numpy as np

from ...analysis.report.words import counted
from ...mechanisms.arrays import MAX_VALUE, Floats
from .cells import ABSENT, NOTHING, Coded, StoredNumber, is_blank
from .grid import Grid, filled, quote
from .options import Layout, entry

DecimalMark = Literal[".", ","]
#: From the row and the column of a cell that holds no number, what to do about it.
Hint = Callable[[int, int], str]
#: The cells whose meaning does not depend on the decimal mark.
_SETTLED = (StoredNumber, Coded)

# Not NFKC, which would turn a footnoted 4² into 42.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TO_ASCII |= str.maketrans("\u00a0\u2007\u2009\u202f\u2019\u2212", "    '-")
_CURRENCY = (
    r"(?:US|CA|AU|NZ|HK|[ACR])?\$|[£¥\u20a0-\u20c0\uffe5]|kr\.?|zł|Kč|Fr\."
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN"
)
#: A column with more different words than this holds remarks, and not a scale of answers.
_MOST_WORDS = 7
_ANSWER = re.compile(r"(\d+(st|nd|rd|th)\b)?[^\d,=@{]{1,30}")
_PLAIN = {".": re.compile(r"[0-9.eE+-]*"), ",": re.compile(r"[0-9,eE+-]*")}


def _grammar(point: str, group: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian style, as in 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])(?:\d{{2,3}}(?P=group))*\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{point}]\d+|\.(?<=[{point}]))?|[{point}]\d+"
    return re.compile(
        rf"(?P<sign>[-+]?)(?:(?P<before>{_CURRENCY}) ?(?P<late_sign>-?))?"
        rf"(?P<digits>{digits})(?P<exponent>[eE][-+]?\d+)?(?: ?(?P<after>{_CURRENCY}))?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def _match(cell: str, mark: DecimalMark) -> re.Match[str] | None:
    return _GRAMMARS[mark].fullmatch(cell if cell.isascii() else cell.translate(_TO_ASCII))


def parse(cell: str, mark: DecimalMark) -> float | None:
    """The number in a cell whose decimal mark is `mark`, or None if it holds none."""
    if isinstance(cell, Coded):
        return cell.number
    found = _match(cell, "." if isinstance(cell, StoredNumber) else mark)
    if not found:
        return None
    digits = found["digits"].replace(found["group"] or " ", "").replace(",", ".")
    size = float(digits + (found["exponent"] or ""))
    return -size if "-" in (found["sign"], found["late_sign"]) else size


def is_numeral(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    is_word = isinstance(cell, Coded) and cell.number is not None
    return is_word or bool(_match(cell, ".") or _match(cell, ","))


def may_be_answer(cell: str) -> bool:
    """Whether a cell is like yes or 2nd choice, and unlike a date, a code or a remark."""
    return bool(_ANSWER.fullmatch(cell))


def with_zeros(grid: Grid) -> Grid:
    """The grid with 0 for each absent value, and a note of it. So too for blanks that mean 0."""
    blanks = _blanks_are_zero(grid.layout)
    rows, count = list(grid.rows), 0
    for i, row in enumerate(grid.text_rows()):
        if all(row) and not (blanks and (grid.layout.missing or not _parse_plain(row, "."))):
            continue  # Most rows are plain numbers.
        rows[i] = [NOTHING if (is_blank(c) if blanks else c is ABSENT) else c for c in rows[i]]
        count += sum(new is not old for new, old in zip(rows[i], row, strict=False))
    noun = "blank cell" if blanks else "absent value"
    return replace(grid, rows=rows).noting(f"{counted(count, noun)} taken as 0") if count else grid


def _blanks_are_zero(layout: Layout) -> bool:
    return layout.blank == "zero" or bool(layout.ranks)


def read_values(cells: Grid, hint: Hint = lambda *_: "") -> tuple[Floats, Grid]:
    """As `read_numbers`, for bidders' values, among which blanks and words can have a meaning."""
    layout = cells.layout

    def advice(i: int, j: int) -> str:
        cell = cells.rows[i][j]
        if is_blank(cell):
            zero, skip = layout.advice(blank="zero"), layout.option("blank", "skip")
            return f"Write a number, or {zero} to take it as 0, or {skip} to leave its row out."
        blank = {} if layout.blank or layout.ranks else {"blank": "zero"}
        missing = f"If it marks a missing answer, {layout.advice(missing=entry(cell), **blank)}."
        if is_numeral(cell):
            return missing
        column = list(dict.fromkeys(cells.column(j)))
        words = [word for word in column if not is_numeral(word) and not is_blank(word)]
        fixes = [hint(i, j) or missing * any(map(is_numeral, column))]
        # Words that are all different, and found in no other column, are names or remarks.
        uses = sum(cell in words for row in cells.rows[:100] for cell in row[:100])
        unique = uses == len(words) == len(cells.rows) > 2 and cells.width > 1
        if len(words) <= _MOST_WORDS and not unique and all(map(may_be_answer, words)):
            pairs = ",".join(f"{word}=NUMBER" for word in words)
            fixes.append(f"If words stand for values, {layout.advice(map=pairs)}.")
        return " ".join(filled(fixes)) if any(fixes) else "Write a number in its place."

    return read_numbers(with_zeros(cells) if _blanks_are_zero(layout) else cells, advice)


def read_numbers(grid: Grid, hint: Hint = lambda *_: "Write a number.") -> tuple[Floats, Grid]:
    """Every cell as a number from 0 to MAX_VALUE, and the grid with notes on how they were read."""
    if mark := grid.layout.decimal:
        reason = f"{grid.layout.option('decimal')} says"
    else:
        _refuse_spaced_columns(grid)
        mark, reason = _find_mark(grid)
    values = np.empty((len(grid.rows), grid.width))
    rows = grid.text_rows()
    if grid.bulk is not None:
        height, width = grid.bulk.shape
        values[-height:, -width:] = grid.bulk
        if (lead := _parse_plain([*chain.from_iterable(rows[-height:])], mark)) is not None:
            values[-height:, :-width], rows = np.reshape(lead, (height, -1)), rows[:-height]
    spelled: dict[str, float | None] = {}
    coded = grid.layout.missing or grid.layout.map
    for i, row in enumerate(rows):
        if not coded and (plain := _parse_plain(row, mark)) is not None:
            values[i, : len(row)] = plain
            continue
        texts = [cell for cell in row if not isinstance(cell, _SETTLED) and cell not in spelled]
        spelled.update({cell: parse(cell, mark) for cell in texts})
        numbers = [parse(c, mark) if isinstance(c, _SETTLED) else spelled[c] for c in row]
        if None in numbers:
            j = numbers.index(None)
            problem, fix = _complaint(row[j], mark, reason, grid.layout)
            raise grid.error(i, j, problem, fix or hint(i, j))
        values[i, : len(row)] = numbers
    _refuse_mixed_currencies(grid, list(spelled), mark)
    _refuse_out_of_range(grid, values, hint)
    np.abs(values, out=values)  # Turns -0 into 0.
    return values, grid.noting("decimal comma") if mark == "," else grid


def read_column(grid: Grid) -> Floats:
    """The numbers of a grid of one column."""
    return read_numbers(grid)[0][:, 0]


def _parse_plain(row: list[str], mark: DecimalMark) -> list[float] | None:
    """The fast path. The pattern keeps out what only float() accepts, such as nan and 1_0."""
    if _PLAIN[mark].fullmatch("".join(row)):
        with suppress(ValueError):
            return list(map(float, row if mark == "." else [c.replace(",", ".") for c in row]))
    return None


def _find_mark(grid: Grid) -> tuple[DecimalMark, str]:
    """The mark that the first telling cell shows, and words that say where that was."""
    dot_is_usual = grid.separator in (",", None) and grid.unit == "line"
    if dot_is_usual and not any("," in "".join(row) for row in grid.text_rows()):
        return ".", "the file's separator implies"
    doubtful = None
    for i, j, cell in _marked_cells(grid):
        with_dot, with_comma = parse(cell, "."), parse(cell, ",")
        if (with_dot is None) != (with_comma is None):
            return "," if with_dot is None else ".", f"{quote(cell)} at {grid.place(i, j)} shows"
        if with_dot != with_comma and not doubtful:
            either = " or ".join(grid.layout.option("decimal", mark) for mark in ".,")
            problem = (
                f"{quote(cell)} is {with_dot:.15g} with a decimal point and {with_comma:.15g} with "
                "a decimal comma, and no other cell settles it."
            )
            doubtful = grid.error(i, j, problem, f"{grid.layout.verb.capitalize()} {either}.")
    if doubtful and grid.separator != ",":
        raise doubtful
    return ".", "the file's separator implies"


def _marked_cells(grid: Grid) -> Iterator[tuple[int, int, str]]:
    """The first appearance of each cell that holds a dot or a comma."""
    seen = set()
    for i, row in enumerate(grid.text_rows()):
        for j, cell in enumerate(row) if {*map(type, row)}.difference(_SETTLED) else ():
            marked = "." in cell or "," in cell
            if marked and cell not in seen and not isinstance(cell, _SETTLED):
                seen.add(cell)
                yield i, j, cell


def _complaint(cell: str, mark: DecimalMark, reason: str, layout: Layout) -> tuple[str, str]:
    """What is wrong with a cell, and the fix if it does not depend on what the cell is for."""
    if is_blank(cell):
        return f"{quote(cell)} counts as blank." if cell else "the cell is blank.", ""
    if is_numeral(cell):
        fix = f"Write all numbers in one way, and name their mark with {layout.option('decimal')}."
        return f"{quote(cell)} is not a number if the decimal mark is {mark!r}, as {reason}.", fix
    if "|" in cell or (sum(map(is_numeral, cell.split())) > 1 and "/" not in cell):
        return f"{quote(cell)} is not one number.", "Separate cells by commas, semicolons or tabs."
    return f"{quote(cell)} is not a finite number.", ""


def _refuse_spaced_columns(grid: Grid) -> None:
    lone = grid.separator is None and grid.unit == "line"
    if lone and all(re.fullmatch(r"\d+( \d{3})+", row[0]) for row in grid.rows):
        option = grid.layout.advice(decimal=".")
        fix = f"Separate cells by commas, or {option} if the spaces group thousands."
        raise grid.error(0, 0, f"{quote(grid.rows[0][0])} may be one number or several.", fix)


def _refuse_mixed_currencies(grid: Grid, cells: list[str], mark: DecimalMark) -> None:
    examples: dict[str, str] = {}
    for cell in cells:
        if (found := _match(cell, mark)) and (currency := found["before"] or found["after"]):
            examples.setdefault(currency, cell)
    if len(examples) > 1:
        first, second, *_ = examples.values()
        i = next(i for i, row in enumerate(grid.rows) if second in row)
        problem = f"{quote(second)} and {quote(first)} have different currency signs."
        raise grid.error(i, grid.rows[i].index(second), problem, "Use one currency.")


def _refuse_out_of_range(grid: Grid, values: Floats, hint: Hint) -> None:
    outside = (values < 0) | (values > MAX_VALUE)
    if outside.any():
        i, j = divmod(int(outside.argmax()), grid.width)
        cell = quote(grid.rows[i][j])
        if values[i, j] < 0:
            raise grid.error(i, j, f"{cell} is negative, but must be at least 0.", hint(i, j))
        raise grid.error(i, j, f"{cell} is over the limit of {MAX_VALUE:g}. Use a larger unit.")
