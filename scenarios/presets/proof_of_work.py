"""A service under a flood: what a puzzle costs honest users, and what the attacker gets."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field

from ...agents.streams import Purpose, Streams
from ...analysis.studies import best_difficulty, flood_measures, proof_of_work
from ...analysis.studies.points import Criterion
from ...analysis.studies.rows import Row, gathered
from ...mechanisms.arrays import MAX_BIDDERS
from ...mechanisms.errors import InputError
from ...sim.accounts import Tables
from ...sim.experiment import Experiment
from ...sim.flood.attack import Attack
from ...sim.flood.defences import SALES, Defence, Defences
from ...sim.flood.mechanism_sales import MechanismSale
from ...sim.flood.queue import Queue
from ...sim.flood.settings import (
    MAX_IDENTITIES,
    AnubisKeys,
    Attacker,
    MCaptchaKeys,
    Minutes,
    Puzzle,
    Service,
    TorKeys,
)
from ..config.inputs import Inputs
from ..storage.format1 import with_both_columns
from .base import Model, OwnLoop, rows_of
from .flood import units
from .flood.clients import Clients, Device, Traffic
from .flood.rules import Maker, entries_of, maker_of
from .preset import Rules
from .users import PeopleFile, check_names, check_time

#: So many clients stand for all, when the intervals are judged.
_TYPICAL = 2**18
_MAX_REQUESTS, _MAX_QUEUE, _MAX_EFFORT = 10_000_000, 10_000_000, 1e18
#: The best difficulty is chosen on this branch of the seed, and measured on branch 0.
_PILOT_BRANCH = 1
_Identities = Annotated[int, Field(ge=1, le=MAX_IDENTITIES)]


class ProofOfWork(Model):
    """Client puzzles under a flood: Tor, Arti, Anubis, mCaptcha, your own, and bids before work."""

    name = "proof-of-work"
    policy_keys = (
        *(f"service.{key}" for key in ("difficulty", "update_period", "r", "rebid")),
        *("rules.*", "puzzle.parts", "tor.*", "anubis.difficulty", "mcaptcha.*"),
    )
    present = staticmethod(proof_of_work.present)

    rounds: int = Field(default=8, ge=1, le=10_000)
    money: str = "cents"
    rules: Rules = Field(["no-puzzle", "fixed", "tor", *SALES])
    service: Service = Service()
    minutes: Minutes = Minutes()
    attacker: Attacker = Attacker()
    devices: list[Device]
    #: Replaces the devices' values, costs and shares. Its groups name devices.
    population: PeopleFile | None = None
    #: Replaces `service.demand`.
    traffic: Traffic | None = None
    puzzle: Puzzle | None = None
    tor: TorKeys | None = None
    anubis: AnubisKeys | None = None
    mcaptcha: MCaptchaKeys | None = None
    #: The numbers of identities with which the attack is repeated on the lottery and on copies.
    floods: list[_Identities] = Field([1, 100, 1000, 10_000], min_length=1, max_length=20)

    @property
    def criteria(self) -> list[Criterion]:
        """A difficulty costs honest users in calm as well, so the whole run counts."""
        return [Criterion("run_money_surplus", f"in {self.money} over the run"), *super().criteria]

    @property
    def renamed(self) -> dict[str, str]:
        """Each rule's name, by its label."""
        return {label: entry["name"] for label, entry in entries_of(self.rules).items()}

    def check(self, inputs: Inputs) -> None:
        check_names("floods", [str(count) for count in self.floods])
        check_names("devices", [device.name.casefold() for device in self.devices])
        if set(units.IN_HASHES) & set(self.renamed.values()):
            units.check_hash_speeds(self.devices, self.attacker)
        Comparison(self, inputs).check_limits()

    def experiment(self, inputs: Inputs) -> Experiment[Any]:
        rule = OwnLoop(Comparison(self, inputs).play)
        return Experiment(None, [rule], [dict], self.rounds, self.seed, block=self.block)

    def play(self, repeats: range, inputs: Inputs) -> Tables:
        return Comparison(self, inputs).play(repeats)

    def summarise(self, tables: Tables) -> list[Row]:
        return rows_of(self.name, tables, flood_measures.fields, self.renamed)

    def results(self, tables: Tables, inputs: Inputs) -> list[Row]:
        comparison, names = Comparison(self, inputs), self.renamed
        clients = comparison.clients
        typical = clients.senders(_TYPICAL, Streams(0)(Purpose.TYPICAL))
        requests = clients.expected(60 * self.minutes.before, 60 * self.minutes.end)
        shared = flood_measures.trust(typical, requests, self.rounds)
        shared["files_read"] = clients.descriptions

        def warnings(label: str) -> list[str]:
            return [*units.warnings(names[label], comparison.built_in, clients.groups.values())]

        rows = self.summarise(tables)
        return [row | shared | {"warnings": warnings(row["mechanism"])} for row in rows]


@dataclass(frozen=True)
class Comparison:
    """One sweep point with its files read: the defences, and the attacks that they meet."""

    keys: ProofOfWork
    inputs: Inputs

    def play(self, repeats: range) -> Tables:
        tables = gathered((None, self._replication(repeat)) for repeat in repeats)
        return with_both_columns(self.keys.name, tables)

    def attack(self, repeat: int, branch: int = 0) -> Attack:
        """A replication. Those of another `branch` are independent of the reported ones."""
        keys, streams = self.keys, Streams(self.keys.seed, branch)
        seconds, patience = 60 * keys.minutes.total, float(keys.service.patience)
        traffic = self.clients.requests(seconds, patience, streams(Purpose.VALUES, repeat))
        return Attack(*traffic, self.built_in.service, keys.minutes, keys.attacker, streams, repeat)

    @cached_property
    def clients(self) -> Clients:
        keys = self.keys
        return Clients(
            keys.devices, keys.population, keys.traffic, keys.service.demand, self.inputs
        )

    @cached_property
    def built_in(self) -> Defences:
        tables = {key: getattr(self.keys, key) for key in ("puzzle", "tor", "anubis", "mcaptcha")}
        service = self.keys.service.model_copy(update={"demand": self.clients.rate})
        return Defences(service, **{key: table for key, table in tables.items() if table})

    @cached_property
    def defences(self) -> dict[str, Defence]:
        """By their labels. With `difficulty = "best"`, this runs the search."""
        return {label: make(self._difficulty) for label, make in self._makers.items()}

    def check_limits(self) -> None:
        """Load every file, and refuse a run that would not fit in memory or time."""
        keys, service, seconds = self.keys, self.keys.service, 60 * self.keys.minutes.total
        self.clients.senders(0, Streams(0)(Purpose.TYPICAL))
        if (requests := self.clients.expected(0, seconds)) > _MAX_REQUESTS:
            pace = "traffic.speedup" if keys.traffic else "service.demand"
            raise InputError(
                f"a replication would have {requests:,.0f} honest requests, and the limit is "
                f"{_MAX_REQUESTS:,}. Lower {pace} or the minutes."
            )
        if service.capacity * service.timeout > _MAX_QUEUE:
            raise InputError(f"service: capacity times timeout must be at most {_MAX_QUEUE:,}.")
        if keys.attacker.power * 60 * keys.minutes.attack > _MAX_EFFORT:
            raise InputError(
                f"attacker: over {_MAX_EFFORT:g} solutions in all. Count work in larger units."
            )
        defences = [make(lambda: 0.0) for make in self._makers.values()]
        listed = any(isinstance(defence, MechanismSale) for defence in defences)
        if listed and keys.attacker.identities > MAX_BIDDERS // 2:
            problem = f"an added mechanism takes at most {MAX_BIDDERS // 2:,} identities"
            raise InputError(f"attacker: {problem}, as it gets a bid from each.")
        each = sum(self._seconds(defence, requests) for defence in defences)
        each += len(self._flooded) * len(keys.floods) * self._seconds(None, requests)
        search = best_difficulty.RUNS * self._seconds(self.built_in.fixed(0), requests)
        fix = "Lower rounds, the minutes, service.demand, service.patience or attacker.identities."
        check_time(keys.rounds * each + search * (service.difficulty == "best"), fix)

    def _seconds(self, defence: Defence | None, requests: float) -> float:
        """A rough running time for one replication. None stands for a built-in sale."""
        service, minutes = self.keys.service, self.keys.minutes
        sent = 60 * minutes.attack * self.keys.attacker.identities
        tries = requests * (1 + service.patience / min(service.timeout, service.pause))
        seconds = 2e-4 * minutes.total + 2e-8 * tries * self.built_in.puzzle.parts
        if isinstance(defence, Queue):
            # The attacker's requests come in bulk, but each trim of the queue is a step.
            trims = sent / defence.discipline.keep
            steps = tries + 60 * minutes.attack * service.capacity + trims
            return seconds + 2e-7 * steps + 2e-5 * 60 * minutes.total / defence.period
        if isinstance(defence, MechanismSale):
            return seconds + 3e-4 * 60 * minutes.total + 1e-6 * (tries + 2 * sent)
        slots = 60 * minutes.total * service.capacity
        return seconds + 2e-9 * requests * service.patience + 1e-8 * slots

    @cached_property
    def _makers(self) -> dict[str, Maker]:
        entries = entries_of(self.keys.rules).items()
        return {label: maker_of(label, each, self.built_in, self.inputs) for label, each in entries}

    @cached_property
    def _flooded(self) -> dict[str, Defence]:
        """The sales among the rules on which the attack is repeated with other identities."""
        asked = {each["name"] for each in entries_of(self.keys.rules).values() if len(each) == 1}
        names = [name for name, rules in flood_measures.FLOODED.items() if asked & rules]
        return {name: self.built_in.named(name) for name in names}

    @cached_property
    def _search(self) -> best_difficulty.Search:
        pilots = (self.attack(k, _PILOT_BRANCH) for k in range(best_difficulty.PILOTS))
        return best_difficulty.search([*pilots], self.built_in)

    def _difficulty(self) -> float:
        given = self.keys.service.difficulty
        return self._search.best if given == "best" else given

    def _replication(self, repeat: int) -> Tables:
        attack, names = self.attack(repeat), self.keys.renamed
        tables = flood_measures.measure(attack, [*self.clients.groups], self.defences)
        fixed = {label: self._difficulty() for label, name in names.items() if name == "fixed"}
        rounds = tables["rounds"]
        tables["rounds"] = rounds.assign(difficulty=rounds["mechanism"].map(fixed).astype(float))
        tables["floods"] = flood_measures.floods(attack, self._flooded, sorted(self.keys.floods))
        searched = repeat == 0 and fixed and self.keys.service.difficulty == "best"
        tables["difficulties"] = self._search.tried if searched else best_difficulty.none_tried()
        return {name: rows.assign(round=repeat) for name, rows in tables.items()}
