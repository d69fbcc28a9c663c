"""The search for each player's best response to one defence, and the table that keeps it.

First each device responds to the usual attacker, while all other clients do as they are told. Then
the attacker responds to obedient clients, and again to clients who have all adopted what was found.
That is one round of responses, and no equilibrium.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...agents.deviations.box import maximise
from ...agents.deviations.confirm import MOST_PAIRS, confirm_gain
from ...agents.streams import Purpose
from ...mechanisms.arrays import Floats
from ..accounts import Tables
from .attack import Attack, Branch
from .choices import Play, Policies, Space, Tactic, Tactics
from .defences import Defence
from .settings import ClientKeys
from .traffic import Policy

RESPONSES = "responses"
ATTACKER, CLIENTS = "attacker", "clients"
#: How a search ended. Only a confirmed choice is played.
CONFIRMED, UNCONFIRMED, NONE_FOUND = "confirmed", "not confirmed", "none found"
#: A payoff is estimated on so many replications, whose floods start half an update period apart.
#: That cancels most of what the start adds, which under a controller is most of the noise.
PER_ESTIMATE = 2
#: A gain below this share of what is at stake is not worth a test.
_LEAST_GAIN = 1e-3
_TEXT = dict.fromkeys(("mechanism", "side", "group", "status"), "string")
_COUNTS = dict.fromkeys(("round", "tried", "pairs"), "int64")
_CHOICES = dict.fromkeys((*Tactic._fields, *Policy._fields), "float64")
#: `obedient` says whether the other clients did as they were told during that search.
_KINDS = _TEXT | {"obedient": "bool"} | _COUNTS | _CHOICES

_Choice = TypeVar("_Choice", Tactic, Policy)
#: Makes a replication that ends soon after the attack, from its number and branch.
Replications = Callable[[int, int], Attack]


def most_runs(budget: int) -> int:
    """How often one player's search can run the simulation."""
    return PER_ESTIMATE * (budget + 2 * MOST_PAIRS)


@dataclass(frozen=True)
class Players:
    """Those who respond to one defence, and how to make the replications on which they search."""

    #: The names of all devices, and the numbers of those that have a choice to make.
    devices: Sequence[str]
    choosing: Sequence[int]
    clients: ClientKeys
    attacker: bool
    defence: Callable[[], Defence]
    replications: Replications

    @property
    def searches(self) -> int:
        """The most that the attacker makes."""
        return self.attacker * (2 if self.choosing else 1)

    def device_response(self, device: int) -> dict[str, Any]:
        """The policy that leaves a few of its requests most money, while all others stand."""
        defence = self.defence()

        def payoff(attack: Attack, policy: Policy) -> float:
            few = attack.deviators(device, self.clients.deviators)
            trace = Play(policies={device: policy}).run(attack, defence, few)
            return float(attack.money_kept(trace)[few].sum())

        branches = Branch.CLIENTS_SEARCH, Branch.CLIENTS_CONFIRM
        found = self._respond(Policies(defence), payoff, self.clients.budget, *branches)
        return {"side": CLIENTS, "group": self.devices[device], "obedient": True} | found

    def attacker_response(self, policies: Mapping[int, Policy]) -> dict[str, Any]:
        """The tactic that best serves his goal, against clients who follow these policies."""
        defence, example = self.defence(), self.replications(0, Branch.ATTACKER_SEARCH)

        def payoff(attack: Attack, tactic: Tactic) -> float:
            trace = Play(tactic, policies).run(attack, defence)
            return attack.attackers_payoff(trace)

        branches = Branch.ATTACKER_SEARCH, Branch.ATTACKER_CONFIRM
        found = self._respond(Tactics(example, defence), payoff, example.attacker.tries, *branches)
        return {"side": ATTACKER, "obedient": not policies} | found

    def _respond(
        self,
        space: Space[_Choice],
        payoff: Callable[[Attack, _Choice], float],
        budget: int,
        searching: Branch,
        confirming: Branch,
    ) -> dict[str, Any]:
        pilots, axes = self._opposites(0, searching), space.axes
        promises: dict[_Choice, float] = {}

        def estimate(attacks: Sequence[Attack], choice: _Choice) -> float:
            return float(np.mean([payoff(attack, choice) for attack in attacks]))

        def promise(choice: _Choice) -> float:
            if choice not in promises:  # many points round to one choice
                promises[choice] = estimate(pilots, choice)
            return promises[choice]

        def choice_at(point: Floats) -> _Choice:
            return space.choice(dict(zip(axes, point.tolist(), strict=True)))

        starts = np.array([[start.get(axis, 0.0) for axis in axes] for start in space.starts])
        rng, usual = pilots[0].streams(Purpose.AUDIT), space.choice({})
        best = choice_at(maximise(lambda point: promise(choice_at(point)), starts, budget, rng))
        least = _LEAST_GAIN * max(abs(promise(usual)), abs(promise(best)))
        row = {"tried": len(promises)}
        if promise(best) - promise(usual) <= least:
            return row | {"status": NONE_FOUND, "pairs": 0}

        def fresh_gain(number: int) -> float:
            attacks = self._opposites(number, confirming)
            return estimate(attacks, best) - estimate(attacks, usual)

        confirmed, pairs = confirm_gain(fresh_gain, least)
        status = CONFIRMED if confirmed else UNCONFIRMED
        return row | {"status": status, "pairs": pairs} | best._asdict()

    def _opposites(self, number: int, branch: Branch) -> tuple[Attack, Attack]:
        """The replications of one estimate. Those of another `number` are independent of them."""
        first, second = (self.replications(2 * number + k, branch) for k in (0, 1))
        return first, second.opposite(first)


@dataclass
class Responding:
    """A `Preparation`, with a step for each search against the rule of this `label`."""

    label: str
    players: Players
    rows: list[dict[str, Any]] = field(default_factory=list)

    @property
    def steps(self) -> int:
        return len(self.players.choosing) + self.players.searches

    @property
    def purpose(self) -> str:
        return f"best responses to {self.label}"

    def advance(self) -> Tables | None:
        players, step = self.players, len(self.rows)
        if step < len(players.choosing):
            self.rows.append(players.device_response(players.choosing[step]))
        elif step == len(players.choosing):
            self.rows.append(players.attacker_response({}))
        elif policies := Plays.of(self._table, players.devices).final.policies:
            self.rows.append(players.attacker_response(policies))
        return {RESPONSES: self._table} if step + 1 == self.steps else None

    @property
    def _table(self) -> pd.DataFrame:
        rows = [row | {"mechanism": self.label, "round": 0} for row in self.rows]
        return pd.DataFrame(rows, columns=[*_KINDS]).astype(_KINDS)


class Plays(NamedTuple):
    """The confirmed responses to one rule: while clients are obedient, and once all have chosen."""

    obedient: Play = Play()
    final: Play = Play()

    @classmethod
    def of(cls, responses: pd.DataFrame, devices: Sequence[str]) -> "Plays":
        """From that rule's rows of the table."""
        tactics, policies = {}, {}
        for row in responses[responses["status"] == CONFIRMED].to_dict("records"):
            if row["side"] == CLIENTS:
                choice = (row[key] for key in Policy._fields)
                policies[devices.index(row["group"])] = Policy(*choice)
            else:
                given = {key: row[key] for key in Tactic._fields if not np.isnan(row[key])}
                given |= {"identities": int(given["identities"])} if "identities" in given else {}
                tactics[row["obedient"]] = Tactic(**given)
        return cls(Play(tactics.get(True)), Play(tactics.get(not policies), policies))
