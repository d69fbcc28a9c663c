"""The built-in studies by name. A market scenario never loads them."""

from ..presets.appointments import Appointments
from ..presets.bandwidth import Bandwidth
from ..presets.base import Model
from ..presets.mining import Mining
from ..presets.ordeal import Ordeal
from ..presets.proof_of_work import ProofOfWork

STUDIES: dict[str, type[Model]] = {
    study.name: study for study in (Ordeal, Appointments, ProofOfWork, Mining, Bandwidth)
}
