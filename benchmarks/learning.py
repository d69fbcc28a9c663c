"""How near learners come to known equilibria. It prints the tables of docs/reference/accuracy.md.

Name some of the tables, such as `games` or `speed`, to print only those.
"""

import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from burnlab.agents import IID, FictitiousPlay, Group, Learner, NoRegret, NoSuperstar, Uniform
from burnlab.analysis import summarise
from burnlab.mechanisms import Copies, Favourites, FirstPrice, MultiUnit, UniformPrice, UnitDemand
from burnlab.sim import BurnModel

FULL_ROUNDS, BANDIT_ROUNDS, BANDIT_GAME_ROUNDS = 1000, 40_000, 10_000
REVIEW_SEEDS = 20
#: Games in which no scaling is an equilibrium: the mechanism, the bidders, and the known surplus.
GAMES = {
    "favourites, 2 items": (
        Favourites(UnitDemand(2)),
        Group(4, IID([Uniform(0, 2), Uniform()])),
        1.8329,
    ),
    "favourites, 4 items": (Favourites(UnitDemand(4)), Group(8, NoSuperstar(c=4)), 2.5653),
    "uniform-price, 2 units": (UniformPrice(MultiUnit(2)), Group(2), 4 / 3),
    "first-price, 2 items": (FirstPrice(UnitDemand(2)), Group(3), 0.694),
    "first-price, 2 units": (FirstPrice(MultiUnit(2)), Group(2), 0.702),
}


def learners(start: float) -> list[tuple[str, Learner, int]]:
    return [
        ("fictitious-play", FictitiousPlay(start), FULL_ROUNDS),
        ("no-regret, full", NoRegret(start), FULL_ROUNDS),
        ("no-regret, bandit", NoRegret(start, feedback="bandit"), BANDIT_ROUNDS),
    ]


def last_tenth(model: BurnModel) -> list[np.ndarray]:
    """The values and the reports, each as (rounds, bidders, items)."""
    bids, shape = model.records.bids(), (model.rounds_played, len(model.bidders), -1)
    return [bids[key].to_numpy().reshape(shape)[-shape[0] // 10 :] for key in ("value", "report")]


def first_price(learner: Learner, n: int, rounds: int) -> str:
    """The error of the bids made, and of the final strategies' mean bids."""
    model = BurnModel(FirstPrice(UnitDemand(1)), [Group(n, strategy=learner)]).play(rounds)
    values, bids = last_tenth(model)
    grid = (np.arange(200) + 0.5) / 200
    means = np.array(
        [m.policy(0, grid) @ m.offers for m in (b.strategy.state.memory for b in model.bidders)]
    )
    errors = (bids - (n - 1) / n * values, means - (n - 1) / n * grid)
    return "{:.3f} ({:.3f})".format(*(np.sqrt(np.mean(error**2)) for error in errors))


def copies(learner: Learner, rounds: int) -> tuple[float, float]:
    """Their utility, over what each would get by the truth alone, and if all told it."""
    mechanism, n = Copies(UnitDemand(2)), 4
    values, bids = last_tenth(BurnModel(mechanism, [Group(n, strategy=learner)]).play(rounds))
    alone = 0.0
    for bidder in range(n):
        reports = np.where(np.arange(n)[:, None] == bidder, values, bids)
        alone += mechanism.expect(reports, values).utilities[:, bidder].sum()
    learned = mechanism.expect(bids, values).surplus.sum()
    return learned / alone, learned / mechanism.expect(values).surplus.sum()


def review(c: float, rounds: int) -> str:
    """One learner of 8 bidders under `favourites`: the true gain, that found, and the verdicts."""
    n, m, prior = 8, 4, NoSuperstar(c=c)
    # No scaling moves a claim, so her rivals claim item 0, and each other item, with these chances.
    chances = (c / m, (1 - c / m) / (m - 1))
    crowded, other = ((1 - (1 - p) ** n) / (n * p) if p else 1.0 for p in chances)
    # Her best value has mean m / (m + 1), and her second is that times the largest of m - 1 draws.
    switching = other * (m - 1 + (crowded / other) ** m) / m
    known = c / (m + 1) * (switching - crowded)
    learner = FictitiousPlay(offers=16, reports="scaled")
    groups = [Group(1, prior, learner), Group(n - 1, prior)]
    results = [
        summarise(BurnModel(Favourites(UnitDemand(m)), groups, seed=seed).play(rounds))
        for seed in range(REVIEW_SEEDS)
    ]
    verdicts = Counter(result.settled for result in results)
    found = np.mean([result.remaining_gain for result in results])
    counts = " | ".join(str(verdicts[verdict]) for verdict in (True, None, False))
    return f"{known:.3f} | {found:.3f} | {counts}"


def game(name: str, learner: Learner, rounds: int) -> str:
    """The surplus over the second half, the regret, and the remaining gain."""
    mechanism, group, _ = GAMES[name]
    result = summarise(BurnModel(mechanism, [replace(group, strategy=learner)]).play(rounds))
    return f"{result.surplus:.3f} ({result.regret:.3f}, {result.remaining_gain:.3f})"


def speed(learner: Learner) -> str:
    """The least CPU time of a round with four learners and four items, in microseconds."""
    model = BurnModel(FirstPrice(UnitDemand(4)), [Group(4, strategy=learner)]).play(100)
    times = [time.process_time()]
    for _ in range(5):
        model.play(200)
        times.append(time.process_time())
    return f"{np.diff(times).min() / 200 * 1e6:.0f} µs"


def rows(table: str) -> Iterator[tuple[object, ...]]:
    if table == "review":
        yield from ((c, n, review(c, n)) for c in (1, 1.5, 4) for n in (100, 1000))
    elif table == "first-price":
        for name, learner, rounds in learners(1.0):
            yield name, rounds, *(first_price(learner, n, rounds) for n in (2, 5))
    elif table == "copies":
        for name, learner, rounds in learners(0.5):
            yield name, rounds, *(f"{share:.1%}" for share in copies(learner, rounds))
    elif table == "games":
        players = [FictitiousPlay(reports="scaled"), *(each for _, each, _ in learners(1.0))]
        lengths = [FULL_ROUNDS] * 3 + [BANDIT_GAME_ROUNDS]
        for name, (*_, known) in GAMES.items():
            yield name, f"{known:.3f}", *map(game, [name] * 4, players, lengths)
    else:
        for name, learner, _ in learners(1.0):
            yield name, speed(replace(learner, reports="scaled")), speed(learner)


if __name__ == "__main__":
    tables = ("review", "first-price", "copies", "games", "speed")
    if not set(sys.argv[1:]) <= set(tables):
        sys.exit(f"The tables are {', '.join(tables)}.")
    for table in sys.argv[1:] or tables:
        for row in rows(table):
            print("|", " | ".join(map(str, (table, *row))), "|", flush=True)
