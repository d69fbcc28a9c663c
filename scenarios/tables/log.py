"""A log of requests: a table with a row for each, and a column of timestamps or seconds."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import numpy as np

from ...analysis.report.numbers import short
from ...analysis.report.words import counted
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import unknown
from . import clues
from .cells import is_blank
from .doubts import announced
from .formats import TableSource, open_grid
from .grid import Grid, quote, some, squared
from .layout import without_titles
from .names import loosen
from .numerals import is_numeral, read_numbers
from .options import LOG_ROLES, Layout, TrafficLayout, entry
from .selection import column_named, reference, selected, skipping, without_blank_rows

Unit = Literal["s", "ms", "us", "ns", "days"]
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "days": 1 / 86_400}
_UNIT_NAMES: dict[Unit, str] = {
    "ms": "ms|msecs?|millis(econds?)?",
    "us": "[uµμ]s|usecs?|micros(econds?)?",
    "ns": "ns|nsecs?|nanos(econds?)?",
}
#: A log with such a column may have a row for each interval, and not for each request.
_COUNTS = ("count", "n", "requests", "hits", "rps", "qps")
#: As seconds since 1970 this is in the year 5138, and as milliseconds in 1973.
_LATEST_SECONDS = 1e11
#: A spreadsheet's dates from 2000 to 2100 are these numbers of days. As seconds, a log that stays
#: among them and spans less than `_SERIAL_SPAN` would be too short to be meant.
_SERIAL_DAYS, _SERIAL_SPAN = (36_526, 73_051), 60
#: A time that is so many times the others' span away from them is more likely a code for "unknown".
_STRAY = 1000
_TIME_HEADINGS = {"time", "timestamp", "time stamp", "datetime", "date time", "second", "arrival"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"\[?(?:[a-z]{3},? )?(\d{1,4})[-/. ](\d{1,2}|[a-z]{3})[-/. ](\d{1,4})"
    r"(?:(?:[t:]|,? +)(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d+)?)?\s?([ap]m)?)?"
    r" ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?(?: utc)?\]?"
)


@dataclass(frozen=True)
class TimeColumn:
    """Which column has the times, and how to read them. Whatever is None is detected."""

    heading: str | None = None
    #: That of numbers.
    unit: Unit | None = None
    #: That of timestamps, as `datetime.strptime` takes it.
    format: str | None = None


@dataclass(frozen=True, eq=False)
class Log:
    #: Seconds since the first request, in order.
    times: Floats
    #: One line on how the file was read, for the user to check.
    description: str
    warnings: tuple[str, ...] = ()

    @property
    def length(self) -> float:
        """Seconds until it can start again: its span, and one mean gap."""
        return float(self.times[-1]) * len(self.times) / (len(self.times) - 1)


def read_log(
    path: TableSource,
    column: TimeColumn = TimeColumn(),
    layout: Layout = TrafficLayout(),
) -> Log:
    """Read the times of requests, in any order.

    Args:
        path: A file or a table in memory. Columns other than the times are skipped, and named.
        column: Which column has the times, and how they are written.
        layout: Whatever should not be left to detection, such as which rows to keep.

    Returns:
        The seconds since the first request, and a line on how they were read.

    Example:
        >>> read_log([["time", "path"], [100, "/"], [190, "/"]]).times.tolist()
        [0.0, 90.0]
    """
    heading = column.heading or layout.roles(LOG_ROLES).get("time")
    grid, place = _find_column(open_grid(path, layout, one_column=True), heading)
    header = bool(grid.header) or not _is_time(grid.rows[0][place])
    body = skipping(replace(grid, header=header), [place]).body(header, "requests", "each")
    cells = without_blank_rows(body, [place]).pick([place])
    texts = cells.column(0)
    for row in (row for row, text in enumerate(texts) if is_blank(text)):
        fix = f"Write it, or {layout.advice(blank='skip')} to leave such rows out."
        raise cells.error(row, 0, "the time is blank.", fix)
    # Most of the first cells decide, so that a bad one among them gets the right advice.
    if column.format is None and 2 * sum(map(is_numeral, texts[:9])) > len(texts[:9]):
        unit = column.unit or _unit_of(grid.rows[0][place] * header)
        times, how = _numbers(cells, unit), f"in {unit or 'seconds'}"
    else:
        times, how = _timestamps(cells, column.format)
    ordered = np.sort(times)
    if not ordered[-1]:
        raise grid.refusal("a log needs requests at two or more different times.")

    read = f"read {quote(grid.rows[0][place]) if header else 'the times'} {how}"
    parts = [f"{counted(len(times), 'request')} over {short(ordered[-1] / 60)} minutes", read]
    parts += ["put them in order"] * bool((times != ordered).any())
    if not (ordered % 1).any() and not np.diff(ordered).all():
        parts.append("times are whole seconds, so requests come in clumps unless jitter is set")
    cells = cells.warning(*_doubts(grid, cells, times))
    description = f"{Path(grid.source).name}: {'; '.join([*parts, *cells.notes])}"
    return Log(ordered, description, announced(cells.warnings, layout))


def _doubts(grid: Grid, cells: Grid, times: Floats) -> Iterator[str]:
    layout, distinct = grid.layout, np.unique(times)
    ends = {"before": (distinct[0], distinct[1:]), "after": (distinct[-1], distinct[:-1])}
    for side, (end, others) in ends.items():
        code = cells.rows[int(np.argmax(times == end))][0]
        far = np.abs(others - end).min() > _STRAY * np.ptp(others) > 0
        if far and (side == "before" or code.startswith("999")):
            fix = f"If it marks a missing time, {layout.advice(missing=code, blank='skip')}."
            yield f"{quote(code)} is long {side} all the other times. {fix}"
    for j, cell in enumerate(grid.rows[0]):
        if cell.casefold() in _COUNTS and len({*grid.column(j)[1:]}) > 1:
            yield (
                f"{quote(cell)} was skipped, so each row is one request. If it counts requests, "
                f"write a row for each, and if not, {layout.advice(ignore=reference(grid, [j]))}."
            )


def _unit_of(heading: str) -> Unit | None:
    """The unit that a heading such as time_ms or Time (milliseconds) ends with."""
    last = "".join(clues.words(heading)[-1:])
    return next((unit for unit, names in _UNIT_NAMES.items() if re.fullmatch(names, last)), None)


def _find_column(grid: Grid, heading: str | None) -> tuple[Grid, int]:
    """The table below any titles, and the place of its times."""
    if heading is None:
        known = (name for row in grid.rows[:20] for name in map(clues.heading, row))
        title_ends_at = next((name for name in known if name in _TIME_HEADINGS), None)
    else:
        title_ends_at = clues.heading(heading)
    if title_ends_at is not None and not title_ends_at.isdigit():
        grid = without_titles(grid, True, {title_ends_at})
    grid = squared(selected(grid))
    cells = grid.rows[0]
    if heading is None:
        timed = [j for j, cell in enumerate(cells) if clues.heading(cell) in _TIME_HEADINGS]
        if grid.width == 1 or (len(timed) == 1 and not any(map(_is_time, cells))):
            return grid, timed[0] if timed else 0
        fix = f"Give the table a header, and name one with {grid.layout.option('time')}."
        raise grid.error(0, 0, f"which of the columns {some(cells)} has the times?", fix)
    if heading.isdigit():
        return grid, column_named(grid, heading, "time")
    found = [j for j, cell in enumerate(cells) if loosen(cell) == loosen(heading)]
    found = found or [j for j, cell in enumerate(cells) if clues.heading(cell) == title_ends_at]
    if not found:
        raise grid.error(0, 0, str(unknown("column", heading, cells)))
    if found[1:]:
        raise grid.error(0, found[1], f"a second column is headed {heading}. Keep only one.")
    return grid, found[0]


def _is_time(cell: str) -> bool:
    return is_numeral(cell) or bool(re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d|\dT\d", cell))


def _numbers(cells: Grid, unit: Unit | None) -> Floats:
    def advice(row: int, _: int) -> str:
        fix = cells.layout.advice(missing=entry(cells.rows[row][0]), blank="skip")
        return f"Write a number. To leave such rows out, {fix}."

    numbers = read_numbers(cells, advice)[0][:, 0]
    if unit is None and re.fullmatch(r"20\d\d[01]\d[0-3]\d{7}", cells.rows[0][0]):
        problem = f"{quote(cells.rows[0][0])} looks like a date and a time."
        raise cells.error(0, 0, problem, f"Set {cells.layout.option('format', '%Y%m%d%H%M%S')}.")
    if unit is None and numbers.max() > _LATEST_SECONDS:
        row, key = int(numbers.argmax()), cells.layout.option("unit", "ms")
        problem = f"{quote(cells.rows[row][0])} is too large for seconds."
        raise cells.error(row, 0, problem, f'Set {key}, or "us" or "ns".')
    serial = _SERIAL_DAYS[0] <= numbers.min() <= _SERIAL_DAYS[1] and np.ptp(numbers) < _SERIAL_SPAN
    if unit is None and serial:
        problem = f"{quote(cells.rows[0][0])} may be a spreadsheet's date, which counts days."
        raise cells.error(0, 0, problem, f'Set {cells.layout.option("unit", "days")}, or "s".')
    return (numbers - numbers.min()) / _PER_SECOND[unit or "s"]  # type: ignore[no-any-return]


def _timestamps(cells: Grid, form: str | None) -> tuple[Floats, str]:
    """Seconds since the earliest, and words on how they were read."""
    texts, moments = cells.column(0), []
    parse = (lambda text: datetime.strptime(text, form)) if form else _parser(cells)
    for row, text in enumerate(texts):
        try:
            moments.append(parse(text))
        except (ValueError, re.error):
            wanted = f"does not fit {form!r}." if form else "is not a date with a time."
            key = cells.layout.option("format", "%d %B %Y %H:%M:%S")
            fix = f"Write it as 2024-03-01 14:05:09.25, or set a format such as {key}."
            raise cells.error(row, 0, f"{quote(text)} {wanted}", fix) from None
        if (moments[-1].tzinfo is None) != (moments[0].tzinfo is None):
            problem = f"only one of {quote(text)} and {quote(texts[0])} has a time zone."
            raise cells.error(row, 0, problem, "Give one to all times, or to none.")
    first = min(moments)
    times = np.array([(moment - first).total_seconds() for moment in moments])
    if first.tzinfo:
        return times, f"as timestamps from {first.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
    return times, f"as timestamps from {first:%Y-%m-%d %H:%M:%S}, with no time zone"


def _parser(cells: Grid) -> Callable[[str], datetime]:
    """Reads ISO 8601, and the usual spellings of web servers and spreadsheets."""
    day_first = _is_day_first(cells)

    def parse(text: str) -> datetime:
        with suppress(ValueError):
            return datetime.fromisoformat(text)
        if not (found := _STAMP.fullmatch(text.lower())):
            raise ValueError(text)
        year, month, day, hour, minute, second, fraction, half, zone = found.groups()
        if len(year) < 4:
            year, day = day.rjust(4, "0") if len(day) > 2 else f"20{day:0>2}", year
            if month.isdigit() and not day_first:
                month, day = day, month
        number = int(month) if month.isdigit() else _MONTHS.index(month) + 1
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour or 0)
        clock = f"{hours:02}:{minute or '00'}:{second or '00'}{fraction or ''}"
        offset = "Z" if zone and zone.isalpha() else zone or ""
        return datetime.fromisoformat(f"{year}-{number:02}-{day:0>2}T{clock}{offset}")

    return parse


def _is_day_first(cells: Grid) -> bool:
    """Whether 01/02/2024 is in February. Refuses dates that leave it open, if it matters."""
    start, rows = re.compile(r"\[?(\d\d?)([-/.])(\d\d?)[-/.]\d"), dict[tuple[int, int], int]()
    dotted = False
    for row, text in enumerate(cells.column(0)):
        if found := start.match(text):
            rows.setdefault((int(found[1]), int(found[3])), row)
            dotted |= found[2] == "."
    if any(second > 12 for _, second in rows):
        return False
    if len(rows) > 1 and not dotted and all(first <= 12 for first, _ in rows):
        row, key = max(rows.values()), cells.layout.option("format", "%d/%m/%Y %H:%M:%S")
        problem = f"{quote(cells.rows[row][0])} may start with the day or with the month."
        raise cells.error(row, 0, problem, f"Set a format such as {key}.")
    return True
