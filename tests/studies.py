"""Plays a study in this process."""

import pandas as pd

from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.studies import STUDIES
from burnlab.scenarios.studies.base import Played


def play(study, inputs=None, swept=None, **keys):
    model, inputs = STUDIES[study](study=study, **keys), inputs or Inputs()
    model.check(inputs)
    tables = model.play(range(model.rounds), inputs)
    return Played(model, swept or {}, model.results(tables, inputs), tables)


def table(folder, **columns):
    """The key population, for a table of these columns."""
    pd.DataFrame(columns).to_csv(folder / "people.csv", index=False)
    return {"file": str(folder / "people.csv")}


def near(row, name, expected):
    """Within about four standard errors."""
    return abs(row[name] - expected) <= row[f"{name}_high"] - row[f"{name}_low"] + 1e-9
