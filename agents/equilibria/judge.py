"""Measures what best responses would still gain against some policies.

It sees only what the policies report, on fresh draws. For each of a sample of types it searches
for better reports, near her own and far from it. The best finds are then scored on further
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
from .game import BayesianGame, Policy, Situations, Types
from .worth import Worth

#: Play is an equilibrium if best responses gain at most this share of the bidders' utility.
TOLERANCE = 0.01
#: The steps of the search in each generation, as shares of her stake.
_STEPS = (0.15, 0.1, 0.06, 0.03)
#: The share of the budget that searches, and the most columns that it varies in a generation.
_SEARCHING, _COLUMNS = 0.5, 4
#: The number of types grows with the root of the budget, within these bounds. Where worth is not
#: linear, each report must be valued for each type, so there are fewer.
_FEWEST_TYPES, _MOST_TYPES, _MOST_VALUED = 16, 256, 48
#: They are picked from a sample with so many for each.
_DRAWN_EACH = 32
_BATCHES = 8
#: The highest type's values are also scored at these multiples, which the search seldom reaches.
_OVERBIDS = np.array([3, 10, 1e2, 1e3, 1e4, 1e6])
#: A band that the scoring did not meet gets two profiles, one to choose on and one to score on.
#: They are looked for in samples of these sizes.
_MADE_UP, _SPARE_PROFILES = 2, (64, 512, 4096)
#: More bands than the solver has, so that what its bands lose shows as a gain.
_BANDS = 20
#: On so many profiles, so many reports also take the mechanism's plain path.
_CHECKED = 4
#: Payoffs are good to this share of the most that any type can win.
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
        # Where worth is not linear, the types are their own references, so valuing is exact.
        self._weights = np.column_stack(
            [values if market.linear else np.eye(count), -np.ones(count)]
        )

    def scores(self) -> tuple[float, float, float, float, float]:
        """The role's held-out and in-sample gains, the variances of those two, and its utility."""
        reports, each = self._finalists(), np.arange(len(self._own))
        profiles = int((1 - _SEARCHING) * self._budget / (_BATCHES * len(reports))) + 1
        scored = np.vstack([reports, self._overbids()])
        payoffs = self._payoffs(scored, profiles, _BATCHES)
        self._check(reports)
        own = payoffs[:, each, each]
        leads = payoffs - own[..., None]
        leads[abs(leads) <= _ROUNDING * self._game.market.scale(self._types.values).max()] = 0
        total = leads.sum(axis=0)
        best_elsewhere = self._best(scored, total - leads)
        held_out = np.take_along_axis(leads, best_elsewhere[..., None], 2)[..., 0]
        in_sample = leads[:, each, self._best(scored, total)]
        (low, below), (high, above) = self._total(held_out), self._total(in_sample)
        return low, high, below, above, self._total(own)[0]

    def _finalists(self) -> Floats:
        """The types' own reports, and then the search's best for them.

        A generation varies some columns of each type's base, one at a time. What is best for each
        column alone makes her next base, and the best report of all is carried along beside it.
        """
        base = best = self._own
        each, market = np.arange(len(base)), self._game.market
        for step in _STEPS:
            columns, moves = self._moves(base, step)
            lines = base + moves[..., None] * (columns[:, None, :, None] == np.arange(market.width))
            rows = [*lines.reshape(-1, *base.shape), best, *self._far(best)]
            reports, places = np.unique(self._valid(np.array(rows)), axis=0, return_inverse=True)
            profiles = int(_SEARCHING * self._budget / (len(_STEPS) * len(reports))) + 1
            payoffs = self._payoffs(reports, profiles, 1)[0]
            # Her own payoff from each of her moves, which were the first of the rows.
            along = payoffs[each, places.reshape(-1, len(base))[: len(columns) * 4]]
            former, base, best = base, base.copy(), reports[self._best(reports, payoffs)]
            base[each, columns] += _best_moves(moves, along.reshape(moves.shape))
            base = self._valid(base[None])
        return np.vstack([self._own, np.unique(np.vstack([former, base, best]), axis=0)])

    def _moves(self, base: Floats, step: float) -> tuple[Ints, Floats]:
        """Columns (columns, types), mostly of her largest values, and four moves in each.

        They are none, a step down, a step up, and a jump to anywhere from 0 to past her value.
        """
        values, money, rng = self._types.values, self._game.market.money, self._rng
        largest = (values * money).max(axis=1, keepdims=True)
        sizes = np.where(money, largest, np.maximum(values, base))
        keys = np.where(money, values, largest) * rng.random(values.shape)
        columns, each = np.argsort(-keys, axis=1).T[:_COLUMNS], np.arange(len(base))
        now, steps = base[each, columns], step * sizes[each, columns]
        jumps = np.maximum(rng.uniform(-0.1, 1.1, now.shape), 0) * values[each, columns] - now
        return columns, np.stack([0 * now, -np.minimum(steps, now), steps, jumps], axis=1)

    def _far(self, best: Floats) -> list[Floats]:
        """For each type: her truth, a multiple of it, an edit of her best, and any report."""
        market, values, rng = self._game.market, self._types.values, self._rng
        multiples = scaled(market, values, 1.2 * rng.random(len(values)))
        anywhere = scattered(np.vstack([values, self._own]), len(values), market, rng)
        return [values, multiples, nearby(best, market, rng), anywhere]

    def _overbids(self) -> Floats:
        """Reports far above anyone's values, but within the highest limit."""
        mechanism, (values, limits, _) = self._game.mechanism, self._types
        rows = mechanism.market.project(scaled(mechanism.market, values[-1], _OVERBIDS))
        return np.unique(within(mechanism, rows, limits.max(), ties=True), axis=0)

    def _valid(self, rows: Floats) -> Floats:
        """Rows (count, types, width) as a list of valid reports, each within its type's limit."""
        mechanism, limits = self._game.mechanism, np.tile(self._types.limits, len(rows))
        flat = mechanism.market.project(rows.reshape(len(limits), -1))
        return within(mechanism, flat, limits, ties=True)

    def _payoffs(self, reports: Floats, profiles: int, batches: int) -> Floats:
        """Payoffs (batches, types, reports), scaled so that the batches' mean is the mean payoff.

        A type meets only the profiles of her band, so a batch may have none for her.
        """
        game, rng = self._game, self._rng
        sums, met = np.zeros((batches, len(self._own), len(reports))), np.zeros(len(self._own))
        by_band = self._bands.rows(self._types.values)

        def score(batch: int, types: Ints, situations: Situations, rows: Ints) -> None:
            if len(rows) and len(types):
                totals = game.totals(situations, rows, reports, self._worth, rng)
                sums[batch, types] = self._weights[types] @ totals.T
                met[types] += len(rows)

        for batch in range(batches):
            situations = game.situations(self._policies, self._role, profiles, rng)
            for types, rows in zip(by_band, self._bands.rows(situations.values), strict=True):
                score(batch, types, situations, rows)
        # The search can do without a band, but in the totals its types would count for nothing.
        unmet = [band for band, types in enumerate(by_band) if not met[types].all()]
        if unmet and batches >= _MADE_UP:
            situations, spare = self._spare_profiles(unmet)
            for band, rows in zip(unmet, spare, strict=True):
                for batch in range(_MADE_UP):
                    score(batch, by_band[band], situations, rows[batch : batch + 1])
        return sums / (np.maximum(met, 1) / batches)[:, None]

    def _spare_profiles(self, bands: Sequence[int]) -> tuple[Situations, list[Ints]]:
        """Fresh profiles, and each band's rows in them. One that is too rare gets any rows."""
        for size in _SPARE_PROFILES:
            situations = self._game.situations(self._policies, self._role, size, self._rng)
            rows = self._bands.rows(situations.values)
            if all(len(rows[band]) >= _MADE_UP for band in bands):
                break
        return situations, [rows[band] if len(rows[band]) else np.arange(size) for band in bands]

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


def _best_moves(moves: Floats, payoffs: Floats) -> Floats:
    """The best of each column's four `moves`, or if that is none, the top of a parabola.

    The parabola runs through the first three, and so can point between them.
    """
    best = np.take_along_axis(moves, payoffs.argmax(axis=1)[:, None], axis=1)[:, 0]
    down, up = -moves[:, 1], moves[:, 2]
    behind, ahead = (payoffs[:, 0] - payoffs[:, k] for k in (1, 2))
    curve = 2 * (behind * up + ahead * down)
    top = np.divide(behind * up**2 - ahead * down**2, curve, np.zeros(up.shape), where=curve > 0)
    return np.where(best == 0, top, best)


def _weighted_types(
    game: BayesianGame, role: int, count: int, rng: Generator
) -> tuple[Types, Floats]:
    """Types by rising stake, and the share of the role that each stands for.

    The top of a crowd is sampled more closely, as it is there that most can be gained.
    """
    many = game.types_with_players(role, _DRAWN_EACH * count, rng)
    own = stakes(game.mechanism, many.values)
    ranks = (np.arange(len(own)) + 0.5) / len(own)
    # A third are spread evenly, a third by stake, and a third by how few rivals are above her.
    measures = np.ones(len(own)), own, 1 / (1 - ranks + 1 / game.population.size)
    chances = np.sum([each / each.sum() for each in measures if each.any()], axis=0)
    playing = game.playing[many.groups]
    ends = np.cumsum(chances * playing)
    picked = ends.searchsorted((np.arange(count) + rng.random()) / count * ends[-1])
    shares = 1 / chances[picked]
    return many.select(picked), playing.mean() * shares / shares.sum()
