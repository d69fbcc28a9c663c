"""VCG and demand for minima of linear functions, by HiGHS.

A valuation is an array (pieces, items + 1): each piece's slopes, then its intercept. Programs are
posed in shares of the cap and in each bidder's own scale, so that no unit matters. Amounts are
valued directly: the solver's objective is never used.
"""

from collections.abc import Iterable

import numpy as np

from ...arrays import Floats, Ints, batches
from ..market import Resumed, Solution, join
from .share_lp import ERROR, STEEPEST, Program

#: How many bidders go into one batch of independent programs.
_BATCH = 400


def value(pieces: Floats, amounts: Floats) -> Floats:
    """What `amounts` (..., items) are worth under `pieces` (..., pieces, items + 1)."""
    worth: Floats = _heights(pieces, amounts).min(axis=-1)
    return worth


def optimum(pieces: Floats, supply: Floats, sharers: int) -> Floats:
    """The best amounts for one profile. It is never batched, as a batch would sway its ties."""
    held: Floats = _optima(pieces[None], supply, sharers)[0]
    return held


def solve(pieces: Floats, supply: Floats, sharers: int) -> tuple[Floats, Floats]:
    """VCG's amounts and payments for one profile."""
    held = optimum(pieces, supply, sharers)
    worth, paid = value(pieces, held), np.zeros(len(pieces))
    winners = np.flatnonzero(worth)
    for part in batches(len(winners), len(pieces), _BATCH):
        absent = winners[part]
        present = np.arange(len(pieces)) != absent[:, None]
        without = _optima(pieces * present[..., None, None], supply, sharers)
        paid[absent] = ((value(pieces, without) - worth) * present).sum(axis=1)
    return held, np.clip(paid, 0, worth)


def resume(rivals: Iterable[Floats], bidder: int, supply: Floats, sharers: Ints) -> Resumed:
    """`solve` for one more bidder. The optimum without her is found only once."""
    cases = [(p, k, value(p, optimum(p, supply, k))) for p in rivals for k in sharers]

    def enter(report: Floats, others: Floats, k: int, without: Floats) -> Solution:
        pieces = np.insert(others, bidder, report.reshape(others.shape[1:]), axis=0)
        held = optimum(pieces, supply, k)
        worth = value(pieces, held)
        paid = np.clip((without - np.delete(worth, bidder)).sum(), 0, worth[bidder])
        return Solution(held[None, None, None, bidder], np.full((1, 1, 1), paid))

    return lambda reports: join((join((enter(r, *c) for c in cases), 1) for r in reports), 0)


def demand(pieces: Floats, shelves: Floats, prices: Floats) -> Floats:
    """What each valuation buys from its own shelf."""
    scale, held = value(pieces, shelves), np.zeros(shelves.shape)
    buyers, items = np.flatnonzero(scale), shelves.shape[1]
    # A slight, uneven surcharge settles ties alike in every batch, and against buying.
    surcharge = ERROR / 10 / items * np.sqrt(np.linspace(1, np.pi, items))
    for start in range(0, len(buyers), _BATCH):
        some = buyers[start : start + _BATCH]
        costs = np.minimum(prices * shelves[some], STEEPEST * scale[some, None]) / scale[some, None]
        rows, alone = _in_shares(pieces[some], shelves[some]), np.arange(len(some))
        program = Program(rows, np.ones(len(some)), costs + surcharge, alone, 1)
        held[some] = program.solve() * shelves[some]
    return _trim(pieces, held)


def _heights(pieces: Floats, amounts: Floats) -> Floats:
    heights: Floats = (pieces[..., :-1] @ amounts[..., None])[..., 0] + pieces[..., -1]
    return heights


def _optima(stack: Floats, supply: Floats, sharers: int) -> Floats:
    """The best amounts (profiles, n, items), all from one program."""
    cap = supply / sharers
    scale = value(stack, cap)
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
    scale = value(pieces, caps)[:, None, None]
    # A piece that starts above her scale never binds.
    rises = pieces[..., :-1] * caps[..., None, :] * (pieces[..., -1:] < scale)
    parts = np.minimum(rises, STEEPEST * scale), np.minimum(pieces[..., -1:], scale)
    scaled: Floats = np.concatenate(parts, axis=2) / scale
    return scaled


def _trim(pieces: Floats, amounts: Floats) -> Floats:
    """Take away, the last good first, whatever adds nothing to its holder's value."""
    amounts, worth = amounts.copy(), value(pieces, amounts)[..., None]
    for j in reversed(range(amounts.shape[-1])):
        had, slopes = amounts[..., j].copy(), pieces[..., j]
        amounts[..., j] = 0
        short = worth - _heights(pieces, amounts)
        short = np.where(short > 1e-15 * worth, np.minimum(short, slopes * had[..., None]), 0)
        needed = np.divide(short, slopes, out=np.zeros(short.shape), where=slopes > 0)
        amounts[..., j] = np.minimum(needed.max(axis=-1), had)
    return amounts
