"""burnlab tune"""

from pathlib import Path

from .loading import loading
from .options import JSON, SEED, Market, Reading, argument, flag
from .terminal import prints_aside, progress_bar, say, write_json, write_presentation


def tune(
    populations: list[str] = argument(
        "SCENARIO...", "Built-in names, TOML files or tables of past values; never the live bids."
    ),
    out: Path = flag("FILE.toml", "For the mechanism.", default=...),
    guarantee: float = flag("SHARE", "Of optimal welfare, on every profile; such as 0.05.", 0.0),
    bidders: int | None = flag(
        "N",
        "The most bidders that the mechanism will face.",
        shown="a table's rows, or a scenario's own",
    ),
    report: Path | None = flag("FILE.html", "The report.", shown="beside the mechanism"),
    without: list[str] | None = flag(
        "PART", "Leave out posted-price or bayesian-optimal. Repeatable."
    ),
    draws: int | None = flag("N", "Profiles to fit on, and as many to test on.", shown="by size"),
    seed: int = SEED,
    json: bool = JSON,
    *,
    market: Market,
    layout: Reading,
) -> None:
    """Fit a mixture of truthful mechanisms to a population, with a guarantee kept."""
    with loading():
        from .. import scenarios
        from ..analysis.report import page
        from ..analysis.tuning.page import SEPARATE_DATA, present
        from ..scenarios.commands.tune import check_outputs

    readings: list[page.ReadSummary] = []

    def heard(reading: page.ReadSummary) -> None:
        readings.append(reading)
        say(reading.description)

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
            on_read=heard,
        )
    if json:
        say(SEPARATE_DATA)
        warnings = [warning for each in readings for warning in each.warnings]
        write_json(
            {"out": str(out), "report": str(report), "warnings": warnings} | tuning.to_dict()
        )
    else:
        write_presentation(present(tuning), f"Mechanism: {out}", f"Report: {report}")
