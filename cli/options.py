"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..scenarios import Layout

_MARKET, _READING = "Market", "Reading a table"

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead.")]
Parameters = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="KEY=VALUE", help="A mechanism's parameter, such as r=3."),
]
Market = Annotated[
    str | None,
    typer.Option(
        metavar="KIND",
        show_default="unit-demand",
        help="unit-demand, multi-unit, matroid, divisible or bundles.",
        rich_help_panel=_MARKET,
    ),
]
Supply = Annotated[
    str | None,
    typer.Option(
        metavar="N|FILE",
        help="Units of every item, or a table of item and count. In multi-unit, all the units.",
        rich_help_panel=_MARKET,
    ),
]
Quota = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="In matroid, the most items a bidder can use.", rich_help_panel=_MARKET
    ),
]
Curve = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        show_default="linear",
        help="In divisible: linear, sqrt, or one with a parameter, such as power:exponent=0.3.",
        rich_help_panel=_MARKET,
    ),
]
Header = Annotated[
    bool | None,
    typer.Option(
        "--header/--no-header", help="Whether row 1 names the items.", rich_help_panel=_READING
    ),
]
Names = Annotated[
    bool | None,
    typer.Option(
        "--names/--no-names", help="Whether column 1 names the bidders.", rich_help_panel=_READING
    ),
]
Decimal = Annotated[
    str | None, typer.Option(metavar=".|,", help="The decimal mark.", rich_help_panel=_READING)
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="Such as cp1251.", rich_help_panel=_READING)
]


def layout_of(
    header: bool | None, names: bool | None, decimal: Any, encoding: str | None
) -> "Layout":
    from ..scenarios import Layout

    return Layout(header, names, decimal, encoding)


def market_of(
    kind: str | None, supply: str | None, quota: int | None, curve: str | None
) -> dict[str, Any]:
    """The market's flags that were given, as the options of `scenarios.load_market`."""
    flags = {"kind": kind, "supply": _supply_of(supply), "quota": quota, "curve": curve}
    return {key: value for key, value in flags.items() if value is not None}


def _supply_of(text: str | None) -> Any:
    """A number, or else a path that does not depend on a scenario's folder."""
    if text is None:
        return None
    try:
        return int(text)
    except ValueError:
        try:
            return float(text)
        except ValueError:
            return str(Path(text).absolute())
