"""Sales that any mechanism runs: it gets a column of bids each second, with slots as supply."""

from dataclasses import dataclass

import numpy as np

from ...mechanisms import Mechanism
from ...mechanisms.arrays import Bools, Floats
from .draws import solve
from .sales import identities_by_second
from .settings import Puzzle, Service
from .traffic import Flood, Policy, Requests, Trace


@dataclass(frozen=True)
class MechanismSale:
    """As `Sale`, but each bidder has a price of her own, and a loser may have one too."""

    #: Its market is one item, with a seat for each slot.
    mechanism: Mechanism
    puzzle: Puzzle
    in_hashes = False

    def run(
        self, service: Service, requests: Requests, flood: Flood, policy: Policy, seed: int
    ) -> Trace:
        arrival, speed, _, worth, patience = requests
        count, rng = len(arrival), np.random.default_rng(seed)
        served, asked, work = np.full(count, np.nan), np.full(count, np.nan), np.zeros(count)
        offers, deadline, gone = worth * policy.shade, arrival + patience, worth <= 0
        affordable = flood.filling_effort(int(self.mechanism.market.supply.sum()))
        bid = affordable if flood.effort is None else flood.effort
        if bid == np.inf:  # a mechanism takes only finite bids
            bid = 2 * max(affordable, offers.max(initial=0))
        identities = identities_by_second(requests, flood).tolist()
        arrived = arrival.searchsorted(np.arange(len(identities))).tolist()
        cohorts = [np.empty(0, np.int64)] * service.pause
        taken, spoiled, attack_work = 0, 0, 0.0

        for now in range(1, len(identities)):
            turn = now % service.pause
            bidders = np.append(cohorts[turn], np.arange(arrived[now - 1], arrived[now]))
            bidders = cohorts[turn] = bidders[~gone[bidders] & (deadline[bidders] >= now)]
            if not (honest := len(bidders)) and not identities[now]:
                continue
            wins, prices = self._sell(np.append(offers[bidders], [bid] * identities[now]), rng)

            winners = bidders[wins[:honest]]
            gone[winners], asked[winners] = True, prices[:honest][wins[:honest]]
            needed, attempt = np.zeros(honest), now // service.pause + 1
            willing = prices[:honest] <= worth[bidders]
            for place in np.flatnonzero(willing & (prices[:honest] > 0)).tolist():
                who = int(bidders[place])
                needed[place] = solve(prices[place], self.puzzle.parts, seed, who, attempt)
            possible = (deadline[bidders] - now) * speed[bidders]
            work[bidders] += np.minimum(needed, possible)
            done = wins[:honest] & willing & (needed <= possible)
            served[bidders[done]] = now + needed[done] / speed[bidders[done]]

            his_wins, his_prices = wins[honest:], prices[honest:]
            paid = his_wins & (his_prices <= affordable * (1 + 1e-9))
            taken, spoiled = taken + int(paid.sum()), spoiled + int((his_wins & ~paid).sum())
            attack_work += min(flood.power, float(his_prices[paid | ~his_wins].sum()))
        return Trace(served, work, asked, taken, spoiled, attack_work)

    def _sell(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        """Who wins, and what each must solve. The order is shuffled, so ties favour nobody."""
        order = rng.permutation(len(bids))
        profile = bids[order, None]
        outcome = self.mechanism.draw(profile, rng)
        if outcome.payments.min() < -self.mechanism.noise(profile):
            raise self.mechanism.fault("asked for a negative amount of work", profile)
        wins, prices = np.empty(len(bids), np.bool_), np.empty(len(bids))
        wins[order], prices[order] = outcome.allocation[:, 0] > 0.5, outcome.payments.clip(0)
        return wins, prices
