"""Appointments at sites of unequal popularity, rationed by chance or by waiting."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field

from ...agents.distributions import Uniform
from ...agents.equilibria.sites import Claims, clearing_waits, settle_claims
from ...agents.priors import NoSuperstar
from ...agents.streams import Purpose, stream
from ...analysis.report.sections import Presentation
from ...mechanisms import (
    VCG,
    Favourites,
    InputError,
    Lottery,
    Mechanism,
    PostedPrice,
    SubsetVCG,
    UnitDemand,
)
from ...mechanisms.arrays import MAX_ITEMS, MAX_VALUE, Floats, Ints
from ..config.inputs import Inputs
from . import appointments_report, appointments_summary
from .base import Played, Tables
from .people_accounts import Fate, Row, Waiting, accounts, group_totals, setting, totals, unused
from .people_sampled import Census

RULES = ("lottery", "favourites", "fixed-wait", "vcg", "copies", "subset-vcg")
MAX_SITES = 30
#: Each day's patients meet each random rule this many times.
_RUNS = 12
#: The patients from whom waits and claims are worked out, apart from those of the repeats.
_SAMPLE = 20_000
_Slots = Annotated[int, Field(ge=1, le=MAX_ITEMS)]
_Hours = Annotated[float, Field(ge=0, le=MAX_VALUE)]


class Tastes(NamedTuple):
    """A site is worth a patient's value times its fit for her, even on `1 - spread` to 1."""

    census: Census
    sites: int
    c: float
    spread: float

    def bids(self, rows: Ints, rng: np.random.Generator) -> Floats:
        fit = NoSuperstar(Uniform(1 - self.spread, 1), c=self.c)
        return self.census.worth[rows, None] * fit.sample(len(rows), rng, np.zeros(self.sites))


class Appointments(Waiting):
    """Slots at sites of unequal popularity, with waiting as the payment."""

    name = "appointments"
    block = 100

    patients: int = Field(90, ge=1, le=MAX_ITEMS)
    sites: int = Field(6, ge=2, le=MAX_SITES)
    #: One number for every site, or one for each. The first site is the popular one.
    slots: _Slots | list[_Slots] = 10
    #: The first site is a patient's first choice with probability c / sites.
    c: float = Field(1.0, ge=1)
    spread: float = Field(0.8, ge=0.05, le=1)
    #: The hours that `fixed-wait` asks; by default, those that clear each site on average.
    wait: _Hours | list[_Hours] | None = None
    rules: list[str] = Field(default_factory=lambda: list(RULES))

    @property
    def supply(self) -> Ints:
        return np.zeros(self.sites, np.int64) + self.slots

    def check(self, inputs: Inputs) -> None:
        self.check_rules(RULES)
        for key, given in (("slots", self.slots), ("wait", self.wait)):
            if isinstance(given, list) and len(given) != self.sites:
                raise InputError(
                    f"{key} lists {len(given)} numbers for {self.sites} sites. "
                    "Give one for each site, or a single number for all."
                )
        if self.c > self.sites:
            raise InputError(f"c must be from 1 to sites, which is {self.sites}, not {self.c:g}.")
        if self.supply.sum() > MAX_ITEMS:
            raise InputError(f"there are more than {MAX_ITEMS:,} slots in all. Model fewer days.")
        census = self.population.census(inputs)
        if (census.people.limit < census.worth).any():
            raise InputError(
                "appointments cannot take a limit on hours: with several sites, a patient whose "
                "limit binds has no bid that is best whatever the others do. Remove "
                "population.limit, or the table's column headed limit."
            )

    def play(self, repeats: range, inputs: Inputs) -> Tables:
        clinic = Clinic.open(self, self.population.census(inputs))
        rows: dict[str, list[Row]] = {"rounds": [], "groups": [], "sites": []}
        for repeat in repeats:
            for table, row in clinic.day(repeat):
                rows[table].append(row)
        facts = setting(repeats, clinic.tastes.census, **clinic.facts())
        return {name: pd.DataFrame(table) for name, table in rows.items()} | {"setting": facts}

    def summarise(self, tables: Tables) -> list[dict[str, Any]]:
        return appointments_summary.summarise(tables)

    @classmethod
    def present(cls, points: Sequence[Played[Self]]) -> Presentation:
        return appointments_report.present(points)


@dataclass(frozen=True)
class Clinic:
    """The rules, set up for one population and its sites."""

    model: Appointments
    tastes: Tastes
    claims: Claims
    waits: Floats
    mechanisms: Mapping[str, Mechanism]

    @classmethod
    def open(cls, model: Appointments, census: Census) -> Self:
        tastes, supply = Tastes(census, model.sites, model.c, model.spread), model.supply
        claims, waits = _settled(tastes, tuple(supply.tolist()), model.patients)
        if model.wait is not None:
            waits = np.zeros(model.sites) + model.wait
        market = UnitDemand(model.sites, supply=supply)
        liked = np.full(model.sites, (1 - model.c / model.sites) / (model.sites - 1))
        liked[0] = model.c / model.sites
        # Theorem 9's c is that of the most sought-after slot.
        copies = model.copies.build(market, model.patients, (liked * supply.sum() / supply).max())
        named = (Lottery(market), Favourites(market), VCG(market), copies, SubsetVCG(market))
        mechanisms = {m.name: m for m in named} | {"fixed-wait": PostedPrice(market, list(waits))}
        return cls(model, tastes, claims, waits, mechanisms)

    def facts(self) -> dict[str, float]:
        return {
            "r": self.mechanisms["copies"].top_level(self.model.patients) or 0,
            "equilibrium_gain": self.claims.gain * self.model.patients,
        }

    def day(self, repeat: int) -> Iterator[tuple[str, Row]]:
        """One draw of patients under every rule, as rows with the names of their tables."""
        model, census = self.model, self.tastes.census
        rng = stream(model.seed, Purpose.VALUES, repeat)
        rows = census.people.pick(model.patients, rng)
        bids = self.tastes.bids(rows, rng)
        seeds = stream(model.seed, Purpose.DRAW, repeat).integers(2**63, size=_RUNS).tolist()
        first = (np.arange(model.sites) == bids.argmax(axis=1, keepdims=True)) & (bids > 0)
        best = float(self.mechanisms["vcg"].expect(bids).welfare)
        for rule in model.rules:
            key = {"round": repeat, "mechanism": rule}
            held, hours = self.serve(rule, bids, seeds)
            fate = Fate(held.sum(axis=1), (held * bids).sum(axis=1), hours.sum(axis=1))
            columns = accounts(census, rows, fate) | {"first_choice": (held * first).sum(axis=1)}
            whole = {"optimal_welfare": best, "unused": unused(model.supply.sum(), held.sum())}
            yield "rounds", key | totals(columns) | whole
            yield from (("groups", key | row) for row in group_totals(census, rows, columns))
            sites = self._sites(first.sum(axis=0), held.sum(axis=0), hours.sum(axis=0))
            yield from (("sites", key | row) for row in sites)

    def serve(self, rule: str, bids: Floats, seeds: list[int]) -> tuple[Floats, Floats]:
        """Each patient's chance of each site, and her mean hours there."""
        mechanism = self.mechanisms[rule]
        if rule == "favourites":
            return mechanism.expect(self.claims.choose(bids)).allocation, np.zeros(bids.shape)
        (held,), (paid,) = mechanism.draws(bids[None], seeds[: 1 if rule == "vcg" else None])
        return held.mean(axis=0), (held * paid[..., None]).mean(axis=0)

    def _sites(self, wanted: Ints, served: Floats, hours: Floats) -> Iterator[Row]:
        for site, slots in enumerate(self.model.supply.tolist()):
            yield {
                "site": site + 1,
                "wanted": int(wanted[site]),
                "served": served[site],
                "unused": unused(slots, served[site]),
                "burned": hours[site],
            }


@lru_cache(maxsize=8)
def _settled(tastes: Tastes, slots: tuple[int, ...], patients: int) -> tuple[Claims, Floats]:
    """The same for every seed: they belong to the setting, and the intervals leave them out."""
    census, supply = tastes.census, np.array(slots)
    order = np.argsort(census.worth)
    places = np.cumsum(census.people.share[order]).searchsorted(
        (np.arange(_SAMPLE) + 0.5) / _SAMPLE
    )
    bids = tastes.bids(order[places], np.random.default_rng(0))
    return settle_claims(bids, supply, patients), clearing_waits(bids, supply, patients)
