"""A profile that may be a DataFrame, whose index names the bidders and columns the items."""

from typing import Any

from ..mechanisms import InputError

#: A first column with such a heading names the bidders, even if it holds numbers.
_NAMING = {"bidder", "id", "name"}


def labelled(profile: Any, what: str) -> tuple[Any, tuple[list[str], list[str]] | None]:
    """The numbers, and for a DataFrame or a Series the names of the bidders and of the items."""
    if hasattr(profile, "to_frame"):
        profile = profile.to_frame()
    if not (hasattr(profile, "set_index") and profile.size):
        return profile, None
    first = profile.columns[0]
    if str(first).lower() in _NAMING or not _are_numbers(profile.iloc[:, 0]):
        profile = profile.set_index(first)
    for heading, column in profile.items():
        if not _are_numbers(column):
            raise InputError(
                f"{what}: the column {heading!r} does not hold numbers. Give a row for each bidder "
                "and a column for each item; burnlab.scenarios.read_table reads other layouts."
            )
    return profile.astype(float).to_numpy(), ([*map(str, profile.index)], [*map(str, profile)])


def _are_numbers(column: Any) -> bool:
    try:
        column.astype(float)
    except (TypeError, ValueError):
        return False
    return True
