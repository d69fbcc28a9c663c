"""Fits the best menu, and the best single wait, to a population.

For a wait t, let Q(t) be the share of people who would accept it, and U(t) what they would gain
from a sure unit at that wait, as a mean over everyone. A band of tied bids replaces its part of the
curve (Q, U) by a chord. Among n people with k units, a rule keeps n times the mean of its curve at
a Q that is Beta(k, n - k): the rank of the rival whom one has to beat. So the best truthful rule
has a band wherever the curve is below its concave envelope.

A fit sees the population's shares, and never the crowds on which a rule is then measured.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ...agents.census import Census
from ...agents.equilibria.application import Beliefs, chance_in_draw, take_up
from ...mechanisms import Ironing
from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.baselines.application import Application
from .held_out import halves

#: Bands that add less than this share of the surplus, all together, are not worth a clerk's time.
NEGLIGIBLE = 0.005
#: Figures that differ by less than this share are equal, and the shorter wait is preferred.
_ROUNDING = 1e-9
#: The best wait for applications is sought on so many steps, and then so often more closely.
_STEPS, _ZOOMS = 24, 3

Bands = tuple[tuple[float, float], ...]


class Tier(NamedTuple):
    """One line of a menu. Only those who are served wait."""

    wait: float
    chance: float
    #: Under `wait` for a sure unit beside a draw, since she first tries her luck in the draw.
    mean_wait: float
    #: Of the population, who choose it.
    share: float


class FittedMenu(NamedTuple):
    #: As `Menu` takes them.
    bands: Bands
    reserve: float


@dataclass(frozen=True)
class Goal:
    """So many `units` for so many `people` of a `census`, and the surplus that is to be most."""

    census: Census
    people: int
    units: int
    objective: str = "money"
    #: What the provider spends on each unit that is given out. Only "net" counts it.
    outlay: float = 0.0

    @cached_property
    def hour_weights(self) -> Floats:
        """What an hour of each row's surplus counts for."""
        if self.objective == "hours":
            return np.ones(len(self.census.cost))
        return self.census.cost * (self.census.weight if self.objective == "need-weighted" else 1)

    @property
    def charge(self) -> float:
        """What each unit that is given out takes from the surplus."""
        return self.outlay if self.objective == "net" else 0.0

    def among(self, rows: Bools) -> "Goal":
        """The same goal for only these rows of the census."""
        share = self.census.share * rows
        return replace(self, census=replace(self.census, share=share / share.sum()))


class WaitCurve:
    """The points (Q, U) of a goal, and the exact surplus of a round under a menu or a wait."""

    def __init__(self, goal: Goal) -> None:
        census, self._goal = goal.census, goal
        bids = np.minimum(census.worth, census.highest_bid)
        keen = (bids > 0) & (census.share > 0)
        rising, level = np.unique(bids[keen], return_inverse=True)

        def running(amounts: Floats | float) -> Floats:
            each = np.bincount(level, (census.share * amounts)[keen])
            return np.append(0.0, each[::-1].cumsum())

        #: The distinct bids, falling. The sums that follow are over the first 0, 1, 2... of them.
        self.bids: Floats = rising[::-1]
        self._share, self._weight = np.minimum(running(1.0), 1), running(goal.hour_weights)
        self._worth = running(goal.hour_weights * census.worth - goal.charge)

    def best_menu(self) -> FittedMenu:
        """The bands of the concave envelope up to its peak, less those that add next to nothing."""
        waits = np.append(self.bids, 0.0)
        gains = self._gain(waits, np.arange(len(waits)))
        peak = int(np.flatnonzero(gains >= gains.max() - _ROUNDING * abs(gains).max())[-1])
        reserve, widths = float(waits[peak]), np.maximum(np.diff(self._share[: peak + 1]), 1e-300)
        if not peak:
            return FittedMenu((), reserve)
        slopes = np.diff(gains[: peak + 1]) / widths
        corners = scipy.optimize.isotonic_regression(
            slopes, weights=widths, increasing=False
        ).blocks
        edges = np.append(math.inf, waits[corners[1:]]).tolist()
        bands = list(zip(edges[1:], edges[:-1], strict=True))
        whole = FittedMenu(tuple(bands[::-1]), reserve)
        added = np.add.reduceat(
            self._parts(whole) - self._parts(FittedMenu((), reserve)), corners[:-1]
        )
        # What is dropped must not let a single wait, such as a free lottery, get ahead.
        most = self.under_menu(whole)
        lead = most - float(self.under_waits(np.array([self.best_wait()]))[0])
        spare = max(min(NEGLIGIBLE * most, lead / 2), _ROUNDING * most)
        order = np.argsort(added)
        kept = np.sort(order[added[order].cumsum() > spare])
        return FittedMenu(tuple(bands[k] for k in kept[::-1]), reserve)

    def best_wait(self) -> float:
        """The shortest of the best waits. Each is 0, a bid, or just enough to deter that bid."""
        waits = np.unique(np.concatenate([[0.0], self.bids, np.nextafter(self.bids, np.inf)]))
        return float(waits[_first_best(self.under_waits(waits))])

    def under_menu(self, menu: FittedMenu) -> float:
        """The mean surplus of a round under `Menu`."""
        admitted = self._above(np.array([menu.reserve]))
        room_for_all = 1 - self._rank_moments(self._share[admitted])[0]
        ample = self._goal.people * room_for_all @ self._gain(np.array([menu.reserve]), admitted)
        return float(self._parts(menu).sum() + ample)

    def under_waits(self, waits: Floats) -> Floats:
        """The same under `Rationed`, at each of the `waits`."""
        people, units = self._goal.people, self._goal.units
        counts = np.array([self._above(waits), self._above(waits, or_level=True)])
        shares, gains = self._share[counts], self._gain(waits, counts)
        chances = chance_in_draw(shares, people, units)
        # Those who bid just the wait share what the others leave.
        left, level = np.diff(shares * chances, axis=0)[0], shares[1] - shares[0]
        theirs = np.divide(left, level, out=np.zeros(len(waits)), where=level > 0)
        return np.asarray(people * (gains[0] * chances[0] + (gains[1] - gains[0]) * theirs))

    def tiers(self, menu: FittedMenu) -> list[Tier]:
        """The terms that `menu` comes to in a large crowd, the better chance first."""
        supply = self._goal.units / self._goal.people
        admitted = float(self._share[self._above(np.array([menu.reserve]))][0])
        if admitted <= supply * (1 + _ROUNDING):
            return [Tier(menu.reserve, 1.0, menu.reserve, admitted)] if admitted else []
        last = int(self._share.searchsorted(supply * (1 - _ROUNDING))) - 1
        low, high, above, within = (each[last].item() for each in self._bands_of(menu))
        sure, tied = float(self._share[above]), float(self._share[within] - self._share[above])
        chance = min(1.0, (supply - sure) / tied)
        mean = chance * low + (1 - chance) * high
        if tied * self._goal.people < 1 or chance > 1 - _ROUNDING:  # there is no draw to speak of
            return [Tier(mean, 1.0, mean, supply)]
        both = Tier(high, 1.0, mean, sure), Tier(low, chance, low, tied)
        return [tier for tier in both if tier.share]

    def _parts(self, menu: FittedMenu) -> Floats:
        """For each bid above the reserve, the surplus from crowds whose units run out there."""
        low, high, above, within = self._bands_of(menu)
        start, end = self._gain(high, above), self._gain(low, within)
        slope = (end - start) / np.maximum(self._share[within] - self._share[above], 1e-300)
        chance, rank = np.diff(self._rank_moments(self._share[: len(low) + 1]))
        parts = start * chance + slope * (rank - self._share[above] * chance)
        return np.asarray(self._goal.people * parts)

    def _bands_of(self, menu: FittedMenu) -> tuple[Floats, Floats, Ints, Ints]:
        """For each such bid, its band's ends, and the counts of bids above each of those."""
        low, high = Ironing(menu.bands).bounds(self.bids[self.bids > menu.reserve])
        within = np.where(low == high, self._above(low, or_level=True), self._above(low))
        return low, np.minimum(high, self.bids[:1].sum()), self._above(high), within

    def _rank_moments(self, shares: Floats) -> Floats:
        """The chance that the rank to beat is below each share, and its mean on that event."""
        people, units = self._goal.people, self._goal.units
        if units >= people:
            return np.zeros((2, len(shares)))
        chance, mean = scipy.special.betainc([[units], [units + 1]], people - units, shares)
        return np.array([chance, mean * units / people])

    def _above(self, waits: Floats, *, or_level: bool = False) -> Ints:
        return np.searchsorted(-self.bids, -waits, "right" if or_level else "left")

    def _gain(self, waits: Floats, counts: Ints) -> Floats:
        """U, if those with so many of the highest bids are served at these waits."""
        return self._worth[counts] - waits * self._weight[counts]


@lru_cache(maxsize=256)
def best_menu(goal: Goal) -> FittedMenu:
    """The bands and the reserve of the best `Menu`."""
    return WaitCurve(goal).best_menu()


@lru_cache(maxsize=256)
def best_wait(goal: Goal) -> float:
    """The best wait for a draw among those who accept it."""
    return WaitCurve(goal).best_wait()


def lead_over_lottery(menu: FittedMenu, goal: Goal) -> float:
    """The exact mean surplus of a round under the `menu`, less that under a free lottery."""
    curve = WaitCurve(goal)
    own, lottery = curve.under_menu(menu), float(curve.under_waits(np.zeros(1))[0])
    return 0.0 if math.isclose(own, lottery, rel_tol=_ROUNDING) else own - lottery


def held_out_lead(goal: Goal) -> float | None:
    """`lead_over_lottery` on one half of the census's rows, of a menu fitted to the other half."""
    leads = [
        lead_over_lottery(WaitCurve(goal.among(own)).best_menu(), goal.among(~own))
        for own in halves(goal.census.share)
    ]
    return float(np.mean(leads)) if leads else None


def best_application_wait(
    goal: Goal, rule_at: Callable[[float], Application], beliefs: Beliefs
) -> float:
    """The best hours to ask of every applicant, by a search on ever finer steps."""
    census = goal.census

    def surplus(wait: float) -> float:
        rule = rule_at(wait)
        applying, in_draw = take_up(census, rule, beliefs, goal.people)
        served = rule.pass_chance * in_draw
        gains = goal.hour_weights * (served * census.worth - rule.hours - rule.fare)
        return float(census.share * applying @ (gains - goal.charge * served))

    # The first steps are just past the waits at which evenly spread people give up.
    free = rule_at(0.0)
    longest = np.minimum(free.pass_chance * census.worth - free.fare, census.limit)
    ranks = np.linspace(0, 1, _STEPS)
    quits = np.quantile(longest, ranks, method="inverted_cdf") * (1 + _ROUNDING)
    waits = np.unique(np.concatenate([[0.0], quits.clip(0), census.worth.max() * ranks**4]))
    for _ in range(_ZOOMS):
        best = _first_best(np.array([*map(surplus, waits)]))
        wait, near = waits[best], waits[max(best - 1, 0) : best + 2]
        waits = np.union1d(np.linspace(near[0], near[-1], _STEPS), wait)
    return float(wait)


def _first_best(surpluses: Floats) -> int:
    return int((surpluses >= surpluses.max() - _ROUNDING * abs(surpluses.max())).argmax())
