"""Where faults hide: profiles and reports with ties, near ties, thresholds, zeros and giants."""

import numpy as np
from numpy.random import Generator

from ...agents.deviations import Game, Sampler, Who
from ...mechanisms.arrays import Floats
from .shrink import rounded

#: So many points of indifference are kept, and this share of the profiles starts from one.
_REMEMBERED, _FROM_INDIFFERENCE = 200, 0.25
#: Simple ratios between two bids, at which a mechanism may switch its rule.
_RATIOS = (0.1, 0.25, 1 / 3, 0.5, 2.0, 3.0, 4.0, 10.0)
#: Where bids have a step, this share of the profiles and actions has some moved by a step or two.
_NUDGED = 0.4


class EdgeCases:
    """Draws profiles and actions. `thresholds` are numbers that the mechanism may single out."""

    def __init__(self, game: Game, prior: Sampler, thresholds: list[float], rng: Generator) -> None:
        self.game, self.prior, self.rng = game, prior, rng
        largest = [(prior(rng) * game.market.money).max() for _ in range(20)]
        self._unit = float(np.quantile(largest, 0.9))
        self._thresholds = [t for t in thresholds if 1e-6 <= t / (self._unit or 1) <= 1e7]
        self._indifferent: list[Floats] = []

    def profile(self) -> Floats:
        """A drawn profile, or one where somebody was indifferent, distorted in up to three ways."""
        rng, market = self.rng, self.game.market
        if self._indifferent and rng.random() < _FROM_INDIFFERENCE:
            values = self._indifferent[rng.integers(len(self._indifferent))].copy()
            changes = rng.integers(2)
        else:
            values, changes = self.prior(rng), rng.integers(1, 4)
        money = market.money > 0
        bids = values[:, money]
        for _ in range(changes):
            self._distort(bids)
        values[:, money] = self._nudged(bids)
        return self.game.valid(values)

    def remember(self, values: Floats) -> None:
        """Keep a profile on an edge between outcomes. Later ones start from it, and add edges."""
        self._indifferent = [*self._indifferent[-_REMEMBERED:], values]

    def actions(self, values: Floats, who: Who, count: int) -> Floats:
        """Deviations from the truth, and from each other."""
        game, rng = self.game, self.rng
        made, money = [game.truth(values, who)], game.money > 0
        hints, fresh = game.hints(made[0]), self.prior(rng)
        rivals = np.delete(values, who, axis=0) if len(values) > len(who) else fresh
        priced = game.market.money > 0
        rivals, fresh = (np.tile(rows[:, priced], game.rows) for rows in (rivals, fresh))
        if not who:  # the auctioneer has no values, so she starts from the bids that she sees
            hints = list(np.tile(values, game.rows))
        for _ in range(count):
            if hints and rng.random() < 0.5:
                starts = hints
            else:
                starts = made[:1] if rng.random() < 0.6 else made
            action = starts[rng.integers(len(starts))].copy()
            if starts is not hints or rng.random() < 0.5:
                action[money] = self._alter(action[money], rivals, fresh[rng.integers(len(fresh))])
            action[money] = self._nudged(action[money])
            if not money.all() and rng.random() < 0.3:
                action[~money] *= rng.lognormal(size=(~money).sum())
            if hints and who and rng.random() < 0.2:
                action = game.truth(game.with_action(values, who, action), who)
            made.append(action)
        return np.array(made[1:])

    def _distort(self, bids: Floats) -> None:
        """Change a profile in place, in one way chosen at random."""
        rng = self.rng
        (i, k), (j, other) = rng.integers(len(bids), size=2), rng.integers(bids.shape[1], size=2)
        top = bids[:, j].argmax()
        match rng.integers(19):
            case 0:  # two bidders alike
                bids[i] = bids[k] * self._near()
            case 1 | 2:  # a tie with the top bid
                bids[i, j] = bids[top, j] * self._near()
            case 3:  # all tie on one item
                bids[:, j] = bids[top, j] * self._near(len(bids))
            case 4:  # two items alike to her
                bids[i, j] = bids[i, other] * self._near()
            case 5:  # all items alike
                bids[:] = bids[:, [j]] * self._near(bids.shape)
            case 6:
                bids[i] = 0
            case 7:
                bids[rng.random(bids.shape) < rng.random()] = 0
            case 8:
                bids[i] *= self._far()
            case 9:
                bids[:, j] *= self._far()
            case 10:
                bids *= self._far()
            case 11:  # round numbers
                step = self._unit / rng.choice([1, 2, 3, 4, 10])
                bids[:] = (bids / (step or 1)).round() * rounded(step, 1)
            case 12:
                bids[i, j] = bids[k, j] * rng.choice(_RATIOS) * self._near()
            case 13:  # everyone in one narrow band
                bids[:] = bids[i, j] + (bids - bids[i, j]) * 10 ** rng.uniform(-3, -0.3)
            case 14:  # everyone high, or everyone low
                shares = np.minimum(bids / (self._unit or 1), 1e3)
                bids[:] = self._unit * shares ** rng.choice([0.1, 0.3, 3, 8])
            case 15:  # one favourite for all
                bids[:] = np.sort(bids, axis=1)[:, rng.permutation(bids.shape[1])]
            case 16 if bids[i, j] > 1e-6 * bids.max():  # in the unit of value of a threshold
                bids *= self._threshold() / bids[i, j]
            case _:
                bids[i if rng.random() < 0.7 else slice(None), j] = self._threshold()

    def _alter(self, bid: Floats, rivals: Floats, fresh: Floats) -> Floats:
        """Change a report in one way chosen at random. `fresh` is a row drawn from the prior."""
        rng = self.rng
        j, other = rng.integers(len(bid), size=2)
        rival = rivals[rng.integers(len(rivals))]
        match rng.integers(16):
            case 0 | 1:  # another type
                bid[:] = fresh * rng.uniform(0.3, 1.5, len(bid))
            case 2:
                bid *= rng.uniform(0, 1)
            case 3:
                bid *= np.exp(rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 0))
            case 4:
                bid *= self._far()
            case 5:  # one item only
                bid *= np.arange(len(bid)) == (bid.argmax() if rng.random() < 0.5 else j)
            case 6:
                bid[:] = rival * self._near()
            case 7:
                bid *= rng.random(len(bid)) < 0.4
            case 8:  # one bid for all items
                bid[:] = self._threshold() if rng.random() < 0.3 else bid[j]
            case 9:
                bid[[j, other]] = bid[[other, j]]
            case 10:  # a tie with a rival
                bid[j] = (rivals[:, j].max() if rng.random() < 0.5 else rival[j]) * self._near()
            case 11:
                bid[j] = max(bid.max(), self._unit) * 10 ** rng.uniform(0, 6)
            case 12:
                bid[j] = self._threshold()
            case 13:
                bid[j] = 0
            case _:
                bid[j] = rng.uniform(0, 1.5) * max(rivals.max(), bid.max())
        return bid

    def _nudged(self, bids: Floats) -> Floats:
        """The domain rounds most near ties to ties, so the nearest that it has are made here."""
        rng, step = self.rng, self.game.domain.step
        if not step or rng.random() >= _NUDGED:
            return bids
        steps = rng.choice([-2, -1, -1, 1, 1, 2], bids.shape)
        return np.asarray(bids + step * steps * (rng.random(bids.shape) < rng.uniform(0.2, 1)))

    def _near(self, shape: int | tuple[int, ...] = ()) -> Floats:
        """Factors for an exact tie, or for a near one at any distance."""
        rng = self.rng
        gap = 0 if rng.random() < 0.4 else 10 ** rng.uniform(-7, -1)
        return np.asarray(1 + gap * rng.uniform(-1, 1, shape))

    def _far(self) -> float:
        """A factor of up to several orders of magnitude, either way."""
        return float(10 ** (self.rng.uniform(-4, 6) * self.rng.choice([0.3, 1])))

    def _threshold(self) -> float:
        """A number from the mechanism's code, or else a round one; on it or just beside it."""
        rng = self.rng
        if self._thresholds and rng.random() < 0.7:
            threshold, step = rng.choice(self._thresholds), self.game.domain.step
            return float(
                threshold + step * rng.integers(-1, 2) if step else threshold * self._near()
            )
        size = self._unit * (self._far() if rng.random() < 0.3 else 1)
        return float(rounded(size * rng.random(), 1) * self._near())
