"""How often the intervals that `run` calls reliable cover the truth. It exits 1 on a miss.

Each setting sells identical units to bidders with independent values, so the true surplus and
optimal welfare are sums of expected order statistics. Rounds come from stacked `expect` calls;
tests/analysis/test_reliability.py ties those to the model. Arguments: trials a cell, and the seed.
"""

import sys
from collections.abc import Iterator
from itertools import product
from math import comb

import numpy as np
import pandas as pd
from scipy import integrate, special, stats

from burnlab.agents import IID, Discrete, Exponential, Group, Lognormal, Pareto, Uniform
from burnlab.agents.distributions import Distribution
from burnlab.agents.population import Population
from burnlab.analysis.estimates import mean_estimate, ratio_estimate
from burnlab.analysis.reliability import KnownTails
from burnlab.analysis.tails import known_tails
from burnlab.analysis.trust import is_priced, judge_rounds
from burnlab.mechanisms import VCG, HartlineRoughgarden, Lottery, Mechanism, MultiUnit, UnitDemand

PRIORS = {
    "uniform": [Uniform(), Uniform(5, 6)],
    "exponential": [Exponential(), Exponential(100)],
    "lognormal": [Lognormal(sigma) for sigma in (0.25, 0.5, 1, 1.5)],
    "pareto": [Pareto(shape) for shape in (1.5, 2.2, 3, 4, 6)],
    "rare value": [
        Discrete([1, 1000], [0.998, 0.002]),
        Discrete([1, 1000], [0.98, 0.02]),
        Discrete([1, 2, 50], [0.6, 0.39, 0.01]),
        Discrete([1, 10], [0.02, 0.98]),
        Discrete([1, 2]),
    ],
}
LIGHT = ("uniform", "exponential")
#: Bidders and units.
SIZES = ((2, 1), (4, 1), (16, 1), (8, 2))
MECHANISMS = (VCG, Lottery, HartlineRoughgarden)
ROUNDS = (30, 100, 300, 1000, 5000)
#: The least coverage among reliable intervals, and the most warnings on light tails.
COVERAGE, WARNINGS = 0.92, 0.02
#: A setting plays this many rounds for each trial, so its longest runs get fewer trials.
POOL = 1000


def order_mean(values: Distribution, n: int, rank: int) -> float:
    """The expected `rank`-th highest of n draws."""
    match values:
        case Uniform(low, high):
            return low + (high - low) * (n + 1 - rank) / (n + 1)
        case Exponential(mean):
            return mean * sum(1 / j for j in range(rank, n + 1))
        case Pareto(shape):
            return special.beta(rank - 1 / shape, n - rank + 1) / special.beta(rank, n - rank + 1)
        case Lognormal(sigma):  # no closed form, so one integral over the normal score

            def weighted(z: float) -> float:
                sides = special.ndtr(z) ** (n - rank) * special.ndtr(-z) ** (rank - 1)
                return np.exp(sigma * z - z * z / 2) * sides / np.sqrt(2 * np.pi)

            return rank * comb(n, rank) * integrate.quad(weighted, -12, 12)[0]
    at_least = np.cumsum(values.probabilities[::-1])[::-1].clip(0, 1)
    return np.diff(values.points, prepend=0) @ stats.binom.sf(rank - 1, n, at_least)


def truth(kind: type[Mechanism], values: Distribution, n: int, k: int) -> tuple[float, float]:
    """Mean surplus, and its share. Each mechanism is a mix of lotteries among the top bidders."""
    means = [order_mean(values, n, rank) for rank in range(1, n + 1)] + [0.0]
    sizes = {VCG: [k], Lottery: [n]}.get(kind) or [2**j for j in range(20) if k <= 2**j <= n]
    surplus = np.mean([k * (np.mean(means[:size]) - means[size]) for size in sizes])
    return surplus, surplus / sum(means[:k])


def settled(sample: np.ndarray) -> bool:
    """The textbook rule, to compare with: 30 draws, and 25 times the squared skewness."""
    spread = np.ptp(sample)
    if spread <= 1e-12 * np.abs(sample).max():
        return True
    centred = (sample - sample.mean()) / spread
    return bool(len(sample) >= max(30, 25 * np.mean(centred**3) ** 2 / np.mean(centred**2) ** 3))


def trial(
    surplus: np.ndarray, optimum: np.ndarray, known: KnownTails, true: tuple[float, float]
) -> dict[str, bool]:
    """Whether each interval covers, and what this rule and one of sample skew alone say of them."""
    estimates = mean_estimate(surplus), ratio_estimate(surplus, optimum)
    covers = [
        low - 1e-9 <= value <= high + 1e-9
        for (_, low, high), value in zip(estimates, true, strict=True)
    ]
    return dict(zip(("surplus", "share"), covers, strict=True)) | {
        "reliable": judge_rounds(surplus, optimum, known).doubt is None,
        "by skew": not known.infinite_variance and settled(surplus),
    }


def trials(values: Distribution, count: int, rng: np.random.Generator) -> Iterator[dict]:
    for (n, k), kind in product(SIZES, MECHANISMS):
        if kind is Lottery and k > 1:  # its expectation would be found one round at a time
            continue
        market = MultiUnit(1) if kind is Lottery else UnitDemand(1, k)
        people, true = Population(market, [Group(n, IID(values))]), truth(kind, values, n, k)
        known = {priced: known_tails(people, priced=priced) for priced in (False, True)}
        profiles = values.sample((count * POOL, n, 1), rng)
        played, optimum = kind(market).expect(profiles), np.sort(profiles[..., 0])[:, -k:].sum(1)
        columns = np.stack([played.burned, played.surplus, optimum])
        for rounds in ROUNDS:
            for start in range(0, len(optimum) - rounds + 1, rounds)[:count]:
                run = columns[:, start : start + rounds]
                found = trial(*run[1:], known[is_priced(*run)], true)
                yield {"prior": values, "rounds": rounds} | found


def main(count: int = 50, seed: int = 2402) -> int:
    rng, missed = np.random.default_rng(seed), False
    print("| Prior | Runs | Rule | Called reliable | `surplus` covered | `share` covered |", end="")
    print(" Worst parameter |\n|---|--:|---|--:|--:|--:|--:|")
    warned = []
    for family, priors in PRIORS.items():
        table = pd.DataFrame(row for values in priors for row in trials(values, count, rng))
        for rule in ("reliable", "by skew"):
            passed = table[table[rule]]
            covered = passed[["surplus", "share"]].mean()
            each = passed.groupby("prior", sort=False)[["surplus", "share"]].mean()
            shares = (table[rule].mean(), *covered, each.min(axis=None))
            print(f"| {family} | {len(table):,} | {rule} |", *(f"{s:.1%} |" for s in shares))
            missed |= rule == "reliable" and not (covered >= COVERAGE).all()
        if family in LIGHT:
            warned.append(1 - table[table["rounds"] >= 100].groupby("rounds")["reliable"].mean())
    most = pd.concat(warned).max()
    print(
        f"\nLight tails from 100 rounds on: at most {most:.1%} of a size's runs are warned about."
    )
    return int(missed or most > WARNINGS)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
