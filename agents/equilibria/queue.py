"""The equilibrium of a first-come queue, in which those turned away have waited too.

Each of n people chooses how long before opening to arrive, knowing her own worth in hours and the
population that the others come from. The k earliest are served. This is an all-pay auction.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import scipy

from ...mechanisms import Mechanism
from ...mechanisms.arrays import MAX_VALUE, Floats, Ints
from ..census import Census
from ..distributions import Discrete
from ..population import Population
from .closed_forms import SymmetricEquilibrium
from .strategy import BiddingFunction, Equilibrium

_STEPS = 80
#: A larger population is thinned to this many kinds before Newton's method sees it.
_KINDS = 8192
#: The noise in people's choices ends at this share of the longest wait.
_LAST_NOISE = 5e-4


@dataclass(frozen=True)
class QueueEquilibrium(Equilibrium):
    """The waits under `AllPay` of people who are drawn from a census, with or without limits."""

    keeps_no_state = bids_in_blocks = True

    def solve(self, mechanism: Mechanism, population: Population) -> BiddingFunction:
        hours, token = _queue(population).hours, getattr(population.census, "token", 0.0)
        # One who does not wait still turns up, which a bid of 0 would not say.
        return lambda people, rng: np.maximum(
            hours(people.rows, rng)[:, None], token * (people.values > 0)
        )

    def gain(self, mechanism: Mechanism, population: Population) -> float:
        return _queue(population).gain * population.size

    def check(self, mechanism: Mechanism, population: Population) -> None:
        """Any census will do."""


class Queue(NamedTuple):
    #: How long people of these kinds wait. Strategies may be mixed.
    hours: Callable[[Ints, np.random.Generator], Floats]
    #: The hours that a person would gain on average by a best response. 0 in an exact equilibrium.
    gain: float = 0.0


def _queue(population: Population) -> Queue:
    return _solved(population.census, population.size, int(population.market.stock[0]))


@lru_cache(maxsize=64)
def _solved(census: Census, people: int, units: int) -> Queue:
    return equilibrium(census.worth, census.limit, census.share, people, units)


def equilibrium(worth: Floats, limit: Floats, share: Floats, people: int, units: int) -> Queue:
    """Exact if no limit binds, and otherwise approximate. An entry for each kind of person."""
    if units >= people:
        return Queue(lambda rows, rng: np.zeros(len(rows)))
    prior = Discrete(worth.tolist(), share.tolist()) if np.ptp(share) else worth
    free = SymmetricEquilibrium(prior, people, units)
    # A kind mixes over a range of waits, whose top is the wait of someone a hair keener.
    longest = free.all_pay(np.nextafter(worth, MAX_VALUE), np.random.default_rng(0))
    if (longest <= limit)[share > 0].all():
        return Queue(lambda rows, rng: free.all_pay(worth[rows], rng))
    # Nobody waits past what she can and would, so few rivals ever wait beyond this.
    rare = 1 - float(scipy.special.betaincinv(people - units, units, 1 - 1e-4))
    top = min(longest.max(), exceeded_by(np.minimum(worth, limit), share, rare)) or longest.max()
    # Limits bunch people at them and leave gaps below, so people no longer line up by worth.
    grid = _grid(top, limit)
    game = _Game(worth, limit, share, grid, people, units).thinned()
    belief, noise = game.solve()

    def hours(rows: Ints, rng: np.random.Generator) -> Floats:
        payoffs = _payoffs(worth[rows], limit[rows], grid, belief)
        return np.asarray(grid[(payoffs + rng.gumbel(0, noise, payoffs.shape)).argmax(axis=1)])

    return Queue(hours, game.gain(belief, noise))


def exceeded_by(amounts: Floats, share: Floats, part: float) -> float:
    """The least amount that at most `part` of the population exceeds."""
    order = np.argsort(-amounts)
    place = np.cumsum(share[order]).searchsorted(part * (1 + 1e-9), "right")
    return float(amounts[order[place]]) if place < len(order) else 0.0


def _chance(rank: Floats, people: int, units: int) -> Floats:
    """Her chance of being served if each rival comes later with probability `rank`."""
    return np.asarray(scipy.special.betainc(people - units, units, np.clip(rank, 0, 1)))


@dataclass(frozen=True, eq=False)
class _Game:
    """Seeks beliefs about the chance at each wait of a grid that people's answers to them bear out.

    Learning cycles in this game. So Newton's method follows the logit equilibrium down from noisy
    choices, where it is easy to find, to nearly exact ones.
    """

    worth: Floats
    limit: Floats
    share: Floats
    grid: Floats
    people: int
    units: int

    def thinned(self) -> Self:
        """The same game with at most `_KINDS` kinds, taken at even steps."""
        if len(self.share) <= _KINDS:
            return self
        order = np.lexsort((self.worth, self.grid.searchsorted(self.limit, "right")))
        rows = order[np.cumsum(self.share[order]).searchsorted((np.arange(_KINDS) + 0.5) / _KINDS)]
        share = np.full(_KINDS, 1 / _KINDS)
        return replace(self, worth=self.worth[rows], limit=self.limit[rows], share=share)

    def solve(self) -> tuple[Floats, float]:
        """The belief at the least noise that was reached, and that noise."""
        belief, trend = np.full(len(self.grid), self.units / self.people), np.zeros(len(self.grid))
        noise, factor, last = 1e3 * self.grid[-1], 0.1, _LAST_NOISE * self.grid[-1]
        while noise > last and factor < 0.98:
            less = max(noise * factor, last)
            found = self._settle(belief + trend * (less - noise), less)
            if found is None:
                factor **= 0.5
            else:
                trend = (found - belief) / (less - noise)
                belief, noise, factor = found, less, max(0.1, factor**1.3)
        return belief, noise

    def gain(self, belief: Floats, noise: float) -> float:
        play = self._play(belief, noise)
        payoffs = _payoffs(self.worth, self.limit, self.grid, self._chances(self.share @ play)[0])
        regret = np.where(play > 0, payoffs.max(axis=1, keepdims=True) - payoffs, 0)
        return float(self.share @ (play * regret).sum(axis=1))

    def _settle(self, belief: Floats, noise: float) -> Floats | None:
        """Newton's method, with steps halved until they help. None if it stalls."""
        start, step, least = belief, np.zeros_like(belief), np.inf
        for _ in range(25):
            play = self._play(start + step, noise)
            chances, slopes = self._chances(self.share @ play)
            error = chances - (start + step)
            if (size := np.linalg.norm(error)) < 1e-5:
                return start + step
            if size >= least:
                step /= 2
                continue
            stakes = (self.share * self.worth / noise)[:, None] * play
            pull = np.diag(stakes.sum(axis=0)) - stakes.T @ play
            start, least = start + step, float(size)
            step = np.linalg.lstsq(np.eye(len(start)) - slopes @ pull, error, rcond=None)[0]
        return None

    def _play(self, belief: Floats, noise: float) -> Floats:
        payoffs = _payoffs(self.worth, self.limit, self.grid, belief)
        odds = (payoffs - payoffs.max(axis=1, keepdims=True)) / noise
        play: Floats = np.exp(odds, out=np.zeros_like(odds), where=odds > -40)
        play /= play.sum(axis=1, keepdims=True)
        return play

    def _chances(self, mass: Floats) -> tuple[Floats, Floats]:
        """The chance at each wait if rivals have this `mass` there, and its Jacobian.

        Ties are drawn by lot, which averages her chance over the ranks that the wait fills.
        """
        later, width = self.people - self.units, np.maximum(mass, 1e-6)
        ends = np.cumsum(mass) - mass + np.array([[0], [1]]) * width
        low, high = both = _chance(ends, self.people, self.units)
        area = ends * both - later / self.people * _chance(ends, self.people + 1, self.units)
        chances = (area[1] - area[0]) / width
        below = np.tri(len(mass), k=-1) * ((high - low) / width)[:, None]
        return chances, below + np.diag((high - chances) / width)


def _payoffs(worth: Floats, limit: Floats, grid: Floats, chances: Floats) -> Floats:
    return np.where(grid <= limit[:, None], worth[:, None] * chances - grid, -np.inf)


def _grid(top: float, limit: Floats) -> Floats:
    """Even steps to just past `top`, and the limits themselves if they are few."""
    even = np.linspace(0, 1.02 * top, _STEPS)
    limits = np.unique(limit[limit < even[-1]])
    return np.union1d(even, limits) if len(limits) <= _STEPS // 2 else even
