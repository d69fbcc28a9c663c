"""The surplus of `copies` for each r, beside the floor proved for every profile."""

import numpy as np

from burnlab.mechanisms import Copies, UnitDemand

bidders, market = 16, UnitDemand(4)
profiles = np.random.default_rng(1).exponential(size=(500, bidders, market.items))
optimal = market.optimal_welfare(profiles).mean()

print(" r  surplus  floor")
for r in range(9):
    mechanism = Copies(market, r=r)
    share = mechanism.expect(profiles).surplus.mean() / optimal
    print(f"{r:2}  {share:7.1%}  {mechanism.floor(bidders):5.1%}")
