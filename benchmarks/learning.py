"""How near learners come to known equilibria. It prints the tables of docs/learning.md."""

import sys
from collections import Counter

import numpy as np

from burnlab.agents import FictitiousPlay, Group, Learner, NoRegret, NoSuperstar
from burnlab.analysis import summarise
from burnlab.mechanisms import Copies, Favourites, FirstPrice, UnitDemand
from burnlab.sim import BurnModel

FULL_ROUNDS = 1000
BANDIT_ROUNDS = int(sys.argv[1]) if sys.argv[1:] else 40_000
REVIEW_SEEDS = 20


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
    groups = [Group(1, prior, FictitiousPlay(offers=16)), Group(n - 1, prior)]
    results = [
        summarise(BurnModel(Favourites(UnitDemand(m)), groups, seed=seed).play(rounds))
        for seed in range(REVIEW_SEEDS)
    ]
    verdicts = Counter(result.settled for result in results)
    found = np.mean([result.remaining_gain for result in results])
    counts = " | ".join(str(verdicts[verdict]) for verdict in (True, None, False))
    return f"{known:.3f} | {found:.3f} | {counts}"


if __name__ == "__main__":
    for c in (1, 1.5, 4):
        for rounds in (100, 1000):
            print(f"| review | {c} | {rounds:,} | {review(c, rounds)} |", flush=True)
    for name, learner, rounds in learners(1.0):
        errors = " | ".join(first_price(learner, n, rounds) for n in (2, 5))
        print(f"| first-price | {name} | {rounds:,} | {errors} |", flush=True)
    for name, learner, rounds in learners(0.5):
        shares = " | ".join(f"{share:.1%}" for share in copies(learner, rounds))
        print(f"| copies | {name} | {rounds:,} | {shares} |", flush=True)
