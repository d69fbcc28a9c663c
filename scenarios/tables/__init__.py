"""Reads users' tables of values, supplies, bids and people.

`formats` tells a file's format, and one of the `from_` modules turns it into a `grid` of cells.
From there on, formats do not differ: `selection` applies the user's `options`, `roles` tells a
`long` table from a `wide` one, `layout` finds the header and the names, `numerals` reads the
numbers, and `doubts` warns of those that may not be values, by the `clues` in their headings and
the `patterns` among them.
"""

from ...mechanisms.errors import TableWarning
from .bundles import read_bundles
from .formats import TableSource
from .options import Layout, SupplyLayout
from .supply import read_supply
from .table import Table
from .text import read_text
from .values import read_table

__all__ = [
    "Layout",
    "SupplyLayout",
    "Table",
    "TableSource",
    "TableWarning",
    "read_bundles",
    "read_supply",
    "read_table",
    "read_text",
]
