"""How near learners come to known equilibria. It prints the tables of docs/learning.md."""

import sys

import numpy as np

from burnlab.agents import FictitiousPlay, Group, Learner, NoRegret
from burnlab.mechanisms import Copies, FirstPrice, UnitDemand
from burnlab.sim import BurnModel

FULL_ROUNDS = 1000
BANDIT_ROUNDS = int(sys.argv[1]) if sys.argv[1:] else 40_000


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
    means = np.array([p.memory.policy(0, grid) @ p.memory.offers for p in model.pupils.values()])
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


if __name__ == "__main__":
    for name, learner, rounds in learners(1.0):
        errors = " | ".join(first_price(learner, n, rounds) for n in (2, 5))
        print(f"| first-price | {name} | {rounds:,} | {errors} |", flush=True)
    for name, learner, rounds in learners(0.5):
        shares = " | ".join(f"{share:.1%}" for share in copies(learner, rounds))
        print(f"| copies | {name} | {rounds:,} | {shares} |", flush=True)
