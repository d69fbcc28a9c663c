"""The search for the fixed difficulty that leaves honest users the most surplus in money."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...sim.accounts import Tables
from ...sim.flood.attack import Attack
from ...sim.flood.defences import Defences
from ...sim.flood.settings import MAX_DIFFICULTY
from . import figures
from .flood_measures import run_money_surplus
from .rows import Row

DIFFICULTIES = "difficulties"
#: Every difficulty is tried on the same few replications, so their noise mostly cancels.
PILOTS = 3
#: Surplus jumps where the attacker can no longer fill the queue. So a grid comes first, with this
#: ratio between neighbours, and then the steps around the best are halved so many times.
_GRID_RATIO, _HALVINGS = 2.0, 4
#: The grid starts at a puzzle that takes the slowest device so many seconds.
_SHORTEST = 0.01
#: The most runs that a search makes.
RUNS = PILOTS * (math.ceil(math.log(MAX_DIFFICULTY, _GRID_RATIO)) + 2 + 2 * _HALVINGS)
_COLUMNS = ("difficulty", "pilot", "run_money_surplus", "requests", "served", "calm", "calm_cpu")


@dataclass(frozen=True)
class Choosing:
    """A `Preparation` of one step, which gives the table of the difficulties `tried`."""

    tried: Callable[[], pd.DataFrame]
    steps = 1
    purpose = "the best fixed difficulty"

    def advance(self) -> Tables:
        return {DIFFICULTIES: self.tried().assign(round=0)}


def search(pilots: Sequence[Attack], defences: Defences) -> pd.DataFrame:
    """A row for each whole number tried and each pilot replication."""
    rows: dict[int, list[tuple[float, ...]]] = {}

    def best_with(candidates: Sequence[float]) -> int:
        for each in {min(round(x), MAX_DIFFICULTY) for x in candidates} - rows.keys():
            rows[each] = [_row(attack, defences, each) for attack in pilots]
        return max(sorted(rows), key=lambda each: sum(row[2] for row in rows[each]))

    best, ratio = best_with([0, *_grid(pilots)]), _GRID_RATIO
    for _ in range(_HALVINGS):
        ratio **= 0.5
        best = best_with([best / ratio, best * ratio])
    tried = [row for each in sorted(rows) for row in rows[each]]
    return pd.DataFrame(tried, columns=_COLUMNS, dtype=np.float64)


def best_of(tried: pd.DataFrame) -> int:
    """The best that was tried, and the lowest of equals. A better one may exist."""
    totals = tried.groupby("difficulty")["run_money_surplus"].sum()
    return int(totals.index[int(totals.argmax())])


def trade_off(tried: pd.DataFrame) -> list[Row]:
    """For each difficulty tried: the surplus, the success under attack, and the cost in calm."""
    return [
        {"difficulty": float(rows["difficulty"].iloc[0])}
        | figures.mean("run_money_surplus", rows["run_money_surplus"])
        | figures.share("success", rows["served"], rows["requests"])
        | figures.ratio("calm_cpu", rows["calm_cpu"], rows["calm"])
        for _, rows in tried.groupby("difficulty")
    ]


def _grid(pilots: Sequence[Attack]) -> list[float]:
    """Up to the most that any request is worth, or that its device can solve in time."""
    each = [attack.requests for attack in pilots if len(attack.requests.arrival)]
    if not each:
        return []
    low = max(1.0, _SHORTEST * min(x.speed.min() for x in each))
    high = max(np.minimum(x.worth, x.speed * x.patience).max() for x in each)
    steps = math.ceil(math.log(max(1.0, min(high, MAX_DIFFICULTY) / low), _GRID_RATIO))
    return [low * _GRID_RATIO**step for step in range(steps + 1)]


def _row(attack: Attack, defences: Defences, difficulty: int) -> tuple[float, ...]:
    trace, calm = attack.run(defences.fixed(difficulty)), attack.calm
    served, cpu = np.isfinite(trace.served[attack.attacked]), trace.work / attack.requests.speed
    counts = len(served), served.sum(), calm.stop, cpu[calm].sum()
    return difficulty, attack.repeat, run_money_surplus(attack, trace), *counts
