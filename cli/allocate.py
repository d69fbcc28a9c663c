"""burnlab allocate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options
from .terminal import say, write, write_json, write_table

if TYPE_CHECKING:
    from ..scenarios import Allocation

_ROWS = 30


def allocate(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table with a row of bids for each bidder.")
    ],
    mechanism: Annotated[
        str | None, typer.Option(metavar="NAME", show_default="copies", help="See burnlab list.")
    ] = None,
    parameters: options.Parameters = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Fixes the draw.")] = 0,
    everyone: Annotated[
        bool, typer.Option("--all", help="List every bidder, however many.")
    ] = False,
    market: options.Market = None,
    supply: options.Supply = None,
    header: options.Header = None,
    names: options.Names = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Run one mechanism on one table of bids: a real draw, and the expectation."""
    from .. import scenarios
    from ..scenarios.overrides import parse_assignments

    layout = options.layout_of(header, names, decimal, encoding)
    table = scenarios.read_table(file, layout)
    say(table.description)
    result = scenarios.allocate(
        table,
        mechanism,
        parameters=parse_assignments(parameters or []),
        market=market or "unit-demand",
        supply=options.supply_of(supply),
        layout=layout,
        seed=seed,
    )
    if json:
        write_json(result.to_dict())
    else:
        _write_totals(result)
        _write_bidders(result, everyone)


def _write_totals(result: "Allocation") -> None:
    from ..analysis.prose import at_least, number, percent

    facts, optimal = result.to_dict(), result.optimal_welfare
    level = "" if facts["r"] is None else f" with r = {facts['r']}"
    write(f"{facts['mechanism']}{level}. Optimal welfare {number(optimal, 9)}.", "bold")
    write()
    digits = 9 if result.expected.exact else 4
    rows = [
        (
            name,
            *(number(float(x), shown) for x in (outcome.welfare, outcome.burned, outcome.surplus)),
            percent(float(outcome.surplus) / optimal if optimal else None),
        )
        for name, outcome, shown in (
            (
                "Expected" if result.expected.exact else "Expected (sampled)",
                result.expected,
                digits,
            ),
            (f"Draw (seed {result.seed})", result.draw, 9),
        )
    ]
    write_table(("", "Welfare", "Burned", "Surplus", "Share of optimal"), rows)
    write()
    if not result.expected.exact:
        error = number(float(result.expected.surplus_error), 2)
        write(f"The standard error of the surplus is {error}.")
    if facts["floor"]:
        write(f"Floor: expected surplus is at least {at_least(facts['floor'])} of optimal welfare.")
    write("The bids are taken as true values.", "dim")
    write()


def _write_bidders(result: "Allocation", everyone: bool) -> None:
    from ..analysis.prose import number

    table, draw, utilities = result.table, result.draw, result.expected.utilities
    bidders = list(range(len(table.bidders)))
    if len(bidders) > _ROWS and not everyone:
        bidders = [bidder for bidder in bidders if draw.allocation[bidder].any()][:_ROWS]
    rows = [
        (table.bidders[i], result.holding(i), number(draw.payments[i], 6), number(utilities[i], 6))
        for i in bidders
    ]
    if rows:
        write_table(("Bidder", "Gets", "Burns", "Expected utility"), rows, words=2)
    if len(rows) < len(table.bidders):
        winners = int(draw.allocation.any(axis=1).sum())
        write(
            f"{winners:,} of {len(table.bidders):,} bidders win in this draw; --all lists everyone."
        )
