"""Reads users' tables of values, supplies, bids and people.

`formats` tells a file's format, and one of the `from_` modules turns it into a `grid` of cells.
From there on, formats do not differ: `roles` tells a `long` table from a `wide` one, `layout`
finds the header and the names, and `numerals` reads the numbers.
"""

from .bundles import read_bundles
from .formats import TableSource
from .options import Layout
from .supply import read_supply
from .table import Table
from .text import read_text
from .values import read_table

__all__ = [
    "Layout",
    "Table",
    "TableSource",
    "read_bundles",
    "read_supply",
    "read_table",
    "read_text",
]
