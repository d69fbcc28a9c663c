"""Ordeals and proof of work: models in their own units."""

from .appointments import Appointments
from .bandwidth import Bandwidth
from .base import Model
from .mining import Mining
from .ordeal import Ordeal
from .proof_of_work import ProofOfWork

STUDIES: dict[str, type[Model]] = {
    study.name: study for study in (Ordeal, Appointments, ProofOfWork, Mining, Bandwidth)
}
