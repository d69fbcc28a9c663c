"""A search of the whole report space for a Bayesian best response.

The bidder knows her values, and her rivals' bids only from earlier profiles. A *candidate* is a
fixed report, or an edit of her values or her bid. Every candidate is tried on every profile, which
estimates its payoff to each of her types. A few times early on, the worse ones make way for
variations of the better. A *response* gives each type the candidate with the best estimate.

Responses are scored on a profile before they learn from it, and the one that counts is chosen by
its earlier scores. So the mean score is unbiased, and no best response can expect less.
"""

import numpy as np
from numpy.random import Generator

from ...mechanisms import Market, Mechanism, Outcome
from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.mechanism import Trial
from ..costs import scaled, within
from ..memory import Outlook
from ..round import Profile
from .misreports import edited, nearby, scattered, slopes, unedited, varied

#: After each share of the training profiles come new candidates, so many times the budget. Early
#: generations explore, and the last is small because it stays to the end.
_GENERATIONS = ((1 / 16, 2.0), (3 / 16, 2.0), (5 / 16, 2.0), (1 / 2, 0.75))
#: From this share of the training profiles on, the last generation knows enough to be compared.
COMPARED = 5 / 8
#: As shares of the budget: the candidates that outlive a generation; and of all, those that edit.
_KEPT, _EDITS = 2 / 3, 1 / 3
#: A response must lead the fallback by so many standard errors, lest luck choose a worse one.
_LEAD = 1.0
#: The regression on her type has so many centres, and this ratio of noise to signal.
_CENTRES, _RIDGE = 24, 2.0


class BayesResponse:
    """One bidder's response to frozen rivals, learned from a stream of independent profiles.

    It tries about `budget` reports a profile, none of which offers more than her limit. Scores from
    profile number `training` on are fit to be reported. If her `outlook` is simple, her types are
    multiples of one row and say nothing of her rivals, so one profile can score many of them.
    """

    def __init__(
        self, mechanism: Mechanism, outlook: Outlook, budget: int, training: int, rng: Generator
    ) -> None:
        self._mechanism, self._market, self._rng = mechanism, mechanism.market, rng
        self._budget, self._limit = budget, outlook.limit
        self._edit_share = 0 if outlook.simple else _EDITS
        self._due = [(share * training, size) for share, size in _GENERATIONS]
        self._seen: list[Floats] = []  # her values, her bid and one other bid, for each profile
        self._fixed = np.empty((0, self._market.width))
        self._edits = unedited(0, self._market.width)
        self._payoffs: _Regression | None = None
        # Each response's lead over the fallback: the sum, and the root of the sum of squares.
        self._leads, self._spreads = np.zeros((2, 2 if outlook.simple else 4))
        #: What each response reported on the latest profile that was scored.
        self.reports = self._fixed

    def learn(self, number: int, now: Profile, row: int, trial: Trial) -> None:
        """Learn from profile `number`, in which she has the `row`."""
        if self._payoffs is not None:
            self._payoffs.add(now.values[row], trial(self._candidates(now, row)))
        self._advance(number, now, row)

    def score(
        self, number: int, now: Profile, row: int, trial: Trial, fallback: Floats, multiples: Floats
    ) -> Floats:
        """What the response wins and burns on a profile, which it then learns from.

        `fallback` is the same pair for her own bid or another response, and is returned unless
        the search has done better so far. Both are means over `multiples` of her values; these
        must be just [1] unless her outlook is simple.
        """
        if self._payoffs is None:
            self.learn(number, now, row, trial)
            return fallback
        picks = self._picks(self._payoffs, scaled(self._market, now.values[row], multiples))
        reports = self._candidates(now, row)
        outcome, self.reports = trial(reports), reports[picks[:, -1]]
        self._payoffs.add(now.values[row], outcome)
        self._advance(number, now, row)
        totals = [outcome.values[picks] @ multiples, outcome.payments[picks].sum(axis=1)]
        return self._leader(np.array(totals).T / len(multiples), fallback)

    def _candidates(self, now: Profile, row: int) -> Floats:
        if not len(self._edits):
            return self._fixed
        own = np.where(self._edits["of_bid"][:, None], now.bids[row], now.values[row])
        return np.vstack([self._fixed, self._valid(edited(self._edits, self._market, own))])

    def _advance(self, number: int, now: Profile, row: int) -> None:
        if self._due:
            other = self._rng.integers(len(now.bids))
            self._seen.append(np.array([now.values[row], now.bids[row], now.bids[other]]))
            if number >= self._due[0][0]:
                self._renew(self._due.pop(0)[1] * self._budget)

    def _picks(self, payoffs: "_Regression", types: Floats) -> Ints:
        """Each response's candidate for each type: a fixed report or an edit, by each estimate."""
        estimates, fixed = payoffs.estimate(types), len(self._fixed)
        picks: Ints = estimates[..., :fixed].argmax(axis=2)
        if not len(self._edits):
            return picks
        return np.vstack([picks, fixed + estimates[..., fixed:].argmax(axis=2)])

    def _leader(self, scores: Floats, fallback: Floats) -> Floats:
        """The score of the response with the best record, which this profile then extends."""
        assured = self._leads - _LEAD * self._spreads
        leads = (scores - fallback) @ [1, -1]
        self._leads, self._spreads = self._leads + leads, np.hypot(self._spreads, leads)
        return np.asarray(scores[assured.argmax()]) if assured.max() > 0 else fallback

    def _renew(self, size: float) -> None:
        """Keep the best candidates, and fill up with their variations and with new ones."""
        market, rng, seen = self._market, self._rng, np.array(self._seen)
        fixed, edits, types = self._fixed, self._edits, seen[:, 0]
        shares = np.array([1 - self._edit_share, self._edit_share])
        if self._payoffs is not None:
            estimates = np.split(self._payoffs.estimate(types), [len(fixed)], axis=2)
            best = map(_favourites, estimates, (_KEPT * self._budget * shares).astype(np.int64))
            fixed, edits = fixed[next(best)], edits[next(best)]
        more_fixed, more_edits = (size * shares).astype(np.int64) - [len(fixed), len(edits)]

        near = nearby(fixed[: more_fixed // 2], market, rng)
        far = scattered(seen.reshape(-1, market.width), more_fixed - len(near), market, rng)
        self._fixed = self._valid(np.vstack([fixed, near, far]))
        parents = np.concatenate([edits[: more_edits // 2], unedited(more_edits, market.width)])
        self._edits = np.concatenate([edits, varied(parents[:more_edits], market, rng)])
        self._payoffs = _Regression(market, types, len(self._fixed), len(self._edits))

    def _valid(self, rows: Floats) -> Floats:
        return within(self._mechanism, self._market.project(rows), self._limit, ties=True)


def _favourites(estimates: Floats, count: int) -> Ints:
    """The `count` candidates that most types rank first, or nearly so."""
    ranking = np.argsort(-estimates, axis=2, kind="stable")
    votes = np.broadcast_to(1 / np.arange(1, ranking.shape[2] + 1) ** 2, ranking.shape)
    return np.argsort(-np.bincount(ranking.ravel(), votes.ravel()), kind="stable")[:count]


class _Regression:
    """Two estimates of each candidate's payoff to any type. The fixed reports come first.

    The plain estimate of a fixed report is her values times its mean allocation, less its mean
    payment. That of an edit is its mean payoff. The second estimate adds a kernel regression of
    the first one's errors on her type. It is noisier, but sees what her values say of her rivals,
    and worth that is not linear in the allocation.
    """

    def __init__(self, market: Market, types: Floats, fixed: int, edits: int) -> None:
        self._market, self._fixed, self._count = market, fixed, 0
        self._centres = types[:_CENTRES]
        centres, width = self._centres.shape
        spreads = abs(types - types.mean(axis=0)).mean(axis=0)
        # Two typical types are then about one bandwidth apart, however wide the row.
        self._bandwidths = np.where(spreads > 0, 2 * np.sqrt(width) * spreads, np.inf)
        # The last term keeps equal centres from making it singular.
        self._gram = _RIDGE * self._features(self._centres) + 1e-6 * np.eye(centres)
        self._slopes = np.zeros((fixed + edits, width + 1))  # sums; the last column is a constant
        self._by_type = np.zeros((centres, width + 1))
        self._by_payoff = np.zeros((centres, fixed + edits))

    def add(self, values: Floats, outcome: Outcome) -> None:
        """Take in what every candidate did on a profile where she has `values`."""
        fixed, utilities = self._fixed, outcome.utilities
        weights = slopes(self._market, values, outcome.allocation[:fixed], outcome.values[:fixed])
        self._slopes[:fixed, :-1] += weights
        self._slopes[:fixed, -1] -= outcome.payments[:fixed]
        self._slopes[fixed:, -1] += utilities[fixed:]
        features = self._features(values[None]).T
        self._gram += features * features.T
        self._by_type += features * np.concatenate((values, [1.0]))
        self._by_payoff += features * utilities
        self._count += 1

    def estimate(self, types: Floats) -> Floats:
        """The plain and the corrected estimates, as (2, types, candidates)."""
        means = self._slopes.T / max(self._count, 1)
        plain = types @ means[:-1] + means[-1]
        weights = np.linalg.solve(self._gram, self._features(types).T).T
        errors = weights @ self._by_payoff - weights @ self._by_type @ means
        return np.array([plain, plain + errors])

    def _features(self, types: Floats) -> Floats:
        distances = (types[:, None] - self._centres) / self._bandwidths
        return np.asarray(np.exp(-0.5 * np.einsum("ijk,ijk->ij", distances, distances)))
