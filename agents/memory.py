"""What a learner remembers, and how that decides her offer.

A learner reports her values scaled to an offer: the most that the report can cost her. For each
offer on her grid she sums what it wins, for each unit of her stake, and what it burns. That gives
the offer's payoff at any stake, so every round teaches her what to do at all of her values.
"""

from bisect import bisect
from functools import partial
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
import scipy

from ..mechanisms.arrays import Floats, inline_kernel, kernel

OFFERS = 128
#: No learner offers more than this many times her stake.
REACH = 2.0
#: Where her stake says something of her rivals or her tastes, she learns apart in so many bands.
_BANDS = 4
#: How closely Hedge's first weights gather round `start`.
_PULL = 30.0
#: How many times a bandit corrects her estimates for their own smoothing.
_PASSES = 10
#: Payoffs count as equal within this share of the most that she has won.
_ROUNDING = 1e-10

#: A policy's three constants, in the order in which its kernel names them.
_Tuning = tuple[float, float, float]


class Learning(Protocol):
    """What a memory needs of its strategy."""

    @property
    def start(self) -> float: ...
    @property
    def offers(self) -> int: ...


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
        self._edges = outlook.edges(1 if outlook.simple else _BANDS).tolist()
        self.won, self.burned = np.zeros((2, len(self._edges) + 1, len(offers)))

    def band(self, stake: float) -> int:
        return bisect(self._edges, stake)

    def add(self, band: int, won: Floats, burned: Floats) -> None:
        """Take in a trial that begins with her `offers`."""
        assert len(won) == len(burned) >= len(self.offers)  # a kernel does not check its indices
        _add(self.won, self.burned, band, won, burned)

    def best(self, band: int, stakes: Floats, factor: float) -> Floats:
        """All weight on the best offer; of equals, that nearest to `factor` times the stake."""
        return _best(self.offers, self.won[band], self.burned[band], stakes, float(factor))


class Memory(Ledger):
    """One learner's state. As it stands, she plays a best response to her ledger."""

    #: Whether she sees what each of her offers would have done, or only what her bid did.
    sees_all: ClassVar[bool] = True

    def __init__(self, strategy: Learning, outlook: Outlook, rng: np.random.Generator) -> None:
        super().__init__(outlook, outlook.grid(strategy.offers, rng))
        self.start, self.outlook = strategy.start, outlook

    def policy(self, band: int, stakes: Floats) -> Floats:
        """Her chance of making each offer, as (stakes, offers). The stakes are above 0."""
        return self.best(band, stakes, self.start)

    @property
    def mixes(self) -> bool:
        """Whether her policy may leave anything to luck."""
        return type(self).policy is not Memory.policy

    def choose(self, stake: float, luck: float) -> int:
        """The number of her offer. `luck` is uniform on [0, 1)."""
        return pick(self.policy(self.band(stake), np.array([stake])), luck)

    def feel(self, stake: float, choice: int, won: float, burned: float) -> None:
        """Learn from her own outcome, which adds nothing for one who sees all."""


class Hedge(Memory):
    """Exponential weights, at a rate that falls with the square root of the rounds."""

    #: The first rate, and the wins that halve the pull of her start.
    rate, patience = 25.0, 2.0

    def policy(self, band: int, stakes: Floats) -> Floats:
        tuning = float(self.start), self.rate, self.patience
        return _hedge(self.offers, self.won[band], self.burned[band], stakes, tuning)


class Bandit(Memory):
    """Plays the best offer on a ledger that she estimates, but explores in ever fewer rounds."""

    sees_all = False
    #: The rounds that halve her exploring, and the share of it that goes anywhere below her stake.
    patience, roaming = 600.0, 0.1
    #: As shares of her grid: how far the rest of it strays, and her first bandwidth.
    stray, width = 0.1, 0.5

    def __init__(self, strategy: Learning, outlook: Outlook, rng: np.random.Generator) -> None:
        super().__init__(strategy, outlook, rng)
        self._sums = np.zeros((4, *self.won.shape))
        self._rounds, self._due = 0, 20.0

    @property
    def exploring(self) -> float:
        """The chance that she explores in this round."""
        return 1 / (1 + self._rounds / self.patience)

    def policy(self, band: int, stakes: Floats) -> Floats:
        tuning = self.exploring, self.roaming, self.stray
        return _explore(self.offers, super().policy(band, stakes), stakes, tuning)

    def trials(self, band: int, stake: float) -> Floats:
        """Her chance of making each offer when she explores."""
        stakes, tuning = np.array([stake]), (1.0, self.roaming, self.stray)
        return _explore(self.offers, super().policy(band, stakes), stakes, tuning)[0, :]

    def sit_out(self) -> None:
        """Count a round in which she made none of her offers."""
        self._rounds += 1

    def feel(self, stake: float, choice: int, won: float, burned: float) -> None:
        self._rounds += 1
        # As a share of the offer, a burn blurs as the wins do, and their errors largely cancel.
        # Any fee beyond the offer is kept apart, since it would be a huge share of a small one.
        offer = self.offers[choice]
        outcome = [1, won, min(burned, offer) / (offer or 1), max(burned - offer, 0)]
        # Rivals learn too, so later rounds count for more.
        self._sums[:, self.band(stake), choice] += np.sqrt(self._rounds) * np.array(outcome)
        if self._rounds >= self._due:
            self._due = 1.05 * self._rounds  # a few more outcomes would change little
            self._estimate()

    def _estimate(self) -> None:
        """Nearby offers and her other bands fill in for what she has not tried, less and less."""
        blur = self._rounds ** (-1 / 9)
        sums = (1 - blur) * self._sums + blur * self._sums.sum(axis=1, keepdims=True)
        self.won, share, fee = _smooth_means(sums[1:], sums[0], self.width * blur)
        self.burned = share * self.offers + fee


def _smooth_means(totals: Floats, counts: Floats, width: float) -> Floats:
    """Totals over counts, smoothed along the last axis over a share `width` of it.

    Smoothing flattens a curve, so each pass corrects the last. The corrections multiply, which
    keeps the means positive and the chance of a rare win in proportion.
    """
    size = counts.shape[-1]
    smooth = partial(
        scipy.ndimage.gaussian_filter1d, sigma=width * size, mode="constant", radius=size
    )
    means, seen = np.ones_like(totals), smooth(totals)
    for _ in range(_PASSES):
        means *= seen / np.maximum(smooth(means * counts), 1e-200)
    return means


@inline_kernel
def _add(all_won: Floats, all_burned: Floats, band: int, won: Floats, burned: Floats) -> None:
    for k in range(all_won.shape[1]):
        all_won[band, k] += won[k]
        all_burned[band, k] += burned[k]


@kernel
def _best(offers: Floats, won: Floats, burned: Floats, stakes: Floats, factor: float) -> Floats:
    chances, most = np.zeros((len(stakes), len(offers))), -np.inf
    for k in range(len(offers)):
        most = max(most, won[k])
    for row, stake in enumerate(stakes):
        reached, top = _count(offers, REACH * stake), -np.inf
        for k in range(reached):
            top = max(top, stake * won[k] - burned[k])
        best, nearest, enough = 0, np.inf, top - _ROUNDING * stake * most
        for k in range(reached):
            if stake * won[k] - burned[k] >= enough and abs(offers[k] - factor * stake) < nearest:
                best, nearest = k, abs(offers[k] - factor * stake)
        chances[row, best] = 1
    return chances


@kernel
def _hedge(offers: Floats, won: Floats, burned: Floats, stakes: Floats, tuning: _Tuning) -> Floats:
    chances, (start, first_rate, patience) = np.zeros((len(stakes), len(offers))), tuning
    for row, stake in enumerate(stakes):
        k, reached = _count(offers, stake) - 1, _count(offers, REACH * stake)
        slope = (won[k + 1] - won[k]) / (offers[k + 1] - offers[k]) if k + 1 < len(offers) else 0.0
        wins, top, total = won[k] + slope * (stake - offers[k]), -np.inf, 0.0
        # Payoffs vary with how often she can win, so a stake that rarely wins learns faster.
        rate, pull = first_rate / (stake * np.sqrt(1 + wins)), _PULL / (1 + wins / patience)
        for k in range(reached):
            logit = rate * (stake * won[k] - burned[k]) - pull * abs(offers[k] / stake - start)
            chances[row, k], top = logit, max(top, logit)
        for k in range(reached):
            chances[row, k] = np.exp(max(chances[row, k] - top, -700.0))
            total += chances[row, k]
        for k in range(reached):
            chances[row, k] /= total
    return chances


@kernel
def _explore(offers: Floats, best: Floats, stakes: Floats, tuning: _Tuning) -> Floats:
    chances, (exploring, roaming, stray) = np.zeros((len(stakes), len(offers))), tuning
    for row, stake in enumerate(stakes):
        below, reached = _count(offers, stake), _count(offers, REACH * stake)
        centre, total = pick(best[row : row + 1], 0.0), 0.0
        for k in range(reached):
            chances[row, k] = np.exp(-0.5 * ((k - centre) / (stray * len(offers))) ** 2)
            total += chances[row, k]
        for k in range(reached):
            trial = (1 - roaming) * chances[row, k] / total + roaming * (k < below) / below
            chances[row, k] = best[row, k] + exploring * (trial - best[row, k])
    return chances


@inline_kernel
def _count(offers: Floats, most: float) -> int:
    """How many of the rising `offers` are at most `most`."""
    count = 0
    for offer in offers:
        count += offer <= most
    return count


@inline_kernel
def pick(chances: Floats, luck: float) -> int:
    """The first offer at which the running sum of `chances` (1, offers) passes `luck`."""
    last, passed = 0, 0.0
    for k in range(chances.shape[1]):
        if passed <= luck and chances[0, k] > 0:
            last, passed = k, passed + chances[0, k]
    return last
