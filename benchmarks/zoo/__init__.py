"""Mechanisms written as a user would write them, each known to be truthful or manipulable."""

from . import copies, lotteries, other_markets, single_item, unit_demand
from .deployed import DEPLOYED
from .specimen import Specimen, Witness

#: Those that return arrays and need no terms. `DEPLOYED` has the others.
CATALOGUE: list[Specimen] = [
    specimen
    for module in (unit_demand, single_item, other_markets, copies, lotteries)
    for specimen in module.family.specimens
]
TRUTHFUL = [specimen for specimen in CATALOGUE if specimen.truthful]
MANIPULABLE = [specimen for specimen in CATALOGUE if not specimen.truthful]

__all__ = ["CATALOGUE", "DEPLOYED", "MANIPULABLE", "TRUTHFUL", "Specimen", "Witness"]
