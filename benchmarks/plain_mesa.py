"""Truthful rounds of `copies` as one would write them with Mesa and SciPy alone."""

import mesa
import numpy as np
import peers


class Bidder(mesa.Agent):
    def bid(self) -> None:
        self.values = self.model.rng.exponential(size=self.model.items)
        self.report = self.values


class PlainModel(mesa.Model):
    def __init__(self, bidders: int, items: int) -> None:
        super().__init__(rng=np.random.default_rng(0))
        self.items = items
        Bidder.create_agents(self, bidders)
        recorded = ("values", "report", "expected_value", "expected_payment", "item", "payment")
        self.collector = mesa.DataCollector(
            {name: name for name in ("optimal_welfare", "surplus")},
            {name: name for name in recorded},
        )

    def step(self) -> None:
        self.agents.do("bid")
        bidders = list(self.agents.shuffle())
        bids = np.array([bidder.report for bidder in bidders])
        # One set of solves serves the optimal welfare, the expectation and the draw.
        solved = peers.levels(bids)
        worth, paid = peers.expectation(bids, bids, solved)
        self.optimal_welfare = bids[solved[0][:2]].sum()
        self.surplus = (worth - paid).sum()
        for bidder, value, payment in zip(bidders, worth, paid, strict=True):
            bidder.expected_value, bidder.expected_payment = value, payment
            bidder.item, bidder.payment = -1, 0.0

        level = self.rng.integers(peers.default_r(len(bids)) + 1)
        winners, items, prices = solved[min(level, len(solved) - 1)]
        for item, copy in enumerate(self.rng.integers(2**level, size=self.items)):
            holders = winners[items == item]
            if copy < len(holders):
                bidders[holders[copy]].item, bidders[holders[copy]].payment = item, prices[item]
        self.collector.collect(self)
