"""burnlab audit"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options
from .exits import VIOLATION
from .terminal import prints_aside, progress_bar, say, write, write_json, write_presentation

if TYPE_CHECKING:
    from ..analysis.auditing.settings import AuditSettings
    from ..scenarios import Layout

_WHERE, _SEARCH = "Which profiles", "The search"


def _option(panel: str, metavar: str, text: str, default: str | bool = True) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=default, rich_help_panel=panel)


def _settings_of(
    against: Annotated[
        str,
        typer.Option(
            metavar="QUESTION", help="lie, sybil, coalition, risk-averse, out-of-class or bayesian."
        ),
    ] = "lie",
    bidders: Annotated[
        int | None, _option(_WHERE, "N", "Bidders in a profile.", "usually 4")
    ] = None,
    values: Annotated[
        str, _option(_WHERE, "NAME", "The prior, such as pareto:shape=3.")
    ] = "uniform",
    scale: Annotated[float, _option(_WHERE, "X", "Multiplies the prior's values.")] = 1.0,
    profiles: Annotated[
        int | None, _option(_WHERE, "K", "How many to draw from the prior.", "300")
    ] = None,
    grid: Annotated[
        str | None,
        _option(
            _WHERE, "POINTS", "Check all profiles on a grid: 0,1,2, or a count of points in 0 to 1."
        ),
    ] = None,
    seed: Annotated[int, _option(_SEARCH, "S", "Fixes every draw.")] = 0,
    budget: Annotated[
        int | None, _option(_SEARCH, "N", "Evaluations.", "60,000, or 160,000 draws")
    ] = None,
    alpha: Annotated[
        float, _option(_SEARCH, "P", "The chance of accusing a truthful mechanism.")
    ] = 0.01,
    tolerance: Annotated[
        float, _option(_SEARCH, "X", "The least gain, as a share of the values.")
    ] = 1e-6,
    identities: Annotated[int, _option(_SEARCH, "K", "A sybil's false identities.")] = 1,
) -> "AuditSettings":
    """The flags of the search, each of which is the field of its name."""
    flags = dict(locals())
    from ..analysis.auditing.settings import AuditSettings
    from ..scenarios.commands.audit import parse_grid

    flags["grid"] = None if grid is None else parse_grid(grid, scale)
    return AuditSettings(**flags)


@options.takes(settings=_settings_of, market=options.market_of, layout=options.layout_of)
def audit(
    mechanism: Annotated[
        str,
        typer.Argument(metavar="MECHANISM", help="One of burnlab list, or yours as file.py:name."),
    ],
    parameters: options.Parameters = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="For a report.")] = None,
    bids: Annotated[Path | None, _option(_WHERE, "FILE", "Audit this one profile.")] = None,
    items: Annotated[int | None, _option(_WHERE, "M", "Items in a profile.", "usually 3")] = None,
    replay: Annotated[str | None, _option(_WHERE, "JSON|FILE", "Replay a counterexample.")] = None,
    *,
    settings: "AuditSettings",
    workers: options.WorkerCount = 1,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
    market: dict[str, Any],
    layout: "Layout",
) -> None:
    """Look for a profitable lie, and for any other broken rule. Exits 1 on a violation."""
    from ..analysis.auditing.page import present
    from ..analysis.files import REPORT
    from ..scenarios import parallel_map
    from ..scenarios.commands import audit as auditing
    from ..scenarios.config.overrides import parse_assignments

    if out:
        auditing.check_folder(out)
    goods = market | ({} if items is None else {"items": items})
    source, given = auditing.ProfileSource(goods, bids, layout), parse_assignments(parameters or [])
    with (
        prints_aside(),
        parallel_map(workers, scheduler, tell=say) as mapper,
        progress_bar("audit") as advance,
    ):
        done = auditing.audit_named(
            mechanism, given, source, settings, replay, partial(advance, "audit"), mapper
        )
        result, command = done.result, None
        if done.recipe:
            command = auditing.replay_command(done.recipe, mechanism, parameters or [])
        if out:
            auditing.store_audit(result, out, command)
    if done.description:
        say(done.description)
    if json:
        write_json(result.to_dict() | {"replay": command, "out": out and str(out)})
    else:
        write_presentation(present(result, command))
        if out:
            write(f"Report: {out / REPORT}")
    if result.violations:
        raise typer.Exit(VIOLATION)
