"""Options that several commands share.

A command takes all the flags of the market and of reading at once, as two ready-made arguments:

    @options.takes(market=options.market_of, layout=options.layout_of)
    def command(file: Path, *, market: dict[str, Any], layout: "Layout") -> None: ...
"""

import functools
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..scenarios import Layout

LONG_RUNS = "Long runs"

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead.")]
Parameters = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="KEY=VALUE", help="A mechanism's parameter, such as r=3."),
]
WorkerCount = Annotated[
    int, typer.Option(metavar="N", help="Local processes to use.", rich_help_panel=LONG_RUNS)
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Use this Dask cluster.", rich_help_panel=LONG_RUNS),
]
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


def _reading(text: str, *flags: str, metavar: str | None = None) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel="Reading a table")


def _market(text: str, metavar: str, default: str | bool = True) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=default, rich_help_panel="Market")


def layout_of(
    header: Annotated[
        bool | None, _reading("Whether row 1 names the items.", "--header/--no-header")
    ] = None,
    names: Annotated[
        bool | None, _reading("Whether column 1 names the bidders.", "--names/--no-names")
    ] = None,
    decimal: Annotated[str | None, _reading("The decimal mark.", metavar=".|,")] = None,
    encoding: Annotated[str | None, _reading("Such as cp1251.", metavar="NAME")] = None,
    long: Annotated[
        bool | None, _reading("Whether a row is one value, or all of a bidder's.", "--long/--wide")
    ] = None,
    columns: Annotated[
        list[str] | None,
        _reading(
            "Which columns hold bidder, item, value, price, quantity, supply or quota.",
            metavar="ROLE=NAME,...",
        ),
    ] = None,
    where: Annotated[
        list[str] | None, _reading("Keep only such rows.", metavar="NAME=VALUE,...")
    ] = None,
    ignore: Annotated[
        list[str] | None, _reading("Columns to leave out.", metavar="NAME,...")
    ] = None,
    blank: Annotated[str | None, _reading("Read blank cells as 0.", metavar="zero")] = None,
    repeated: Annotated[str | None, _reading("Number the repeated names.", metavar="keep")] = None,
    sheet: Annotated[str | None, _reading("The sheet or JSON key to read.", metavar="NAME")] = None,
    supply_sheet: Annotated[
        str | None, _reading("The same, for --supply FILE.", metavar="NAME")
    ] = None,
    hidden: Annotated[
        str | None, _reading("A sheet's hidden rows and columns.", metavar="keep|skip")
    ] = None,
) -> "Layout":
    """The reading flags, each of which is the field of its name."""
    flags = dict(locals())
    from ..scenarios import Layout

    for name in ("columns", "where", "ignore"):  # These may be given several times.
        flags[name] = ",".join(flags[name]) if flags[name] else None
    return Layout(**flags)


def market_of(
    market: Annotated[
        str | None,
        _market("unit-demand, multi-unit, matroid, divisible or bundles.", "KIND", "unit-demand"),
    ] = None,
    supply: Annotated[
        str | None,
        _market(
            "Units of every item, or a table of item and count. In multi-unit, all the units.",
            "N|FILE",
        ),
    ] = None,
    quota: Annotated[
        int | None, _market("In matroid, the most items a bidder can use.", "N")
    ] = None,
    curve: Annotated[
        str | None,
        _market(
            "In divisible: linear, sqrt, or one with a parameter, such as power:exponent=0.3.",
            "NAME",
            "linear",
        ),
    ] = None,
) -> dict[str, Any]:
    """The market's flags that were given, as the options of `scenarios.load_market`."""
    units = None if supply is None else _supply_of(supply)
    flags = {"kind": market, "supply": units, "quota": quota, "curve": curve}
    return {key: value for key, value in flags.items() if value is not None}


def _supply_of(text: str) -> float | str:
    """A number, or else a path that does not depend on a scenario's folder."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return str(Path(text).absolute())
