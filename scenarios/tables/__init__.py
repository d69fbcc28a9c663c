"""Reads users' tables of values and supplies.

A file passes through four stages: `text` decodes its bytes, `delimited` splits the text into a
`grid` of cells, `layout` finds the header and the names, and `numerals` reads the numbers.
Another file format needs only to produce a grid.
"""

from .bundles import read_bundles
from .layout import Layout
from .supply import read_supply
from .text import read_text
from .values import Table, read_table

__all__ = ["Layout", "Table", "read_bundles", "read_supply", "read_table", "read_text"]
