"""Reads what a user's function returns, in any of its natural forms, as two arrays."""

from collections.abc import Mapping, Set
from numbers import Integral
from typing import Any

import numpy as np

from .arrays import Floats
from .markets import Market, MultiUnit


class AnswerError(Exception):
    """What is wrong with an answer, in words that follow the function's name."""


def read_answer(result: Any, bidders: int, market: Market) -> tuple[Floats, Floats]:
    """A finite allocation (bidders, items) and payments (bidders,).

    In multi-unit the allocation may instead be a count for each bidder, as (bidders,).
    """
    try:
        goods, money = result
        if isinstance(goods, Mapping):
            goods = [_row(held, market) for held in _in_order(goods, bidders, "bidder")]
        if isinstance(money, Mapping):
            money = [0 if paid is None else paid for paid in _in_order(money, bidders, "bidder")]
        allocation, payments = np.array(goods, np.float64), np.array(money, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise AnswerError(f"must return (allocation, payments), not {result!r:.200}") from None
    shape, flat = (bidders, market.items), allocation.shape == (bidders,)
    if payments.shape == (bidders, 1):
        payments = payments[:, 0]
    fits = allocation.shape == shape or (flat and _has_one_good(market))
    if not fits or payments.shape != (bidders,):
        fix = ". A flat allocation is for one item, as with --items 1" if flat and not fits else ""
        raise AnswerError(
            f"returned an allocation of shape {allocation.shape} and payments of shape "
            f"{payments.shape}, not {shape} and {(bidders,)}{fix}"
        )
    if not (np.isfinite(allocation).all() and np.isfinite(payments).all()):
        part = "payments" if np.isfinite(allocation).all() else "allocation"
        raise AnswerError(f"returned NaN or infinity in its {part}")
    if flat and not isinstance(market, MultiUnit):
        allocation = allocation[:, None]
    return allocation, payments


def _has_one_good(market: Market) -> bool:
    return market.items == 1 or isinstance(market, MultiUnit)


def _in_order(entries: Mapping[Any, Any], count: int, noun: str) -> list[Any]:
    """The entry of each bidder or item, and None for one that is left out."""
    ordered = [None] * count
    for key, entry in entries.items():
        ordered[_index(key, count, noun)] = entry
    return ordered


def _index(key: Any, count: int, noun: str) -> int:
    """JSON has only text for keys, so "2" stands for 2."""
    number = int(key) if isinstance(key, str) and key.isdecimal() else key
    if isinstance(number, bool) or not isinstance(number, Integral) or not 0 <= int(number) < count:
        raise AnswerError(
            f"named the {noun} {key!r:.50}, but the {noun}s are numbered from 0 to {count - 1}"
        )
    return int(number)


def _row(held: Any, market: Market) -> Any:
    """One bidder's entry in a mapping: as an amount if there is one good, and else as a row."""
    if isinstance(held, Set):
        held = dict.fromkeys(held, 1)
    if isinstance(held, Mapping):
        held = [amount or 0 for amount in _in_order(held, market.items, "item")]
    if np.ndim(held) and len(held) not in (0, market.items):
        raise AnswerError(
            f"gave a bidder {held!r:.100}, but a list needs an amount for each item. "
            "Give the numbers of her items as a set"
        )
    if _has_one_good(market):
        return 0 if held is None else np.sum(held)
    if np.ndim(held) and len(held):
        return held
    row = np.zeros(market.items)
    if not (held is None or np.ndim(held) or held == -1):
        row[_index(held, market.items, "item")] = 1
    return row
