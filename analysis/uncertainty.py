"""Over draws of uncertain inputs: how often each rule leads, and which input decides that."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..mechanisms.arrays import Bools, Floats
from .estimates import ALPHA, Estimate, mean_estimate
from .report.words import setting

#: Among a point's swept keys, this numbers the draw. The keys after it were drawn.
DRAW = "uncertain.draw"
#: An input is compared with so many shuffles of itself, and is cut in at most so many places.
_SHUFFLES, _CUTS = 1999, 64


class Contest(NamedTuple):
    """One draw at one setting of the sweep."""

    swept: Mapping[str, Any]
    #: The mean of each ranked rule.
    surplus: Mapping[str, float]
    leader: str
    #: Whether its lead is beyond the noise of the rounds, if that is known.
    clear: bool | None = None


class Record(NamedTuple):
    """How one rule did. The means are None unless it is ranked in every draw."""

    rule: str
    leads: Estimate
    clear_leads: float | None
    surplus: Estimate | None
    #: What choosing it loses against the most that any rule keeps in the same draw.
    shortfall: Estimate | None


class Split(NamedTuple):
    """The cut of one input that best separates the leaders.

    A number is cut into `cut` or less and the rest. Anything else is cut into `cut` and the rest.
    """

    key: str
    cut: Any
    numeric: bool
    #: The share of the variance of who leads that lies between the two sides.
    explained: float
    #: What an input that does nothing stays within, 19 times in 20, for all the inputs at once.
    by_chance: float
    sides: tuple[Counter[str], Counter[str]]

    @property
    def matters(self) -> bool:
        return self.explained > self.by_chance + 1e-9


def parted(swept: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A point's values that the sweep set, and those that were drawn."""
    items = list(swept.items())
    place = [*swept, DRAW].index(DRAW)
    return dict(items[:place]), dict(items[place + 1 :])


def records(contests: Sequence[Contest]) -> list[Record]:
    """Each rule's record, the most frequent leader first."""
    found, count = [], len(contests)
    for rule in dict.fromkeys(rule for each in contests for rule in (*each.surplus, each.leader)):
        led = [each.clear for each in contests if each.leader == rule]
        clear = None if contests[0].clear is None else sum(map(bool, led)) / count
        surplus = shortfall = None
        if all(rule in each.surplus for each in contests):
            own = np.array([each.surplus[rule] for each in contests])
            most = np.array([max(each.surplus.values()) for each in contests])
            surplus, shortfall = mean_estimate(own), mean_estimate(most - own).within(0)
        found.append(Record(rule, frequency(len(led), count), clear, surplus, shortfall))
    return sorted(found, key=lambda r: (-r.leads.value, -r.surplus.value if r.surplus else np.inf))


def frequency(hits: int, draws: int) -> Estimate:
    """With Clopper and Pearson's interval. It takes no credit for the draws being stratified."""
    low = scipy.special.betaincinv(hits, draws - hits + 1, ALPHA / 2) if hits else 0.0
    high = scipy.special.betaincinv(hits + 1, draws - hits, 1 - ALPHA / 2) if hits < draws else 1.0
    return Estimate(hits / draws, float(low), float(high))


def splits(contests: Sequence[Contest]) -> list[Split]:
    """Each input's best cut, the most telling first. There are none if one rule always leads.

    The best of many cuts explains something by luck. An input that does nothing is in a random
    order against the leaders, so shuffling them shows exactly how much.
    """
    leaders = np.array([each.leader for each in contests])
    if len(names := np.unique(leaders)) < 2:
        return []
    marks = (leaders[:, None] == names).astype(np.float64)
    marks -= marks.mean(axis=0)
    inputs, found = [parted(each.swept)[1] for each in contests], []
    for key in inputs[0]:
        values, rng = [each[key] for each in inputs], np.random.default_rng(0)
        if not (cuts := _cuts(values)):
            continue
        sides = np.array([side for _, side in cuts], np.float64)
        explained = _explained(sides, marks)
        lucky = [_explained(sides, rng.permutation(marks)).max() for _ in range(_SHUFFLES)]
        by_chance = float(np.quantile(lucky, 1 - ALPHA / len(inputs[0]), method="higher"))
        cut, side = cuts[int(explained.argmax())]
        led = Counter(leaders[side].tolist()), Counter(leaders[~side].tolist())
        found.append(Split(key, cut, are_numbers(values), float(explained.max()), by_chance, led))
    return sorted(found, key=lambda split: (not split.matters, -split.explained))


def typical(swept: Sequence[Mapping[str, Any]]) -> int:
    """The place of the draw whose numbers are nearest to their medians, by rank."""
    inputs, distance = [parted(each)[1] for each in swept], np.zeros(len(swept))
    for key in inputs[0]:
        if are_numbers(values := [each[key] for each in inputs]):
            distance += (scipy.stats.rankdata(values) - (len(values) + 1) / 2) ** 2
    return int(distance.argmin())


def are_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _cuts(values: Sequence[Any]) -> list[tuple[Any, Bools]]:
    """Each way to cut the values in two, and which of them are on its first side."""
    if not are_numbers(values):
        words = np.array([setting(value) for value in values])
        kinds = np.unique(words).tolist()
        return [(kind, words == kind) for kind in kinds] if kinds[1:] else []
    numbers = np.array(values, np.float64)
    places = np.unique(numbers)[:-1]
    return [(cut, numbers <= cut) for cut in places[:: len(places) // _CUTS + 1].tolist()]


def _explained(sides: Floats, marks: Floats) -> Floats:
    """For each cut, the variance of the centred `marks` between its sides, over their total."""
    sizes, count = sides.sum(axis=1), len(marks)
    between = ((sides @ marks) ** 2).sum(axis=1) * count / (sizes * (count - sizes))
    return np.asarray(between / (marks**2).sum())
