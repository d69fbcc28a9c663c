"""Tries many actions against the same rivals, so that each serves as a true type and as a lie."""

from typing import NamedTuple

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.seeds import fresh_seeds
from .game import Case, Game, Seeds, Who
from .results import Received
from .sequential import growth

#: In a race: the draws at each stage, the pairs that go on to it, and the z-score that they need.
_STAGES = ((8, 8, 0.0), (32, 5, 0.7), (128, 2, 1.2), (512, 1, 1.5))
#: The race ends early at this z-score, once there are enough draws to trust the spread.
_DECIDED_Z, _DECIDED_DRAWS = 6.0, 32
#: So many halvings bring a lie within 2% of the way from the change of outcome that it exploits.
_HALVINGS = 6


class Candidate(NamedTuple):
    """A case that was seen to gain, at a z-score `z` in so many `draws`. `score` has no unit."""

    case: Case
    gain: float
    score: float
    z: float
    draws: int

    @property
    def promise(self) -> float:
        """The score, discounted while the gain may well be noise."""
        return self.score * min(1, self.z / 3) ** 2


class Menu:
    """What each action gets and costs. Action 0 is the truth in `values`.

    A mechanism is truthful if every type likes her own entry of this menu best.
    """

    def __init__(self, game: Game, values: Floats, who: Who, seeds: Seeds, lies: Floats) -> None:
        self.game, self.values, self.who, self.seeds = game, values, who, list(seeds)
        self.actions = game.project(np.vstack([game.truth(values, who), lies]))
        self.is_type = game.are_types(self.actions)
        self.results = game.play(values, who, self.actions, seeds)
        self._rivals = float(np.delete(game.market.scale(values), who).max(initial=0))

    def add(self, actions: Floats, *, types: bool = True) -> None:
        """Try `actions`. Unless `types` is false, each honest one also serves as a true type."""
        actions = self.game.project(actions)
        new = self.game.play(self.values, self.who, actions, self.seeds)
        self.results = Received.join([self.results, new], axis=0)
        self.actions = np.concatenate([self.actions, actions])
        self.is_type = np.concatenate([self.is_type, self.game.are_types(actions) & types])

    def best(self, *, true_type: bool = False) -> Candidate | None:
        """The best pair that gains, among all types or for the truth alone."""
        best, _ = self._candidates(1, true_type)
        return best[0] if best and best[0].gain > self.game.least_gain(best[0].case) else None

    def probe_indifference(self, rng: np.random.Generator) -> None:
        """Probe where a type is indifferent between two entries, and just to either side.

        A truthful mechanism switches entries exactly there, or offers a third that is better.
        """
        types = np.flatnonzero(self.is_type)
        regret = -self._gains()[:, types].mean(axis=2)
        gap = regret + regret.T
        floor = self._floors()[:, types]
        pairs = np.argwhere(np.triu((gap > 20 * floor) & (regret >= 0) & (regret.T >= 0)))
        if not len(pairs):
            return
        a, b = rng.permutation(pairs)[0]
        start, end = self.actions[types[a]], self.actions[types[b]]
        tie = regret[a, b] / gap[a, b]
        size = self.game.size(start + tie * (end - start))
        step = 4 * self.game.floor(size, size) / gap[a, b]
        if self.game.domain.step:  # anything nearer would be rounded to the same bids
            step = np.maximum(step, self.game.domain.step / abs(end - start).max())
        places = np.clip(tie + step * np.array([[-1], [0], [1]]), 0, 1)
        self.add(start + places * (end - start))

    def race(self, rng: np.random.Generator) -> Candidate | None:
        """The best pair. A gain on a few draws is mostly luck, so it must first win a race.

        That gives ever more draws to ever fewer pairs, while they still look like gains.
        """
        if not (best := self.best()) or self.game.exact:
            return best
        self._bisect(rng)
        for draws, pairs, z in _STAGES:
            if draws <= len(self.seeds):
                continue
            candidates, used = self._candidates(pairs, true_type=False)
            if not candidates or candidates[0].z < z:
                return None
            if candidates[0].z >= _DECIDED_Z and len(self.seeds) >= _DECIDED_DRAWS:
                break
            self._deepen(used, fresh_seeds(draws - len(self.seeds), rng))
        return self.best()

    def _bisect(self, rng: np.random.Generator) -> None:
        """Close in on a change in what she gets, between two near actions chosen at random."""
        got = self.results.got.reshape(len(self.actions), -1)
        start = int(rng.choice(np.flatnonzero(self.is_type)))
        others = np.flatnonzero((got != got[start]).any(axis=1))
        if not len(others):
            return
        distances = abs(self.actions[others] - self.actions[start]).max(axis=1)
        end = int(others[(distances * rng.lognormal(size=len(others))).argmin()])
        for _ in range(_HALVINGS):
            halfway, middle = self.actions[[start, end]].mean(axis=0), len(self.actions)
            self.add(halfway[None], types=self.game.any_values)
            same = np.array_equal(self.results.got[middle], self.results.got[start])
            start, end = (middle, end) if same else (start, middle)

    def _deepen(self, kept: Ints, seeds: list[int]) -> None:
        self.actions, self.is_type = self.actions[kept], self.is_type[kept]
        new = self.game.play(self.values, self.who, self.actions, seeds)
        old = Received(self.results.got[kept], self.results.paid[kept])
        self.results = Received.join([old, new], axis=1)
        self.seeds += seeds

    def _gains(self) -> Floats:
        """What each action gains each type over her own, as (types, actions, draws)."""
        types = np.flatnonzero(self.is_type)
        utilities = self.game.utilities(self.actions[types], self.who, self.results)
        return np.asarray(utilities - utilities[np.arange(len(types)), types][:, None])

    def _floors(self) -> Floats:
        """About `Game.least_gain`, for each type and action."""
        sizes = self.game.size(self.actions)
        rivals = self._rivals if self.game.yardstick else 0.0
        return self.game.floor(sizes[self.is_type, None], np.maximum(sizes, rivals))

    def _candidates(self, count: int, true_type: bool) -> tuple[list[Candidate], Ints]:
        """The best pairs, and the actions that they use."""
        game, types = self.game, np.flatnonzero(self.is_type)
        gains = self._gains()
        mean, spread, draws = gains.mean(axis=2), gains.std(axis=2), gains.shape[2]
        gaining = mean > self._floors()
        gaining[1:] &= not true_type
        if not gaining.any():
            return [], types[:0]
        z = mean * np.sqrt(draws - 1) / np.maximum(spread, 1e-3 * abs(mean) + 1e-300)
        scores = rank = mean
        if not game.exact:
            loss = game.worst_loss(self.actions[types][:, None], self.actions[None])
            scores = growth(mean, spread, loss)
            # With few draws the spread is unknown, so allow for one draw of the worst kind.
            rank = growth(mean, np.hypot(spread, loss / np.sqrt(4 * draws)), loss)
        largest = np.maximum(game.size(self.actions[types]), self._rivals)
        weights = game.score_factor(largest)[:, None]
        scores, rank = scores * weights, rank * weights
        best = np.argsort(-np.where(gaining, rank, -1), axis=None)[: min(count, gaining.sum())]
        rows, lies = np.unravel_index(best, mean.shape)
        candidates = []
        for t, k in zip(rows, lies, strict=True):
            values = game.with_action(self.values, self.who, self.actions[types[t]])
            promised = mean[t, k] if game.exact else None
            case = Case(values, self.who, self.actions[k].copy(), promised)
            candidates.append(Candidate(case, mean[t, k], scores[t, k], z[t, k], draws))
        return candidates, np.union1d(types[rows], lies)
