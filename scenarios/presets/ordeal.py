"""A scarce benefit, rationed by chance or by waiting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field

from ...agents.equilibria.queue import Queue, equilibrium, exceeded_by
from ...agents.streams import Purpose, stream
from ...analysis.report.sections import Presentation
from ...mechanisms import VCG, InputError, Mechanism, SubsetVCG, UnitDemand
from ...mechanisms.arrays import MAX_ITEMS, MAX_VALUE, Bools, Floats, Ints
from ..config.inputs import Inputs
from . import ordeal_report, ordeal_summary
from .base import Played, Tables
from .people_accounts import Fate, Row, Waiting, accounts, group_totals, setting, totals, unused
from .people_sampled import Census

RULES = ("lottery", "fixed-wait", "queue", "vcg", "copies", "subset-vcg")
#: For each draw of people, `subset-vcg` is averaged over this many subsets.
_SUBSETS = 24


class Draw(NamedTuple):
    """One repeat's people, whom every rule meets."""

    rows: Ints
    quintile: Ints
    seed: int


class Ordeal(Waiting):
    """A scarce benefit: lottery, queue or the paper's mechanism, for people with costs of time."""

    name = "ordeal"
    block = 100

    people: int = Field(200, ge=1, le=MAX_ITEMS)
    units: int = Field(40, ge=1, le=MAX_ITEMS)
    #: The hours that `fixed-wait` asks; by default, those that clear the market on average.
    wait: float | None = Field(None, ge=0, le=MAX_VALUE)
    rules: list[str] = Field(default_factory=lambda: list(RULES))

    def check(self, inputs: Inputs) -> None:
        self.check_rules(RULES)
        if self.units > self.people:
            raise InputError(
                f"{self.units:,} units are more than {self.people:,} people can take, at one "
                "each. Lower units, or raise people."
            )
        self.population.census(inputs)

    def play(self, repeats: range, inputs: Inputs) -> Tables:
        office = Office.open(self, self.population.census(inputs))
        rounds, groups = [], []
        for repeat in repeats:
            draw = office.draw(repeat)
            for rule in self.rules:
                key = {"round": repeat, "mechanism": rule}
                fate = office.serve(rule, draw)
                columns = accounts(office.census, draw.rows, fate)
                rounds.append(key | totals(columns) | office.targeting(rule, draw, fate))
                groups += [key | row for row in group_totals(office.census, draw.rows, columns)]
        return {
            "rounds": pd.DataFrame(rounds),
            "groups": pd.DataFrame(groups),
            "setting": setting(repeats, office.census, **office.facts()),
        }

    def summarise(self, tables: Tables) -> list[dict[str, Any]]:
        return ordeal_summary.summarise(tables)

    @classmethod
    def present(cls, points: Sequence[Played[Self]]) -> Presentation:
        return ordeal_report.present(points)


@dataclass(frozen=True)
class Office:
    """The rules, set up for one population and one stock."""

    model: Ordeal
    census: Census
    #: The longest wait that each kind would accept. No rule asks more of her, so she bids it.
    bids: Floats
    wait: float
    mechanisms: Mapping[str, Mechanism]

    @classmethod
    def open(cls, model: Ordeal, census: Census) -> Self:
        bids = np.minimum(census.worth, census.people.limit)
        clearing = exceeded_by(bids, census.people.share, model.units / model.people)
        market = UnitDemand(1, supply=model.units)
        copies = model.copies.build(market, model.people)
        mechanisms = {m.name: m for m in (VCG(market), copies, SubsetVCG(market, _SUBSETS))}
        return cls(model, census, bids, clearing if model.wait is None else model.wait, mechanisms)

    @property
    def queue(self) -> Queue:
        return _queue(self.census, self.model.people, self.model.units)

    def facts(self) -> dict[str, float]:
        people, queued = self.census.people, "queue" in self.model.rules
        return {
            "wait": self.wait,
            "r": self.mechanisms["copies"].top_level(self.model.people) or 0,
            "limited": float(people.share[people.limit < self.census.worth].sum()),
            "equilibrium_gain": self.queue.gain * self.model.people if queued else 0.0,
        }

    def draw(self, repeat: int) -> Draw:
        rng = stream(self.model.seed, Purpose.VALUES, repeat)
        rows = self.census.people.pick(self.model.people, rng)
        seed = int(stream(self.model.seed, Purpose.DRAW, repeat).integers(2**63))
        return Draw(rows, self.census.quintile(rows, rng.random(len(rows))), seed)

    def serve(self, rule: str, draw: Draw) -> Fate:
        worth, units = self.census.worth[draw.rows], self.model.units
        if rule in self.mechanisms:
            # A limit of 0 is no wish to go without, though a bid of 0 would say so.
            least = 1e-12 * (self.bids[draw.rows].max() or worth.max())
            bids = np.maximum(self.bids[draw.rows], np.minimum(worth, least))
            mean = self.mechanisms[rule].expect(bids[:, None], seed=draw.seed)
            served, hours = mean.allocation[:, 0], np.minimum(mean.payments, self.bids[draw.rows])
        elif rule == "queue":
            hours = self.queue.hours(draw.rows, np.random.default_rng(draw.seed))
            served = _first(hours, worth > 0, units)
        else:
            wait = self.wait if rule == "fixed-wait" else 0.0
            willing = (self.bids[draw.rows] >= wait) & (worth > 0)
            # Those to whom the wait is just worth it take only what the others leave.
            served = _first((worth > wait).astype(np.float64), willing, units)
            hours = served * wait
        return Fate(served, served * worth, hours)

    def targeting(self, rule: str, draw: Draw, fate: Fate) -> Row:
        eligible, units = self.census.eligible[draw.rows], self.model.units
        row = {
            "optimal_welfare": np.sort(self.census.worth[draw.rows])[-units:].sum(),
            "unused": unused(units, fate.served.sum()),
            "burned_turned_away": fate.hours @ (1 - fate.served) if rule == "queue" else 0.0,
            "eligible": float(eligible.sum()),
            "served_eligible": fate.served[eligible].sum(),
        }
        for fifth in range(5):
            members = draw.quintile == fifth
            row[f"people_q{fifth + 1}"] = float(members.sum())
            row[f"served_q{fifth + 1}"] = fate.served[members].sum()
        return row


@lru_cache(maxsize=8)
def _queue(census: Census, people: int, units: int) -> Queue:
    return equilibrium(census.worth, census.people.limit, census.people.share, people, units)


def _first(priority: Floats, willing: Bools, units: int) -> Floats:
    """Each person's chance if the willing are served by falling priority, and ties by lot."""
    if willing.sum() <= units:
        return willing.astype(np.float64)
    last = np.sort(priority[willing])[-units]
    ahead, level = willing & (priority > last), willing & (priority == last)
    chances: Floats = ahead + level * (units - ahead.sum()) / level.sum()
    return chances
