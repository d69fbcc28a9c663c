"""Checks a mechanism's shortcut against its plain path, report by report.

The plain path is `expect` on a whole profile. The shortcut is `resume`, a second solver that starts
from the rivals' solved state. A search that met only the shortcut could not see a fault in the
code that decides the real outcome.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats
from ..mechanism import Mechanism
from ..outcome import Outcome
from ..seeds import fresh_seeds

#: The paths may differ by this share of her values and her report: the error of an LP solver.
_TOLERANCE = 1e-6
#: A difference of this share of what she gets is far within that, and quicker to rule out.
_ROUNDING = 1e-12
#: A report moves by up to this share to leave a tie, which the paths may break differently.
_NUDGE = 1e-3
#: A disagreement counts if it recurs on so many nudged reports. Where the expectation is sampled,
#: their differences must also pass a t-test at this level.
_NUDGES, _ALPHA = 12, 1e-9
#: The evaluations that it takes to find that a difference was only a tie.
TIE_COST = 4

#: The value that she gets, and her payment.
Result = tuple[float, float]


@dataclass
class PlainPath:
    """One bidder's outcomes by `expect`, while the other `bids` stand. `count` is the calls."""

    mechanism: Mechanism
    bids: Floats
    bidder: int
    values: Floats
    count: int = 0
    exact: bool = True

    def outcome(self, report: Floats, seed: int) -> Result:
        """What `report` gets her by the plain path."""
        mean = self.mechanism.expect(self._profile(report), self.values, seed=seed)
        self.count += 1
        self.exact &= mean.exact
        return mean.values.item(self.bidder), mean.payments.item(self.bidder)

    def agree(self, report: Floats, first: Result, second: Result) -> bool:
        """Whether two outcomes of `report` are the same, but for a solver's error."""
        value, payment = abs(first[0] - second[0]), abs(first[1] - second[1])
        if value + payment <= _ROUNDING * min(first[0], second[0]):
            return True
        return bool(value <= (slack := self._slack(report)) and payment <= slack)

    def check(self, reports: Floats, trial: Outcome, seed: int, rng: np.random.Generator) -> None:
        """Raise an error unless `trial`, the shortcut's outcome of `reports`, is right or a tie."""
        results = zip(trial.values, trial.payments, strict=True)
        for report, quick in zip(reports, results, strict=True):
            if not self.agree(report, quick, plain := self.outcome(report, seed)):
                self.investigate(report, quick, plain, seed, rng)

    def investigate(
        self, report: Floats, quick: Result, plain: Result, seed: int, rng: np.random.Generator
    ) -> None:
        """Raise an error, unless a tie or sampling explains why these outcomes differ."""
        again = (self._shortcut(report, seed), self.outcome(report, seed))
        if not (self.agree(report, quick, again[0]) and self.agree(report, plain, again[1])):
            if self.exact:
                raise self.mechanism.unrepeatable(self._profile(report))
            return  # it samples from a generator of its own, so its paths cannot be paired
        gaps = []
        for fresh in fresh_seeds(_NUDGES, rng):
            nudged = self._nudged(report, rng)
            both = self._shortcut(nudged, fresh), self.outcome(nudged, fresh)
            if self.agree(nudged, *both):
                return
            gaps.append(np.subtract(*both))
        if self.exact or _biased(np.array(gaps), self._slack(report)):
            raise self.mechanism.inconsistency(
                f"has a shortcut that disagrees with its plain path: by `resume`, bidder "
                f"{self.bidder} gets a value of {quick[0]:.9g} and pays {quick[1]:.9g}, but by "
                f"`expect` she gets {plain[0]:.9g} and pays {plain[1]:.9g}. One of the two is "
                "wrong, so no search of it can be trusted",
                self._profile(report),
            )

    def _shortcut(self, report: Floats, seed: int) -> Result:
        outcome = self.mechanism.resume(self.bids, self.bidder, self.values, seed)(report[None])
        self.count += 1
        return outcome.values[0], outcome.payments[0]

    def _profile(self, report: Floats) -> Floats:
        profile = self.bids.copy()
        profile[self.bidder] = report
        return profile

    def _nudged(self, report: Floats, rng: np.random.Generator) -> Floats:
        """Each bid moves in step with the largest, lest a small one stay lost in rounding."""
        market = self.mechanism.market
        largest = max((report * market.money).max(), self.mechanism.noise(self.bids) / _TOLERANCE)
        steps = np.where((market.money > 0) & (report > 0), largest, report)
        return market.project((report + _NUDGE * steps * rng.random(len(report)))[None])[0, :]

    def _slack(self, report: Floats) -> float:
        sizes = self.mechanism.market.scale(np.array([self.values[self.bidder], report]))
        return _TOLERANCE * float(sizes.sum()) + 2 * self.mechanism.noise(self._profile(report))


def _biased(gaps: Floats, slack: float) -> bool:
    """Whether a column of independent `gaps` has a mean beyond `slack`, by Student's test."""
    errors = gaps.std(axis=0, ddof=1) / np.sqrt(len(gaps))
    margins = -scipy.special.stdtrit(len(gaps) - 1, _ALPHA / 4) * errors
    return bool((abs(gaps.mean(axis=0)) - margins > slack).any())
