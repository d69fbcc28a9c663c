"""burnlab run"""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options
from .exits import INTERRUPTED
from .terminal import prints_aside, progress_bar, say, write, write_json, write_presentation

if TYPE_CHECKING:
    from ..scenarios import Layout

_TABLE = "With a table of values"


@options.takes(market=options.market_of, layout=options.layout_of)
def run(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO", help="A built-in name, a TOML file or a table of values."
        ),
    ],
    rounds: Annotated[int | None, typer.Option(metavar="N", help="Rounds to play.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="Fixes every draw.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", show_default="a new folder in results/", help="For results."),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as market.items=8."),
    ] = None,
    mechanisms: Annotated[
        list[str] | None,
        typer.Option(
            "--mechanism",
            metavar="NAME",
            help="Compare only these, or yours as file.py:name. Repeatable.",
        ),
    ] = None,
    parameters: options.Parameters = None,
    workers: options.WorkerCount = 1,
    scheduler: options.Scheduler = None,
    resume: Annotated[
        bool,
        typer.Option(
            "--resume", help="Finish a run that stopped.", rich_help_panel=options.LONG_RUNS
        ),
    ] = False,
    bidders: Annotated[
        int | None,
        typer.Option(metavar="N", show_default="all", help="Rows a round.", rich_help_panel=_TABLE),
    ] = None,
    searchers: Annotated[
        int | None,
        typer.Option(
            metavar="N", show_default="4", help="Of those, how many search.", rich_help_panel=_TABLE
        ),
    ] = None,
    json: options.Json = False,
    *,
    market: dict[str, Any],
    layout: "Layout",
) -> None:
    """Play repeated rounds, and measure surplus and the gain from lying."""
    from ..analysis.files import REPORT
    from ..analysis.report.market.page import present
    from ..mechanisms import InputError
    from ..scenarios import Layout, run_scenario
    from ..scenarios.config.overrides import parse_assignments
    from ..scenarios.config.scenario import draft, is_table, table_draft
    from ..scenarios.storage.folder import folder_to_resume, fresh_folder

    if is_table(scenario):
        drafted = table_draft(Path(scenario), bidders, searchers, layout, market)
    elif (bidders, searchers, layout) == (None, None, Layout()):
        drafted = draft(scenario)
        if market and "study" in drafted.settings:
            raise drafted.marketless("--market, --supply, --quota and --curve")
        drafted = drafted.set({f"market.{key}": value for key, value in market.items()})
    else:
        raise InputError(
            "--bidders, --searchers and the reading options go with a table of values. "
            "Change a scenario with --set, as in --set bidders.0.count=20."
        )
    flags = {"rounds": rounds, "seed": seed}
    with prints_aside():
        ready = (
            drafted.set({key: value for key, value in flags.items() if value is not None})
            .compare(mechanisms or [], parse_assignments(parameters or []))
            .set(parse_assignments(assignments or []))
            .finish()
        )
    for table in ready.inputs.tables.values():
        say(table.description)
    out = out or (folder_to_resume(ready) if resume else fresh_folder(ready.name))
    try:
        with progress_bar(ready.name) as advance, prints_aside():
            study = run_scenario(
                ready,
                out,
                workers=workers,
                scheduler=scheduler,
                resume=resume,
                progress=advance,
                tell=say,
            )
    except KeyboardInterrupt:
        flags_to_add = shlex.join(["--out", str(out), "--resume"])
        say(f"Stopped. Finished work is kept: to go on, repeat the command with {flags_to_add}")
        raise typer.Exit(INTERRUPTED) from None
    if json:
        write_json(study.to_dict())
        return
    write_presentation(study.presentation or present(study.results, study.finding))
    write()
    write(f"Report: {out / REPORT}")
