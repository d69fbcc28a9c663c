"""The search for profitable deviations, and the one way to confirm them.

`game` and `variants` say who may deviate and how, and `domain` which bids exist. `optimiser` and
`menu` propose deviations, and only `confirm` decides whether one gains. `search` puts the two
together for given movers.
`structured`, `segments` and `evolution` make the optimiser's reports.
`slices` measures and searches the reports that differ from the truth in a few numbers.
`box` lends that evolution to other games, such as the flood of a service.
`bayes_response` measures how far a learner is from a best response, and accuses nobody.
"""

from .confirm import MeasuredGain, Verifier
from .game import Case, Game, Sampler, Seeds, Who

__all__ = ["Case", "Game", "MeasuredGain", "Sampler", "Seeds", "Verifier", "Who"]
