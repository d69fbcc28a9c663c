"""The work behind `burnlab tune`: from scenarios and tables to a file and its report."""

import os
import shlex
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ...analysis.files import check_unused, versions, write_new
from ...analysis.report.page import ReadSummary, Recipe, presentation_report
from ...analysis.report.words import settings as describe
from ...analysis.tuning import Crowd, Tuning, tune_mechanism
from ...analysis.tuning.api import MAX_POPULATIONS
from ...analysis.tuning.page import present
from ...mechanisms.arrays import MAX_BIDDERS
from ...mechanisms.display.progress import Progress
from ...mechanisms.errors import InputError, check_whole
from ..config.market_point import MarketPoint
from ..config.markets import with_supply_options
from ..config.overrides import sweep_points
from ..config.scenario import IN_MEMORY_TABLE, Draft, Scenario, draft, is_table, table_draft
from ..config.schema import Settings, as_table, at, storable
from ..storage.tuned_file import is_tuned, item_names, tuned_text
from ..tables import Layout, TableSource

Source: TypeAlias = TableSource | Mapping[str, Any] | Scenario

#: A scenario's own mechanisms are no matter here, and may name the file yet to be written.
_PLAIN = {"mechanisms": ["vcg"]}


def tune(
    *sources: Source,
    out: str | Path | None = None,
    report: str | Path | None = None,
    guarantee: float = 0.0,
    bidders: int | None = None,
    market: str | Mapping[str, Any] | None = None,
    layout: Layout = Layout(),  # noqa: B008
    without: Collection[str] = (),
    draws: int | None = None,
    seed: int = 0,
    progress: Progress | bool | None = None,
    on_read: Callable[[ReadSummary], None] = lambda _: None,
) -> Tuning:
    """Fit a mixture of truthful mechanisms to one or more populations, with a guarantee kept.

    Args:
        sources: Scenarios, or tables of past values as files, DataFrames or arrays. Each sweep
            point counts as a population.
        out: A .toml file to write the mechanism to.
        report: An .html file to write the report to.
        guarantee: The share of optimal welfare to keep on every profile.
        bidders: The rows that a round draws from a table; by default all. A scenario's groups are
            scaled to it.
        market: A kind of market, or keys of a scenario's [market].
        layout: How to read the tables, where that cannot be guessed.
        without: Fitted parts to leave out: "posted-price" or "bayesian-optimal".
        draws: The profiles to fit on, and as many to test on; by default it depends on their size.
        seed: Fixes every draw.
        progress: As in `run_scenario`.
        on_read: Hears how each table was read, before the fitting starts.

    Returns:
        The mechanism, and how it did on fresh draws beside the baselines.

    Example:
        >>> past = np.random.default_rng(0).exponential(size=(40, 1))
        >>> tune(past, bidders=3, guarantee=0.2, draws=20).guarantee >= 0.2
        True
    """
    check_outputs(out, report)
    if bidders is not None:
        check_whole("bidders", bidders, 1, MAX_BIDDERS)
    goods = {key: value for key, value in as_table(market or {}).items() if value is not None}
    scenarios = [each for source in sources for each in _scenarios(source, bidders, goods, layout)]
    if len(unnamed := [k for k, each in enumerate(scenarios) if each.name == IN_MEMORY_TABLE]) > 1:
        for count, k in enumerate(unnamed, 1):
            scenarios[k] = replace(scenarios[k], name=f"{IN_MEMORY_TABLE} {count}")
    readings = list(dict.fromkeys(each for one in scenarios for each in one.inputs.readings))
    for reading in readings:
        on_read(reading)
    names = {found for scenario in scenarios for found in item_names(scenario.inputs)}
    tuning = tune_mechanism(
        [_crowd(scenario.name, point) for scenario in scenarios for point in scenario.markets],
        guarantee=guarantee,
        without=without,
        same_items=len(names) <= 1,
        draws=draws,
        seed=seed,
        progress=progress,
    )
    text = tuned_text(tuning, next(iter(names), ()))
    if out is not None:
        write_new(Path(out), text)
    if report is not None:
        flags = {"seed": seed, "guarantee": guarantee or None, "bidders": bidders, "draws": draws}
        flags |= {"market" if key == "kind" else key: value for key, value in goods.items()}
        name = Path(out or "tuned.toml")
        command = _command(sources, flags | asdict(layout), without, name, Path(report).parent)
        recipe = Recipe(command, text, versions())
        page = presentation_report(name.name, "", present(tuning), recipe, readings)
        write_new(Path(report), page)
    return tuning


def check_outputs(out: str | Path | None, report: str | Path | None) -> None:
    if out is not None and not is_tuned(str(out)):
        raise InputError(f"{out} must end in .toml, which is how commands know a tuned mechanism.")
    paths = [Path(path) for path in (out, report) if path is not None]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"{out} cannot be both the mechanism and its report. Name another file.")
    check_unused(*paths, fix="Name another file.")


def _scenarios(
    source: Source, bidders: int | None, market: Settings, layout: Layout
) -> list[Scenario]:
    if isinstance(source, Scenario):
        if bidders is not None or market:
            raise InputError("a loaded Scenario has its own bidders and market, so give neither.")
        return [source]
    if not isinstance(source, Mapping) and (
        not isinstance(source, str | Path) or is_table(str(source))
    ):
        return [table_draft(source, bidders, 0, layout, dict(market)).set(_PLAIN).finish()]
    drafted = draft(source)
    if "study" in drafted.settings:
        raise InputError(
            f"{drafted.place} is a study in its own units, and has no market to tune for. "
            "Give a scenario with [market] and [[bidders]], or a table of values."
        )
    market = with_supply_options(market, layout)
    points = _points(drafted.set({f"market.{key}": value for key, value in market.items()}))
    return [(each if bidders is None else _resized(each, bidders)).finish() for each in points]


def _points(drafted: Draft) -> list[Draft]:
    """A draft for each sweep point, but one for those that differ only in their mechanisms."""
    points = {}
    with at(drafted.place):
        for swept, settings in sweep_points(storable(drafted.settings)):
            where = describe({k: v for k, v in swept.items() if not k.startswith("mechanisms")})
            name, place = (f"{x}, {where}" if where else x for x in (drafted.name, drafted.place))
            points[name] = Draft(name, settings | _PLAIN, drafted.inputs, place)
            check_whole("the number of populations", len(points), 1, MAX_POPULATIONS)
    return list(points.values())


def _resized(drafted: Draft, bidders: int) -> Draft:
    """The groups in the same proportions, as nearly as whole numbers allow."""
    counts = np.array([group.count for group in drafted.finish().markets[0].groups])
    scaled = np.diff(np.rint(counts.cumsum() * bidders / counts.sum()), prepend=0)
    return drafted.set({f"bidders.{group}.count": int(count) for group, count in enumerate(scaled)})


def _crowd(name: str, point: MarketPoint) -> Crowd:
    name = f"{name}, {describe(point.swept)}" if point.swept else name
    return Crowd(name, point.population.market, point.groups)


def _command(
    sources: Sequence[Source], flags: Settings, without: Collection[str], out: Path, folder: Path
) -> str:
    """The command that repeats a tuning from `folder`, if the command line can express it."""

    def located(name: object) -> str:
        return os.path.relpath(str(name), folder) if Path(str(name)).is_file() else str(name)

    given = {key: value for key, value in flags.items() if value is not None}
    plain = all(isinstance(each, str | int | float | Path) for each in [*sources, *given.values()])
    if not plain or given.keys() & {"items", "matroids", "bundles"}:
        return f"# Call burnlab.scenarios.tune as before, with seed={flags['seed']} and a new out."
    words = ["burnlab", "tune", *map(located, sources)]
    for key, value in given.items():
        flag = f"--{key.replace('_', '-')}"
        if isinstance(value, bool):
            words.append(flag if value else "--wide" if key == "long" else f"--no-{key}")
        else:
            words += [flag, located(value) if key == "supply" else str(value)]
    words += [word for part in without for word in ("--without", part)]
    return shlex.join([*words, "--out", f"{out.stem}-again.toml"])
