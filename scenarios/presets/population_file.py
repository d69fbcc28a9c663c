"""The scenario keys that name a population table and say how to read it."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Literal

from ...mechanisms import InputError
from ..config.inputs import Inputs
from ..tables import Layout
from ..tables.people import PopulationTable, read_people
from .base import Keys

_QUOTE = "'"
_FLAG = re.compile(
    r"([Pp]ass )?(?<= )--(decimal|encoding|sheet|hidden)(?: ('[.,]'|keep|skip|cp1251|shift_jis))?"
)


class Reading(Keys):
    """The keys that say how to read a population table."""

    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    hidden: Literal["keep", "skip"] | None = None

    def load(self, inputs: Inputs, file: str) -> PopulationTable:
        layout = Layout(**{key: getattr(self, key) for key in Reading.model_fields})
        try:
            return load_people(inputs, file, layout)
        except InputError as error:
            raise InputError(_FLAG.sub(_as_key, str(error))) from None


class PeopleFile(Reading):
    file: str

    def read(self, inputs: Inputs) -> PopulationTable:
        return self.load(inputs, self.file)


def _as_key(flag: re.Match[str]) -> str:
    """The table reader's advice names a command's flags, and here the user has a scenario."""
    verb, key, value = flag.groups()
    start = {"Pass ": "Set ", "pass ": "set ", None: ""}[verb]
    return f"{start}population.{key}" + (f' = "{value.strip(_QUOTE)}"' if value else "")


def load_people(inputs: Inputs, name: str, layout: Layout = Layout()) -> PopulationTable:  # noqa: B008
    """`read_people` for a file that a scenario names. An unchanged file is parsed only once."""
    path = inputs.path(name)
    try:
        status = path.stat()
    except (OSError, ValueError):
        return read_people(path, layout)  # which says what is wrong
    return _remembered(path, layout, (status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=4)
def _remembered(path: Path, layout: Layout, version: tuple[int, ...]) -> PopulationTable:
    return read_people(path, layout)
