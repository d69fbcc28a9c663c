"""The scenario keys that name a population table and say how to read it."""

from typing import Literal

from ...sim.keys import Keys
from ..config.inputs import Inputs
from ..tables.options import PopulationLayout
from ..tables.people import PopulationTable


class Reading(Keys):
    """The keys that say how to read a population table."""

    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    hidden: Literal["keep", "skip"] | None = None

    def load(self, inputs: Inputs, file: str) -> PopulationTable:
        options = {key: getattr(self, key) for key in Reading.model_fields}
        return inputs.people(file, PopulationLayout(**options))


class PeopleFile(Reading):
    file: str

    def read(self, inputs: Inputs) -> PopulationTable:
        return self.load(inputs, self.file)
