"""Reads what a user's function returns, in any of its natural forms, as two arrays."""

from collections.abc import Mapping, Set
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats
from .markets import Market, MultiUnit

_FLAT = (
    ". A flat allocation is for one item, as with --items 1. "
    "To name each bidder's item, return a mapping such as dict(enumerate(items))"
)
_MAPPING = ". To name only the winners, return mappings such as ({winner: 1}, {winner: price})"


class AnswerError(Exception):
    """What is wrong with an answer, in words that follow the function's name."""


def read_answer(result: Any, bidders: int, market: Market) -> tuple[Floats, Floats]:
    """A finite allocation (bidders, items) and payments (bidders,).

    In multi-unit the allocation may instead be a count for each bidder, as (bidders,).
    """
    try:
        goods, money = result
        payments = read_payments(money, bidders)
        allocation = _allocation(_by_label(goods), bidders, market, payments)
    except (TypeError, ValueError, OverflowError):
        raise AnswerError(f"must return (allocation, payments), not {result!r:.200}") from None
    shape, flat = (bidders, market.items), allocation.shape == (bidders,)
    if payments.shape == (bidders, 1):
        payments = payments[:, 0]
    fits = allocation.shape == shape or (flat and _has_one_good(market))
    if not fits or payments.shape != (bidders,):
        fix = "" if fits else _FLAT if flat else _MAPPING if allocation.ndim < 2 else ""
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


def _by_label(part: Any) -> Any:
    """A pandas Series or table whose index is the bidders in another order, in theirs."""
    if hasattr(part, "sort_index") and set(part.index) == set(range(len(part))):
        return part.sort_index()
    return part


def read_payments(money: Any, bidders: int, dtype: type = np.float64) -> NDArray[Any]:
    """The second part of an answer as an array, whose shape is still to be checked."""
    if money is None:
        return np.zeros(bidders, dtype)
    if isinstance(money, Mapping):
        money = [0 if paid is None else paid for paid in _in_order(money, bidders, "bidder")]
    return np.array(_by_label(money), dtype)


def _allocation(goods: Any, bidders: int, market: Market, payments: Floats) -> Floats:
    if isinstance(goods, Set) and _has_one_good(market):
        goods = dict.fromkeys(goods, 1)
    if not isinstance(goods, Mapping):
        return np.array(goods, np.float64)
    entries = _in_order(goods, bidders, "bidder")
    one_good = _has_one_good(market)
    amounts = np.array([_row(held, market.items, one_good) for held in entries], np.float64)
    unsold = market.items == 1 and amounts.max() <= 0
    zeros = [_may_name_item_0(held) for held in entries] if unsold else []
    # A 0 for everyone, with nothing paid, is a sale with no winner.
    if any(zeros) and (not all(zeros) or payments.any()):
        raise AnswerError(
            f"returned {goods!r:.100}, where 0 may mean item 0 or nothing. With one item, map a "
            "winner to 1, and a loser to False or leave her out"
        )
    return amounts


def _may_name_item_0(held: Any) -> bool:
    if isinstance(held, list | tuple) and len(held) == 1:
        held = held[0]
    return isinstance(held, Integral) and not isinstance(held, bool) and held == 0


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
    if type(key) is int and 0 <= key < count:  # the checks below take as long as a small auction
        return key
    number = int(key) if isinstance(key, str) and key.isdecimal() else key
    if isinstance(number, bool) or not isinstance(number, Integral) or not 0 <= int(number) < count:
        raise AnswerError(
            f"named the {noun} {key!r:.50}, but the {noun}s are numbered from 0 to {count - 1}"
        )
    return int(number)


def _row(held: Any, items: int, one_good: bool) -> Any:
    """One bidder's entry in a mapping: as an amount if there is one good, and else as a row."""
    if held is None:
        return 0 if one_good else [0] * items
    if isinstance(held, int | float) or not (isinstance(held, Set | Mapping) or np.ndim(held)):
        return held if one_good else _row_of_item(held, items)
    if isinstance(held, Set):
        held = dict.fromkeys(held, 1)
    if isinstance(held, Mapping):
        held = [amount or 0 for amount in _in_order(held, items, "item")]
    if len(held) not in (0, items):
        raise AnswerError(
            f"gave a bidder {held!r:.100}, but a list needs an amount for each item. "
            "Give the numbers of her items as a set"
        )
    if one_good:
        return np.sum(held)
    return held if len(held) else [0] * items


def _row_of_item(item: Any, items: int) -> list[int]:
    row = [0] * items
    if item == -1:
        return row
    if isinstance(item, float):
        raise AnswerError(
            f"named the item {item:g}, but an item is a whole number. "
            "If that is an amount of the only good, pass --items 1"
        )
    row[_index(item, items, "item")] = 1
    return row
