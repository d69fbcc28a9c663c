"""The learners' part of a round: their bids, their feedback, and the review of their play."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..agents.bidder import Round
from ..agents.costs import scaled, stakes
from ..agents.deviations.bayes_response import COMPARED, BayesResponse
from ..agents.learning import Learner, Memory, Outlook
from ..agents.regret import Challenger, Regret
from ..mechanisms import Mechanism
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.checks.shortcut import check_shortcut
from ..mechanisms.mechanism import Trial, by_stacks

#: A review's search tries as many reports a profile as its scaling response does, which doubles the
#: cost. But it needs some for each column of a report, within these bounds.
_PER_COLUMN, _BUDGETS = 4, (64, 256)
#: On so many of the scored profiles, her bid and the responses also take the plain path.
_CHECKED = 4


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

    def trial(self, bidder: int) -> Trial:
        """Her outcome as a function of her report, while the other bids stand."""
        mechanism, truth, row = self._as_seen(bidder)

        def one_draw(stack: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
            allocations, payments = (part[:, 0] for part in mechanism.draws(stack, [self.seed]))
            return allocations, mechanism.market.worth(values, allocations), payments

        # One draw is as unbiased as the mean of a thousand, and the rounds do the averaging.
        if mechanism.only_draws:
            return by_stacks(one_draw, self.bids, row, truth)
        return mechanism.resume(self.bids, row, truth, self.seed)

    def try_offers(
        self, bidder: int, offers: Floats, trial: Trial | None = None
    ) -> tuple[Floats, Floats]:
        """What each offer would win her, as a share of her stake, and what it would burn."""
        stake, values = self.stake(bidder), self.truth[self.place[bidder]]
        reports = scaled(self.mechanism.market, values, offers / stake)
        outcome = (trial or self.trial(bidder))(reports)
        return outcome.values / stake, outcome.payments

    def check(self, bidder: int, reports: Floats, trial: Trial, rng: np.random.Generator) -> None:
        """Raise an error if her `trial` and the mechanism's plain path disagree on `reports`."""
        mechanism, truth, row = self._as_seen(bidder)
        if not mechanism.only_draws:  # its trial is the plain path already
            outcome = trial(reports)
            check_shortcut(mechanism, self.bids, row, truth, reports, outcome, self.seed, rng)

    def _as_seen(self, bidder: int) -> tuple[Mechanism, Floats, int]:
        """The mechanism and the values for every row of the bids, and her row."""
        row = int(self.place[bidder])
        if self.owners is None:
            return self.mechanism, self.truth, row
        return self.mechanism.select(self.owners), self.truth[self.owners], row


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
    reviewers: list[_Reviewer] = []
    gains, totals = np.zeros(len(pupils)), []
    for number, seating in enumerate(rehearsals):
        reviewers = reviewers or [
            _Reviewer(pupil.index, pupil.memory, seating.mechanism, warm_up, rng)
            for pupil in pupils
        ]
        scores = np.array([reviewer.meet(number, seating) for reviewer in reviewers])
        if number >= warm_up:
            gains += scores[:, 0]
            totals.append(scores.sum(axis=0))
    return gains / len(totals), np.array(totals)


class _Reviewer:
    """Answers one frozen strategy with a scaling of her values, or any report that does better."""

    def __init__(
        self,
        bidder: int,
        memory: Memory,
        mechanism: Mechanism,
        warm_up: int,
        rng: np.random.Generator,
    ) -> None:
        self._bidder, self._warm_up, self._rng, self._checked = bidder, warm_up, rng, 0
        self._scaling, outlook = Challenger(memory, rng), memory.outlook
        needed = int(np.clip(_PER_COLUMN * mechanism.market.width, *_BUDGETS))
        budget = max(len(self._scaling.offers), needed)
        self._search = BayesResponse(
            mechanism, budget, warm_up, rng, limit=outlook.limit, proportional=outlook.simple
        )

    def meet(self, number: int, seating: Seating) -> tuple[float, float, float]:
        """The response's gain on this profile, what it wins, and what she wins; then it learns."""
        bidder, scaling, search = self._bidder, self._scaling, self._search
        if not (stake := seating.stake(bidder)):
            return 0, 0, 0
        row, band, trial = int(seating.place[bidder]), scaling.band(stake), seating.trial(bidder)
        values, bids = seating.truth[row], seating.bids
        won, burned = seating.try_offers(bidder, scaling.offers, trial)
        if number < COMPARED * self._warm_up:
            search.learn(number, values, bids, row, trial)
            scaling.add(band, won, burned)
            return 0, 0, 0
        stakes = scaling.tested(stake, self._rng)
        fallback, own = scaling.test(band, stakes, won, burned)
        best = search.score(number, values, bids, row, trial, fallback, stakes / stake)
        if number >= self._warm_up and self._checked < _CHECKED:
            offers = scaling.best(band, np.array([stake]), 1.0) @ scaling.offers
            rescaled = scaled(seating.mechanism.market, values, offers / stake)
            seating.check(
                bidder, np.vstack([bids[row], rescaled, search.reports]), trial, self._rng
            )
            self._checked += 1
        scaling.add(band, won, burned)
        return best[0] - own[0] - (best[1] - own[1]), best[0], own[0]
