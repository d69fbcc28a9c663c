"""Output. Results go to standard output, and all else to standard error."""

import json
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from ..analysis.report.page import ReadSummary
    from ..analysis.report.sections import Presentation, Section

#: A pipe has no width of its own, and this many characters hold most tables unwrapped.
_PIPE_WIDTH = 120
#: The spaces between two columns of a table.
_GAP = 2


def plain(text: str, style: str = "") -> Text:
    """Users' text, with no power over the terminal: neither markup nor escape codes."""
    encoding = sys.stdout.encoding or "utf-8"
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    return Text(shown.encode(encoding, "backslashreplace").decode(encoding), style)


def say(text: str) -> None:
    Console(stderr=True, soft_wrap=True).print(plain(text))


def say_read(readings: Sequence["ReadSummary"], first: str = "") -> None:
    """How each table was read. `first` stands for the line of the bids, to which it may add."""
    others = [each.description for each in readings if not first.startswith(each.description)]
    for line in filter(None, [first, *others]):
        say(line)


@contextmanager
def saying_warnings() -> Iterator[None]:
    """Print each warning of burnlab's as one line, at once, since it may explain an error."""
    from ..mechanisms.errors import SharedStateWarning, TableWarning

    said, usual = set[str](), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *more: Any) -> None:
        if category not in (TableWarning, SharedStateWarning):
            usual(message, category, *more)
        elif str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=TableWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def write(text: str = "", style: str = "") -> None:
    # A pipe gets whole lines, so that a path or a sentence can be searched for.
    console = Console()
    console.print(plain(text, style), soft_wrap=not console.is_terminal)


def write_json(result: dict[str, Any]) -> None:
    sys.stdout.write(json.dumps(result, allow_nan=False) + "\n")


def write_table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, words: int = 1) -> None:
    """The first `words` columns are text, and the others figures."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    lines = [[plain(text) for text in line] for line in (headings, *rows)]
    columns = list(zip_longest(*lines, fillvalue=Text()))
    widths = _widths(columns, console.width - _GAP * (len(columns) - 1))
    top, *body = (map(partial(_wrapped, console), line, widths) for line in lines)
    for column, heading in enumerate(top):
        side: JustifyMethod = "left" if column < words else "right"
        table.add_column(heading, justify=side, overflow="fold")
    for row in body:
        table.add_row(*row)
    console.print(table)


def _widths(columns: Sequence[Sequence[Text]], room: int) -> list[int]:
    """Widths that fit: headings wrap first, then cells, and a word breaks only as a last resort.

    Rich would narrow the widest columns, even one that holds a single long name.
    """

    def longest_word(texts: Sequence[Text]) -> int:
        return max((cell_len(word) for text in texts for word in text.plain.split()), default=1)

    widths = [min(room, max(text.cell_len for text in column)) for column in columns]
    whole_words = [longest_word(column) for column in columns]
    whole_cells = [max([longest_word(c), *(text.cell_len for text in c[1:])]) for c in columns]
    for least in (whole_cells, whole_words, [1] * len(columns)):
        while sum(widths) > room and (loose := [k for k, w in enumerate(widths) if w > least[k]]):
            widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _wrapped(console: Console, text: Text, width: int) -> Text:
    if text.cell_len <= width:
        return text
    lines = text.wrap(console, max(width, 1), overflow="fold")
    return Text("\n".join(line.plain.rstrip() for line in lines))


def write_presentation(shown: "Presentation", *closing: str, finding_last: bool = False) -> None:
    """The finding, the brief sections, the notes and any `closing` lines. The report has the rest.

    `finding_last` is for tables so long that they would push the finding off the screen.
    """
    if not finding_last:
        _write_block([shown.finding], "bold")
    _write_lines([shown.basis])
    for section in shown.sections:
        if section.brief:
            _write_section(section)
    if finding_last:
        _write_block([shown.finding], "bold")
    _write_block(shown.notes, "dim")
    _write_block(closing)


def _write_section(section: "Section") -> None:
    write()
    _write_lines([section.title], "bold")
    _write_lines(section.text)
    for place, sheet in enumerate(section.sheets):
        if (width := sheet.brief_columns) != 0:
            if place or section.text:
                write()
            _write_lines([sheet.title], "bold")
            rows = (row[:width] for row in sheet.rows)
            write_table(sheet.headings[:width], rows, words=sheet.words)
            _write_lines([sheet.caption], "dim")
            _write_block(sheet.footnotes)
    for lead, text in section.listings:
        _write_block([lead])
        Console().print(plain(text), soft_wrap=True)  # unwrapped, so that it can be copied
    _write_lines(section.bullets, "dim")


def _write_block(lines: Sequence[str], style: str = "") -> None:
    if lines:
        write()
    _write_lines(lines, style)


def _write_lines(lines: Iterable[str], style: str = "") -> None:
    for line in filter(None, lines):
        write(line, style)


def prints_aside() -> AbstractContextManager[object]:
    """Send what users' code prints to standard error, away from the results.

    What bypasses `sys.stdout` is sent there by `main`.
    """
    return redirect_stdout(sys.stderr)


def spinner(doing: str) -> AbstractContextManager[object]:
    """Shows on a terminal what is being done, and leaves no trace."""
    console = Console(stderr=True)
    return console.status(doing) if console.is_terminal else nullcontext()


@contextmanager
def progress_bar(name: str, last: str = "") -> Iterator[Callable[[str, int, int], None]]:
    """Yields a function of what is being done, the steps done, and the steps in all.

    `last` is what remains to be done after all the steps.
    """
    from ..mechanisms.display.progress import TerminalBar, moving

    bar = TerminalBar(name)
    bar.progress.start()
    with moving(bar, name, last or name) as advance:
        yield advance
    if not bar.console.is_terminal:  # only on success, so that an error is the one message in a log
        bar.console.print(bar.progress)
