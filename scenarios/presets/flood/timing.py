"""A rough running time, so that a scenario that would take days is refused at once."""

from dataclasses import dataclass

from ....sim.flood.defences import Defence, Defences
from ....sim.flood.mechanism_sales import MechanismSale
from ....sim.flood.queue import Queue
from ....sim.flood.settings import Minutes
from .clients import Clients


@dataclass(frozen=True)
class Timing:
    """For replications that simulate `length` seconds."""

    built_in: Defences
    clients: Clients
    minutes: Minutes
    length: float

    def seconds(self, defence: Defence, identities: int) -> float:
        """How long one takes. The factors are the measured seconds of a step of each kind."""
        service, attack, length = self.built_in.service, 60 * self.minutes.attack, self.length
        requests, sent = self.clients.expected(0, length), attack * identities
        tries = requests * (1 + service.patience / min(service.timeout, service.pause))
        seconds = 3e-6 * length + 2e-8 * tries * self.built_in.puzzle.parts
        if isinstance(defence, Queue):
            # The attacker's requests come in bulk, but each trim of the queue is a step.
            steps = tries + attack * service.capacity + sent / defence.discipline.keep
            return seconds + 2e-7 * steps + 2e-5 * length / defence.period
        if isinstance(defence, MechanismSale):
            return seconds + 3e-4 * length + 1e-6 * (tries + 2 * sent)
        return seconds + 2e-9 * requests * service.patience + 1e-8 * length * service.capacity
