"""Names of bidders, items, columns and sheets: listing them, and finding one again."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

from ...analysis.report.words import counted
from ...mechanisms import InputError
from ...mechanisms.arrays import Floats
from .clues import tidy_name
from .grid import Grid, quote, some
from .options import Layout

_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\0-\x1f]")


def loosen(name: str) -> str:
    """What is left of a name without its case, spacing, leading zeros and last full stop."""
    bare = _CONTROLS.sub("", tidy_name(name.strip()))
    plain = unicodedata.normalize("NFKC", bare).casefold().rstrip(".")
    return re.sub(r"^0+(?=\d+$)", "", plain)


class NameIndex:
    """Finds a name exactly or, if that leaves no doubt, loosely."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = {tidy_name(name): index for index, name in enumerate(names)}
        self._loose = defaultdict(list)
        for index, name in enumerate(names):
            self._loose[loosen(name)].append(index)

    def find(self, cell: str) -> int | None:
        alike = self._loose.get(loosen(cell), [])
        return alike[0] if len(alike) == 1 else self._exact.get(tidy_name(cell))


class NameColumn:
    """Numbers the names in a column as they first appear, and refuses two spellings of one."""

    def __init__(self, grid: Grid, column: int, what: str) -> None:
        self._grid, self._column, self._what = grid, column, what
        self._seen: dict[str, int] = {}
        self._loose: dict[str, int] = {}
        self.names: list[str] = []

    def number(self, cell: str, row: int, column: int | None = None) -> int:
        if cell in self._seen:
            return self._seen[cell]
        name, column = tidy_name(cell), self._column if column is None else column
        if not name:
            message = f"this {self._what}'s name is blank. Give it in every row."
            raise self._grid.error(row, column, message)
        number = self._seen[cell] = self._loose.setdefault(loosen(name), len(self.names))
        if number == len(self.names):
            self.names.append(name)
        elif (earlier := self.names[number]) != name:
            message = f"{quote(name)} may be {quote(earlier)}. Spell them alike, or rename one."
            raise self._grid.error(row, column, message)
        return number


def distinct_names(strip: Grid, what: str) -> tuple[str, ...]:
    """The names in one row or column. A repeated one is refused, or else numbered."""
    names = tuple(tidy_name(cell) for row in strip.rows for cell in row)
    if all(names) and len({*names}) == len(names):
        return names
    places: dict[str, tuple[int, int]] = {}
    uses: dict[str, int] = {}
    for i, row in enumerate(strip.rows):
        for j, name in enumerate(map(tidy_name, row)):
            if not name:
                is_last = 0 < i == len(strip.rows) - 1
                fix = f"If the row is a total, {strip.leaving_out([i])}." * is_last
                raise strip.error(i, j, f"this {what}'s name is blank. Give it one.", fix)
            if name in places and strip.layout.repeated != "keep":
                problem = f"the {what} {quote(name)} is repeated from {strip.place(*places[name])}."
                raise strip.error(i, j, problem, _about_namesakes(strip.layout, what))
            own = name
            while own in places:
                uses[name] = uses.get(name, 1) + 1
                own = f"{name} ({uses[name]})"
            places[own] = i, j
    return tuple(places)


def _about_namesakes(layout: Layout, what: str) -> str:
    keep = f"If they are namesakes, {layout.advice(repeated='keep')}."
    if what == "item":
        return f"{keep} If these are values, {layout.advice(header=False)}."
    long = f"If a row is one bidder's value for one item, {layout.advice(long=True)}."
    return f"{long} {about_repeats(layout)} {keep}"


def about_repeats(layout: Layout) -> str:
    highest, last = layout.advice(repeated="max"), layout.option("repeated", "last")
    return f"If she bid again, {highest} to keep her highest bid, or {last} for her last row."


def counting_rows(body: Grid, keys: Iterable[Hashable], bids: Floats) -> tuple[list[int], Grid]:
    """For each key in turn, the row that counts under `repeated`; and the grid with a note."""
    rows: dict[Hashable, int] = {}
    last = body.layout.repeated == "last"
    for row, key in enumerate(keys):
        if last or bids[row] > bids[rows.setdefault(key, row)]:
            rows[key] = row
    if repeats := len(bids) - len(rows):
        which = "last" if last else "highest"
        body = body.noting(f"kept the {which} bids, over {counted(repeats, 'repeated row')}")
    return list(rows.values()), body


def choose_sheet(source: str, names: list[str], layout: Layout, noun: str = "sheet") -> str:
    """The sheet or JSON key that `layout` asks for, or else the only one."""
    wanted, listed = layout.sheet, some(names)
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is None:
        fix = f"Name one with {layout.option('sheet')}."
        raise InputError(f"{source}: the table may be in any of the {noun}s {listed}. {fix}")
    if (index := NameIndex(names).find(wanted)) is None:
        raise InputError(f"{source}: there is no {noun} {quote(wanted)}. Choose from {listed}.")
    return names[index]
