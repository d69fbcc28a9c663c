"""One bidder's lies on one profile, tried by the mechanism's shortcut and checked as they are."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...mechanisms import Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.checks.shortcut import TIE_COST, PlainPath, Result
from .confirm import STUDENT_PAIRS
from .game import Case, Game
from .optimiser import FINALISTS, optimise
from .results import Payoffs
from .structured import TRUTH

#: Besides the truth, one report in so many goes through the plain path, within these bounds. A
#: profile of more numbers than this, which is slow to solve afresh, gets the fewest.
_CHECKED_ONE_IN, _FEWEST_CHECKED, _MOST_CHECKED, _LARGE_PROFILE = 200, 3, 24, 20_000
#: The budget set aside for telling ties from faults allows for so many ties.
_TIES = 3


class ShortcutGame(Game):
    """The shortcut proposes lies, and a verifier sees only what the `plain` path makes of them.

    If the mechanism estimates its expectation, both paths use `seed`, so that they can be compared.
    """

    def __init__(
        self, mechanism: Mechanism, values: Floats, bidder: int, seed: int, **options: Any
    ) -> None:
        super().__init__(mechanism, len(values), **options)
        self._seed, self._honest = seed, self.honest(values, (bidder,))
        self._least = self.tolerance * float(self.size(values[bidder])) + mechanism.noise(values)
        self._outcomes: dict[tuple[bytes, int], Result] = {}
        bids = values.copy()
        bids[bidder] = self._honest
        self.plain = PlainPath(mechanism, bids, bidder, values)

    def propose(self, budget: int, rng: np.random.Generator) -> list[Case]:
        """The lie that gains most, if any does, once both paths agree on it and on others."""
        plain, seed = self.plain, self._seed
        honest = self._outcome(self._honest, seed)  # this tells whether the expectation is exact
        trial = self.mechanism.resume(plain.bids, plain.bidder, plain.values, seed)
        affordable = budget // _CHECKED_ONE_IN if plain.bids.size <= _LARGE_PROFILE else 0
        spread = min(max(affordable, _FEWEST_CHECKED), _MOST_CHECKED)
        checks = 1 + spread + len(FINALISTS) + TIE_COST * (_TIES if plain.exact else 1)
        budget -= checks + (0 if plain.exact else 2 * STUDENT_PAIRS)
        search = optimise(self, trial, plain.bids, plain.bidder, budget, self.tolerance / 10, rng)

        def gain(number: int) -> float:
            worth, paid = self._outcome(search.reports[number], seed)
            return (worth - paid) - (honest[0] - honest[1])

        gains = {k: gain(k) for k in [TRUTH, *search.spread(spread, rng)]}
        for k, promised in search.finalists():
            if promised <= max(self._least, *gains.values()):
                break
            gains[k] = gain(k)
        for k in gains:
            report, quick = search.reports[k], (search.values[k], search.payments[k])
            outcome = self._outcome(report, seed)
            if not plain.agree(report, quick, outcome) and plain.count + TIE_COST <= checks:
                plain.investigate(report, quick, outcome, seed, rng)
        self.evaluations, self.estimated = search.spent, not plain.exact
        best = max(gains, key=gains.__getitem__)
        case = Case(plain.values, (plain.bidder,), search.reports[best])
        return [case] if gains[best] > self._least else []

    def replay(self, case: Case) -> Payoffs:
        return self.pair(case, [self._seed])

    def pair(self, case: Case, seeds: Sequence[int]) -> Payoffs:
        both = [[self._outcome(row, seed) for seed in seeds] for row in (self._honest, case.action)]
        worth, paid = np.array(both).transpose(2, 0, 1)
        return Payoffs(np.empty((*paid.shape, 0)), paid, worth - paid)  # it keeps no allocation

    def least_gain(self, case: Case) -> float:
        return self._least

    def _states_mean(self) -> bool:
        return True  # asking would cost a solve, and the replays tell if it is only `estimated`

    def _outcome(self, report: Floats, seed: int) -> Result:
        """Her value and payment by the plain path, which is too slow to ask twice."""
        if (key := (report.tobytes(), seed)) not in self._outcomes:
            self._outcomes[key] = self.plain.outcome(report, seed)
        return self._outcomes[key]
