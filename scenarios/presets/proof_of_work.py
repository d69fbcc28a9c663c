"""A service under a flood: what a puzzle costs honest users, and what the attacker gets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from ...agents.population import Population
from ...agents.streams import Purpose, Streams
from ...analysis.studies import best_difficulty, flood_gains, flood_measures, proof_of_work
from ...analysis.studies.best_difficulty import DIFFICULTIES
from ...analysis.studies.points import Criterion
from ...analysis.studies.rows import Row, RuleTables, gathered
from ...mechanisms.arrays import MAX_BIDDERS
from ...mechanisms.errors import InputError
from ...sim.accounts import Tables
from ...sim.experiment import Experiment, Preparation, Rule, Run
from ...sim.flood.attack import Attack, Branch
from ...sim.flood.choices import Policies
from ...sim.flood.defences import SALES, Defence, Defences
from ...sim.flood.mechanism_sales import MechanismSale
from ...sim.flood.queue import Queue
from ...sim.flood.responses import RESPONSES, Players, Plays, Responding, most_runs
from ...sim.flood.settings import (
    MAX_IDENTITIES,
    AnubisKeys,
    Attacker,
    ClientKeys,
    MCaptchaKeys,
    Minutes,
    Puzzle,
    Service,
    TorKeys,
)
from ..config.inputs import Inputs
from ..storage.format1 import with_both_columns
from .base import Model, rows_of
from .flood import units
from .flood.clients import Clients, Device, Traffic
from .flood.rules import Maker, entries_of, maker_of
from .flood.timing import Timing
from .preset import Rules
from .users import PeopleFile, check_names, check_time

#: So many clients stand for all, when the intervals are judged.
_TYPICAL = 2**18
_MAX_REQUESTS, _MAX_QUEUE, _MAX_EFFORT = 10_000_000, 10_000_000, 1e18
#: With other numbers of identities, these sales also meet an attacker with such a tactic.
_TACTICS = {"vcg": ["bluffed"], "copies": ["free-ridden", "bluffed"]}
#: A flood is left out if each second takes more steps than this: trims of a queue, or listed bids.
_MOST_STEPS = 1000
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
    clients: ClientKeys | None = None
    devices: list[Device]
    #: Replaces the devices' values, costs and shares. Its groups name devices.
    population: PeopleFile | None = None
    #: Replaces `service.demand`.
    traffic: Traffic | None = None
    puzzle: Puzzle | None = None
    tor: TorKeys | None = None
    anubis: AnubisKeys | None = None
    mcaptcha: MCaptchaKeys | None = None
    #: The numbers of identities with which the attack is repeated on each rule.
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
        rule = Comparison(self, inputs)
        return Experiment(None, [rule], [dict], self.rounds, self.seed, block=self.block)

    def play(self, repeats: range, inputs: Inputs) -> Tables:
        return Comparison(self, inputs).play(Run(None, Streams(self.seed), self.rounds), repeats)

    def summarise(self, tables: Tables) -> list[Row]:
        def fields(rule: RuleTables) -> Row:
            return flood_measures.fields(rule) | flood_gains.fields(rule)

        return rows_of(self.name, tables, fields, self.renamed)

    def results(self, tables: Tables, inputs: Inputs) -> list[Row]:
        comparison, entries = Comparison(self, inputs), entries_of(self.rules)
        clients = comparison.clients
        typical = clients.senders(_TYPICAL, Streams(0)(Purpose.TYPICAL))
        requests = clients.expected(60 * self.minutes.before, 60 * self.minutes.end)
        shared = flood_measures.trust(typical, requests, self.rounds)
        shared["files_read"] = clients.descriptions

        def warnings(label: str) -> list[str]:
            return [*units.warnings(entries[label], comparison.built_in, clients.groups.values())]

        rows = self.summarise(tables)
        return [row | shared | {"warnings": warnings(row["mechanism"])} for row in rows]


@dataclass(frozen=True, eq=False)
class Comparison(Rule[Tables]):
    """One sweep point with its files read: the defences, and the attacks that they meet."""

    keys: ProofOfWork
    inputs: Inputs
    label: None = None

    def preparations(self, run: Run) -> Sequence[Preparation]:
        searches = [Responding(label, players) for label, players in self._players.items()]
        best = [best_difficulty.Choosing(lambda: self._difficulties)] if self._seeks_best else []
        return [*best, *(each for each in searches if each.steps)]

    def constants(self, population: Population | None) -> Sequence[object]:
        return [*self._players.values()]

    def play(self, state: Run, rounds: range) -> Tables:
        made: list[Tables] = []
        if (prepared := state.prepared) is None:
            made = [_finished(each) for each in self.preparations(state)]
            prepared = gathered((None, tables) for tables in made)
        defences, devices = self.defences(prepared.get(DIFFICULTIES)), [*self.clients.groups]
        plays = dict.fromkeys(defences, Plays())
        if (found := prepared.get(RESPONSES)) is not None:
            plays = {
                label: Plays.of(found[found["mechanism"] == label], devices) for label in plays
            }
        parts = made * (0 in rounds) + [self._replication(k, defences, plays) for k in rounds]
        return with_both_columns(self.keys.name, gathered((None, tables) for tables in parts))

    def attack(self, repeat: int, branch: int = Branch.REPORTED, *, short: bool = False) -> Attack:
        """A replication. A `short` one ends when the attack's last request has run out of time."""
        keys, streams = self.keys, Streams(self.keys.seed, int(branch))
        seconds = self._short_seconds if short else 60 * keys.minutes.total
        rng = streams(Purpose.VALUES, repeat)
        traffic = self.clients.requests(seconds, float(keys.service.patience), rng)
        return Attack(*traffic, self.built_in.service, keys.minutes, keys.attacker, streams, repeat)

    @cached_property
    def clients(self) -> Clients:
        keys = self.keys
        given = keys.devices, keys.population, keys.traffic, keys.service.demand
        return Clients(*given, self.inputs, bool(keys.minutes.random_start))

    @cached_property
    def built_in(self) -> Defences:
        tables = {key: getattr(self.keys, key) for key in ("puzzle", "tor", "anubis", "mcaptcha")}
        service = self.keys.service.model_copy(update={"demand": self.clients.rate})
        return Defences(service, **{key: table for key, table in tables.items() if table})

    def defences(self, difficulties: pd.DataFrame | None = None) -> dict[str, Defence]:
        """By their labels. A search for the best difficulty is run, unless its table is given."""
        return {label: self._defence(label, difficulties) for label in self._makers}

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
        defences = self._outlines.values()
        listed = any(isinstance(defence, MechanismSale) for defence in defences)
        if listed and keys.attacker.identities > MAX_BIDDERS // 2:
            problem = f"an added mechanism takes at most {MAX_BIDDERS // 2:,} identities"
            raise InputError(f"attacker: {problem}, as it gets a bid from each.")
        fix = "Lower rounds, the minutes, service.demand, service.patience, attacker.identities"
        check_time(self._running_time, f"{fix} or a budget.")

    @property
    def _running_time(self) -> float:
        keys, identities, outlines = self.keys, self.keys.attacker.identities, self._outlines
        whole, short = (
            Timing(self.built_in, self.clients, keys.minutes, length).seconds
            for length in (60 * keys.minutes.total, self._short_seconds)
        )
        each = sum(whole(defence, identities) for defence in outlines.values())
        each += sum(short(defence, count) for _, defence, count in self._floods(outlines))
        once = best_difficulty.RUNS * whole(self.built_in.fixed(0), identities) * self._seeks_best
        for label, players in self._players.items():
            run, devices = short(outlines[label], identities), len(players.choosing)
            once += run * devices * most_runs(players.clients.budget)
            once += run * players.searches * most_runs(keys.attacker.tries)
            each += run * 2 * (devices + players.searches)  # with each response, and without
        return keys.rounds * each + once

    @property
    def _short_seconds(self) -> float:
        minutes = self.keys.minutes
        return min(60 * minutes.total, 60 * minutes.end + self.keys.service.patience)

    @cached_property
    def _makers(self) -> dict[str, Maker]:
        entries = entries_of(self.keys.rules).items()
        return {label: maker_of(label, each, self.built_in, self.inputs) for label, each in entries}

    @cached_property
    def _outlines(self) -> dict[str, Defence]:
        """The defences but for their difficulty, which may take a search."""
        return {label: make(lambda: 0.0) for label, make in self._makers.items()}

    def _defence(self, label: str, tried: pd.DataFrame | None = None) -> Defence:
        def difficulty() -> float:
            if (given := self.keys.service.difficulty) != "best":
                return given
            return best_difficulty.best_of(self._difficulties if tried is None else tried)

        return self._makers[label](difficulty)

    @cached_property
    def _seeks_best(self) -> bool:
        """Whether the difficulty is to be searched for, and some rule asks for it."""
        asked = (self._makers[label](lambda: -1.0) for label in self._makers)
        needed = any(isinstance(each, Queue) and each.difficulty < 0 for each in asked)
        return self.keys.service.difficulty == "best" and needed

    @cached_property
    def _difficulties(self) -> pd.DataFrame:
        pilots = [self.attack(k, Branch.DIFFICULTY) for k in range(best_difficulty.PILOTS)]
        return best_difficulty.search(pilots, self.built_in)

    @cached_property
    def _players(self) -> dict[str, Players]:
        clients, attacker = self.keys.clients or ClientKeys(), self.keys.attacker
        devices, short = [*self.clients.groups], partial(self.attack, short=True)
        return {
            label: Players(
                devices,
                range(len(devices) if clients.responds and Policies(outline).axes else 0),
                clients,
                attacker.responds and attacker.identities > 0,
                partial(self._defence, label),
                short,
            )
            for label, outline in self._outlines.items()
        }

    def _floods(self, defences: dict[str, Defence]) -> Iterator[tuple[str, Defence, int]]:
        """The rules, and some sales under other tactics, with each number of identities."""
        flooded = {}
        for label, defence in defences.items():
            flooded[label] = defence
            for name in (f"{label}-{tactic}" for tactic in _TACTICS.get(label, ())):
                if not isinstance(defence, MechanismSale):
                    flooded.setdefault(name, self.built_in.named(name))
        for label, defence in flooded.items():
            most = _MOST_STEPS if isinstance(defence, MechanismSale) else MAX_IDENTITIES
            most = _MOST_STEPS * defence.discipline.keep if isinstance(defence, Queue) else most
            yield from ((label, defence, n) for n in sorted(self.keys.floods) if n <= most)

    def _replication(
        self, repeat: int, defences: dict[str, Defence], plays: dict[str, Plays]
    ) -> Tables:
        attack, devices, names = self.attack(repeat), [*self.clients.groups], self.keys.renamed
        tables = flood_measures.measure(attack, devices, defences, plays)
        queues = {label: each for label, each in defences.items() if isinstance(each, Queue)}
        fixed = {
            label: each.difficulty for label, each in queues.items() if names[label] == "fixed"
        }
        rounds = tables["rounds"]
        tables["rounds"] = rounds.assign(difficulty=rounds["mechanism"].map(fixed).astype(float))
        tables["floods"] = flood_measures.floods(attack, self._floods(defences))
        share = (self.keys.clients or ClientKeys()).deviators
        tables[flood_gains.GAINS] = flood_gains.measure(attack, devices, defences, plays, share)
        return {name: rows.assign(round=repeat) for name, rows in tables.items()}


def _finished(preparation: Preparation) -> Tables:
    while (tables := preparation.advance()) is None:
        pass
    return tables
