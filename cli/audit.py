"""burnlab audit"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .exits import VIOLATION
from .loading import loading
from .options import JSON, PARAMETERS, SCHEDULER, WORKERS, Market, Reading, argument, flag, switch
from .terminal import (
    prints_aside,
    progress_bar,
    say,
    say_read,
    write,
    write_json,
    write_presentation,
)

if TYPE_CHECKING:
    from ..analysis.auditing.settings import AuditSettings

_where = partial(flag, panel="Which profiles")
_search = partial(flag, panel="The search")
_rules = partial(flag, panel="The mechanism's terms")


def _settings_of(
    against: str = flag(
        "QUESTION",
        "lie, sybil, coalition, risk-averse, out-of-class, bayesian or auctioneer.",
        "lie",
    ),
    prove: bool = switch("--prove", "Decide the question for all bids. Needs the extra prove."),
    time_limit: float | None = flag("SECONDS", "For a proof, before a search.", shown="120"),
    bidders: int | None = _where("N", "Bidders in a profile.", shown="usually 4"),
    values: str = _where("NAME", "The prior, such as pareto:shape=3.", "uniform"),
    scale: float = _where("X", "Multiplies the prior's values.", 1.0),
    profiles: int | None = _where("K", "How many to draw from the prior.", shown="300"),
    grid: str | None = _where(
        "POINTS", "Check all profiles on a grid: 0,1,2, or a count of points in 0 to 1."
    ),
    seed: int = _search("S", "Fixes every draw.", 0),
    budget: int | None = _search("N", "Evaluations.", shown="60,000, or 160,000 draws"),
    alpha: float = _search("P", "The chance of accusing a truthful mechanism.", 0.01),
    tolerance: float = _search("X", "The least gain, as a share of the values.", 1e-6),
    sample: bool = switch("--sample", "Sample the draws, even if they could be enumerated."),
    identities: int = _search("K", "The false bids of a sybil or of the auctioneer.", 1),
    kept: float = _search("SHARE", "The auctioneer's share of payments. The rest is burned.", 1.0),
    base_fee: float = _search("F", "Burned for each unit sold, before she takes her share.", 0.0),
    step: float | None = _rules("S", "Values and reports are multiples of S."),
    min_bid: float | None = _rules("A", "Values and reports are at least A."),
    max_bid: float | None = _rules("B", "Values and reports are at most B."),
    sellers: int = _rules("K", "The last K rows are sellers, and hold costs.", 0),
    allow: list[str] | None = _rules("RULE", "Waive a rule, such as negative-payment. Repeatable."),
    feasible: str | None = _rules(
        "FILE.py:NAME", "f(allocation) says what is possible, in place of the supply."
    ),
) -> "AuditSettings":
    """The flags of the search, each of which is the field of its name."""
    flags = dict(locals())
    from ..analysis.auditing.settings import AuditSettings
    from ..scenarios.commands.audit import parse_grid

    flags["grid"] = None
    settings = AuditSettings(**flags)
    return settings if grid is None else replace(settings, grid=parse_grid(grid, settings))


def audit(
    mechanism: str = argument("MECHANISM", "One of burnlab list, or yours as file.py:name."),
    parameters: list[str] | None = PARAMETERS,
    out: Path | None = flag("DIR", "For a report."),
    bids: Path | None = _where("FILE", "Audit this one profile."),
    items: int | None = _where("M", "Items in a profile.", shown="usually 3"),
    replay: str | None = _where("JSON|FILE", "Replay a counterexample."),
    *,
    settings: Annotated["AuditSettings", _settings_of],
    workers: int = WORKERS,
    scheduler: str | None = SCHEDULER,
    json: bool = JSON,
    market: Market,
    layout: Reading,
) -> None:
    """Look for a profitable lie, and for any other broken rule. Exits 1 on a violation."""
    with loading():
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
        progress_bar(doing := "prove" if settings.prove else "audit") as advance,
    ):
        done = auditing.audit_named(
            mechanism, given, source, settings, replay, partial(advance, doing), mapper
        )
        result, command = done.result, None
        if done.recipe:
            command = auditing.replay_command(done.recipe, mechanism, parameters or [])
        if out:
            auditing.store_audit(result, out, command, done.readings)
    say_read(done.readings, done.description)
    if json:
        warnings = [warning for each in done.readings for warning in each.warnings]
        facts = {"replay": command, "out": out and str(out), "warnings": warnings}
        write_json(result.to_dict() | facts)
    else:
        write_presentation(present(result, command))
        if out:
            write(f"Report: {out / REPORT}")
    if result.violations:
        raise typer.Exit(VIOLATION)
