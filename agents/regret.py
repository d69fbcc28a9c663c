"""How far a learner is from a best response: looking back, and against the final strategies."""

from bisect import bisect

import numpy as np

from ..mechanisms.arrays import Floats, inline_kernel
from .memory import OFFERS, Ledger, Memory, Outlook

#: The rules that regret is measured against: in each band of her stakes, one of these factors.
FACTORS = np.concatenate([[0, 0.001, 0.01, 0.025], np.arange(1, 21) / 20, [1.1, 1.25, 1.5, 2]])
_BANDS = 8
#: Where a stake is simple, one profile of rivals tests a response at so many of her stakes.
_TESTED = 32


class Regret:
    """Her mean payoff's shortfall from the best rule in hindsight. It may be negative."""

    def __init__(self, outlook: Outlook) -> None:
        self._edges, self._limit = outlook.edges(_BANDS).tolist(), outlook.limit
        self._shortfalls = np.zeros((_BANDS, len(FACTORS)))
        self._most = [0.0] * _BANDS
        self.rounds = 0

    def offers(self, stake: float) -> Floats:
        offers: Floats = FACTORS * stake
        return offers if self._limit == np.inf else np.minimum(offers, self._limit)

    def add(self, stake: float, won: Floats, burned: Floats, own: int) -> None:
        """Take in a trial that ends with her `offers`, and has her bid in the place `own`."""
        band = bisect(self._edges, stake)
        self._most[band] = _add(self._shortfalls[band], stake, won, burned, own)

    @property
    def mean(self) -> float:
        return sum(self._most) / max(self.rounds, 1)


@inline_kernel
def _add(shortfalls: Floats, stake: float, won: Floats, burned: Floats, own: int) -> float:
    """Add each rule's lead over her own payoff, and return the largest sum."""
    first, most = len(won) - len(shortfalls), -np.inf
    for k in range(len(shortfalls)):
        payoff = stake * won[first + k] - burned[first + k]
        shortfalls[k] += payoff - (stake * won[own] - burned[own])
        most = max(most, shortfalls[k])
    return most


class Challenger(Ledger):
    """Learns the best scaling of her values against frozen rivals, on her grid and a second one."""

    def __init__(self, memory: Memory, rng: np.random.Generator) -> None:
        finer = memory.outlook.grid(max(len(memory.offers), OFFERS // 4), rng)
        super().__init__(memory.outlook, np.union1d(memory.offers, finer))
        self._memory, self._hers = memory, self.offers.searchsorted(memory.offers)
        self._stakes = memory.outlook.stakes[memory.outlook.stakes > 0]

    def tested(self, stake: float, rng: np.random.Generator) -> Floats:
        """The stakes at which to score a profile where hers is `stake`."""
        if not (self._memory.outlook.simple and len(self._stakes)):
            return np.array([stake])
        ranks = (np.arange(_TESTED) + rng.random()) / _TESTED
        return self._stakes[(ranks * len(self._stakes)).astype(np.int64)]

    def test(self, band: int, stakes: Floats, won: Floats, burned: Floats) -> tuple[Floats, Floats]:
        """On a profile not yet added, the mean value and burn of the response, and her own."""

        def means(chances: Floats, won: Floats, burned: Floats) -> Floats:
            return np.array([stakes @ (chances @ won), (chances @ burned).sum()]) / len(stakes)

        return (
            means(self.best(band, stakes, 1.0), won, burned),
            means(self._memory.policy(band, stakes), won[self._hers], burned[self._hers]),
        )
