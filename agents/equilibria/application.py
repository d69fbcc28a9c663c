"""Who applies, where applying has a cost, a test follows, and then perhaps a lottery.

She applies if her value, times her chance of passing and then of being drawn, covers her hours and
fare. The more people apply, the worse the draw, so one chance in the draw bears itself out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...mechanisms import Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.baselines.application import Application
from ..census import Census
from ..population import Population
from ..round import People
from .strategy import BiddingFunction, Equilibrium

#: A chance of 0 or 1 has no probit, so one who misjudges starts from this near to it.
_LEAST_CHANCE = 1e-6
#: The chance in the draw is found to this share of itself, and a gain this small counts as a tie.
_PRECISION = 1e-12


class Beliefs(NamedTuple):
    """She believes the probit of her chance of passing to be off by `bias`, plus a normal error."""

    bias: float = 0.0
    #: The error's standard deviation.
    spread: float = 0.0


class TakeUp(NamedTuple):
    #: The share of each row of the census that applies.
    applying: Floats
    #: The chance of a unit for one who has passed.
    in_draw: float


@dataclass(frozen=True)
class ApplicationEquilibrium(Equilibrium):
    """Bids her hours under `Application` if she believes that applying pays, and otherwise 0."""

    keeps_no_state = bids_in_blocks = True
    beliefs: Beliefs

    def solve(self, mechanism: Mechanism, population: Population) -> BiddingFunction:
        census = population.census
        assert census is not None
        assert isinstance(mechanism, Application)
        applying = take_up(census, mechanism, self.beliefs, population.size).applying
        offers = np.maximum(mechanism.hours, census.token)

        def bids(people: People, rng: np.random.Generator) -> Floats:
            applies = rng.random(len(people.rows)) < applying[people.rows]
            return np.where(applies, offers[people.rows], 0.0)[:, None]

        return bids

    def check(self, mechanism: Mechanism, population: Population) -> None:
        """Any census will do."""


def take_up(census: Census, rule: Application, beliefs: Beliefs, people: int) -> TakeUp:
    """The equilibrium among so many `people`, each drawn from the `census`."""
    needed, passing = break_even(census, rule), census.share * rule.pass_chance

    def at(in_draw: float) -> Floats:
        return willing(rule.pass_chance, needed / in_draw, beliefs)

    def resulting(applying: Floats) -> float:
        return float(chance_in_draw(passing @ applying, people, rule.units))

    if (worst := resulting(everyone := at(1.0))) >= 1 - _PRECISION:
        return TakeUp(everyone, 1.0)
    least = worst / 2  # strictly below the answer
    chance = scipy.optimize.brentq(
        lambda c: resulting(at(c)) - c, least, 1, xtol=_PRECISION * least, maxiter=500
    )
    # A whole row may change its mind at just that chance. Its people then mix.
    fewer, more = at(chance * (1 - 4 * _PRECISION)), at(min(1, chance * (1 + 4 * _PRECISION)))
    part = 1.0
    if resulting(more) < chance < resulting(fewer):
        part = scipy.optimize.brentq(lambda x: resulting(fewer + x * (more - fewer)) - chance, 0, 1)
    elif resulting(fewer) <= chance:
        part = 0.0
    return TakeUp(fewer + part * (more - fewer), float(chance))


def break_even(census: Census, rule: Application) -> Floats:
    """The chance of a unit at which applying just pays each row. It may be infinite."""
    able = (census.worth > 0) & (rule.hours <= census.limit)
    never = np.full(len(able), np.inf)
    return np.asarray(np.divide(rule.hours + rule.fare, census.worth, out=never, where=able))


def willing(pass_chance: Floats, needed: Floats, beliefs: Beliefs) -> Floats:
    """The share of each row whose believed chance of passing is at least the one `needed`."""
    if beliefs == Beliefs():
        return (pass_chance >= needed * (1 - _PRECISION)).astype(np.float64)
    room = margin(pass_chance, needed) + beliefs.bias
    shares = scipy.special.ndtr(room / beliefs.spread) if beliefs.spread else room >= 0
    return np.asarray(shares, np.float64)


def margin(pass_chance: Floats, needed: Floats) -> Floats:
    """How far her chance is above the one `needed`, in probits. Infinite where beliefs are moot."""
    own = np.clip(pass_chance, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
    return np.asarray(scipy.special.ndtri(own) - scipy.special.ndtri(np.minimum(needed, 1)))


def chance_in_draw(entering: ArrayLike, people: int, units: int) -> Floats:
    """An entrant's chance in a draw for `units`, if each other person enters with this chance."""
    share = np.clip(entering, np.finfo(np.float64).tiny, 1)
    if units >= people:
        return np.ones(share.shape)
    crowded = units * scipy.special.bdtrc(units, people, share) / (people * share)
    return np.asarray(scipy.special.bdtr(units - 1, people - 1, share) + crowded)
