"""Bidders who adapt, and what each of them remembers.

A learner reports her values scaled to an offer: the most that the report can cost her. For each
offer on her grid she sums what it wins, for each unit of her stake, and what it burns. That gives
the offer's payoff at any stake, so every round teaches her what to do at all of her values.
"""

from collections import deque
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from scipy import ndimage

from ..mechanisms.arrays import Floats
from ..mechanisms.errors import check_number, check_whole, unknown
from .strategies import Strategy

OFFERS = 128
#: No learner offers more than this many times her stake, but for a bandit's jitter.
REACH = 2.0
#: Where her stake says something of her rivals or her tastes, she learns apart in so many bands.
_BANDS = 4
#: How closely Hedge's first weights gather round `start`.
_PULL = 30.0
#: A bandit's first bandwidth, as a share of her grid, and how many stakes tell her odds of a bid.
#: Her bids spread over this share of the bandwidth.
_JITTER = 0.5
_BANDWIDTH, _RECENT = 0.14, 16


class Outlook(NamedTuple):
    """What a bidder knows before she plays."""

    #: Stakes that are typical of her, rising.
    stakes: Floats
    #: Whether her stake is all there is to her values, and says nothing of her rivals'.
    simple: bool
    limit: float = np.inf

    def edges(self, bands: int) -> Floats:
        """The stakes that divide hers into equally likely bands."""
        return self.stakes[np.arange(1, bands) * len(self.stakes) // bands]

    def grid(self, size: int, rng: np.random.Generator) -> Floats:
        """About `size` offers: dense where her stakes are, and reaching both 0 and `REACH`."""
        count = len(self.stakes)
        top = float(self.stakes[-1]) or 1.0
        usual = float(self.stakes[int(0.95 * count)]) or top
        points = np.geomspace(1e-6 * usual, REACH * top, 4096)
        points = np.union1d(points, np.linspace(0, usual, 1024))
        ranks = self.stakes.searchsorted(points) / (count + 1)
        measures = (ranks, -np.log1p(-ranks), np.minimum(points, usual), np.arange(len(points)))
        blend = sum(
            weight * measure / (measure[-1] or 1)
            for weight, measure in zip((0.3, 0.15, 0.4, 0.15), measures, strict=True)
        )
        # Her own offset keeps her from tying with rivals on the same grid.
        offers = np.interp((np.arange(size) + rng.random()) / size, blend, points)
        return np.unique(np.minimum(np.append(offers, 0), self.limit))


class Ledger:
    """For each band of her stake and each offer, the sums of what it won and what it burned."""

    def __init__(self, outlook: Outlook, offers: Floats) -> None:
        self.offers = offers
        self._edges = outlook.edges(1 if outlook.simple else _BANDS)
        self.won, self.burned = np.zeros((2, len(self._edges) + 1, len(offers)))

    def band(self, stake: float) -> int:
        return int(self._edges.searchsorted(stake, "right"))

    def add(self, band: int, won: Floats, burned: Floats) -> None:
        self.won[band] += won
        self.burned[band] += burned

    def payoffs(self, band: int, stakes: Floats) -> Floats:
        """What each offer would have earned so far, as (stakes, offers)."""
        payoffs: Floats = stakes[:, None] * self.won[band] - self.burned[band]
        return np.asarray(np.where(self.offers <= REACH * stakes[:, None], payoffs, -np.inf))

    def best(self, band: int, stakes: Floats, factor: float) -> Floats:
        """All weight on the best offer; of equals, that nearest to `factor` times the stake."""
        payoffs = self.payoffs(band, stakes)
        rounding = 1e-10 * stakes[:, None] * self.won[band].max()
        equal = payoffs >= payoffs.max(axis=1, keepdims=True) - rounding
        distance = np.where(equal, abs(self.offers - factor * stakes[:, None]), np.inf)
        chosen = np.arange(len(self.offers)) == distance.argmin(axis=1)[:, None]
        return np.asarray(chosen, np.float64)


class Memory(Ledger):
    """One learner's state. As it stands, she plays a best response to her ledger."""

    #: Whether she sees what each of her offers would have done, or only what her bid did.
    sees_all: ClassVar[bool] = True

    def __init__(self, strategy: "Learner", outlook: Outlook, rng: np.random.Generator) -> None:
        super().__init__(outlook, outlook.grid(strategy.offers, rng))
        self.strategy, self.outlook = strategy, outlook

    def policy(self, band: int, stakes: Floats) -> Floats:
        """Her chance of making each offer, as (stakes, offers). The stakes are above 0."""
        return self.best(band, stakes, self.strategy.start)

    def choose(self, stake: float, luck: float) -> int:
        """The number of her offer. `luck` is uniform on [0, 1)."""
        ends = self.policy(self.band(stake), np.array([stake]))[0].cumsum()
        return int(ends.searchsorted(luck * ends[-1], "right"))

    def feel(self, stake: float, choice: int, won: float, burned: float) -> None:
        """Learn from her own outcome, which adds nothing for one who sees all."""


class _Hedge(Memory):
    """Exponential weights, at a rate that falls with the square root of the rounds."""

    #: The first rate, and the wins that halve the pull of her start.
    rate, patience = 25.0, 2.0

    def policy(self, band: int, stakes: Floats) -> Floats:
        # Payoffs vary with how often she can win, so a stake that rarely wins learns faster.
        wins = np.interp(stakes, self.offers, self.won[band])
        rates = self.rate / (stakes * np.sqrt(1 + wins))
        logits = rates[:, None] * self.payoffs(band, stakes)
        pulls = _PULL / (1 + wins / self.patience)
        logits -= pulls[:, None] * abs(self.offers / stakes[:, None] - self.strategy.start)
        weights: Floats = np.exp(np.maximum(logits - logits.max(axis=1, keepdims=True), -700))
        weights /= weights.sum(axis=1, keepdims=True)
        return weights


class _Bandit(_Hedge):
    """Hedge on a ledger that she estimates from her own outcomes.

    An outcome counts for the offers near hers, over her odds of bidding there at any stake. The
    neighbourhood narrows, and she explores less, as the rounds go by.
    """

    sees_all = False
    rate, patience = 10.0, 200.0

    def __init__(self, strategy: "Learner", outlook: Outlook, rng: np.random.Generator) -> None:
        super().__init__(strategy, outlook, rng)
        self._sums = np.zeros((len(self.won), 3, len(self.offers)))
        self._rounds = np.zeros(len(self.won))
        self._recent: list[deque[float]] = [deque(maxlen=_RECENT) for _ in self.won]

    def policy(self, band: int, stakes: Floats) -> Floats:
        open_to_her = self.offers <= max(1, self.strategy.start) * stakes[:, None]
        anywhere: Floats = open_to_her / open_to_her.sum(axis=1, keepdims=True)
        exploring = 0.25 / np.sqrt(1 + float(self._rounds[band]))
        # Smoothing would hide a cluster of rivals' bids from her, so nobody's bids may cluster.
        spread: Floats = ndimage.gaussian_filter1d(
            super().policy(band, stakes), _JITTER * self._width(band)
        )
        return np.asarray((1 - exploring) * spread + exploring * anywhere)

    def _width(self, band: int) -> float:
        return float(_BANDWIDTH * len(self.offers) * max(1, self._rounds[band]) ** (-1 / 9))

    def feel(self, stake: float, choice: int, won: float, burned: float) -> None:
        band, size = self.band(stake), len(self.offers)
        self._recent[band].append(stake)
        odds = self.policy(band, np.array(self._recent[band])).mean(axis=0)
        self._rounds[band] += 1
        width = self._width(band)
        near = np.exp(np.maximum(-0.5 * ((np.arange(size) - choice) / width) ** 2, -700))
        self._sums[band] += np.outer([1, won, burned], near / (near @ odds))
        weights, *totals = self._sums[band]
        means = totals / weights
        # Smoothing blunts a curve, and she would bid too low. Twicing puts most of that back.
        sharp = 2 * means - ndimage.gaussian_filter1d(means, width, mode="nearest")
        self.won[band], self.burned[band] = self._rounds[band] * np.maximum(sharp, 0)


@dataclass(frozen=True)
class Learner(Strategy):
    """Starts at `start` times her values, and adapts over a grid of about `offers` offers."""

    adapts = True
    start: float = 1.0
    offers: int = OFFERS

    def __post_init__(self) -> None:
        check_number("start", self.start, 0, REACH)
        check_whole("offers", self.offers, 8, 4096)

    def memory(self, outlook: Outlook, rng: np.random.Generator) -> Memory:
        """The state of one bidder who has yet to play."""
        return Memory(self, outlook, rng)


@dataclass(frozen=True)
class FictitiousPlay(Learner):
    """Plays a best response to all her rivals' past bids."""

    name = "fictitious-play"


@dataclass(frozen=True)
class NoRegret(Learner):
    """Bids by exponential weights, seeing what every bid would have earned or only her own."""

    name = "no-regret"
    feedback: Literal["full", "bandit"] = "full"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.feedback not in ("full", "bandit"):
            raise unknown("feedback", self.feedback, ("full", "bandit"))

    def memory(self, outlook: Outlook, rng: np.random.Generator) -> Memory:
        return (_Hedge if self.feedback == "full" else _Bandit)(self, outlook, rng)
