"""burnlab allocate"""

from pathlib import Path

from .loading import loading
from .options import JSON, PARAMETERS, Market, Reading, argument, flag, switch
from .terminal import prints_aside, say_read, write_json, write_presentation


def allocate(
    file: Path = argument("FILE", "Bids as CSV, TSV, xlsx, Parquet, Stata or JSON."),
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
        from ..analysis.report.numbers import number
        from ..scenarios import allocate as allocate_bids
        from ..scenarios.commands.allocation_page import present
        from ..scenarios.config.overrides import parse_assignments

    with prints_aside():
        given = parse_assignments(parameters or [])
        result = allocate_bids(
            file, mechanism, parameters=given, market=market, layout=layout, seed=seed
        )
    say_read(result.readings, result.description)
    if json:
        write_json(result.to_dict())
    else:
        level = result.mechanism.top_level(len(result.bidders))
        name = result.name + ("" if level is None else f" with r = {level}")
        heading = f"{name}. Optimal welfare {number(result.optimal_welfare, 9)}."
        write_presentation(present(result, heading, everyone=everyone))
