"""A scenario with the key `study`: its model checks the keys, in place of a market's schema."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ...agents.population import Population
from ...analysis.studies.rows import gathered
from ...mechanisms.errors import InputError, unknown
from ...sim.experiment import Experiment
from ..presets import STUDIES
from ..presets.base import Model
from ..presets.preset import Preset
from ..storage.checkpoints import StoredSeries
from .code import is_reference
from .inputs import Inputs
from .schema import Settings, _wrong, at, pick, storable


@dataclass(frozen=True)
class StudyPoint:
    """One combination of the swept values of a study in its own units."""

    swept: Settings
    settings: Settings  # with every default written out
    keys: Model
    inputs: Inputs
    rounds: int
    seed: int

    def experiment(self, *, records: bool = False) -> Experiment[Any]:
        return self.keys.experiment(self.inputs)

    def summarise(self, *series: StoredSeries) -> list["Result"]:
        tables = gathered((stored.label, stored.frames()) for stored in series)
        rows = self.keys.results(tables, self.inputs)
        return [Result(series[0].point, self.swept, row) for row in rows]


@dataclass(frozen=True)
class Result:
    """One mechanism's figures at one sweep point of such a study."""

    point: int
    swept: Mapping[str, Any]
    figures: Mapping[str, Any]

    @property
    def mechanism(self) -> str:
        return str(self.figures["mechanism"])

    def to_dict(self) -> dict[str, Any]:
        """Flat and ready for JSON, with a field for each swept key."""
        return {"mechanism": self.mechanism, **self.swept, **self.figures, "point": self.point}


class _Stored(Preset):
    """Stands for a user's own study in a result folder, where her code is not run."""

    def build_population(self, inputs: Inputs) -> Population:
        raise NotImplementedError


def build_study_point(swept: Settings, settings: Settings, inputs: Inputs) -> StudyPoint:
    if "study" in swept:
        raise InputError("sweep: study cannot be swept. Run each study by itself.")
    keys = study_keys(settings, inputs)
    keys.check(inputs)
    written = storable(keys.model_dump(by_alias=True))
    return StudyPoint(swept, written, keys, inputs, keys.rounds, keys.seed)


def study_keys(settings: Settings, inputs: Inputs | None = None) -> Model:
    """The study's model, with its keys checked.

    Without `inputs` it runs no code, so a user's own study is known only by its standard keys.
    """
    name = settings.get("study")
    if not is_reference(name):
        kind = pick(STUDIES, "study", name)
    elif inputs is None:
        kind, settings = _Stored, {k: v for k, v in settings.items() if k in _Stored.model_fields}
    elif not (isinstance(kind := inputs.load(str(name)), type) and issubclass(kind, Model)):
        raise InputError(f"study: {name} must be a subclass of burnlab.scenarios.Preset.")
    elif missing := sorted(kind.__abstractmethods__):
        raise InputError(f"study: {name} must define {', '.join(missing)}.")
    try:
        return kind.model_validate(storable(settings))
    except ValidationError as error:
        # A misspelt key also leaves one missing, and the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    path = _written(first["loc"], settings, ends_outside=first["type"] == "missing")
    if cause := first.get("ctx", {}).get("error"):  # the study's own check
        with at(".".join(path)):
            raise InputError(str(cause))
    *parents, key = path or ["the study"]
    with at(".".join(parents)):
        if first["type"] == "extra_forbidden":
            raise unknown("key", key, [*_keys_at(kind, parents), *([] if parents else ["sweep"])])
        if first["type"] == "missing":
            raise InputError(f"the key {key!r} is missing.")
    with at(".".join(parents) if not key.isdigit() else ""):
        raise _wrong(".".join(path) if key.isdigit() else key, first["msg"], first["input"])


def _written(location: Sequence[str | int], node: Any, *, ends_outside: bool) -> list[str]:
    """The steps of a location that the user wrote: pydantic adds the names of a union's members."""
    path = []
    for step in location:
        if step in (
            node if isinstance(node, dict) else range(len(node) if type(node) is list else 0)
        ):
            path.append(str(step))
            node = node[step]
    return [*path, str(location[-1])] if ends_outside else path


def _keys_at(kind: type[BaseModel], path: Sequence[str]) -> list[str]:
    tables = [kind]
    for step in (step for step in path if not step.isdigit()):
        fields = [table.model_fields[step] for table in tables if step in table.model_fields]
        tables = [inner for field in fields for inner in _tables_in(field.annotation)] or tables
    names = (field.alias or name for table in tables for name, field in table.model_fields.items())
    return list(dict.fromkeys(names))


def _tables_in(hint: Any) -> Iterator[type[BaseModel]]:
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        yield hint
    for inner in get_args(hint):
        yield from _tables_in(inner)
