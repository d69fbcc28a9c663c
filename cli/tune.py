"""burnlab tune"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options
from .terminal import prints_aside, progress_bar, say, write, write_json, write_presentation

if TYPE_CHECKING:
    from ..scenarios import Layout


@options.takes(market=options.market_of, layout=options.layout_of)
def tune(
    populations: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...",
            help="Built-in names, TOML files or tables of past values; never the live bids.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.toml", help="For the mechanism.")],
    guarantee: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Of optimal welfare, on every profile; such as 0.05."),
    ] = 0.0,
    bidders: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            show_default="a table's rows, or a scenario's own",
            help="The most bidders that the mechanism will face.",
        ),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", show_default="beside the mechanism", help="The report."),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART", help="Leave out posted-price or bayesian-optimal. Repeatable."
        ),
    ] = None,
    draws: Annotated[
        int | None,
        typer.Option(
            metavar="N", show_default="by size", help="Profiles to fit on, and as many to test on."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Fixes every draw.")] = 0,
    json: options.Json = False,
    *,
    market: dict[str, Any],
    layout: "Layout",
) -> None:
    """Fit a mixture of truthful mechanisms to a population, with a guarantee kept."""
    from .. import scenarios
    from ..analysis.tuning.page import SEPARATE_DATA, present
    from ..scenarios.commands.tune import check_outputs

    check_outputs(out, None)
    report = report or out.with_suffix(".html")
    with progress_bar("tune") as advance, prints_aside():
        tuning = scenarios.tune(
            *populations,
            out=out,
            report=report,
            guarantee=guarantee,
            bidders=bidders,
            market=market,
            layout=layout,
            without=without or (),
            draws=draws,
            seed=seed,
            progress=advance,
        )
    if json:
        say(SEPARATE_DATA)
        write_json({"out": str(out), "report": str(report)} | tuning.to_dict())
    else:
        write_presentation(present(tuning))
        write()
        write(f"Mechanism: {out}")
        write(f"Report: {report}")
