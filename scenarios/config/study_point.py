"""A scenario with the key `study`: its model checks the keys, in place of a market's schema."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from ...agents.population import Population
from ...analysis.studies.presentation import files_in
from ...analysis.studies.rows import OnDemand, gathered, split_by_rule
from ...mechanisms.errors import InputError
from ...sim.accounts import Tables
from ...sim.experiment import Experiment
from ..presets.base import Model
from ..presets.preset import Preset
from ..storage.checkpoints import StoredSeries
from .code import is_reference
from .inputs import Inputs
from .schema import Settings, pick, storable, validated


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
        def read(*labels: str | None) -> Tables:
            return gathered((each.label, each.frames()) for each in series if each.label in labels)

        labels = [each.label for each in series if each.label]
        if isinstance(self.keys, Preset):
            rules = OnDemand(labels, lambda label: split_by_rule(read(label, None))[label])
            rows = self.keys.results_by_rule(rules, self.inputs)
        else:
            rows = self.keys.results(read(*labels, None), self.inputs)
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

    #: Stands for those of her keys that name a file.
    sources: list[dict[str, str]] = Field([])

    def build_population(self, inputs: Inputs) -> Population:
        raise NotImplementedError


def built_in_studies() -> dict[str, type[Model]]:
    from ..studies import STUDIES  # a market has no use for them

    return STUDIES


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
        kind = pick(built_in_studies(), "study", name)
    elif inputs is None:
        standard = {key: value for key, value in settings.items() if key in Preset.model_fields}
        kind, settings = _Stored, standard | {"sources": [{"file": f} for f in files_in(settings)]}
    elif not (isinstance(kind := inputs.load(str(name)), type) and issubclass(kind, Model)):
        raise InputError(f"study: {name} must be a subclass of burnlab.scenarios.Preset.")
    elif missing := sorted(kind.__abstractmethods__):
        raise InputError(f"study: {name} must define {', '.join(missing)}.")
    return validated(kind, storable(settings), "sweep", "uncertain")
