"""Measures tuned mechanisms against the baselines, the Bayesian optimum and their guarantees.

Run it as `python benchmarks/tune.py [household.csv]`. It exits with 1 if a target is missed.
"""

import itertools
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from burnlab.agents.distributions import Discrete
from burnlab.analysis import audit
from burnlab.analysis.tuning import Tuning
from burnlab.mechanisms import BayesianOptimal, Copies, Mixture, UnitDemand
from burnlab.mechanisms.arrays import Floats
from burnlab.scenarios import tune

Row = tuple[str, str, str, bool]

PRIORS: dict[str, Any] = {
    "uniform": "uniform",
    "exponential": "exponential",
    "lognormal": "lognormal",
    "lognormal, sigma 1.5": {"kind": "lognormal", "sigma": 1.5},
    "Pareto": "pareto",
    "two-point": {"kind": "discrete", "points": [1, 10], "probabilities": [0.9, 0.1]},
}
MARKETS: dict[str, dict[str, Any]] = {
    "one item": {"items": 1},
    "unit demand": {"items": 2},
    "multi-unit": {"kind": "multi-unit", "items": 2},
    "matroid": {"kind": "matroid", "items": 3, "quota": 2},
    "divisible": {"kind": "divisible", "items": 2, "curve": "sqrt"},
    "bundles": {"kind": "bundles", "items": 2},
}
BASELINES = ("vcg", "lottery", "copies", "subset-vcg")


def scenario(values: Any, bidders: int, market: dict[str, Any]) -> dict[str, Any]:
    return {"market": market, "bidders": [{"count": bidders, "prior": {"values": values}}]}


def against_baselines(case: str, tuning: Tuning) -> Row:
    trial = tuning.worst
    name = max(BASELINES, key=lambda name: trial.baselines[name].score.surplus.value)
    best = trial.baselines[name].score
    measured = f"{trial.tuned.share.value:.1%} of W; {name} {best.share.value:.1%}"
    met = (trial.tuned.surplus.high or 0) >= best.surplus.value
    return case, measured, "the best baseline", met


def priors() -> Iterator[Row]:
    for name, values in PRIORS.items():
        yield against_baselines(f"{name}, 4 items", tune(scenario(values, 32, {"items": 4})))
    for name, values in PRIORS.items():
        units = scenario(values, 32, {"items": 1, "supply": 4})
        trial = tune(units, without=["bayesian-optimal"]).worst
        ratio = trial.tuned.surplus.value / trial.baselines["bayesian-optimal"].score.surplus.value
        yield f"{name}, 4 units, other parts", f"{ratio:.1%} of the optimum", "85%", ratio >= 0.85


def household(path: str) -> Iterator[Row]:
    start = time.process_time()
    yield against_baselines("household", tune(path, bidders=1438))
    seconds = time.process_time() - start
    yield "household, processor time", f"{seconds:.0f} s", "60 s", seconds <= 60
    floor = Copies(UnitDemand(50)).floor(1438) or 0.0
    trial = tune(path, bidders=1438, guarantee=floor).worst
    ours, theirs = trial.tuned.surplus.value, trial.baselines["copies"].score.surplus.value
    measured = f"{ours:,.0f}; copies {theirs:,.0f}: {ours / theirs:.1f} times"
    yield f"household, guarantee {floor:.2%}", measured, "5 times", ours >= 5 * theirs


def known_optima() -> Iterator[Row]:
    mechanism = BayesianOptimal(UnitDemand(1), Discrete([1, 10], [0.9, 0.1]))
    for bidders, known in ((2, 2.61), (3, 3.249)):
        profiles = np.array(list(itertools.product([1.0, 10.0], repeat=bidders)))
        chances = np.where(profiles == 1, 0.9, 0.1).prod(axis=1)
        surplus = float(chances @ mechanism.expect(profiles[..., None]).surplus)
        met = abs(surplus - known) < 1e-9
        yield f"bayesian-optimal, {bidders} bidders", f"{surplus:.6g}", str(known), met


def two_item_optima() -> Iterator[Row]:
    """Each value is 1 or 10 evenly. The optima are those of the LP over all truthful mechanisms."""
    values = {"kind": "discrete", "points": [1, 10], "probabilities": [0.5, 0.5]}
    for bidders, known in ((2, 14.375), (3, 16.359)):
        mechanism = tune(scenario(values, bidders, {"items": 2})).mechanism
        profiles = np.reshape(
            list(itertools.product([1, 10], repeat=2 * bidders)), (-1, bidders, 2)
        )
        surplus = float(mechanism.expect(profiles).surplus.mean())
        measured = f"{surplus:.5g}: {surplus / known:.1%} of the optimum"
        yield f"two items, {bidders} bidders", measured, f"at most {known}", surplus <= known


def least_share(mechanism: Mixture) -> float:
    """The worst profile that differential evolution finds, among values from 1e-6 to 1e3."""
    market = mechanism.market

    def shares(exponents: Floats) -> Floats:
        stack = market.project(10 ** exponents.T.reshape(-1, mechanism.bidders, market.width))
        return mechanism.expect(stack).surplus / market.optimal_welfare(stack)

    bounds = [(-6.0, 3.0)] * (mechanism.bidders * market.width)
    options: dict[str, Any] = {"vectorized": True, "updating": "deferred", "polish": False}
    return float(
        differential_evolution(shares, bounds, maxiter=40, popsize=4, seed=0, **options).fun
    )


def promises() -> Iterator[Row]:
    for name, market in MARKETS.items():
        tuning = tune(scenario("lognormal", 5, market), guarantee=0.35, draws=500)
        least, promised = least_share(tuning.mechanism), tuning.guarantee
        verdict = audit(tuning.mechanism, bidders=5, values="lognormal", budget=5000).verdict
        measured = f"worst profile {least:.1%}; lies: {verdict}"
        met = least >= promised * (1 - 1e-9) and verdict == "none-found"
        yield f"{name}, 5 bidders", measured, f"{promised:.1%}; no lie", met


if __name__ == "__main__":
    print("| Case | Measured | Target |\n|---|---|---|")
    missed = False
    tables = map(household, sys.argv[1:])
    for case, measured, target, met in itertools.chain(
        priors(), *tables, known_optima(), two_item_optima(), promises()
    ):
        print(f"| {case} | {measured} | {target}{'' if met else ' MISSED'} |", flush=True)
        missed |= not met
    sys.exit(missed)
