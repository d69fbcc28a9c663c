"""The work behind `burnlab tune`: from scenarios and tables to a file and its report."""

import os
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.files import check_unused, versions, write_new
from ...analysis.report.page import Recipe, presentation_report
from ...analysis.report.words import settings as describe
from ...analysis.tuning import Crowd, Tuning, tune_mechanism
from ...analysis.tuning.api import MAX_POPULATIONS, Progress
from ...analysis.tuning.page import present
from ...mechanisms.arrays import MAX_BIDDERS
from ...mechanisms.errors import InputError, check_whole
from ..config.market_point import MarketPoint
from ..config.overrides import sweep_points
from ..config.scenario import Draft, Scenario, draft, is_table, table_draft
from ..config.schema import Settings, as_table, at, storable
from ..storage.tuned_file import is_tuned, item_names, tuned_text
from ..tables import Layout

Source = str | Path | Mapping[str, Any] | Scenario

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
    progress: Progress | None = None,
) -> Tuning:
    """Tune a mechanism to scenarios and tables. Each sweep point counts as a population.

    `bidders` is the rows that a round draws from a table, by default all; a scenario's groups are
    scaled to it. `market` is a kind, or keys of [market]. The mechanism is written to `out` and
    the report to `report`, where given.
    """
    check_outputs(out, report)
    if bidders is not None:
        check_whole("bidders", bidders, 1, MAX_BIDDERS)
    goods = storable(as_table(market or {}), "market")
    scenarios = [each for source in sources for each in _scenarios(source, bidders, goods, layout)]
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
        write_new(Path(report), presentation_report(name.name, "", present(tuning), recipe))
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
    if isinstance(source, str | Path) and is_table(str(source)):
        return [table_draft(Path(source), bidders, 0, layout, dict(market)).set(_PLAIN).finish()]
    drafted = draft(source)
    if "study" in drafted.settings:
        raise InputError(
            f"{drafted.place} is a study in its own units, and has no market to tune for. "
            "Give a scenario with [market] and [[bidders]], or a table of values."
        )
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
