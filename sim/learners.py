"""The learners' part of a round: their bids, their feedback, and the review of their play."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..agents.bidder import Round
from ..agents.costs import scaled, stakes
from ..agents.learning import Learner, Memory, Outlook
from ..agents.regret import Challenger, Regret
from ..mechanisms import Mechanism
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.mechanism import by_stacks


@dataclass(frozen=True, eq=False)
class Seating:
    """A round's final bids as the mechanism sees them: shuffled, then any false identities."""

    mechanism: Mechanism  # for the real bidders
    bids: Floats
    truth: Floats
    place: Ints  # each bidder's row
    owners: Ints | None  # each row's owner, if there are false identities
    seed: int

    def stake(self, bidder: int) -> float:
        return float(stakes(self.mechanism, self.truth[self.place[bidder]]))

    def try_offers(self, bidder: int, offers: Floats) -> tuple[Floats, Floats]:
        """What each offer would win her, as a share of her stake, and what it would burn."""
        mechanism, truth, row = self.mechanism, self.truth, int(self.place[bidder])
        if self.owners is not None:
            mechanism, truth = mechanism.select(self.owners), truth[self.owners]

        def one_draw(stack: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
            allocations, payments = (part[:, 0] for part in mechanism.draws(stack, [self.seed]))
            return allocations, mechanism.market.worth(values, allocations), payments

        # One draw is as unbiased as the mean of a thousand, and the rounds do the averaging.
        if mechanism.only_draws:
            trial = by_stacks(one_draw, self.bids, row, truth)
        else:
            trial = mechanism.resume(self.bids, row, truth, self.seed)
        stake = self.stake(bidder)
        outcome = trial(scaled(mechanism.market, truth[row], offers / stake))
        return outcome.values / stake, outcome.payments


class Pupil:
    """One bidder's learning: her own memory, and the regret that the lab measures beside it."""

    def __init__(
        self, index: int, strategy: Learner, outlook: Outlook, rng: np.random.Generator
    ) -> None:
        self.index, self.regret = index, Regret(outlook)
        self.memory: Memory = strategy.memory(outlook, rng)
        self._choice = 0

    def bid(self, mechanism: Mechanism, values: Floats, luck: float) -> Floats:
        if not (stake := float(stakes(mechanism, values))):
            return values
        self._choice = self.memory.choose(stake, luck)
        return scaled(mechanism.market, values, np.array(self.memory.offers[self._choice] / stake))

    def learn(self, seating: Seating, now: Round) -> float:
        """Take the round's feedback, and return her mean regret so far."""
        memory, index = self.memory, self.index
        self.regret.rounds += 1
        if not (stake := seating.stake(index)):
            return self.regret.mean
        seen = memory.offers if memory.sees_all else memory.offers[[self._choice]]
        won, burned = seating.try_offers(index, np.append(seen, self.regret.offers(stake)))
        payoffs = stake * won - burned
        played = payoffs[self._choice if memory.sees_all else 0]
        self.regret.add(stake, payoffs[len(seen) :] - played)
        if memory.sees_all:
            memory.add(memory.band(stake), won[: len(seen)], burned[: len(seen)])
        else:
            memory.feel(
                stake, self._choice, now.drawn.values[index] / stake, now.drawn.payments[index]
            )
        return self.regret.mean


class Review(NamedTuple):
    """What best responses to the strategies after `round` gain, on fresh profiles."""

    round: int
    #: Each bidder's mean gain, or NaN if she does not learn.
    gains: Floats
    #: For each profile, the learners' total gain, what their responses win, and what they win.
    totals: Floats


def review(
    pupils: Sequence[Pupil],
    rehearsals: Iterable[Seating],
    warm_up: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Each pupil's mean gain, and `Review.totals` for the profiles after the first `warm_up`.

    A response is scored on a profile before it learns from it, so its luck is never counted.
    """
    challengers = [Challenger(pupil.memory, rng) for pupil in pupils]
    gains, totals = np.zeros(len(pupils)), []
    for number, seating in enumerate(rehearsals):
        scores = np.zeros((len(pupils), 3))
        for score, pupil, challenger in zip(scores, pupils, challengers, strict=True):
            if not (stake := seating.stake(pupil.index)):
                continue
            won, burned = seating.try_offers(pupil.index, challenger.offers)
            if number >= warm_up:
                score[:] = challenger.test(stake, won, burned, rng)
            challenger.add(challenger.band(stake), won, burned)
        if number >= warm_up:
            gains += scores[:, 0]
            totals.append(scores.sum(axis=0))
    return gains / len(totals), np.array(totals)
