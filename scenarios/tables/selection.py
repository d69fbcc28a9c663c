"""Applies what the user says about any table: its codes, its direction, its rows and columns."""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ...mechanisms import InputError
from . import clues
from .cells import Coded, is_blank
from .grid import Grid, filled, quote, some, squared
from .layout import has_header, without_titles
from .names import loosen
from .options import ALL_ROLES, entries

_RANGE = re.compile(r"([0-9]{1,9})(?: *(-) *([0-9]{1,9})?)?")


def prepared(grid: Grid) -> Grid:
    """The grid after `missing`, `map`, `transpose` and the lines that `ignore_rows` numbers."""
    layout = grid.layout
    meanings: dict[str, float | None] = {_code(word): x for word, x in layout.words().items()}
    meanings |= {_code(code.strip('"')): None for code in entries(layout.missing)}
    if meanings:
        cells = {cell for row in grid.rows for cell in row if cell}
        coded = {
            cell: Coded(cell, meanings[_code(cell)]) for cell in cells if _code(cell) in meanings
        }
        grid = replace(grid, rows=[[coded.get(cell, cell) for cell in row] for row in grid.rows])
    if layout.transpose:
        grid = transposed(squared(without_titles(grid, None)))
    for entry in entries(layout.ignore_rows):
        if found := _RANGE.fullmatch(entry):
            first, last = int(found[1]), int(found[3] or (grid.lines[-1] if found[2] else found[1]))
            rows = [i for i, line in enumerate(grid.lines) if first <= line <= last]
            grid = _without_rows(grid, rows, entry)
    return grid


def _code(cell: str) -> str:
    """999 and 999.0 are one code, and so are Yes and yes."""
    return re.sub(r"(?<=\d)[.,]00?$", "", clues.tidy_name(cell).casefold())


def transposed(grid: Grid) -> Grid:
    """Rows as columns. Errors still point at the file's own cells."""
    rows = [list(column) for column in zip(*grid.rows, strict=True)]
    if clues.heads_items(rows[0][0]):
        rows[0][0] = "bidder"  # The corner now stands over the other names.
    lines = [grid.origin(j) + 1 for j in range(grid.width)]
    origins = [line - bool(grid.lines[0]) for line in grid.lines]  # Keys are on line 0.
    turned = replace(grid, rows=rows, lines=lines, origins=origins, unit="column", levels=0)

    def locate(line: int, origin: int) -> str:
        row = min(bisect_left(origins, origin), len(origins) - 1)
        return grid.place(row, lines.index(line))

    # Keys name the rows now, unless they only number rows that have names of their own.
    names = None if grid.names else grid.header
    return replace(turned, header=grid.names, names=names, locate=locate).noting("transposed")


def selected(grid: Grid) -> Grid:
    """The rows and columns that `ignore_rows`, `ignore`, `where` and `items_from` leave."""
    layout = grid.layout
    for word in (entry for entry in entries(layout.ignore_rows) if not _RANGE.fullmatch(entry)):
        # A total may have both a row and a column, whose heading is not meant.
        rows = [filled(grid.rows[0])[:1], *grid.rows[1:]]
        alike = _spellings({cell for row in rows for cell in row}, word.strip('"'))
        grid = _without_rows(grid, [i for i, row in enumerate(rows) if alike & {*row}], word)
    grid = _with_number_warnings(grid)
    if not (layout.where or layout.ignore or layout.items_from):
        return grid
    grid = squared(grid)
    ignored, tested = _columns_named(grid, "ignore"), set()
    for name, wanted in layout.conditions().items():
        tested.add(column := column_named(grid, name, "where"))
        grid = _where(grid, column, name, wanted)
    kept, names = [j for j in range(grid.width) if j not in ignored | tested], None
    if layout.items_from:
        items = _columns_named(grid, "items_from")
        bidders = _bidder_columns(grid, [j for j in kept if j not in items])
        grid = grid.warning(*pooled_rounds(grid, {*kept} - items - {*bidders}))
        kept, names = bidders + [j for j in kept if j in items], bool(bidders)
    if not kept:
        raise grid.refusal("the options leave no column. Leave out fewer.")
    picked = skipping(grid, tested.union(kept)).pick(kept)
    return picked if names is None else replace(picked, names=names)


def skipping(grid: Grid, used: Collection[int]) -> Grid:
    """The grid with a note of the columns that are not `used`."""
    others = (j for j in range(grid.width) if j not in used)
    others = (j for j in others if any(row[j] for row in grid.rows))
    headed = _is_headed(grid)
    labels = [grid.label(j, headed) for j in others]
    return grid.noting(f"skipped {some(labels, str, most=1000)}") if labels else grid


def pooled_rounds(grid: Grid, skipped: Iterable[int]) -> Iterator[str]:
    """A doubt about each skipped column that tells several auctions apart."""
    for j in (j for j in sorted(skipped) if clues.heads_rounds(grid.rows[0][j])):
        if (count := len({*grid.column(j)[1:]})) > 1:
            together = grid.layout.advice(ignore=reference(grid, [j]))
            yield (
                f"the column {grid.label(j)} has {count:,} different values. "
                f"{choosing_round(grid, j)} If all the rows belong together, {together}."
            )


def choosing_round(grid: Grid, j: int) -> str:
    first = grid.layout.advice(where=f"{reference(grid, [j])}={grid.rows[1][j]}")
    return f"To read the rows of one {grid.label(j)} alone, {first}."


def without_blank_rows(body: Grid, columns: Iterable[int]) -> Grid:
    """The rows that have all these columns filled, if `blank` asks for just those."""
    if body.layout.blank != "skip":
        return body
    needed = list(columns)
    rows = [i for i, row in enumerate(body.rows) if any(is_blank(row[j]) for j in needed)]
    return _without_rows(body, rows, "a blank") if rows else body


def _without_rows(grid: Grid, rows: list[int], reason: str) -> Grid:
    if not rows:
        raise grid.refusal(f"{grid.layout.option('ignore_rows')} names {reason}, but no row is so.")
    if len(rows) == len(grid.rows):
        raise grid.refusal(f"no row is left without those that match {reason}.")
    lines = some([str(grid.lines[i]) for i in rows], str, most=40)
    why = "" if _RANGE.fullmatch(reason) else f" ({reason})"
    kept = grid.keep(sorted({*range(len(grid.rows))}.difference(rows)))
    kept = replace(kept, ignored=grid.ignored.union(grid.lines[i] for i in rows))
    return kept.noting(f"skipped {grid.unit}{'s' * (len(rows) > 1)} {lines}{why}")


def _spellings(cells: Iterable[str], wanted: str) -> set[str]:
    bare = loosen(wanted)
    return {cell for cell in cells if loosen(cell) == bare}


def _where(grid: Grid, column: int, name: str, wanted: str) -> Grid:
    cells, start = grid.column(column), int(False not in (grid.layout.header, grid.header))
    spellings = dict.fromkeys(cells[start:])
    if not (alike := _spellings(spellings, wanted)):
        fix = f"Give {grid.layout.option('where')} one of {some([*spellings])}."
        raise grid.error(0, column, f"no row has {quote(wanted)} here.", fix)
    kept = [i for i, cell in enumerate(cells) if i < start or cell in alike]
    share = f"{len(kept) - start:,} of {len(cells) - start:,}"
    return grid.keep(kept).noting(f"kept the {share} rows where {name}={wanted}")


def _bidder_columns(grid: Grid, others: list[int]) -> list[int]:
    """Which of the columns that are not items name the bidders: one, none, or a whole index."""
    layout, first = grid.layout, grid.rows[0]
    if name := layout.roles().get("bidder"):
        return [column_named(grid, name, "columns")]
    if layout.names is False:
        return []
    if layout.names or grid.names or grid.levels > 1:
        return [j for j in others if j < max(grid.levels, 1)]
    cells = {j: grid.column(j)[1:] for j in others}
    distinct = [j for j in others if len({*cells[j]} - {""}) == len(cells[j])]
    headed = [j for j in others if clues.may_head_names(first[j])]
    worded = [j for j in distinct if clues.are_labels(cells[j][:100]) and (j in headed or not j)]
    repeating = [j for j in headed if clues.names_people(first[j])]
    unheaded = [j for j in distinct[:1] if not first[j]]
    found = sorted(worded, key=lambda j: j not in headed) or [j for j in headed if j in distinct]
    return (found or repeating or unheaded)[:1]


def _is_headed(grid: Grid) -> bool:
    for said in grid.header, grid.layout.header:
        if said is not None:
            return said
    with suppress(InputError):
        return has_header(grid, grid.layout.names)
    return True


def _find(grid: Grid, name: str) -> list[int]:
    """A number is a position. Only if there is no such position, or in quotes, is it a heading."""
    if re.fullmatch("[0-9]{1,9}", name):
        placed = [j for j in range(grid.width) if grid.origin(j) + 1 == int(name)]
        if placed or int(name) <= grid.origin(grid.width - 1) or not _is_headed(grid):
            return placed
    alike = _spellings(grid.rows[0], name) or _spellings(grid.rows[0], name.strip('"'))
    return [j for j, cell in enumerate(grid.rows[0]) if cell in alike]


def column_named(grid: Grid, name: str, option: str) -> int:
    """The one column that an option names, by its position or its heading."""
    if len(found := _find(grid, name)) == 1:
        return found[0]
    count = "more than one. Give its position" if found else "none"
    problem = f"{grid.layout.option(option)} names the column {quote(name)}, but there is {count}."
    raise grid.refusal(problem, listed(grid))


def given_roles(grid: Grid, known: Sequence[str]) -> dict[str, int]:
    """The column that `columns` gives to each of these roles, where it gives one."""
    layout, names = grid.layout, grid.layout.roles(known)
    given = {role: column_named(grid, name, "columns") for role, name in names.items()}
    if len(set(given.values())) < len(given):
        raise grid.refusal(f"{layout.option('columns')} gives one column two roles. Give it one.")
    return given


def listed(grid: Grid) -> str:
    turned = "Once transposed, the" if grid.layout.transpose else "The"
    return f"{turned} columns are {some(grid.rows[0], most=20)}."


def _columns_named(grid: Grid, option: str) -> set[int]:
    """Those of a list that may hold ranges: 3-20, 3- to the end, or from heading to heading."""
    columns: set[int] = set()
    for entry in entries(getattr(grid.layout, option)):
        first, dash, last = map(str.strip, entry.partition("-"))
        if not dash or _find(grid, entry) or not (first and _find(grid, first)):
            columns.add(column_named(grid, entry, option))
            continue
        start = column_named(grid, first, option)
        stop = column_named(grid, last, option) if last else grid.width - 1
        columns.update(range(min(start, stop), max(start, stop) + 1))
    return columns


def _with_number_warnings(grid: Grid) -> Grid:
    """Warn of a number that is one column's position and another's heading."""
    layout, first = grid.layout, grid.rows[0]
    names = [*entries(layout.ignore), *entries(layout.items_from), *layout.conditions()]
    for name in filter(str.isdigit, [*names, *layout.roles(ALL_ROLES).values()]):
        placed, headed = _find(grid, name), _find(grid, f'"{name}"')
        if placed and headed and placed != headed and _is_headed(grid):
            problem = (
                f"{name} is taken as a position, so it is the column {quote(first[placed[0]])}."
            )
            fix = f"""For the column that is headed {name}, put it in double quotes: '"{name}"'."""
            grid = grid.warning(f"{problem} {fix}")
    return grid


def reference(grid: Grid, columns: Iterable[int]) -> str:
    """These columns as an option takes them: by heading where that is plain, else by position."""

    def one(j: int) -> str:
        heading = grid.rows[0][j]
        plain = re.fullmatch(r'[^\W\d][^,="\n]{0,39}', heading) and _find(grid, heading) == [j]
        return heading if plain and _is_headed(grid) else str(grid.origin(j) + 1)

    return ",".join(map(one, columns))
