"""A lottery over truthful parts, with weights that ignore the reports."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import MAX_BIDDERS, Floats, Holdings
from ..errors import InputError, check_number, check_whole
from ..markets import Divisible, Market
from ..mechanism import Mechanism, Trial
from ..outcome import Expectation, Outcome
from .components import Part, assemble
from .guarantee import proved_floor


@dataclass(frozen=True)
class Mixture(Mechanism):
    """Runs one truthful part, drawn by weights that ignore the reports. `tune` fits one.

    Args:
        market: A market to which every part applies.
        weights: The chance of each part. They must sum to 1. The kinds of part are in
            `burnlab.mechanisms.mixtures.components`.
        bidders: The number of bidders for whom it was made. It refuses more, since its floor
            depends on that number.

    Example:
        An even mix of VCG, which leaves 4 and 0, and the lottery, which leaves 3 and 1:

        >>> from burnlab.mechanisms import Mixture, UnitDemand
        >>> from burnlab.mechanisms.mixtures.components import Free, Level
        >>> mixture = Mixture(UnitDemand(1), {Level(1): 0.5, Free(): 0.5}, bidders=2)
        >>> mixture.expect([[6], [2]]).utilities.tolist()
        [3.5, 0.5]
    """

    name = "tuned"
    fast_paths = ("average", "average_stack", "resume")
    weights: Mapping[Part, float]
    bidders: int

    def __post_init__(self) -> None:
        check_whole("bidders", self.bidders, 1, MAX_BIDDERS)
        for weight in self.weights.values():
            check_number("each weight", weight, 0, 1)
        total = math.fsum(self.weights.values())
        if not math.isclose(total, 1, abs_tol=1e-6):
            raise InputError(f"the weights must sum to 1, not {total:.7g}.")
        used = {part: weight / total for part, weight in self.weights.items() if weight}
        object.__setattr__(self, "weights", used)
        self.check_applies(None)

    def check_applies(self, bidders: int | None) -> None:
        if bidders is not None and bidders > self.bidders:
            raise InputError(
                f"this mechanism was tuned for at most {self.bidders:,} bidders, not {bidders:,}, "
                f"and its guarantee depends on that. Tune again with --bidders {bidders}."
            )
        for mechanism, _ in self._components:
            mechanism.check_applies(bidders)

    def floor(self, bidders: int) -> float:
        return proved_floor(self.weights, [self.market], min(bidders, self.bidders))

    def is_exact(self, bidders: int) -> bool:
        return all(mechanism.is_exact(bidders) for mechanism, _ in self._components)

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        drawn = self._chances[:-1].cumsum().searchsorted(rng.random(), "right")
        return self._components[drawn][0].run(bids, rng)

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        means = [each.average(bids, values, own) for each, own in self._seeded(seed)]
        return Expectation.joined(means, self._mean, self._error)

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        means = [each.average_stack(bids, values, own) for each, own in self._seeded(seed)]
        return Expectation.joined(means, self._mean, self._error)

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        trials = [each.resume(bids, bidder, values, own) for each, own in self._seeded(seed)]

        def trial(reports: Floats) -> Outcome:
            figures = zip(*(each(reports).parts for each in trials), strict=True)
            return Outcome(*map(self._mean, figures))

        return trial

    @cached_property
    def _components(self) -> list[tuple[Mechanism, float]]:
        return assemble(self.market, self.weights, self.bidders)

    @cached_property
    def _chances(self) -> Floats:
        return np.array([weight for _, weight in self._components])

    def _seeded(self, seed: int) -> list[tuple[Mechanism, int]]:
        """A seed for each component, so that their sampling errors are independent."""
        return [(each, seed + number) for number, (each, _) in enumerate(self._components)]

    def _mean(self, figures: Sequence[Floats], add: np.ufunc = np.add) -> Floats:
        pairs = zip(self._chances, figures, strict=True)
        mean: Floats = add.reduce([chance * figure for chance, figure in pairs])
        return mean

    def _error(self, errors: Sequence[Floats]) -> Floats:
        return self._mean(errors, np.hypot)


def market_kind(market: Market) -> str:
    """What a tuned mixture records of its market."""
    return market.name + (f" ({market.curve.name})" if isinstance(market, Divisible) else "")
