"""Measures what best responses would still gain against some policies.

It sees only what the policies report, on fresh draws. For each of a sample of types it searches
the whole report space, starting from her own report. The best finds are then scored on further
profiles, in batches. Choosing on some batches and scoring on another understates what the best of
the finds gains, and choosing and scoring on all overstates it. The interval spans both.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.random import Generator

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.checks.shortcut import PlainPath
from ..costs import scaled, stakes, within
from ..deviations.misreports import nearby, scattered
from .bands import Bands
from .game import BayesianGame, Policy, Types
from .worth import Worth

#: Play is an equilibrium if best responses gain at most this share of the bidders' utility.
TOLERANCE = 0.01
#: The steps of the search in each generation, as shares of her stake.
_STEPS = (0.2, 0.08, 0.03)
#: The share of the budget that searches, and the reports that it tries for a type in a generation.
_SEARCHING, _TRIED = 0.5, 12
#: The number of types grows with the root of the budget, within these bounds. Where worth is not
#: linear, each report must be valued for each type, so there are fewer.
_FEWEST_TYPES, _MOST_TYPES, _MOST_VALUED = 16, 256, 48
_BATCHES = 8
#: More bands than the solver has, so that what its bands lose shows as a gain.
_BANDS = 20
#: On so many profiles, so many reports also take the mechanism's plain path.
_CHECKED = 4
#: Payoffs are good to this share of the value that is won.
_ROUNDING = 1e-8


class Judgement(NamedTuple):
    """Totals for a round, over the bidders who are solved for, in the burned unit."""

    #: What the best responses that were found gain them, and its 95% interval.
    gain: float
    low: float
    high: float
    utility: float

    @property
    def settled(self) -> bool | None:
        """Whether the gain is within `TOLERANCE`, or None if its interval leaves that open."""
        allowed = TOLERANCE * max(self.utility, 0.0)
        return None if self.low <= allowed < self.high else self.high <= allowed


def judge(game: BayesianGame, policies: Sequence[Policy], budget: int, rng: Generator) -> Judgement:
    """Judge a policy for each role, with about `budget` evaluations."""
    parts = [
        _Responder(game, policies, role, budget // len(game.solving), rng).scores()
        for role in game.solving
    ]
    held_out, in_sample, *variances, utility = np.sum(parts, axis=0).tolist()
    below, above = scipy.special.stdtrit(_BATCHES - 1, 0.975) * np.sqrt(variances)
    gain = max(held_out, 0.0)
    return Judgement(gain, max(held_out - float(below), 0.0), in_sample + float(above), utility)


class _Responder:
    """Searches for the best responses of some types of one role."""

    def __init__(
        self, game: BayesianGame, policies: Sequence[Policy], role: int, budget: int, rng: Generator
    ) -> None:
        self._game, self._policies, self._role = game, policies, role
        self._budget, self._rng, market = budget, rng, game.market
        most = _MOST_TYPES if market.linear else _MOST_VALUED
        count = int(np.clip(np.sqrt(budget) / 20, _FEWEST_TYPES, most))
        self._types, self._shares = _weighted_types(game, role, count, rng)
        self._own = game.reports(policies[role], self._types, rng)
        self._bands = Bands.of_role(game, role, _BANDS, rng)
        values = self._types.values
        self._worth = Worth.linear(market) if market.linear else Worth(market, values, values[:0])
        self._weights = np.column_stack(
            [values if market.linear else np.eye(count), -np.ones(count)]
        )

    def scores(self) -> tuple[float, float, float, float, float]:
        """The role's held-out and in-sample gains, the variances of those two, and its utility."""
        reports, each = self._finalists(), np.arange(len(self._own))
        profiles = int((1 - _SEARCHING) * self._budget / (_BATCHES * len(reports))) + 1
        payoffs, won = self._payoffs(reports, profiles, _BATCHES)
        self._check(reports)
        own = payoffs[:, each, each]
        leads = payoffs - own[..., None]
        leads[abs(leads) <= _ROUNDING * won] = 0
        total = leads.sum(axis=0)
        held_out = np.take_along_axis(leads, self._best(reports, total - leads)[..., None], 2)[
            ..., 0
        ]
        in_sample = leads[:, each, self._best(reports, total)]
        (low, below), (high, above) = self._total(held_out), self._total(in_sample)
        return low, high, below, above, self._total(own)[0]

    def _finalists(self) -> Floats:
        """The types' own reports, and then the best that each generation found for them."""
        found = [best := self._own]
        for step in _STEPS:
            reports = np.unique(np.vstack([self._own, best, self._tried(best, step)]), axis=0)
            profiles = int(_SEARCHING * self._budget / (len(_STEPS) * len(reports))) + 1
            best = reports[self._best(reports, self._payoffs(reports, profiles, 1)[0][0])]
            found.append(best)
        return np.vstack([self._own, np.unique(np.vstack(found[1:]), axis=0)])

    def _tried(self, best: Floats, step: float) -> Floats:
        """Each type's truth and a multiple of it, far reports, and steps from her best."""
        mechanism, market, rng = self._game.mechanism, self._game.market, self._rng
        values, count = self._types.values, len(best)
        rows = [values, scaled(market, values, 1.2 * rng.random(count)), nearby(best, market, rng)]
        rows.append(scattered(np.vstack([values, self._own]), count, market, rng))
        sizes = np.where(market.money, (values * market.money).max(axis=1, keepdims=True), best)
        while len(rows) < _TRIED:
            moved = rng.random(best.shape) < rng.random((count, 1))
            moved[np.arange(count), rng.integers(market.width, size=count)] = True
            change = step * sizes * moved * rng.standard_normal(best.shape)
            rows += [best + change, best - change]
        limits = np.tile(self._types.limits, len(rows))
        return within(mechanism, market.project(np.vstack(rows)), limits, ties=True)

    def _payoffs(self, reports: Floats, profiles: int, batches: int) -> tuple[Floats, float]:
        """Mean payoffs (batches, types, reports), and the most that any type can win."""
        game, rng, bands = self._game, self._rng, self._bands
        payoffs, counts = (
            np.zeros((batches, len(self._own), len(reports))),
            np.zeros(len(self._own)),
        )
        for batch in payoffs:
            situations = game.situations(self._policies, self._role, profiles, rng)
            pairs = zip(bands.rows(situations.values), bands.rows(self._types.values), strict=True)
            for rows, types in pairs:
                if len(rows) and len(types):
                    totals = game.totals(situations, rows, reports, self._worth, rng)
                    batch[types] = self._weights[types] @ totals.T
                    counts[types] += len(rows) / batches
        most = float(game.market.scale(self._types.values).max())
        return payoffs / np.maximum(counts, 1 / batches)[:, None], most

    def _best(self, reports: Floats, payoffs: Floats) -> Ints:
        """Each type's best report within her limit, by `payoffs` (..., types, reports)."""
        allowed = stakes(self._game.mechanism, reports) <= self._types.limits[:, None]
        return np.asarray(np.where(allowed, payoffs, -np.inf).argmax(axis=-1))

    def _total(self, figures: Floats) -> tuple[float, float]:
        """The role's total of a figure for each batch and type, and the variance of that total."""
        weighted = figures * self._shares * len(self._game.roles[self._role].members)
        by_batch, by_type = weighted.sum(axis=1), weighted.mean(axis=0)
        # The types are evenly spaced, so only the differences between neighbours are luck.
        # Gains may be rare, so it also allows for missing one more like the largest.
        among_types = (np.diff(by_type) ** 2).sum() / 2 + by_type.max() ** 2
        variance = by_batch.var(ddof=1) / len(by_batch) + among_types
        return float(by_batch.mean()), float(variance)

    def _check(self, reports: Floats) -> None:
        """Raise an error if the mechanism's shortcut and its plain path disagree."""
        game, rng = self._game, self._rng
        if not game.mechanism.has_shortcut:
            return
        situations = game.situations(self._policies, self._role, _CHECKED, rng)
        for bids, order, place in zip(*situations[:3], strict=True):
            mechanism, values = game.mechanism.select(order), bids.copy()
            values[place], some = self._types.values[-1], rng.choice(reports, _CHECKED)
            quick = mechanism.resume(bids, int(place), values, 0)(some)
            PlainPath(mechanism, bids, int(place), values).check(some, quick, 0, rng)


def _weighted_types(
    game: BayesianGame, role: int, count: int, rng: Generator
) -> tuple[Types, Floats]:
    """Types by rising stake, and the share of the role that each stands for.

    The top of a crowd is sampled more closely, as it is there that most can be gained.
    """
    many = game.types(role, 32 * count, rng)
    own = stakes(game.mechanism, many.values)
    ranks = (np.arange(len(own)) + 0.5) / len(own)
    measures = np.ones(len(own)), own, 1 / (1 - ranks + 1 / game.population.size)
    chances = np.sum([each / each.sum() for each in measures if each.any()], axis=0)
    playing = game.playing[many.groups]
    ends = np.cumsum(chances * playing if playing.any() else chances)
    picked = ends.searchsorted((np.arange(count) + rng.random()) / count * ends[-1])
    shares = 1 / chances[picked]
    return many.select(picked), playing.mean() * shares / shares.sum()
