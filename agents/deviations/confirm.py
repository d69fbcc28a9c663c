"""Decides whether a deviation gains. Every search, strategy, audit and reproduction asks here.

The best of many tries flatters itself, so no search's own figure counts. The deviation is measured
again on the mechanism's plain path, in the way that its answers allow:

- an exact expectation, stated or enumerated, is replayed, and must give what the search saw;
- an estimated expectation must pass Student's test on fresh pairs of estimates;
- single draws must pass the betting test of `sequential` on fresh pairs of draws.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...mechanisms.arrays import Floats
from ...mechanisms.custom import differ
from ...mechanisms.distribution import EnumerationError
from ...mechanisms.seeds import Probe, fresh_seeds
from .game import Case, Game
from .results import Payoffs
from .sequential import SequentialTest

#: Student's test is one-sided at this level, on so many pairs. It is only as good as the estimates
#: are normal, so the level is far stricter than any alpha in use.
_STUDENT_ALPHA, STUDENT_PAIRS = 1e-6, 10
#: With so many, the test sees a gain that is about as large as its spread from pair to pair.
MOST_PAIRS = 40
#: A gain of that size shows as a loss on so many pairs only once in 40 times.
_FIRST_PAIRS = 4
#: The draws that every sampled case gets, and the most in one batch or for a case with no promise.
_FIRST_DRAWS, _MOST_DRAWS = 64, 1024
#: A gain that a hidden coin toss gave survives so many more replays once in 65,000 times.
_REPEATS = 16
#: The outcomes behind an enumerated gain are checked against so many real draws, from this seed.
#: A gain may be only the want of a rare loss that a hidden generator draws.
CHECKED_PAIRS, CHECK_SEED = 1000, 0


@dataclass(frozen=True, eq=False)
class MeasuredGain:
    """What the movers get, pay and make of it on average: honestly in row 0, and then deviating.

    If the means are of so many `draws`, which `seed` makes again, the gain has a 95% `interval`.
    """

    case: Case
    means: Payoffs
    draws: int = 0
    interval: tuple[float, float] | None = None
    seed: int | None = None

    @property
    def gain(self) -> float:
        return float(self.means.gains)


@dataclass
class Verifier:
    """Confirms cases. The chance that betting ever confirms one wrongly is at most `alpha`.

    Each case that is tested on draws uses up one of `slots` equal parts of alpha. A `budget` is the
    evaluations to spend on draws, and `precision` is how many more then measure a confirmed gain.
    A gain is dropped if it meets an `objection`, such as that it rests on an impossible allocation.
    """

    game: Game
    alpha: float
    slots: int
    rng: np.random.Generator
    tested: int = 0
    objection: Callable[[MeasuredGain], bool] | None = None

    @property
    def level(self) -> float:
        return self.alpha / self.slots

    def best(
        self, cases: Sequence[Case], budget: int = 0, precision: int = 0
    ) -> MeasuredGain | None:
        """The case with the largest gain; or on draws, the first that can be confirmed."""
        if not self.game.replayable:
            return self._upheld(self._by_bets(cases, budget, precision))
        best = max(self._replays(cases), key=lambda found: found.gain, default=None)
        return self._by_student(best.case) if best and self.game.estimated else best

    def first(self, cases: Sequence[Case], budget: int = 0) -> MeasuredGain | None:
        """Like `best`, but exact replays stop at the first case that gains."""
        if not self.game.replayable:
            return self.best(cases, budget)
        return next(filter(None, (self.best([case]) for case in cases)), None)

    def retest(self, case: Case, seed: int, draws: int, budget: int) -> MeasuredGain | None:
        """Test a case on the draws that once confirmed it, and on more if they no longer do."""
        if self.game.replayable:
            return self.best([case])
        test = SequentialTest(self.game, case, seed, draws)
        return self._upheld(self._settle([test], self.game.evaluations + budget, 0))

    def rule_out_randomness(self, found: MeasuredGain) -> None:
        """Refuse a mechanism that claims to be exact, unless it keeps giving the same answers."""
        game, case = self.game, found.case
        if game.enumerates:
            game.check_seeds = fresh_seeds(CHECKED_PAIRS, np.random.default_rng(CHECK_SEED))
            self.best([replace(case, promised=found.gain)])
            game.check_seeds = ()
        elif game.replayable:
            self.best([replace(case, promised=found.gain)] * _REPEATS)
        elif game.states_mean:
            profiles = np.array([case.values, game.bids(case)])
            first, *others = (game.ask(game.mechanism, profiles, None) for _ in range(_REPEATS))
            if any(differ(first, again) for again in others):
                raise game.mechanism.unrepeatable(*profiles)

    def _upheld(self, found: MeasuredGain | None) -> MeasuredGain | None:
        return None if found and self.objection and self.objection(found) else found

    def _replays(self, cases: Sequence[Case]) -> Iterable[MeasuredGain]:
        """The cases that gain. A secretly random mechanism is refused if a replay gives it away."""
        game = self.game
        for case in cases:
            found, least = _mean(case, game.replay(case)), game.least_gain(case)
            if case.promised is not None and abs(found.gain - case.promised) > least / 2:
                if game.enumerates:
                    raise EnumerationError("the same draws gave different answers")
                if self._upheld(found):  # an impossible allocation has no one right worth
                    raise game.mechanism.unrepeatable(case.values, game.bids(case))
            elif found.gain > least and self._upheld(found):
                yield found

    def _by_student(self, case: Case) -> MeasuredGain | None:
        pairs = self.game.pair(case, fresh_seeds(STUDENT_PAIRS, self.rng))
        found, margin = _mean(case, pairs), _margin(pairs.gains, STUDENT_PAIRS)
        return found if found.gain - margin > self.game.least_gain(case) else None

    def _by_bets(self, cases: Sequence[Case], budget: int, precision: int) -> MeasuredGain | None:
        end, tests = self.game.evaluations + budget, []
        for case in cases[: self.slots - self.tested]:
            self.tested += 1
            (seed,) = fresh_seeds(1, self.rng)
            tests.append(test := SequentialTest(self.game, case, seed, _FIRST_DRAWS))
            if self._is_certain(test):
                return MeasuredGain(case, test.means())
        return self._settle(tests, end, precision)

    def _settle(self, tests: list[SequentialTest], end: int, precision: int) -> MeasuredGain | None:
        """Draw for the most promising case until one is confirmed, or evaluations reach `end`."""
        while tests:
            # Which case gets the next draws may depend on the past: each bet stays fair.
            test = max(tests, key=SequentialTest.promise)
            if (confirmed := test.rejects(self.level)) and precision > 1:
                test.draw(precision // 2)
            room, drawn = (end - self.game.evaluations) // 2, len(test.gains)
            if confirmed and test.rejects(self.level):
                return MeasuredGain(test.case, test.means(), drawn, test.interval(), test.seed)
            if room < 1 or (test.promise() == 0 and drawn >= _MOST_DRAWS):
                break
            test.draw(min(room, _MOST_DRAWS, drawn // 2 + 1))
        return None

    def _is_certain(self, test: SequentialTest) -> bool:
        """Whether neither outcome asks for a random number, so that one draw is the expectation."""
        if test.gains[0] <= test.least or np.ptp(test.gains) > 0 or not self.game.any_values:
            return False
        self.game.pair(test.case, probe := Probe())
        if not probe.used:  # it may still draw from a generator of its own
            test.draw(_MOST_DRAWS)
        return not probe.used and not np.ptp(test.gains)


def confirm_gain(gain: Callable[[int], float], least: float) -> tuple[bool, int]:
    """Whether a deviation outside a `Game` gains more than `least`, and the pairs that it took.

    `gain(k)` is what it adds on the fresh pair of estimates number k. They must pass Student's
    test, and their number doubles for as long as the most that are allowed would pass it.
    """
    gains, count = np.array([gain(k) for k in range(_FIRST_PAIRS)]), STUDENT_PAIRS
    if gains.mean() <= 0:
        return False, _FIRST_PAIRS
    while True:
        gains = np.append(gains, [gain(k) for k in range(len(gains), count)])
        confirmed, hopeful = (gains.mean() - _margin(gains, n) > least for n in (count, MOST_PAIRS))
        if confirmed or not hopeful:
            return bool(confirmed), count
        count = min(2 * count, MOST_PAIRS)


def _margin(gains: Floats, pairs: int) -> float:
    """How far luck could raise the mean of so many `pairs`, if they vary as these `gains` do."""
    error = gains.std(ddof=1) / np.sqrt(pairs)
    return float(scipy.special.stdtrit(pairs - 1, 1 - _STUDENT_ALPHA) * error)


def _mean(case: Case, pairs: Payoffs) -> MeasuredGain:
    return MeasuredGain(case, Payoffs(*(part.mean(axis=1) for part in pairs)))
