"""A lottery over truthful parts, with weights that ignore the reports."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import MAX_BIDDERS, Floats, Holdings
from ..errors import InputError, check_number, check_whole
from ..mechanism import Mechanism, Trial
from ..outcome import Expectation, Outcome
from .components import Part, assemble
from .guarantee import proved_floor


@dataclass(frozen=True)
class Mixture(Mechanism):
    """Runs one part, drawn by `weights`. It takes up to `bidders`, for whom it was made."""

    name = "tuned"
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
        return self._blend([each.average(bids, values, own) for each, own in self._seeded(seed)])

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        means = [each.average_stack(bids, values, own) for each, own in self._seeded(seed)]
        return self._blend(means)

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        trials = [each.resume(bids, bidder, values, own) for each, own in self._seeded(seed)]
        return lambda reports: Outcome(*self._mean([trial(reports) for trial in trials]))

    @cached_property
    def _components(self) -> list[tuple[Mechanism, float]]:
        return assemble(self.market, self.weights, self.bidders)

    @cached_property
    def _chances(self) -> Floats:
        return np.array([weight for _, weight in self._components])

    def _seeded(self, seed: int) -> list[tuple[Mechanism, int]]:
        """A seed for each component, so that their sampling errors are independent."""
        return [(each, seed + number) for number, (each, _) in enumerate(self._components)]

    def _mean(self, outcomes: Sequence[Outcome]) -> tuple[Floats, Floats, Floats]:
        allocation, values, payments = (
            np.add.reduce(self._weighted(outcomes, name))
            for name in ("allocation", "values", "payments")
        )
        return allocation, values, payments

    def _blend(self, means: Sequence[Expectation]) -> Expectation:
        *errors, surplus_error = (
            np.hypot.reduce(self._weighted(means, name))
            for name in (
                "utility_errors",
                "welfare_error",
                "sampled_surplus_error",
                "surplus_error",
            )
        )
        blend = Expectation(*self._mean(means), all(mean.exact for mean in means), *errors)
        if any(mean.by_theorem for mean in means):
            return blend.with_theorem(
                np.add.reduce(self._weighted(means, "surplus")), surplus_error
            )
        return blend

    def _weighted(self, outcomes: Sequence[Outcome], name: str) -> list[Floats]:
        return [w * getattr(each, name) for w, each in zip(self._chances, outcomes, strict=True)]
