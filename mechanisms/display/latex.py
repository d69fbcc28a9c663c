"""A table as LaTeX, in the style of booktabs. Every cell is text, whatever it holds."""

import re
from collections.abc import Iterable

from ..errors import InputError
from .text import TextTable

_SPELLED = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # At the start of a row, these would be read as options of the line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "≈": r"$\approx$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
#: A hyphen that starts a number, and one that would join the next into a dash.
_MINUS, _DASH = re.compile(r"(?<![^\s(])-(?=\d)"), re.compile("-(?=-)")
#: Columns with a longer cell are wrapped, and together get this share of the page's width.
_LONGEST_LINE, _PROSE_SHARE = 45, 0.75
_LABEL = re.compile("[A-Za-z0-9:._-]*")
_SHRINK = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def escaped(text: str) -> str:
    r"""Text that LaTeX will print as it stands.

    >>> print(escaped(r"R&D_1: -5% \input"))
    R\&D\_1: $-$5\% \textbackslash{}input
    """
    spelled = (_SPELLED.get(letter, letter if letter.isprintable() else " ") for letter in text)
    return _DASH.sub("-{}", _MINUS.sub("$-$", "".join(spelled)))


def tabular(table: TextTable) -> str:
    """The cells alone. It needs the package booktabs."""
    head, *body = (" & ".join(map(escaped, row)) + r" \\" for row in (table.headings, *table.rows))
    columns = zip(table.headings, *table.rows, strict=True)
    prose = [max(map(len, column[1:]), default=0) > _LONGEST_LINE for column in columns]
    wrapped = rf"p{{{_PROSE_SHARE / max(1, sum(prose)):.2f}\linewidth}}"
    sides = "".join(wrapped if long else "lr"[k >= table.words] for k, long in enumerate(prose))
    lines = [r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{sides}}}", *lines, r"\end{tabular}"])


def written(tables: Iterable[TextTable], *, floats: bool, label: str = "") -> str:
    """Several tables. The first has the `label`, and the next ones add -2, -3 and so on to it."""
    if not isinstance(label, str) or not _LABEL.fullmatch(label):
        raise InputError(f"label may hold only letters, digits and the marks :._-, not {label!r}.")
    if not floats:
        if label:
            raise InputError("a bare tabular has no number, so leave out label or floating=False.")
        return "\n\n".join(map(tabular, tables))
    return "\n\n".join(
        floating(table, f"{label}-{place}" if label and place > 1 else label)
        for place, table in enumerate(tables, 1)
    )


def floating(table: TextTable, label: str = "") -> str:
    """With its title and notes, and shrunk if it is wider than the page. It also needs graphicx."""
    lines = [r"\begin{table}[htbp]", r"\centering"]
    if table.title or label:  # it is the caption that gives a table its number
        mark = rf"\label{{{label}}}" if label else ""
        lines.append(rf"\caption{{{escaped(table.title)}}}{mark}\smallskip")
    lines += [_SHRINK, tabular(table) + "}"]
    if notes := " ".join(map(escaped, table.notes)):
        lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {notes}}}")
    return "\n".join([*lines, r"\end{table}"])
