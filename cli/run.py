"""burnlab run and burnlab report"""

import shlex
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import typer

from . import options
from .exits import INTERRUPTED
from .loading import loading
from .options import argument, flag, switch
from .terminal import (
    prints_aside,
    progress_bar,
    say,
    say_read,
    spinner,
    write,
    write_json,
    write_presentation,
)

_TABLE = "With a table of values"


def run(
    scenario: str = argument("SCENARIO", "A built-in name, a TOML file or a table of values."),
    rounds: int | None = flag("N", "Rounds to play."),
    seed: int | None = flag("S", "Fixes every draw."),
    out: Path | None = flag("DIR", "For results.", shown="a new folder in results/"),
    assignments: list[str] | None = flag(
        "KEY=VALUE", "Change a key, such as market.items=8.", name="--set"
    ),
    mechanisms: list[str] | None = flag(
        "NAME", "Compare only these, or yours as file.py:name. Repeatable.", name="--mechanism"
    ),
    parameters: list[str] | None = options.PARAMETERS,
    workers: int = options.WORKERS,
    scheduler: str | None = options.SCHEDULER,
    resume: bool = switch("--resume", "Finish a run that stopped.", panel=options.LONG_RUNS),
    bidders: int | None = flag("N", "Rows a round.", shown="all", panel=_TABLE),
    searchers: int | None = flag("N", "Of those, how many search.", shown="4", panel=_TABLE),
    json: bool = options.JSON,
    *,
    market: options.Market,
    layout: options.Reading,
) -> None:
    """Play repeated rounds, and measure surplus and the gain from lying."""
    with loading():
        from ..sim.parallel.pools import Processes
        from ..sim.parallel.workers import open_workers

    with open_workers(workers, scheduler, say) as pool:
        if isinstance(pool.pool, Processes):
            pool.pool.start_early("burnlab.scenarios.running.tasks")
        with spinner("loading"), loading():
            from ..analysis.files import REPORT
            from ..analysis.report.market.page import present
            from ..mechanisms import InputError
            from ..scenarios import Layout, run_scenario
            from ..scenarios.config.markets import with_supply_options
            from ..scenarios.config.overrides import parse_assignments
            from ..scenarios.config.scenario import draft, is_table, table_draft
            from ..scenarios.storage.folder import folder_to_resume, fresh_folder

            # Now, beside the workers' imports, and out of the garbage collector's sight.
            import_module("..analysis.report.charts", __package__)

        rest = layout
        if isinstance(market.get("supply"), str):
            rest = replace(layout, supply_sheet=None, supply_columns=None)
        if is_table(scenario):
            drafted = table_draft(Path(scenario), bidders, searchers, layout, market)
        elif (bidders, searchers, rest) == (None, None, Layout()):
            drafted, market = draft(scenario), with_supply_options(market, layout)
            if market and "study" in drafted.settings:
                raise drafted.marketless("--market, --supply, --quota and --curve")
            drafted = drafted.set({f"market.{key}": value for key, value in market.items()})
        else:
            raise InputError(
                "--bidders, --searchers and the reading options go with a table of values. "
                "Change a scenario with --set, as in --set bidders.0.count=20."
            )
        flags = {key: x for key, x in [("rounds", rounds), ("seed", seed)] if x is not None}
        with spinner("checking the scenario"), prints_aside():
            drafted = drafted.set(flags)
            drafted = drafted.compare(mechanisms or [], parse_assignments(parameters or []))
            ready = drafted.set(parse_assignments(assignments or [])).finish()
        say_read(ready.inputs.readings)
        out = out or (folder_to_resume(ready) if resume else fresh_folder(ready.name))
        try:
            with (
                progress_bar(ready.name, "storing results and drawing the report") as advance,
                prints_aside(),
            ):
                study = run_scenario(ready, out, workers=pool, resume=resume, progress=advance)
        except KeyboardInterrupt:
            flags_to_add = shlex.join(["--out", str(out), "--resume"])
            say(f"Stopped. Finished work is kept: to go on, repeat the command with {flags_to_add}")
            raise typer.Exit(INTERRUPTED) from None
    if json:
        write_json(study.to_dict())
    else:
        shown = study.presentation or present(study.results, study.finding)
        write_presentation(shown, f"Report: {out / REPORT}")


def report(
    folder: Path = argument("DIR", "A folder that run made."),
    figures: list[str] | None = flag(
        "pdf|svg|png", "Also save each figure so, with its numbers as CSV. Repeatable."
    ),
    latex: bool = switch("--latex", "Also save each table as LaTeX."),
    to: Path | None = flag("DIR", "For those files.", shown="the folder's paper/"),
    json: bool = options.JSON,
) -> None:
    """Draw a result folder's report again, or save its figures and tables, without running."""
    with loading():
        from ..analysis.report.export import check_format
        from ..mechanisms import InputError
        from ..scenarios import draw_report, load_results

    for kind in figures or ():
        check_format(kind)
    if to and not (figures or latex):
        raise InputError("--to says where to save figures or tables. Add --figures or --latex.")
    page, results, to = draw_report(folder), load_results(folder), to or folder / "paper"
    saved = {
        "figures": [path for kind in figures or () for path in results.save_figures(to, kind)],
        "tables": results.save_tables(to) if latex else [],
    }
    if json:
        files = {name: [*map(str, paths)] for name, paths in saved.items()}
        write_json({"out": str(folder), "report": str(page)} | files)
        return
    write(f"Report: {page}")
    for name, paths in saved.items():
        for path in paths:
            write(f"{name[:-1].title()}: {path}")
