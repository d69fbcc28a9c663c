"""The built-in defences, and one run of a service under any defence."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .controllers import Arti, Constant, MCaptcha, Tor
from .events import MAX_EFFORT, Discipline
from .mechanism_sales import MechanismSale
from .queue import Queue
from .sales import LOTTERY, THEOREM_9, TOKEN_BID, Sale
from .settings import AnubisKeys, MCaptchaKeys, Puzzle, Service, TorKeys
from .traffic import Flood, Policy, Requests, Trace

Defence = Queue | Sale | MechanismSale

#: Under these, work comes first. In the sales, bids do.
QUEUES = ("no-puzzle", "fixed", "tor", "arti", "anubis", "mcaptcha")
SALES = ("lottery", "vcg", "copies", "vcg-bluffed", "copies-bluffed")
#: C tor's default burst is this many seconds of its default rate.
_TOR_BURST_SECONDS = 10
#: Arti's defaults: how many requests wait, and for how many seconds.
_ARTI_DEPTH, _ARTI_LIFETIME = 8192, 300.0


def simulate(
    service: Service,
    defence: Defence,
    requests: Requests,
    flood: Flood,
    policy: Policy = Policy(),  # noqa: B008
    seed: int = 0,
) -> Trace:
    """One replication of one defence. It changes none of its arguments.

    With one `seed`, a request has the same luck with its puzzles whatever else differs. Work is in
    solutions: hashes count as the solutions that the same device finds in that time. Only the
    trace's `asked` is in the puzzle's own unit.

    Three requests come at once to a service that takes half a second for each:

    >>> service, ones = Service(capacity=2), np.ones(3)
    >>> requests = Requests(0 * ones, speed=ones, hash_speed=ones, worth=ones, patience=60.0)
    >>> nobody = Flood(start=0.0, end=0.0, identities=0, power=1.0, hash_power=1.0)
    >>> simulate(service, Defences(service).fixed(0), requests, nobody).served.tolist()
    [0.0, 0.5, 1.0]
    """
    if not defence.in_hashes:
        return defence.run(service, requests, flood, policy, seed)
    hashes = requests.hash_speed / requests.speed
    requests = requests._replace(speed=requests.hash_speed, worth=requests.worth * hashes)
    trace = defence.run(service, requests, flood._replace(power=flood.hash_power), policy, seed)
    attack_work = trace.attack_work * flood.power / flood.hash_power
    return trace._replace(work=trace.work / hashes, attack_work=attack_work)


@dataclass(frozen=True)
class Defences:
    """Makes the built-in defences from a scenario's keys."""

    service: Service
    puzzle: Puzzle = Puzzle()  # noqa: RUF009
    tor: TorKeys = TorKeys()  # noqa: RUF009
    anubis: AnubisKeys = AnubisKeys()  # noqa: RUF009
    mcaptcha: MCaptchaKeys = MCaptchaKeys()  # noqa: RUF009

    def named(self, name: str) -> Defence:
        """Any but `fixed`. A sale's name may end in a tactic: -bluffed or -free-ridden."""
        match name.partition("-")[::2]:
            case "no", "puzzle":
                return self.fixed(0)
            case "tor", "":
                return self._tor()
            case "arti", "":
                rules = Discipline(MAX_EFFORT, _ARTI_LIFETIME, _ARTI_DEPTH, _ARTI_DEPTH)
                return Queue(Arti, self.service.update_period, rules, self.puzzle)
            case "anubis", "":
                return self._anubis()
            case "mcaptcha", "":
                return self._mcaptcha()
            case sale, tactic:
                copies = THEOREM_9 if self.service.r is None else self.service.r
                r = {"lottery": LOTTERY, "vcg": 0, "copies": copies}[sale]
                bid = {"": None, "bluffed": np.inf, "free-ridden": TOKEN_BID}[tactic]
                return Sale(r, self.puzzle, bid)
        raise KeyError(name)

    def fixed(self, difficulty: float) -> Queue:
        """First come, first served. A queue too long to serve before the timeout is halved."""
        service = self.service
        limit = int(max(1, service.capacity * service.timeout)) + 1
        rules = Discipline(0.0, float(service.timeout), limit, (limit + 1) // 2)
        controller = partial(Constant, difficulty)
        return Queue(controller, service.update_period, rules, self.puzzle, difficulty)

    def _tor(self) -> Queue:
        rate, timeout = self.service.capacity, self.service.timeout
        burst = self.tor.burst or _TOR_BURST_SECONDS * rate
        limit = burst + int(2 * timeout * rate)
        rules = Discipline(np.inf, timeout / 2, limit, limit // 2, burst)
        return Queue(partial(Tor, rate), self.service.update_period, rules, self.puzzle)

    def _anubis(self) -> Queue:
        plain = self.fixed(16.0**self.anubis.difficulty)
        return replace(plain, in_hashes=True, requests_per_cookie=self.anubis.requests_per_cookie)

    def _mcaptcha(self) -> Queue:
        keys, peak = self.mcaptcha, self.mcaptcha.window * self.service.capacity
        average = min(round(keys.window * self.service.demand), peak)
        visitors = keys.visitors or [average, peak, peak + peak // 2]
        controller = partial(MCaptcha, visitors, keys.difficulties, keys.window)
        plain = self.fixed(keys.difficulties[0])
        return replace(plain, controller=controller, period=1.0, in_hashes=True)
