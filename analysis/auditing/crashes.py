"""A mechanism that gives no usable answer: the simplest bids that show it, and what may cure it."""

from dataclasses import replace

import numpy as np

from ...agents.deviations import Game
from ...agents.deviations.domain import Domain
from ...mechanisms import Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.custom import innermost_line
from ...mechanisms.errors import MechanismError
from .function import WHOLE_TYPES, AuditedFunction
from .shrink import rounded, simplify

#: Shrinking makes at most so many calls, on a profile of at most so many numbers.
_CALLS, _MOST_CELLS = 400, 1000
#: The steps that a function may insist on, and the profiles that each is tried with.
_STEPS, _TRIALS = (0.0001, 0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 1.0, 5.0, 10.0, 100.0), 4
#: A maximum is looked for up to so many times the smallest bids, in so many halvings.
_REACH, _HALVINGS = 1e12, 50
_IF_ON_PURPOSE = (
    "If it refuses such bids on purpose, say which it takes with --step, --min-bid and --max-bid."
)


class Crash:
    """A `MechanismError` that has its bids, and the game in whose search it was raised."""

    def __init__(self, game: Game, error: MechanismError) -> None:
        self.game, self.error, self._rng = game, error, np.random.default_rng(0)
        self.mechanism = game.mechanism
        if len(error.bids) > game.bidders:  # false identities
            self.mechanism = self.mechanism.select(np.arange(len(error.bids)) % game.bidders)
        self._seeds, self._answers = error.seeds, False

    def whole_type(self) -> type | None:
        """The type in which the function takes whole bids, if their type is what it refused."""
        rule, step = self.mechanism, self.game.domain.step
        if not isinstance(rule, AuditedFunction) or not step or step % 1:
            return None
        if not self.game.market.money.all():
            return None
        kinds = (float, *WHOLE_TYPES)
        for bids in (self.error.bids, self._multiples(step)):
            if (error := self._failure(bids)) and error.__cause__:
                for kind in kinds[kinds.index(rule.bid_type) + 1 :]:
                    if not self._failure(bids, replace(rule, bid_type=kind)):
                        return kind
        return None

    def explained(self) -> MechanismError:
        """The same error on simpler bids, with any flags that would keep such bids away."""
        error, advice = self.error, ""
        if again := self._failure(error.bids):
            simple, advice = self._shrunk(again), self._domain_advice()
            for _ in range(_TRIALS):
                self._takes(self._multiples(self.game.domain.step or 1))
            # A program that has died fails on any bids, so only the first are to blame.
            error = simple if self._answers else error
        refusal = (ValueError, AssertionError, OSError)
        if len(error.bids) > self.game.bidders and not advice:
            buyers = self.game.bidders - self.game.sellers
            advice = f"The rows after the first {buyers} are false identities"
            advice += ", and then the sellers." if self.game.sellers else "."
        elif isinstance(error.__cause__, refusal) and not self._is_inside(error.bids):
            advice = advice or _IF_ON_PURPOSE
        error.args = (f"{error} {advice}".rstrip(),)
        return error

    def _is_inside(self, bids: Floats) -> bool:
        """Whether the user has already given every limit that these bids could have passed."""
        domain = self.game.domain
        return bool(domain.step and domain.max_bid and (domain.min_bid or bids.all()))

    def _shrunk(self, error: MechanismError) -> MechanismError:
        for seed in list(self._seeds or ()):  # one draw is enough to show it
            self._seeds = [seed]
            if self._failure(error.bids):
                break
        kind, until = _kind(error), self.game.evaluations + _CALLS

        def holds(bids: Floats) -> bool:
            nonlocal error
            again = self._failure(self.game.valid(bids)) if self.game.evaluations < until else None
            if again and _kind(again) == kind:
                error = again
            return again is error

        if error.bids.size <= _MOST_CELLS:
            simplify(error.bids, holds, len(error.bids))
        return error

    def _domain_advice(self) -> str:
        domain, money = self.game.domain, self.game.market.money
        step = None if domain.step else next(filter(self._insists_on, _STEPS), None)
        largest = None if domain.max_bid else self._maximum(step or domain.step)
        if (found := Domain(step, largest)).contains(self.error.bids, money):
            return ""
        flags = {"--step": step, "--max-bid": largest}
        words = " ".join(f"{flag} {value:.15g}" for flag, value in flags.items() if value)
        return f"It seems to take only bids that are {found}. If so, pass {words}."

    def _insists_on(self, step: float) -> bool:
        def between() -> Floats:
            bids = self._multiples(step)
            shift = step * self._rng.uniform(0.1, 0.9, bids.shape) * self.game.market.money
            return self.game.valid(bids + shift)

        taken = all(self._takes(self._multiples(step)) for _ in range(_TRIALS))
        return taken and not any(self._takes(between()) for _ in range(_TRIALS))

    def _maximum(self, step: float | None) -> float | None:
        """The largest bid that it takes beside small ones, if it refuses some."""
        unit, money = step or float(self.error.bids.max() or 1) * 1e-9, self.game.market.money
        small, domain = self._multiples(unit), Domain(step)

        def takes(bid: float) -> bool:
            bids = small.copy()
            bids[0, money.argmax()] = bid
            return self._takes(domain.nearest(self.game.valid(bids), money))

        low, high = max(unit, self.game.domain.smallest), unit * _REACH
        if not takes(low) or takes(high):
            return None
        for _ in range(_HALVINGS):
            middle = float(domain.nearest(np.sqrt([low * high]), np.ones(1))[0])
            low, high = (middle, high) if takes(middle) else (low, middle)
        if step:
            return low
        return next(filter(takes, (rounded(low * share, 6) for share in (1, 1 - 1e-5))), None)

    def _multiples(self, step: float) -> Floats:
        """A profile of a few steps each."""
        market, shape = self.game.market, self.error.bids.shape
        rows = np.where(market.money, step * self._rng.integers(1, 10, shape), self.error.bids)
        return self.game.valid(Domain(step).nearest(rows, market.money))

    def _takes(self, bids: Floats) -> bool:
        """Whether it answers these bids: as they are, or if they are whole, as integers."""
        rules = [rule := self.mechanism]
        if isinstance(rule, AuditedFunction) and not (bids % 1).any():
            rules += [replace(rule, bid_type=kind) for kind in WHOLE_TYPES]
        return any(not self._failure(bids, each) for each in rules)

    def _failure(self, bids: Floats, mechanism: Mechanism | None = None) -> MechanismError | None:
        try:
            self.game.ask(mechanism or self.mechanism, bids[None], self._seeds)
        except MechanismError as error:
            if error.bids is not None:  # any other is about its randomness, and it did answer
                return error
        self._answers = True
        return None


def _kind(error: MechanismError) -> str:
    """What makes two faults the same: an exception's type and line, or else the first words."""
    if cause := error.__cause__:
        return f"{type(cause).__name__}{innermost_line(cause)}"
    return " ".join(error.problem.split()[:3])
