"""Options that several commands share.

A command takes all the flags of the market and of reading at once, as two ready-made arguments:

    @options.takes(market=options.market_of, layout=options.layout_of)
    def command(file: Path, *, market: dict[str, Any], layout: "Layout") -> None: ...
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..scenarios import Layout

_MARKET, _READING = "Market", "Reading a table"
LONG_RUNS = "Long runs"

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead.")]
Parameters = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="KEY=VALUE", help="A mechanism's parameter, such as r=3."),
]
Workers = Annotated[
    int, typer.Option(metavar="N", help="Local processes to use.", rich_help_panel=LONG_RUNS)
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Use this Dask cluster.", rich_help_panel=LONG_RUNS),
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


def _reading(text: str, *flags: str, metavar: str | None = None) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=_READING)


Header = Annotated[bool | None, _reading("Whether row 1 names the items.", "--header/--no-header")]
Names = Annotated[
    bool | None, _reading("Whether column 1 names the bidders.", "--names/--no-names")
]
Decimal = Annotated[str | None, _reading("The decimal mark.", metavar=".|,")]
Encoding = Annotated[str | None, _reading("Such as cp1251.", metavar="NAME")]
_Long = Annotated[
    bool | None, _reading("Whether a row is one value, or all of a bidder's.", "--long/--wide")
]
_Columns = Annotated[
    list[str] | None,
    _reading(
        "Which columns hold bidder, item, value, price, quantity, supply or quota.",
        metavar="ROLE=NAME,...",
    ),
]
_Where = Annotated[list[str] | None, _reading("Keep only such rows.", metavar="NAME=VALUE,...")]
_Ignore = Annotated[list[str] | None, _reading("Columns to leave out.", metavar="NAME,...")]
_Blank = Annotated[str | None, _reading("Read blank cells as 0.", metavar="zero")]
_Repeated = Annotated[str | None, _reading("Number the repeated names.", metavar="keep")]
_Sheet = Annotated[str | None, _reading("The sheet or JSON key to read.", metavar="NAME")]
_SupplySheet = Annotated[str | None, _reading("The same, for --supply FILE.", metavar="NAME")]
_Hidden = Annotated[str | None, _reading("A sheet's hidden rows and columns.", metavar="keep|skip")]

_Command = Callable[..., None]


def takes(**groups: Callable[..., Any]) -> Callable[[_Command], _Command]:
    """Replace each named parameter of a command by the flags of the function that makes it."""
    flags = {name: inspect.signature(make).parameters for name, make in groups.items()}

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def gathered(**given: Any) -> None:
            made = {
                name: make(**{flag: given.pop(flag) for flag in flags[name]})
                for name, make in groups.items()
            }
            command(**given, **made)

        parameters = [
            flag.replace(kind=flag.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for flag in (flags[name].values() if name in flags else [own])
        ]
        gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {flag.name: flag.annotation for flag in parameters}
        return gathered

    return decorate


def layout_of(
    header: Header = None,
    names: Names = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    long: _Long = None,
    columns: _Columns = None,
    where: _Where = None,
    ignore: _Ignore = None,
    blank: _Blank = None,
    repeated: _Repeated = None,
    sheet: _Sheet = None,
    supply_sheet: _SupplySheet = None,
    hidden: _Hidden = None,
) -> "Layout":
    """The reading flags, each of which is the field of its name."""
    flags = dict(locals())
    from ..scenarios import Layout

    for name in ("columns", "where", "ignore"):  # These may be given several times.
        flags[name] = ",".join(flags[name]) if flags[name] else None
    return Layout(**flags)


def market_of(
    market: Market = None, supply: Supply = None, quota: Quota = None, curve: Curve = None
) -> dict[str, Any]:
    """The market's flags that were given, as the options of `scenarios.load_market`."""
    flags = {"kind": market, "supply": _supply_of(supply), "quota": quota, "curve": curve}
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
