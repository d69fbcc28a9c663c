"""A scenario: from a built-in name, a TOML file, a table of values, or plain settings."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ...analysis.report.words import settings as describe
from ...mechanisms import MECHANISMS, InputError
from ...mechanisms.arrays import MAX_BIDDERS
from ...mechanisms.errors import check_whole, unknown
from ..catalogue import builtin_scenarios
from ..presets.base import Model
from ..storage.tuned_file import is_tuned
from ..tables import Layout, TableSource
from .code import is_reference, split_reference
from .in_memory import is_table_itself
from .inputs import Inputs
from .market_point import MarketPoint, build_market_point
from .markets import MarketPlan
from .mechanisms import accepted
from .overrides import overridden, sweep_points
from .schema import FORMAT_VERSION, Settings, Spec, as_table, at, check_version, read_toml, storable
from .study_point import StudyPoint, build_study_point, built_in_studies

#: Over all sweep points, mechanisms and replications.
MAX_TOTAL_ROUNDS = 1_000_000_000
#: The name of a scenario that is made of a table without a file.
IN_MEMORY_TABLE = "table"
_SEARCHERS, _TABLE_ROUNDS = 4, 75
#: Two ways to say one thing: a parameter replaces the other way in the scenario.
_REPLACES = {"r": "c", "c": "r"}
_FILE_KEY = {"population": "population.file", "traffic": "traffic.file"}


@dataclass(frozen=True)
class Scenario:
    """Checked settings, with every sweep point built. Making one finds all bad input at once.

    Attributes:
        name: What the report calls it.
        settings: Its keys, as they are stored with the results.
        points: What is run at each point of the sweep. Without a sweep there is one.
        inputs: The files and code that it reads.

    Example:
        >>> from burnlab.scenarios import load_scenario
        >>> scenario = load_scenario("first-look", {"sweep": {"market.items": [2, 4, 8]}})
        >>> scenario.name, len(scenario.points)
        ('first-look', 3)
    """

    name: str
    settings: Settings
    points: tuple[MarketPoint | StudyPoint, ...]
    inputs: Inputs

    @property
    def description(self) -> str:
        return str(self.settings.get("description", ""))

    @property
    def models(self) -> list[Model]:
        """A study's keys at each point. A market has none."""
        return [point.keys for point in self.points if isinstance(point, StudyPoint)]

    @property
    def markets(self) -> tuple[MarketPoint, ...]:
        """The points, for work that needs a market and mechanisms."""
        if "study" in self.settings:
            raise InputError(f"{self.name} is a study in its own units, and has no market.")
        return tuple(point for point in self.points if isinstance(point, MarketPoint))


@dataclass(frozen=True)
class Draft:
    """A scenario's settings, still open to change and not yet checked."""

    name: str
    settings: Settings
    inputs: Inputs
    place: str  # for messages

    def set(self, overrides: Mapping[str, Any]) -> "Draft":
        with at(self.place):
            # A table that stands for the people leaves their other keys, as its file would.
            own = {
                _FILE_KEY.get(k, k) if is_table_itself(x) else k: x for k, x in overrides.items()
            }
            overrides = self.inputs.memory.named(own)
            settings = overridden(self.settings, self._replaced(overrides))
            return replace(self, settings=overridden(settings, overrides))

    def compare(self, names: Sequence[str], parameters: Mapping[str, Any]) -> "Draft":
        """Run only the mechanisms in `names`, if any, and give each the parameters it takes."""
        if not (names or parameters):
            return self
        study = "study" in self.settings and built_in_studies().get(str(self.settings["study"]))
        if study and "rules" not in study.model_fields:
            raise self.marketless("--mechanism and --param")
        key = "rules" if "study" in self.settings else "mechanisms"
        listed = self.settings.get(key) or ([] if names else self._compared())
        if not (isinstance(listed, list) and all(isinstance(e, str | dict) for e in listed)):
            return self  # `finish` says what is wrong
        entries = [as_table(entry, "name") for entry in listed]
        entries = [entry for name in names for entry in self._called(name, entries)] or entries
        takes = [self._accepted(entry.get("name"), parameters) for entry in entries]
        known = dict.fromkeys(name for each in takes for name in each)
        for name in parameters.keys() - known.keys():
            raise unknown("parameter", name, known)
        compared: list[Any] = []
        for entry, taken in zip(entries, takes, strict=True):
            given = {name: value for name, value in parameters.items() if name in taken}
            rivals = given.keys() & _REPLACES.keys() if entry.get("name") == "copies" else ()
            entry = entry | {_REPLACES[name]: None for name in rivals} | given
            # Proof of work knows its rules only by their names.
            compared.append(entry["name"] if key == "rules" and [*entry] == ["name"] else entry)
        return self.set({key: compared})

    def finish(self) -> Scenario:
        points = []
        with at(self.place):
            given = storable(self.settings)
            if type(version := given.get("format_version")) is int:  # else the schema refuses it
                check_version(version)
            for swept, settings in sweep_points(given):
                with at(f"where {describe(swept)}" if swept else ""):
                    points.append(build_point(swept, settings, self.inputs))
            if (total := sum(map(total_rounds, points))) > MAX_TOTAL_ROUNDS:
                raise InputError(
                    f"{total:,} rounds over all points, mechanisms and replications are past the "
                    f"limit of {MAX_TOTAL_ROUNDS:,}. Lower rounds, or split the sweep."
                )
        first = points[0]
        # A sweep may fill keys that the rest lacks, so only a single point can be stored resolved.
        settings = overridden(given, {}) if first.swept else first.settings
        fixed = {"format_version": FORMAT_VERSION, "rounds": first.rounds, "seed": first.seed}
        return Scenario(self.name, fixed | settings | fixed, tuple(points), self.inputs)

    def marketless(self, flags: str) -> InputError:
        """The error for flags that need a market, when the scenario is a study in its own units."""
        problem = f"{self.place} is a study with its own keys, so {flags} do not apply."
        return InputError(f"{problem} Change a key with --set KEY=VALUE.")

    def _replaced(self, overrides: Mapping[str, Any]) -> Settings:
        """A table that is named in an override removes the scenario's own model of the people."""
        population = self.settings.get("population")
        if overrides.get("population.file") is None or not isinstance(population, dict):
            return {}
        study = built_in_studies().get(str(self.settings.get("study")))
        return {f"population.{key}": None for key in (study.replaced_by_table if study else ())}

    def _compared(self) -> list[Any]:
        """The mechanisms or rules of a scenario that lists none."""
        first = self.finish().points[0]
        return list(first.mechanisms if isinstance(first, MarketPoint) else first.settings["rules"])

    def _accepted(self, name: object, offered: Mapping[str, Any]) -> list[str]:
        own_rule = "study" in self.settings and not (str(name) in MECHANISMS or is_reference(name))
        return [] if own_rule else accepted(name, offered, self.inputs)

    def _called(self, name: str, entries: Sequence[Settings]) -> list[Settings]:
        """The scenario's mechanisms with this name or label, or else a new one."""
        if found := [entry for entry in entries if name in (entry.get("name"), entry.get("label"))]:
            return found
        # A path on the command line is relative to the current folder, not to the scenario.
        file = split_reference(name)[0] if is_reference(name) and not is_tuned(name) else name
        if self.inputs.folder == Path() or not file.lower().endswith((".py", ".toml")):
            return [{"name": name}]
        absolute = Inputs().locate(file).absolute()
        return [{"name": f"{absolute}{name.removeprefix(file)}", "label": name}]


def build_point(swept: Settings, settings: Settings, inputs: Inputs) -> MarketPoint | StudyPoint:
    build = build_study_point if "study" in settings else build_market_point
    return build(swept, settings, inputs)


def total_rounds(point: MarketPoint | StudyPoint) -> int:
    if isinstance(point, StudyPoint):
        return point.rounds
    return point.rounds * point.replications * len(point.mechanisms)


def load_scenario(
    source: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario and check all of it, without running anything.

    In a dict or an override, a DataFrame may stand for the name of a table, and a function or a
    class for `file.py:name`.

    Args:
        source: A built-in name, a TOML file, or a dict of the same keys.
        overrides: Dotted keys to change, such as `{"market.items": 8}`. None removes a key.

    Returns:
        The scenario, ready for `run_scenario`.

    Example:
        >>> load_scenario("first-look", {"rounds": 10}).settings["rounds"]
        10
    """
    return draft(source).set(overrides or {}).finish()


def table_scenario(
    path: TableSource,
    *,
    bidders: int | None = None,
    searchers: int | None = None,
    market: str | Mapping[str, Any] = "unit-demand",
    layout: Layout = Layout(),  # noqa: B008
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Make a scenario whose bidders are drawn from the rows of a table.

    Args:
        path: A file, a DataFrame or an array, with a row of values for each person.
        bidders: How many rows each round draws; by default all.
        searchers: How many of those bidders search for a lie; by default 4.
        market: A kind of market, or the keys of a scenario's [market].
        layout: How to read the table, where that cannot be guessed.
        overrides: Dotted keys to change, as in `load_scenario`.

    Returns:
        The scenario, ready for `run_scenario`.

    Example:
        >>> table_scenario([[10, 6], [8, 7], [5, 1]], bidders=2).description
        'Each round draws its bidders from the 3 rows of a table.'
    """
    drafted = table_draft(path, bidders, searchers, layout, as_table(market))
    return drafted.set(overrides or {}).finish()


def as_scenario(
    given: Scenario | Mapping[str, Any] | TableSource, overrides: Mapping[str, Any] | None
) -> Scenario:
    """From whatever `burnlab run` takes, or its like in memory."""
    if isinstance(given, Scenario):
        if overrides:
            raise InputError("a loaded Scenario is final. Give the overrides to load_scenario.")
        return given
    if isinstance(given, Mapping):
        return load_scenario(given, overrides)
    if isinstance(given, str | PathLike) and not is_table(str(given)):
        return load_scenario(given if isinstance(given, str) else Path(given), overrides)
    return table_scenario(given, overrides=overrides)


def is_table(source: str) -> bool:
    """Whether a command's argument means a table, rather than a built-in or a TOML scenario."""
    if source in builtin_scenarios():
        return False
    suffix = Path(source).suffix.lower()
    return suffix != ".toml" and (bool(suffix) or Path(source).is_file())


def draft(source: str | Path | Mapping[str, Any]) -> Draft:
    if isinstance(source, Mapping):
        inputs = Inputs()
        with at("scenario"):
            return Draft("scenario", inputs.memory.named(source), inputs, "scenario")
    if not isinstance(source, str | PathLike):
        wanted = "a built-in name, a TOML file or a dict"
        fix = "For a table of values, use table_scenario."
        raise InputError(f"a scenario is {wanted}, not {type(source).__name__}. {fix}")
    builtin, path = builtin_scenarios(), Path(source)
    if isinstance(source, str) and source in builtin:
        return Draft(source, tomllib.loads(builtin[source]), Inputs(), source)
    if not path.suffix and not path.exists():
        raise InputError(f"{unknown('scenario', str(source), builtin)} Or give the path of a file.")
    settings = read_toml(path)
    if "parts" in settings and "guarantee" in settings:
        raise InputError(f"{path} is a tuned mechanism, not a scenario. Give it as --mechanism.")
    return Draft(path.stem, settings, Inputs(path.parent), str(path))


def table_draft(
    source: TableSource,
    bidders: int | None,
    searchers: int | None,
    layout: Layout,
    market: Settings,
) -> Draft:
    inputs, is_file = Inputs(), isinstance(source, str | PathLike)
    path = Path(source if isinstance(source, str | PathLike) else inputs.memory.store(source))
    market = storable(inputs.memory.named(market, "market"), "market")
    plan = MarketPlan(Spec.of(market), inputs)
    table = plan.read(str(path), layout)
    plan.supply()  # now, so that advice about its file names flags and not a scenario's keys
    rows = len(table.bidders)
    bidders = rows if bidders is None else bidders
    check_whole("bidders", bidders, 1, MAX_BIDDERS)
    searchers = min(bidders, _SEARCHERS) if searchers is None else searchers
    check_whole("searchers", searchers, 0, bidders)
    reading = {key: value for key, value in asdict(layout).items() if value is not None}
    prior = {"kind": "table", "file": str(path), **reading}
    groups = [
        {"name": "truthful", "count": bidders - searchers, "prior": prior, "strategy": "truthful"},
        {"name": "searchers", "count": searchers, "prior": {**prior}, "strategy": "best-response"},
    ]
    called = path.name if is_file else "a table"
    about = f"Each round draws its bidders from the {rows:,} rows of {called}."
    settings = {"description": about, "rounds": _TABLE_ROUNDS, "market": market, "bidders": groups}
    return Draft(
        path.stem if is_file else IN_MEMORY_TABLE, settings, inputs, str(path) if is_file else ""
    )
