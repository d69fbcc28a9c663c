"""A scenario: from a built-in name, a TOML file, a table of values, or plain settings."""

import inspect
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..analysis.prose import settings as describe
from ..mechanisms import MECHANISMS, InputError, UnitDemand
from ..mechanisms.arrays import MAX_BIDDERS
from ..mechanisms.errors import check_whole, unknown
from .build import COMPARED, Inputs, Point, build_point
from .catalogue import builtin_scenarios
from .overrides import overridden, sweep_points
from .schema import FORMAT_VERSION, Settings, as_table, at, check_version, pick, storable
from .tables import Layout, read_text

_SEARCHERS = 4
#: Two ways to say one thing: a parameter replaces the other way in the scenario.
_REPLACES = {"r": "c", "c": "r"}


@dataclass(frozen=True)
class Scenario:
    """Checked settings, with every sweep point built. Making one finds all bad input at once."""

    name: str
    settings: Settings
    points: tuple[Point, ...]
    inputs: Inputs

    @property
    def description(self) -> str:
        return str(self.settings.get("description", ""))


@dataclass(frozen=True)
class Draft:
    """A scenario's settings, still open to change and not yet checked."""

    name: str
    settings: Settings
    inputs: Inputs
    place: str  # for messages

    def set(self, overrides: Mapping[str, Any]) -> "Draft":
        with at(self.place):
            return Draft(self.name, overridden(self.settings, overrides), self.inputs, self.place)

    def compare(self, names: Sequence[str], parameters: Mapping[str, Any]) -> "Draft":
        """Run only the mechanisms in `names`, if any, and give each the parameters it takes."""
        listed = self.settings.get("mechanisms") or list(COMPARED)
        if not (names or parameters) or not isinstance(listed, list):
            return self
        entries = [as_table(entry, "name") for entry in listed]
        if not all(isinstance(entry, dict) for entry in entries):
            return self  # `finish` names the bad entry
        if names:
            entries = [entry for name in names for entry in _called(name, entries)]
        kinds = [pick(MECHANISMS, "mechanism", entry.get("name")) for entry in entries]
        takes = [list(inspect.signature(kind).parameters)[1:] for kind in kinds]
        known = dict.fromkeys(key for keys in takes for key in keys)
        for key in parameters.keys() - known.keys():
            raise unknown("parameter", key, known)
        mechanisms = []
        for entry, keys in zip(entries, takes, strict=True):
            given = {key: value for key, value in parameters.items() if key in keys}
            replaced = {_REPLACES[key]: None for key in given.keys() & _REPLACES.keys()}
            mechanisms.append(entry | replaced | given)
        return self.set({"mechanisms": mechanisms})

    def finish(self) -> Scenario:
        points = []
        with at(self.place):
            given = storable(self.settings)
            check_version(given)
            for swept, settings in sweep_points(given):
                with at(f"where {describe(swept)}" if swept else ""):
                    points.append(build_point(swept, settings, self.inputs))
        # A sweep may fill keys that the rest lacks, so only a single point can be stored resolved.
        settings = overridden(given, {}) if points[0].swept else points[0].settings
        fixed = {
            "format_version": FORMAT_VERSION,
            "rounds": points[0].rounds,
            "seed": points[0].seed,
        }
        return Scenario(self.name, fixed | settings | fixed, tuple(points), self.inputs)


def _called(name: str, entries: Sequence[Settings]) -> list[Settings]:
    """The scenario's mechanisms with this name or label, or else a new one."""
    found = [entry for entry in entries if name in (entry.get("name"), entry.get("label"))]
    return found or [{"name": name}]


def load_scenario(
    source: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """From a built-in name, a TOML file or a dict of the same keys, with dotted keys overridden."""
    return draft(source).set(overrides or {}).finish()


def table_scenario(
    path: str | Path,
    *,
    bidders: int | None = None,
    searchers: int | None = None,
    layout: Layout = Layout(),  # noqa: B008
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Each round draws `bidders` of a table's rows, by default all; `searchers` of them search."""
    return table_draft(Path(path), bidders, searchers, layout).set(overrides or {}).finish()


def is_table(source: str) -> bool:
    """Whether a command's argument means a table, rather than a built-in or a TOML scenario."""
    if source in builtin_scenarios():
        return False
    suffix = Path(source).suffix.lower()
    return suffix != ".toml" and (bool(suffix) or Path(source).is_file())


def draft(source: str | Path | Mapping[str, Any]) -> Draft:
    if isinstance(source, Mapping):
        return Draft("scenario", dict(source), Inputs(Path()), "scenario")
    builtin, path = builtin_scenarios(), Path(source)
    if isinstance(source, str) and source in builtin:
        return Draft(source, tomllib.loads(builtin[source]), Inputs(Path()), source)
    if not path.suffix and not path.exists():
        raise InputError(f"{unknown('scenario', str(source), builtin)} Or give the path of a file.")
    try:
        settings = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None
    return Draft(path.stem, settings, Inputs(path.parent), str(path))


def table_draft(path: Path, bidders: int | None, searchers: int | None, layout: Layout) -> Draft:
    inputs = Inputs(Path())
    rows = len(inputs.table(str(path), layout).bidders)
    bidders = rows if bidders is None else bidders
    check_whole("bidders", bidders, 1, MAX_BIDDERS)
    searchers = min(bidders, _SEARCHERS) if searchers is None else searchers
    check_whole("searchers", searchers, 0, bidders)
    reading = {key: value for key, value in asdict(layout).items() if value is not None}
    prior = {"kind": "table", "file": str(path), **reading}
    settings = {
        "description": f"Each round draws its bidders from the {rows:,} rows of {path.name}.",
        "market": {"kind": UnitDemand.name},
        "bidders": [
            {"name": name, "count": count, "prior": dict(prior), "strategy": strategy}
            for name, count, strategy in (
                ("truthful", bidders - searchers, "truthful"),
                ("searchers", searchers, "best-response"),
            )
        ],
    }
    return Draft(path.stem, settings, inputs, str(path))
