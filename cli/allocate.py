"""burnlab allocate"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from .loading import loading
from .options import JSON, PARAMETERS, Market, Reading, argument, flag, switch
from .terminal import prints_aside, say, write, write_json, write_table

if TYPE_CHECKING:
    from ..scenarios import Allocation

_ROWS = 30


def allocate(
    file: Path = argument("FILE", "Bids as CSV, TSV, xlsx, Parquet or JSON."),
    mechanism: str | None = flag(
        "NAME", "One of burnlab list, or yours as file.py:name.", shown="the market's own"
    ),
    parameters: list[str] | None = PARAMETERS,
    seed: int = flag("S", "Fixes the draw.", 0),
    everyone: bool = switch("--all", "List every bidder, however many."),
    json: bool = JSON,
    *,
    market: Market,
    layout: Reading,
) -> None:
    """Run one mechanism on one table of bids: a real draw, and the expectation."""
    with loading():
        from ..scenarios import allocate as allocate_bids
        from ..scenarios.config.overrides import parse_assignments

    with prints_aside():
        given = parse_assignments(parameters or [])
        result = allocate_bids(
            file, mechanism, parameters=given, market=market, layout=layout, seed=seed
        )
    say(result.description)
    if json:
        write_json(result.to_dict())
    else:
        _write_totals(result)
        _write_bidders(result, everyone)


def _write_totals(result: "Allocation") -> None:
    from ..analysis.report.numbers import at_least, number, percent
    from ..mechanisms.baselines.identical_units import floor_is_exact

    facts, optimal = result.to_dict(), result.optimal_welfare
    level = "" if facts["r"] is None else f" with r = {facts['r']}"
    write(f"{facts['mechanism']}{level}. Optimal welfare {number(optimal, 9)}.", "bold")
    write()
    expected, draw = result.expected, result.draw

    def row(name: str, digits: int, *totals: Any) -> tuple[str, ...]:
        cells = ("-" if total is None else number(float(total), digits) for total in totals)
        return name, *cells, percent(float(totals[-1]) / optimal if optimal else None)

    name, digits = ("Expected", 9) if expected.exact else ("Expected (sampled)", 4)
    rows = [
        row(name, digits, expected.welfare, expected.burned, expected.sampled_surplus),
        row(f"Draw (seed {result.seed})", 9, draw.welfare, draw.burned, draw.surplus),
    ]
    if expected.by_theorem:
        name, digits = "Expected (by theorem)", 9
        if expected.surplus_error:
            name, digits = "Expected (partly by theorem)", 4
        rows.insert(0, row(name, digits, None, None, expected.surplus))
    write_table(("", "Welfare", "Burned", "Surplus", "Share of optimal"), rows)
    write()
    if not expected.exact:
        errors = expected.welfare_error, expected.sampled_surplus_error
        welfare, surplus = (number(float(error), 2) for error in errors)
        write(
            "The expectation is estimated from a sample. "
            f"The standard error of the welfare is {welfare}, and of the surplus {surplus}."
        )
    if expected.by_theorem:
        write(
            "The first row takes the surplus of subset-vcg to be W/H_n, which the sample does not "
            "contradict. The bidders' expected utilities are the sample's."
        )
    if floor := facts["floor"]:
        equal = floor_is_exact(result.mechanism)
        share = f"exactly {percent(floor)}" if equal else f"at least {at_least(floor)}"
        write(f"Floor: expected surplus is {share} of optimal welfare.")
    write("The bids are taken as true values.", "dim")
    write()


def _write_bidders(result: "Allocation", everyone: bool) -> None:
    from ..analysis.report.numbers import number

    names, draw, utilities = result.bidders, result.draw, result.expected.utilities
    bidders = list(range(len(names)))
    if len(bidders) > _ROWS and not everyone:
        bidders = [bidder for bidder in bidders if draw.allocation[bidder].any()][:_ROWS]
    rows = [
        (names[i], result.holding(i), number(draw.payments[i], 6), number(utilities[i], 6))
        for i in bidders
    ]
    if rows:
        write_table(("Bidder", "Gets", "Burns", "Expected utility"), rows, words=2)
    if len(rows) < len(names):
        winners = int(draw.allocation.any(axis=1).sum())
        write(f"{winners:,} of {len(names):,} bidders win in this draw; --all lists everyone.")
