"""What a result shows of itself: its finding, its main tables and its main plot."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from html import escape
from typing import NamedTuple

from . import latex
from .text import TextTable, printable

#: On a screen, a longer table is cut short, and so is a longer list of tables.
_MOST_ROWS, _MOST_TABLES = 30, 6
_REPR_WIDTH, _PAGE_WIDTH = 300, 100
#: These classes keep Jupyter from reading the text between two dollar signs as mathematics.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore" style="max-width:54rem">'
_ASIDE = ' style="opacity:.75;font-size:.9em;margin:.3em 0"'


class Picture(NamedTuple):
    uri: str
    caption: str


class Card(NamedTuple):
    """`parts` are paragraphs and tables. Only a notebook draws the `picture`."""

    finding: str
    parts: Sequence[str | TextTable] = ()
    notes: Sequence[str] = ()
    picture: Callable[[], Picture | None] = lambda: None


class Displayed:
    """A result that shows its finding and tables when it is printed, or ends a notebook's cell."""

    # A dataclass must say `repr=False`, or it would spell out all its fields instead.

    def _card(self) -> Card:
        raise NotImplementedError

    def _headline(self) -> str:
        """The card's finding. Worth overriding where the rest is slow to make."""
        return self._card().finding

    def latex(self, *, floating: bool = True, label: str = "") -> str:
        r"""The tables that the result shows, as LaTeX. They need booktabs and graphicx.

        Args:
            floating: Whether each is a `table` with its title and notes, or only the `tabular`.
            label: The name by which `\ref` finds the table, such as "tab:gains". Further tables
                add -2, -3 and so on to it.

        Returns:
            The text for a .tex file. Names from your data are escaped.

        Example:
            >>> from burnlab.mechanisms import VCG, UnitDemand
            >>> print(VCG(UnitDemand(1)).expect([[10], [6]]).latex(floating=False))
            \begin{tabular}{llrrr}
            \toprule
            Bidder & Gets & Worth & Burns & Keeps \\
            \midrule
            0 & item 0 & 10 & 6 & 4 \\
            1 & - & 0 & 0 & 0 \\
            \bottomrule
            \end{tabular}
        """
        tables = (part for part in self._card().parts if isinstance(part, TextTable))
        return latex.written(tables, floats=floating, label=label)

    def __repr__(self) -> str:
        finding = textwrap.shorten(printable(self._headline()), _REPR_WIDTH, placeholder=" ...")
        return f"<{type(self).__name__}: {finding}>"

    def __str__(self) -> str:
        card = self._card()
        return "\n\n".join(map(_as_text, [card.finding, *_abridged(card.parts), *card.notes]))

    def _repr_html_(self) -> str:
        card = self._card()
        lines = [_FRAME, f'<p style="font-size:1.1em"><b>{escape(card.finding)}</b></p>']
        lines += map(_as_html, _abridged(card.parts))
        if picture := card.picture():
            uri, caption = map(escape, picture)
            lines.append(f'<img src="{uri}" alt="{caption}" style="max-width:100%">')
            lines.append(f"<p{_ASIDE}>{caption}</p>")
        lines += [f"<p{_ASIDE}>{escape(note)}</p>" for note in card.notes]
        return "\n".join([*lines, "</div>"])


def _abridged(parts: Sequence[str | TextTable]) -> Iterator[str | TextTable]:
    tables = [place for place, part in enumerate(parts) if isinstance(part, TextTable)]
    left_out = len(tables[_MOST_TABLES:])
    for part in parts[: tables[_MOST_TABLES - 1] + 1] if left_out else parts:
        if isinstance(part, TextTable) and len(part.rows) > _MOST_ROWS:
            told = f"These are the first {_MOST_ROWS} of {len(part.rows):,} rows."
            part = replace(part, rows=part.rows[:_MOST_ROWS], footnotes=[told, *part.footnotes])
        yield part
    if left_out:
        yield f"These are the first {_MOST_TABLES} of {len(tables):,} tables."


def _as_text(part: str | TextTable) -> str:
    if isinstance(part, str):
        return textwrap.fill(printable(part), _PAGE_WIDTH, break_on_hyphens=False)
    rows = [[*map(printable, row)] for row in (part.headings, *part.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    forms = [f"{'<' if k < part.words else '>'}{width}" for k, width in enumerate(widths)]
    lines = ["  ".join(map(format, row, forms)).rstrip() for row in rows]
    return "\n".join(filter(None, [_as_text(part.title), *lines, *map(_as_text, part.notes)]))


def _as_html(part: str | TextTable) -> str:
    if isinstance(part, str):
        return f'<p style="margin:.4em 0">{escape(part)}</p>'

    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if k < part.words else "right" for k in range(len(cells)))
        starts = (f'<{tag} style="text-align:{side}">' for side in sides)
        pairs = zip(starts, map(escape, cells), strict=True)
        return f"<tr>{''.join(f'{start}{cell}</{tag}>' for start, cell in pairs)}</tr>"

    title = f"<p><b>{escape(part.title)}</b></p>" if part.title else ""
    head, body = row("th", part.headings), "".join(row("td", cells) for cells in part.rows)
    notes = "".join(f"<p{_ASIDE}>{escape(note)}</p>" for note in part.notes)
    table = f'<table style="margin:.6em 0"><thead>{head}</thead><tbody>{body}</tbody></table>'
    return title + table + notes
