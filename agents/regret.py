"""How far a learner is from a best response: looking back, and against the final strategies."""

import numpy as np

from ..mechanisms.arrays import Floats
from .learning import OFFERS, Ledger, Memory, Outlook

#: The rules that regret is measured against: in each band of her stakes, one of these factors.
FACTORS = np.concatenate([[0, 0.001, 0.01, 0.025], np.arange(1, 21) / 20, [1.1, 1.25, 1.5, 2]])
_BANDS = 8
#: Where a stake is simple, one profile of rivals tests a response at so many of her stakes.
_TESTED = 32


class Regret:
    """Her mean payoff's shortfall from the best rule in hindsight. It may be negative."""

    def __init__(self, outlook: Outlook) -> None:
        self._edges, self._limit = outlook.edges(_BANDS), outlook.limit
        self._shortfalls = np.zeros((_BANDS, len(FACTORS)))
        self.rounds = 0

    def offers(self, stake: float) -> Floats:
        return np.asarray(np.minimum(FACTORS * stake, self._limit))

    def add(self, stake: float, shortfalls: Floats) -> None:
        """`shortfalls` is what each of `offers` would have earned beyond her bid."""
        self._shortfalls[self._edges.searchsorted(stake, "right")] += shortfalls

    @property
    def mean(self) -> float:
        return float(self._shortfalls.max(axis=1).sum()) / max(self.rounds, 1)


class Challenger(Ledger):
    """Learns a best response to frozen rivals, on her grid and a second one between its points."""

    def __init__(self, memory: Memory, rng: np.random.Generator) -> None:
        finer = memory.outlook.grid(max(len(memory.offers), OFFERS // 4), rng)
        super().__init__(memory.outlook, np.union1d(memory.offers, finer))
        self._memory, self._hers = memory, self.offers.searchsorted(memory.offers)
        self._stakes = memory.outlook.stakes[memory.outlook.stakes > 0]

    def test(
        self, stake: float, won: Floats, burned: Floats, rng: np.random.Generator
    ) -> tuple[float, float, float]:
        """On a profile not yet added, the response's gain over her, and what each of them wins."""
        band, outlook, stakes = self.band(stake), self._memory.outlook, np.array([stake])
        if outlook.simple and len(self._stakes):
            ranks = (np.arange(_TESTED) + rng.random()) / _TESTED
            stakes = self._stakes[(ranks * len(self._stakes)).astype(np.int64)]
        count = len(stakes)
        response, hers = self.best(band, stakes, 1.0), self._memory.policy(band, stakes)
        theirs, own = stakes @ response @ won, stakes @ hers @ won[self._hers]
        dearer = response.sum(axis=0) @ burned - hers.sum(axis=0) @ burned[self._hers]
        return float(theirs - own - dearer) / count, float(theirs) / count, float(own) / count
