"""Options that several commands share.

A command takes all the flags of the market and of reading at once, as two ready-made arguments:

    def command(file: Path, *, market: options.Market, layout: options.Reading) -> None: ...
"""

import functools
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_origin

import typer

if TYPE_CHECKING:
    from ..scenarios import Layout

_Command = Callable[..., None]


def flag(
    metavar: str, text: str, default: Any = None, name: str = "", shown: str = "", panel: str = ""
) -> Any:
    """An option that takes a value. `shown` is its default in words, and `panel` its heading."""
    look: dict[str, Any] = {"show_default": shown or True, "rich_help_panel": panel or None}
    return typer.Option(default, *filter(None, [name]), metavar=metavar, help=text, **look)


def switch(name: str, text: str, default: bool | None = False, *, panel: str | None = None) -> Any:
    # Without an empty metavar, the help shows <bool> as if the flag took a value.
    return typer.Option(default, name, metavar="", help=text, rich_help_panel=panel)


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text)


LONG_RUNS = "Long runs"
JSON = switch("--json", "Print one JSON object instead.")
SEED = flag("S", "Fixes every draw.", 0)
PARAMETERS = flag("KEY=VALUE", "A mechanism's parameter, such as r=3.", name="--param")
WORKERS = flag("N", "Local processes to use.", 1, panel=LONG_RUNS)
SCHEDULER = flag("ADDRESS", "Use this Dask cluster.", panel=LONG_RUNS)

_reading = functools.partial(flag, panel="Reading a table")
_whether = functools.partial(switch, default=None, panel="Reading a table")
_market = functools.partial(flag, panel="Market")


def with_groups(command: _Command) -> _Command:
    """Replace each parameter of type `Annotated[..., make]` by the flags of the function `make`."""
    own = inspect.signature(command).parameters
    annotated = (one for one in own.values() if get_origin(one.annotation) is Annotated)
    groups = {one.name: get_args(one.annotation)[1] for one in annotated}
    flags = {name: inspect.signature(make).parameters for name, make in groups.items()}

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        for name, make in groups.items():
            given[name] = make(**{key: given.pop(key) for key in flags[name]})
        command(**given)

    spread = [one for name in own for one in flags.get(name, {name: own[name]}).values()]
    spread = [one.replace(kind=one.KEYWORD_ONLY) for one in spread]
    gathered.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    gathered.__annotations__ = {one.name: one.annotation for one in spread}
    return gathered


def layout_of(
    header: bool | None = _whether("--header/--no-header", "Whether row 1 names the items."),
    names: bool | None = _whether("--names/--no-names", "Whether column 1 names the bidders."),
    decimal: str | None = _reading(".|,", "The decimal mark."),
    encoding: str | None = _reading("NAME", "Such as cp1251."),
    long: bool | None = _whether(
        "--long/--wide", "Whether a row is one value, or all of a bidder's."
    ),
    columns: list[str] | None = _reading(
        "ROLE=NAME,...", "Which columns hold bidder, item, value, price, quantity, supply or quota."
    ),
    where: list[str] | None = _reading("NAME=VALUE,...", "Keep only such rows."),
    ignore: list[str] | None = _reading("NAME,...", "Columns to leave out. 3-20 is a range."),
    items_from: list[str] | None = _reading("NAME,...", "The only columns that are items."),
    ignore_rows: list[str] | None = _reading("LINE,...", "Rows to leave out, by line or word."),
    transpose: bool | None = _whether(
        "--transpose/--no-transpose", "Whether rows are items, and columns are bidders."
    ),
    ranks: bool | None = _whether("--ranks/--no-ranks", "Whether cells are ranks, with 1 best."),
    choices: bool | None = _whether(
        "--choices/--no-choices", "Whether cells name a bidder's items, best first."
    ),
    map: list[str] | None = _reading("WORD=VALUE,...", "Words and their values."),
    missing: list[str] | None = _reading("CODE,...", "Codes that count as blank, such as 999."),
    blank: str | None = _reading("zero|skip", "Read blanks as 0, or leave their rows out."),
    repeated: str | None = _reading(
        "max|last|keep", "Which of a bidder's repeated bids counts; keep numbers namesakes."
    ),
    sheet: str | None = _reading("NAME", "The sheet or JSON key to read."),
    supply_sheet: str | None = _reading("NAME", "The same, for --supply FILE."),
    supply_columns: list[str] | None = _reading(
        "ROLE=NAME,...", "Which columns of --supply FILE hold item and count."
    ),
    hidden: str | None = _reading("keep|skip", "A sheet's hidden rows and columns."),
    warnings: str | None = _reading("off|error", "Drop warnings about a table, or stop at one."),
) -> "Layout":
    """The reading flags, each of which is the field of its name."""
    flags = dict(locals())
    from ..scenarios.tables.options import LISTS, Layout

    for name in LISTS:  # These may be given several times.
        flags[name] = ",".join(flags[name]) if flags[name] else None
    return Layout(**flags)


def market_of(
    market: str | None = _market(
        "KIND", "unit-demand, multi-unit, matroid, divisible or bundles.", shown="unit-demand"
    ),
    supply: str | None = _market(
        "N|FILE", "Units of every item, or a table of item and count. In multi-unit, all the units."
    ),
    quota: int | None = _market("N", "In matroid, the most items a bidder can use."),
    curve: str | None = _market(
        "NAME",
        "In divisible: linear, sqrt, or one with a parameter, such as power:exponent=0.3.",
        shown="linear",
    ),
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


Market = Annotated[dict[str, Any], market_of]
Reading = Annotated["Layout", layout_of]
