"""VCG and demand for minima of linear functions, by HiGHS.

A valuation is an array (pieces, items + 1): each piece's slopes, then its intercept. Programs are
posed in shares of the cap and in each bidder's own scale, so that no unit matters. Amounts are
valued directly: the solver's objective is never used.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Floats, Ints, Profiles, batches
from ...errors import InputError, check_whole
from ..market import Resumed, Solution, join
from .curve import MAX_PARTS, Curve
from .share_lp import ERROR, STEEPEST, Program

#: How many bidders go into one batch of independent programs.
_BATCH = 400


@dataclass(frozen=True)
class MinLinear(Curve):
    """The least of `pieces` linear functions of all the goods, as for complements or a budget.

    A row holds each piece in turn: a slope for each good, then an intercept. The least intercept
    must be 0. A piece of zeros makes the whole row worthless, so pad by repeating a piece.

    Args:
        pieces: The number of linear functions in a row.

    Example:
        The value min(x, 2y) needs both goods, and here the second is scarce:

        >>> from burnlab.mechanisms import Divisible, MinLinear
        >>> market = Divisible(2, supply=[4, 1], curve=MinLinear(2))
        >>> print(market.optimal_welfare([[1, 0, 0, 0, 2, 0]]))
        2.0
    """

    name = "min-linear"
    quick: ClassVar[bool] = False
    pieces: int

    def __post_init__(self) -> None:
        check_whole("pieces", self.pieces, 1, MAX_PARTS)

    def money(self, items: int) -> Floats:
        return np.ones(self.pieces * (items + 1))

    def check(self, rows: Floats, what: str) -> None:
        least = self._unpack(rows)[..., -1].min(axis=-1)
        for place in np.argwhere(least > 0):
            raise InputError(
                f"{what}: bidder {place[-1]}'s least intercept is {least[tuple(place)]:g}, but "
                "must be 0, so that nothing is worth nothing. Subtract it from all her intercepts."
            )

    def project(self, rows: Floats) -> Floats:
        pieces = self._unpack(rows).copy()
        pieces[..., -1] -= pieces[..., -1].min(axis=-1, keepdims=True)
        return pieces.reshape(rows.shape)

    def from_draws(self, draws: Floats, supply: Floats) -> Floats:
        """The slopes are as drawn. The intercepts grow with the supply, so that they can bind."""
        return self.project(draws * np.tile([*np.ones(len(supply)), supply.mean()], self.pieces))

    def exposure(self, allocation: Floats) -> Floats:
        served = allocation.any(axis=-1, keepdims=True)
        return np.tile(np.concatenate([allocation, served], axis=-1), self.pieces) / self.pieces

    def noise(self, bids: Floats, supply: Floats) -> float:
        return ERROR * float(self.worth(bids, supply).max())

    def appetite(self, bids: Floats, supply: Floats) -> Floats:
        """All of each good that has a slope in a piece that can bind."""
        pieces = self._unpack(bids)
        binding = pieces[..., -1:] < self.worth(bids, supply)[..., None, None]
        return (binding & (pieces[..., :-1] > 0)).any(axis=-2) * supply

    def value(self, values: Floats, holdings: Floats) -> Floats:
        return _value(self._unpack(values)[:, None], holdings)

    def demand(self, bids: Floats, shelves: Floats, prices: Floats) -> Floats:
        pieces, held = self._unpack(bids), np.zeros(shelves.shape)
        scale = _value(pieces, shelves)
        buyers, items = np.flatnonzero(scale), shelves.shape[1]
        # A slight, uneven surcharge settles ties alike in every batch, and against buying.
        surcharge = ERROR / 10 / items * np.sqrt(np.linspace(1, np.pi, items))
        for start in range(0, len(buyers), _BATCH):
            some = buyers[start : start + _BATCH]
            most, alone = scale[some, None], np.arange(len(some))
            costs = np.minimum(prices * shelves[some], STEEPEST * most) / most
            rows = _in_shares(pieces[some], shelves[some])
            program = Program(rows, np.ones(len(some)), costs + surcharge, alone, 1)
            held[some] = program.solve() * shelves[some]
        return _trim(pieces, held)

    def optimum(self, bids: Floats, supply: Floats) -> Floats:
        return np.array([[_optimum(pieces, supply, 1)] for pieces in self._unpack(bids)])

    def vcg(self, bids: Floats, supply: Floats, copies: Ints) -> Solution:
        solved = ([_solve(pieces, supply, k) for k in copies] for pieces in self._unpack(bids))
        return join((join(levels, 1) for levels in solved), 0)

    def resume(self, rivals: Profiles, bidder: int, supply: Floats, copies: Ints) -> Resumed:
        """The optimum without her is found only once."""
        profiles = map(self._unpack, rivals)
        cases = [(p, k, _value(p, _optimum(p, supply, k))) for p in profiles for k in copies]

        def enter(report: Floats, others: Floats, k: int, without: Floats) -> Solution:
            pieces = np.insert(others, bidder, self._unpack(report), axis=0)
            held = _optimum(pieces, supply, k)
            worth = _value(pieces, held)
            paid = np.clip((without - np.delete(worth, bidder)).sum(), 0, worth[bidder])
            return Solution(held[None, None, None, bidder], np.full((1, 1, 1), paid))

        return lambda reports: join((join((enter(r, *c) for c in cases), 1) for r in reports), 0)

    def _unpack(self, rows: Floats) -> Floats:
        return rows.reshape(*rows.shape[:-1], self.pieces, rows.shape[-1] // self.pieces)


def _value(pieces: Floats, amounts: Floats) -> Floats:
    """What `amounts` (..., items) are worth under `pieces` (..., pieces, items + 1)."""
    worth: Floats = _heights(pieces, amounts).min(axis=-1)
    return worth


def _solve(pieces: Floats, supply: Floats, sharers: int) -> Solution:
    """VCG on one profile, at one level."""
    held = _optimum(pieces, supply, sharers)
    worth, paid = _value(pieces, held), np.zeros(len(pieces))
    winners = np.flatnonzero(worth)
    for part in batches(len(winners), len(pieces), _BATCH):
        absent = winners[part]
        present = np.arange(len(pieces)) != absent[:, None]
        without = _optima(pieces * present[..., None, None], supply, sharers)
        paid[absent] = ((_value(pieces, without) - worth) * present).sum(axis=1)
    return Solution(held[None, None], np.clip(paid, 0, worth)[None, None])


def _optimum(pieces: Floats, supply: Floats, sharers: int) -> Floats:
    """The best amounts for one profile. It is never batched, as a batch would sway its ties."""
    return _optima(pieces[None], supply, sharers)[0, :]


def _heights(pieces: Floats, amounts: Floats) -> Floats:
    return (pieces[..., :-1] @ amounts[..., None])[..., 0] + pieces[..., -1]


def _optima(stack: Floats, supply: Floats, sharers: int) -> Floats:
    """The best amounts (profiles, n, items), all from one program."""
    cap = supply / sharers
    scale = _value(stack, cap)
    held = _trim(stack, (scale > 0)[..., None] * cap)
    contested = (held.sum(axis=1) > supply).any(axis=1)
    profile, bidder = np.nonzero(scale * contested[:, None])
    if not len(profile):
        return held
    weights = scale[profile, bidder] / scale.max(axis=1)[profile]
    rows, costs = _in_shares(stack[profile, bidder], cap), np.zeros((len(bidder), len(cap)))
    held[profile, bidder] = cap * Program(rows, weights, costs, profile, sharers).solve()
    return _trim(stack, held)


def _in_shares(pieces: Floats, caps: Floats) -> Floats:
    """The same valuations for shares of `caps`, scaled so that the whole is worth 1."""
    scale = _value(pieces, caps)[:, None, None]
    # A piece that starts above her scale never binds.
    rises = pieces[..., :-1] * caps[..., None, :] * (pieces[..., -1:] < scale)
    parts = np.minimum(rises, STEEPEST * scale), np.minimum(pieces[..., -1:], scale)
    scaled: Floats = np.concatenate(parts, axis=2) / scale
    return scaled


def _trim(pieces: Floats, amounts: Floats) -> Floats:
    """Take away, the last good first, whatever adds nothing to its holder's value."""
    amounts, worth = amounts.copy(), _value(pieces, amounts)[..., None]
    for j in reversed(range(amounts.shape[-1])):
        had, slopes = amounts[..., j].copy(), pieces[..., j]
        amounts[..., j] = 0
        short = worth - _heights(pieces, amounts)
        short = np.where(short > 1e-15 * worth, np.minimum(short, slopes * had[..., None]), 0)
        needed = np.divide(short, slopes, out=np.zeros(short.shape), where=slopes > 0)
        amounts[..., j] = np.minimum(needed.max(axis=-1), had)
    return amounts
