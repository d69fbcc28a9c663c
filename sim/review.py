"""The review of learners: what best responses to their frozen strategies would still gain."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..agents import Bidder, Learner
from ..agents.costs import scaled
from ..agents.deviations.bayes_response import COMPARED, BayesResponse
from ..agents.learning import LearningState
from ..agents.regret import Challenger, TableChallenger
from ..agents.round import Profile
from ..mechanisms import Mechanism, Outcome
from ..mechanisms.arrays import Floats

#: A review plays half as many fresh profiles as there were rounds, within these bounds. With
#: several columns to a report there is more to search, and fewer profiles missed a gain of 6%.
_FEWEST, _FEWEST_WIDE, _MOST = 200, 500, 2000
#: A review's search tries as many reports a profile as its scaling response does, which doubles the
#: cost. But it needs some for each column of a report, within these bounds.
_PER_COLUMN, _BUDGETS = 4, (64, 256)
#: On so many of the scored profiles, her bid and the responses also take the plain path.
_CHECKED = 4


class Review(NamedTuple):
    """What best responses to the strategies after `round` gain, on fresh profiles."""

    round: int
    #: Each bidder's mean gain, or NaN if she was not reviewed.
    gains: Floats
    #: For each profile, the learners' total gain, what their responses win, and what they win.
    totals: Floats


def review(
    round: int,
    bidders: Sequence[Bidder],
    profiles: Iterable[Profile],
    rng: np.random.Generator,
    most: int | None = None,
) -> Review | None:
    """Review the learners among `bidders` after `round`, on fresh `profiles`; None if none learn.

    If there are more than `most`, a sample stands for them.
    A response is scored on a profile before it learns from it, so its luck is never counted.
    """
    learners = [(b, b.strategy.state) for b in bidders if isinstance(b.strategy, Learner)]
    states = {bidder.index: state for bidder, state in learners if state}
    if not states:
        return None
    model, chosen = bidders[0].model, list(states)
    if most and len(chosen) > most:
        chosen = rng.choice(chosen, most, replace=False).tolist()
    fewest = _FEWEST if model.mechanism.market.width == 1 else _FEWEST_WIDE
    warm_up = int(np.clip((round + 1) // 2, fewest, _MOST)) // 2
    reviewers: list[_Reviewer] = []
    scores = []
    for number, profile in enumerate(islice(profiles, 2 * warm_up)):
        reviewers = reviewers or [
            _Reviewer(index, states[index], profile.mechanism, warm_up, rng) for index in chosen
        ]
        scores.append([reviewer.meet(number, profile) for reviewer in reviewers])
    scored, gains = np.array(scores[warm_up:]), np.full(model.population.size, np.nan)
    gains[chosen] = scored[..., 0].mean(axis=0)
    return Review(round, gains, scored.sum(axis=1) * len(states) / len(chosen))


class _Reviewer:
    """Answers one frozen strategy with a scaling of her values, or any report that does better."""

    def __init__(
        self,
        bidder: int,
        state: LearningState,
        mechanism: Mechanism,
        warm_up: int,
        rng: np.random.Generator,
    ) -> None:
        self._bidder, self._warm_up, self._rng, self._checked = bidder, warm_up, rng, 0
        self._scaling, outlook = Challenger(state.memory, rng), state.memory.outlook
        self._fixed = state.experts and TableChallenger(state.experts, self._scaling, mechanism)
        needed = int(np.clip(_PER_COLUMN * mechanism.market.width, *_BUDGETS))
        budget = max(len(self._scaling.offers), needed)
        self._search = BayesResponse(mechanism, outlook, budget, warm_up, rng)

    def meet(self, number: int, profile: Profile) -> tuple[float, float, float]:
        """The response's gain on this profile, what it wins, and what she wins; then it learns."""
        bidder, scaling, search = self._bidder, self._scaling, self._search
        if not (stake := profile.stake(bidder)):
            return 0, 0, 0
        row, band, trial = int(profile.place[bidder]), scaling.band(stake), profile.trial(bidder)
        values, bids = profile.values[row], profile.bids
        won, burned = profile.try_offers(bidder, scaling.offers, trial)
        tried = trial(self._fixed.table.reports) if self._fixed else None
        if number < COMPARED * self._warm_up:
            search.learn(number, profile, row, trial)
            self._learn(band, won, burned, values, tried)
            return 0, 0, 0
        stakes = scaling.tested(stake, self._rng)
        fallback, own = scaling.test(band, stakes, won, burned)
        if self._fixed and tried:
            offered = np.array([stake * won, burned])
            fallback, own = self._fixed.test(values, stake, offered, tried, fallback)
        best = search.score(number, profile, row, trial, fallback, stakes / stake)
        if number >= self._warm_up and self._checked < _CHECKED:
            offers = scaling.best(band, np.array([stake]), 1.0) @ scaling.offers
            rescaled = scaled(profile.mechanism.market, values, offers / stake)
            profile.check(
                bidder, np.vstack([bids[row], rescaled, search.reports]), trial, self._rng
            )
            self._checked += 1
        self._learn(band, won, burned, values, tried)
        return best[0] - own[0] - (best[1] - own[1]), best[0], own[0]

    def _learn(
        self, band: int, won: Floats, burned: Floats, values: Floats, tried: Outcome | None
    ) -> None:
        self._scaling.add(band, won, burned)
        if self._fixed and tried:
            self._fixed.add(values, tried)
