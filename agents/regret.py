"""How far a learner is from a best response: looking back, and against the final strategies."""

from bisect import bisect

import numpy as np

from ..mechanisms import Market, Mechanism, Outcome
from ..mechanisms.arrays import Bools, Floats, inline_kernel, kernel
from .deviations.misreports import slopes
from .experts import Experts
from .memory import OFFERS, Ledger, Memory, Outlook
from .report_table import ReportTable

#: The rules that regret is measured against: in each band of her stakes, one of these factors.
FACTORS = np.concatenate([[0, 0.001, 0.01, 0.025], np.arange(1, 21) / 20, [1.1, 1.25, 1.5, 2]])
_BANDS = 8
#: Where a report has several numbers, further rules edit so many of its columns and of its ranks.
_COLUMNS, _RANKS = 6, 3
#: An edit lowers one bid, or all but the highest, to these shares.
_LOWERED, _REDUCED = 0.7, 0.5
#: Where a stake is simple, one profile of rivals tests a response at so many of her stakes.
_TESTED = 32


class Reshapings:
    """The rules that change the item or the units, in her values or in her bid.

    For each of the columns that she `usually` values most, they drop it, lower it, or drop all
    others. By rank, they keep her few highest bids, lower all but the highest, or drop that.
    """

    def __init__(self, market: Market, usually: Floats) -> None:
        self._money = market.money > 0
        places, count = np.arange(market.width), int(self._money.sum())
        chosen = np.argsort(-usually * self._money, kind="stable")[: min(count, _COLUMNS)]
        one = places == chosen[:, None]
        by_column = np.vstack([~one, np.where(one, _LOWERED, 1), one[: len(one) * (count > 2)]])
        highest = places < np.arange(1, min(count, _RANKS + 1))[:, None]
        self._by_column = np.where(self._money, by_column, 1)
        self._by_rank = np.vstack([highest, np.where(places, _REDUCED, 1), places > 0])
        self.count = 2 * (len(self._by_column) + len(self._by_rank))

    def reports(self, market: Market, values: Floats, bid: Floats) -> Floats:
        """What each rule makes of a round's `values` and `bid`."""
        reports = np.empty((self.count, market.width))
        _reshape(np.array([values, bid]), self._money, self._by_column, self._by_rank, reports)
        return market.project(reports)


@kernel
def _reshape(rows: Floats, money: Bools, by_column: Floats, by_rank: Floats, out: Floats) -> None:
    each = len(by_column) + len(by_rank)
    for r in range(len(rows)):
        for j in range(len(money)):
            rank = 0
            for k in range(len(money)):
                above = rows[r, k] >= rows[r, j] if k < j else rows[r, k] > rows[r, j]
                rank += money[k] and above
                if rank >= _RANKS:  # all lower ranks fare alike
                    break
            for e in range(len(by_column)):
                out[r * each + e, j] = rows[r, j] * by_column[e, j]
            for e in range(len(by_rank)):
                factor = by_rank[e, rank] if money[j] else 1.0
                out[r * each + len(by_column) + e, j] = rows[r, j] * factor


class Regret:
    """Her mean payoff's shortfall from the best rule in hindsight. It may be negative."""

    def __init__(self, outlook: Outlook, reshapings: Reshapings | None = None) -> None:
        self._edges, self._limit = outlook.edges(_BANDS).tolist(), outlook.limit
        self.reshapings = reshapings
        rules = len(FACTORS) + (reshapings.count if reshapings else 0)
        self._shortfalls = np.zeros((_BANDS, rules))
        self._most = [0.0] * _BANDS
        self.rounds = 0

    def offers(self, stake: float) -> Floats:
        offers: Floats = FACTORS * stake
        return offers if self._limit == np.inf else np.minimum(offers, self._limit)

    def add(self, stake: float, won: Floats, burned: Floats, own: int) -> None:
        """Take in a trial that ends with her `offers` and any reshapings. Her bid is at `own`."""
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


class TableChallenger:
    """Scores one who has a table, and learns her best report in it afresh against frozen rivals."""

    def __init__(self, experts: Experts, scaling: Challenger, mechanism: Mechanism) -> None:
        self._experts, self._hers = experts, scaling.offers.searchsorted(experts.memory.offers)
        self.table = ReportTable(mechanism, experts.table.tastes, experts.table.reports)
        self._market, self._payoffs = mechanism.market, np.zeros(3)

    def add(self, values: Floats, outcome: Outcome) -> None:
        """Take in the `outcome` of her table's reports."""
        won = slopes(self._market, values, outcome.allocation, outcome.values)
        self.table.add(self.table.tastes.band(values), won, outcome.payments)

    def test(
        self, values: Floats, stake: float, offers: Floats, outcome: Outcome, scaling: Floats
    ) -> tuple[Floats, Floats]:
        """On a profile not yet added, the mean value and burn of the response, and her own.

        `offers` has the value and the burn of each of the `Challenger`'s offers, and `scaling` of
        its response. This response is that, her own play, or the table's: the best so far.
        """
        reports = np.array([outcome.values, outcome.payments])
        own = np.hstack([offers[:, self._hers], reports]) @ self._experts.chances(values, stake)
        best = reports @ self.table.policy(values, stake, 1.0)
        scores, leader = np.array([scaling, own, best]), self._payoffs.argmax()
        self._payoffs += scores @ [1, -1]
        return scores[leader], own
