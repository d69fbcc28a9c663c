"""Solves games with known answers, with the formulas off, for the manual's table of equilibria.

Give parts of some games' names to run only those, and `--seed N` for another seed.
"""

import argparse
import sys
import time
from itertools import permutations
from typing import NamedTuple

import numpy as np

from burnlab import mechanisms as m
from burnlab.agents import (
    IID,
    Equilibrium,
    Group,
    Identical,
    NoSuperstar,
    Uniform,
    find_equilibrium,
)

#: Burn and surplus are measured on so many rounds, and may miss by this share of optimal welfare.
ROUNDS, ERROR = 50_000, 0.015
#: First-price bids may miss (n - 1) v / n by this root mean square, with two bidders.
BID_ERROR = 0.008
#: The outside check answers so many profiles, and is scored on as many more, for so many types.
PROFILES, TYPES = 40_000, 200
ONE, TWO_UNITS = m.UnitDemand(1), m.MultiUnit(2)


class Game(NamedTuple):
    name: str
    mechanism: m.Mechanism
    groups: list[Group]
    #: The known burn and surplus. With "truth", they are those of truthful bids on the same rounds.
    answer: tuple[float, float] | str | None
    most_gain: float | None = 0.01
    starts: tuple[float, ...] = (1, 0.25)


def pay_your_bid(bids):
    allocation, payments, winner = np.zeros(bids.shape), np.zeros(len(bids)), bids.argmax()
    allocation[winner], payments[winner] = 1, bids[winner, 0]
    return allocation, payments


def symmetric(n: int, most_gain: float | None = None) -> Game:
    answer = (n - 1) / (n + 1), 1 / (n + 1)
    return Game(f"`first-price`, {n} bidders", m.FirstPrice(ONE), [Group(n)], answer, most_gain)


GAMES = [
    symmetric(2, 0.01),
    *map(symmetric, (4, 8, 16)),
    symmetric(2)._replace(
        name="A plain function, 2 bidders", mechanism=m.Custom(ONE, pay_your_bid)
    ),
    Game(
        "`first-price`, U[0,1] against U[0,2]",
        m.FirstPrice(ONE),
        [Group(1), Group(1, IID(Uniform(0, 2)))],
        (0.4590, 0.6038),
    ),
    Game(
        "`first-price`, 4 bidders, 2 seats",
        m.FirstPrice(m.UnitDemand(1, 2)),
        [Group(4)],
        (0.8, 0.6),
    ),
    Game("`all-pay`, 3 exponential", m.AllPay(ONE), [Group(3, IID("exponential"))], (5 / 6, 1)),
    Game("`tullock`, 2 bidders", m.Tullock(ONE), [Group(2)], (0.1964, 0.4018)),
    Game(
        "`first-price`, 2 units of one value",
        m.FirstPrice(TWO_UNITS),
        [Group(2, Identical())],
        (2 / 3, 2 / 3),
    ),
    Game(
        "`first-price`, 2 units of two values", m.FirstPrice(TWO_UNITS), [Group(2)], (0.67, 0.702)
    ),
    Game("`uniform-price`, 2 units", m.UniformPrice(TWO_UNITS), [Group(2)], (0, 4 / 3)),
    Game(
        "`favourites`, 4x2, U[0,2] and U[0,1]",
        m.Favourites(m.UnitDemand(2)),
        [Group(4, IID([Uniform(0, 2), Uniform(0, 1)]))],
        (0, 1.8329),
    ),
    Game(
        "`favourites`, 8x4, c = 4",
        m.Favourites(m.UnitDemand(4)),
        [Group(8, NoSuperstar(c=4))],
        (0, 2.5653),
    ),
    Game("`first-price`, 3x2", m.FirstPrice(m.UnitDemand(2)), [Group(3)], (0.750, 0.694)),
    Game("`first-price`, 6x4", m.FirstPrice(m.UnitDemand(4)), [Group(6)], None, 0.02),
    Game("`vcg`, 3x2, from 0.3 v", m.VCG(m.UnitDemand(2)), [Group(3)], "truth", starts=(0.3,)),
    Game("`copies`, 4x1, from 0.3 v", m.Copies(ONE), [Group(4)], "truth", starts=(0.3,)),
]


def played(game: Game, solution, rounds: int, rng) -> tuple[np.ndarray, np.ndarray]:
    """Fresh values, and the bids that the solution's functions make of them."""
    market, values, bids = game.mechanism.market, [], []
    for group, strategy in zip(game.groups, solution.strategies.values(), strict=True):
        drawn = group.prior.sample(rounds * group.count, rng, np.zeros(market.width))
        values.append(market.from_draws(drawn).reshape(rounds, group.count, -1))
        bids.append(strategy(values[-1], rng))
    return np.hstack(values), np.hstack(bids)


def errors(game: Game, values: np.ndarray, bids: np.ndarray) -> np.ndarray:
    """How far burn and surplus are from the answer, as shares of optimal welfare."""

    def totals(reports):
        outcome = game.mechanism.expect(reports, values)
        return np.array([outcome.burned.mean(), outcome.surplus.mean()])

    answer = totals(values) if game.answer == "truth" else game.answer
    return (totals(bids) - answer) / game.mechanism.market.optimal_welfare(values).mean()


def outside_gain(values: np.ndarray, bids: np.ndarray) -> float:
    """What best responses gain under first price in unit demand, by none of the judge's code.

    She wins the item whose price her bid most exceeds, where a price is what the rivals would lose
    without that item. Each of her bids in turn is set to the very best, given her other bids.
    """
    rivals, items = bids[:, 1:], bids.shape[2]

    def welfare(offered):
        total = np.zeros(len(rivals))
        for takers in permutations(range(rivals.shape[1]), min(len(offered), rivals.shape[1])):
            total = np.maximum(total, rivals[:, takers, offered[: len(takers)]].sum(axis=1))
        return total

    everything = list(range(items))
    without = [welfare([k for k in everything if k != j]) for j in everything]
    training, fresh = np.split(welfare(everything)[:, None] - np.transpose(without), 2)

    def payoffs(value, bid, prices):
        margins = bid - prices
        return np.where(margins.max(axis=1) > 0, (value - bid)[margins.argmax(axis=1)], 0)

    def improved(value, bid):
        for item in everything * 3 if items > 1 else everything:
            rest = np.where(np.arange(items) == item, -1.0, bid)
            needed = training[:, item] + np.maximum((rest - training).max(axis=1), 0)
            order = needed.argsort()
            forgone = payoffs(value, rest, training)[order].cumsum()
            added = (value[item] - needed[order]) * np.arange(1, len(order) + 1) - forgone
            rest[item] = needed[order][added.argmax()] + 1e-12 if added.max() > 0 else 0
            bid = rest
        return bid

    gains, utilities = [], []
    ranking = values[:, 0].max(axis=1).argsort()
    for row in ranking[len(ranking) // (2 * TYPES) :: len(ranking) // TYPES]:
        value, own = values[row, 0], bids[row, 0]
        finds = [improved(value, start) for start in (own, 0 * own)[:items]]
        best = max(finds, key=lambda bid: payoffs(value, bid, training).mean())
        utilities.append(payoffs(value, own, fresh).mean())
        gains.append(payoffs(value, best, fresh).mean() - utilities[-1])
    return sum(gains) / sum(utilities)


def row(game: Game, seed: int) -> tuple[list[str], bool]:
    mechanism, rng = game.mechanism, np.random.default_rng(seed)
    find_equilibrium(mechanism, game.groups, Equilibrium(budget=10_000, formulas=False))  # compiles
    strategy, start = Equilibrium(starts=game.starts, formulas=False), time.process_time()
    solution = find_equilibrium(mechanism, game.groups, strategy, seed=seed)
    seconds, (*gain, utility) = time.process_time() - start, solution.judgement
    mean, low, high = np.array(gain) / utility
    met, missed, outside, bid_error = high <= (game.most_gain or np.inf), "", "", ""
    first_price = isinstance(mechanism, m.FirstPrice | m.Custom) and len(game.groups) == 1
    checked = first_price and isinstance(mechanism.market, m.UnitDemand)
    checked = checked and mechanism.market.stock.max() == 1
    values, bids = played(game, solution, 2 * PROFILES if checked else ROUNDS, rng)
    if game.answer:
        burn, surplus = errors(game, values, bids)
        met &= max(abs(burn), abs(surplus)) <= ERROR
        missed = f"{burn:+.1%}, {surplus:+.1%}"
    if checked:
        outside = f"{outside_gain(values, bids):.2%}"
    if checked and bids.shape[2] == 1:
        n = bids.shape[1]
        distance = np.sqrt(np.mean((bids - values * (n - 1) / n) ** 2))
        met &= distance <= BID_ERROR or not game.most_gain
        bid_error = f"{distance:.4f}"
    name = game.name + ", starts disagree" * bool(solution.dissenter) + " MISSED" * (not met)
    judged = f"{mean:.2%} ({low:.2%} to {high:.2%})"
    costs = f"{solution.evaluations / 1e6:.0f}", f"{seconds:.0f}"
    return [name, missed, bid_error, judged, outside, *costs], met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[""])
    parser.add_argument("--seed", type=int, default=0)
    given, all_met = parser.parse_args(), True
    print("| Game | Burn, surplus | Bids | Remaining gain | Outside | Millions | Seconds |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for game in (game for game in GAMES if any(name in game.name for name in given.names)):
        cells, met = row(game, given.seed)
        print(f"| {' | '.join(cells)} |", flush=True)
        all_met &= met
    sys.exit(not all_met)


if __name__ == "__main__":
    main()
