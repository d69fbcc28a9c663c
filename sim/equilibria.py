"""Solving an equilibrium ahead of the rounds, and the tables in which it is kept."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..agents.equilibria.bands import Bands
from ..agents.equilibria.candidates import Candidates
from ..agents.equilibria.game import Policy
from ..agents.equilibria.judge import Judgement
from ..agents.equilibria.policies import Logit, Multiple
from ..agents.equilibria.solution import Problem, Solution
from ..agents.equilibria.solver import Attempt, Found
from ..agents.equilibria.worth import Worth
from ..agents.streams import Purpose, Streams
from ..mechanisms import Mechanism
from ..mechanisms.arrays import Floats
from .accounts import Tables

#: A row for each start; a row for each array of its strategies; a sample of values with their bids.
TABLES = EQUILIBRIA, STRATEGIES, BID_CURVES = "equilibria", "strategies", "bid_curves"
#: That sample has about so many bidders, and so many of the first columns of their rows.
_SAMPLED, _COLUMNS = 400, 4
_JUDGEMENT = ("remaining_gain", "remaining_gain_low", "remaining_gain_high", "utility")
_OUTCOMES = ("surplus", "burned", "optimal_welfare")


@dataclass
class Solving:
    """A `Preparation`: one attempt at a problem, or if there is a formula, just a sample of it."""

    problem: Problem
    number: int = 0
    attempt: Attempt | None = None

    @classmethod
    def of(cls, problem: Problem) -> list["Solving"]:
        each = [cls(problem, *pair) for pair in enumerate(problem.attempts())]
        return each or [cls(problem)] * (not problem.mechanism.truthful)

    @property
    def steps(self) -> int:
        return Attempt.STEPS if self.attempt else 1

    @property
    def purpose(self) -> str:
        return f"solving, in {self.problem.budget:,} evaluations" if self.attempt else ""

    def advance(self) -> Tables | None:
        if not self.attempt:
            tables = {BID_CURVES: _bid_curves(Solution(self.problem))}
        elif found := self.attempt.advance():
            tables = _stored(found) | {BID_CURVES: _bid_curves(Solution(self.problem, [found]))}
        else:
            return None
        return {name: rows.assign(round=0, attempt=self.number) for name, rows in tables.items()}


def found_in(tables: Mapping[str, pd.DataFrame], mechanism: Mechanism) -> list[Found] | None:
    """The attempts that are stored in one rule's `tables`, or None if there are none."""
    if EQUILIBRIA not in tables or tables[EQUILIBRIA].empty:
        return None
    found, strategies = [], tables[STRATEGIES]
    for row in tables[EQUILIBRIA].sort_values("attempt").to_dict("records"):
        own, policies = strategies[strategies["attempt"] == row["attempt"]], {}
        for role in own["role"].unique().tolist():
            rows = own[own["role"] == role][["array", "shape", "numbers"]].to_numpy()
            arrays = {name: np.array(numbers).reshape(shape) for name, shape, numbers in rows}
            policies[role] = _policy(arrays, mechanism)
        judgement = Judgement(*(row[name] for name in _JUDGEMENT))
        outcomes = np.array(row["batches"]).reshape(len(_OUTCOMES), -1)
        found.append(Found(row["start"], policies, judgement, row["evaluations"], outcomes))
    return found


def _stored(found: Found) -> Tables:
    means = dict(zip(_OUTCOMES, found.outcomes.mean(axis=1), strict=True))
    row = {"start": found.start, **dict(zip(_JUDGEMENT, found.judgement, strict=True)), **means}
    row |= {"evaluations": found.evaluations, "batches": found.outcomes.ravel()}
    arrays = [
        {"role": role, "array": name, "shape": np.array(array.shape), "numbers": array.ravel()}
        for role, policy in found.policies.items()
        for name, array in _arrays(policy).items()
    ]
    return {EQUILIBRIA: pd.DataFrame([row]), STRATEGIES: pd.DataFrame(arrays)}


def _arrays(policy: Policy) -> dict[str, Floats]:
    if isinstance(policy, Multiple):
        return {"multiple": np.array([policy.factor])}
    assert isinstance(policy, Logit)
    return policy.candidates._asdict() | {
        "valuations": policy.worth.valuations,
        "allocations": policy.worth.allocations,
        "centres": policy.bands.centres,
        "tables": policy.tables,
        "choice": np.array([policy.temperature, policy.floor, policy.picks]),
    }


def _policy(arrays: Mapping[str, Floats], mechanism: Mechanism) -> Policy:
    if "multiple" in arrays:
        return Multiple(mechanism.market, arrays["multiple"].item())
    candidates = Candidates(*(arrays[name] for name in Candidates._fields))
    worth = Worth(mechanism.market, arrays["valuations"], arrays["allocations"])
    temperature, floor, picks = arrays["choice"].tolist()
    beliefs = Bands(arrays["centres"]), arrays["tables"]
    return Logit(mechanism, candidates, worth, *beliefs, temperature, floor, int(picks))


def _bid_curves(solution: Solution) -> pd.DataFrame:
    """Values and reports of those who play the equilibrium, from rounds that no run plays."""
    problem = solution.problem
    population, rng = problem.population, Streams(problem.seed)(Purpose.EQUILIBRIUM)
    solved = np.flatnonzero([not strategy for strategy in problem.fixed])
    streams = Streams(int(rng.integers(2**62)))
    crowds = [population.people(streams, k) for k in range(_SAMPLED // len(solved) + 1)]
    bids = np.vstack([solution.bids(people, rng)[solved] for people in crowds])
    values = np.vstack([people.values[solved] for people in crowds])
    groups = np.concatenate([people.groups[solved] for people in crowds])
    money = problem.mechanism.market.money > 0
    highest = (bids * money).max(axis=1)

    def parts(names: Sequence[str]) -> Iterator[pd.DataFrame]:
        for column in np.flatnonzero(money)[:_COLUMNS].tolist():
            both = {"value": values[:, column], "report": bids[:, column]}
            rows = {"group": names, "column": column, **both, "highest": bids[:, column] == highest}
            yield pd.DataFrame(rows)[:_SAMPLED]

    return pd.concat(parts([population.labels[k] for k in groups]), ignore_index=True)
