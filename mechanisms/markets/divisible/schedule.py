"""The total demand for one good, as the price falls, of bidders with power or logarithmic curves.

At a price p, a bidder of weight w wants (w / p)^(1 / (1 - exponent)) - offset, from 0 to the cap.
A power has no offset, and a logarithm has the exponent 0. Between the prices at which someone
enters or reaches the cap, the others' amounts and offsets form a pool that grows in proportion,
so amounts and values have closed forms. Only ratios of weights are raised to a power: none
overflows.
"""

import math
from typing import NamedTuple

from ...arrays import Floats, add_exactly, inline_kernel, kernel

#: A schedule has a row for each piece: its lowest PRICE, the POOL at that price, and the ROOM, the
#: pool that would use up the supply. EXCESS is the pool less the room, to more digits than
#: those two hold. WORTH is the value of the demand between there and the clearing price. Row 0 is
#: a piece without demand, at an infinite price.
PRICE, POOL, ROOM, EXCESS, WORTH = range(5)


class Shape(NamedTuple):
    exponent: float
    offset: float


@inline_kernel
def grow(ratio: float, shape: Shape) -> float:
    """By what factor a pool grows when the price is divided by `ratio`."""
    if shape.exponent == 0:
        return ratio
    return ratio * ratio if shape.exponent == 0.5 else math.pow(ratio, 1 / (1 - shape.exponent))


@inline_kernel
def root(growth: float, shape: Shape) -> float:
    """The inverse of `grow`."""
    if shape.exponent == 0:
        return growth
    return math.sqrt(growth) if shape.exponent == 0.5 else math.pow(growth, 1 - shape.exponent)


@inline_kernel
def wanted(weight: float, price: float, cap: float, shape: Shape) -> float:
    return min(cap, max(0.0, grow(weight / price, shape) - shape.offset))


@inline_kernel
def last_worth(price: float, pool: float, amount: float, before: float, shape: Shape) -> float:
    """The value of the last `amount` of a pool at `price`. It began at the price `before`."""
    if amount <= 0 or pool <= 0:
        return 0.0
    exponent = shape.exponent
    # The amounts tell a small change precisely, and the prices a large one.
    if amount < pool / 2:
        if exponent == 0.5:
            return 2 * price * amount / (1 + math.sqrt(1 - amount / pool))
        shrink = math.log1p(-amount / pool)
    else:
        shrink = (math.log(price) - math.log(before)) / (1 - exponent)
    return -price * pool * (math.expm1(exponent * shrink) / exponent if exponent else shrink)


@inline_kernel
def next_worth(start: float, end: float, pool: float, amount: float, shape: Shape) -> float:
    """The value of `amount` more from the price `start`, in a piece with `pool` at its `end`."""
    if amount <= 0 or pool <= 0:
        return max(amount, 0.0) * end
    reached = pool * grow(end / start, shape) + amount
    price = min(start, end * root(pool / reached, shape))
    return last_worth(price, reached, amount, start, shape)


@inline_kernel
def sum_tails(weights: Floats, shape: Shape, tails: Floats) -> None:
    """Sum the falling `weights` from each place on, for `build`. Every level shares the sums.

    A logarithm needs differences of the sums, so it keeps their residues. A power needs each sum
    in units of its first term.
    """
    total = residue = 0.0
    tails[len(weights), 0] = tails[len(weights), 1] = 0.0
    for i in range(len(weights) - 1, -1, -1):
        ratio = grow(weights[min(i + 1, len(weights) - 1)] / weights[i], shape)
        if shape.offset:
            total, residue = add_exactly(total, residue, weights[i])
        else:
            total, residue = add_exactly(total * ratio, residue * ratio, 1.0)
        tails[i, 0], tails[i, 1] = total, residue


@inline_kernel
def clearing_price(table: Floats, piece: int, shape: Shape) -> float:
    price: float = table[piece, PRICE]
    if table[piece, ROOM] > 0:
        price *= root(max(1.0, table[piece, POOL] / table[piece, ROOM]), shape)
    return min(price, float(table[piece - 1, PRICE]))


@kernel
def build(
    weights: Floats, tails: Floats, cap: float, sharers: int, shape: Shape, table: Floats
) -> tuple[int, int]:
    """Fill `table` for at least `sharers` falling weights, until demand is two caps too high.

    Returns the piece in which the market clears, and the last piece.
    """
    n, unit = len(weights), root(cap + shape.offset, shape)
    capped, entered, last, clearing = 0, 0 if shape.offset else n, 0, 0
    table[0, PRICE], table[0, EXCESS] = math.inf, -sharers * cap
    while capped < n and (not clearing or table[last, EXCESS] <= 2 * cap):
        last += 1
        full = weights[capped] / unit
        entry = weights[entered] / shape.offset if entered < n else 0.0
        price = table[last, PRICE] = max(full, entry)
        room = (sharers - capped) * cap + (entered - capped) * shape.offset
        total, residue = tails[capped, 0] - tails[entered, 0], tails[capped, 1] - tails[entered, 1]
        if shape.offset:
            pool = (total + residue) / price
            excess = pool - room
        else:
            pool, excess = cap * (total + residue), cap * (total - (sharers - capped) + residue)
        table[last, POOL], table[last, ROOM], table[last, EXCESS] = pool, room, excess
        if entry >= full:
            entered += 1
        else:
            capped += 1
        if not clearing and (excess >= 0 or capped == sharers):
            clearing = last
    _sum_worth(table, clearing, last, cap, shape)
    return clearing, last


@inline_kernel
def _sum_worth(table: Floats, clearing: int, last: int, cap: float, shape: Shape) -> None:
    """Sum outward from the clearing price, so that a large bid counts only where it is reached."""
    worth = over = 0.0
    for k in range(clearing, 0, -1):
        amount = over - table[k - 1, EXCESS]
        worth += next_worth(table[k - 1, PRICE], table[k, PRICE], table[k, POOL], amount, shape)
        table[k - 1, WORTH], over = worth, table[k - 1, EXCESS]
        if over < -2 * cap:
            break
    worth = over = 0.0
    start = clearing_price(table, clearing, shape)
    for k in range(clearing, last + 1):
        worth += next_worth(start, table[k, PRICE], table[k, POOL], table[k, EXCESS] - over, shape)
        table[k, WORTH], start, over = worth, table[k, PRICE], table[k, EXCESS]
