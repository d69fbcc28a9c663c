"""Of a run's many columns, those that its finding rests on, with those that qualify them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .sections import Presentation

if TYPE_CHECKING:
    import pandas as pd

_OF_A_MARKET = ("share", "surplus", "burned", "floor", "money_share", "weighted_surplus")
_OF_PLAY = ("mean_gain", "max_gain", "settled", "equilibrium_settled")
#: Each of these says that a figure cannot be taken at its word, and is kept if it ever does.
_WARNINGS = {"ranked": False, "interval_reliable": False, "by_theorem": True}


def key_columns(
    table: "pd.DataFrame", swept: Iterable[str], study: Presentation | None = None
) -> "pd.DataFrame":
    """A `study` has the figures of the first table on its page. Empty columns are left out."""
    figures = list(_OF_A_MARKET)
    if study:
        sheets = (sheet for section in study.sections for sheet in section.sheets)
        figures = list(next((sheet.fields for sheet in sheets if sheet.fields), table.columns))
    names = [*swept, "mechanism"]
    for name in [*figures, *_OF_PLAY]:
        # Only the first figure and the gain bring their intervals, or the table would not be brief.
        names += (
            [name, f"{name}_low", f"{name}_high"] if name in (figures[0], "mean_gain") else [name]
        )
    names += [
        name for name, bad in _WARNINGS.items() if name in table and table[name].eq(bad).any()
    ]
    return table[
        [name for name in dict.fromkeys(names) if name in table and table[name].notna().any()]
    ]
