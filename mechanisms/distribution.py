"""Every outcome that a mechanism's draws can give on one profile, with its exact chance."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .arrays import Floats
from .enumeration import NotEnumerable, enumerate_draws
from .errors import MechanismError
from .global_generators import LOCK, preserved, seeded
from .outcome import Expectation

#: From bids and a generator, to an allocation (n, items) and payments (n,).
OneDraw = Callable[[Floats, np.random.Generator], tuple[Floats, Floats]]

#: A real draw may differ from a listed outcome by this share of its largest number.
_ROUNDING = 1e-9
#: The chance that right chances are doubted. That would only cost the exact figure.
_DOUBT = 1e-9
#: The global generators start from this, so that code which seeds them itself is seen to do so.
_UNUSUAL_SEED = 2_718_281_828
GLOBAL_DRAWS = "it draws from a global generator"


class EnumerationError(MechanismError):
    """The draws cannot be enumerated, and must be sampled. The message can follow "because"."""

    #: How often the mechanism had been run.
    calls: int = 0


class OutcomeDistribution(NamedTuple):
    """The different outcomes of one profile, from so many `ways` that the draws can fall.

    If there is a reason in `sampled_because`, they are instead independent draws.
    """

    chances: Floats  # (outcomes,)
    allocations: Floats  # (outcomes, n, items)
    payments: Floats  # (outcomes, n)
    ways: int
    sampled_because: str | None = None

    def expectation(
        self, worth: Floats, payments: Floats, stakes: Floats | None = None
    ) -> Expectation:
        """From each outcome's `worth` and `payments`. `stakes` are those of a sampled one."""
        if self.sampled_because is None:
            return Expectation.known(*map(self.mean, (self.allocations, worth, payments)))
        sample = Expectation.sampled(self.mean(self.allocations), worth, payments, stakes)
        return sample.with_reason(self.sampled_because)

    def mean(self, figures: Floats) -> Floats:
        """The expectation of `figures`, which have a row for each outcome."""
        if self.sampled_because:
            return np.asarray(figures.mean(axis=0))
        return np.asarray(weighted_mean(self.chances[None], figures[None])[0, 0])

    def find(self, allocation: Floats, payments: Floats) -> int | None:
        """The number of the outcome that a draw gave, if it is among them."""
        gaps = np.zeros(len(self.chances))
        for listed, drawn in ((self.allocations, allocation), (self.payments, payments)):
            gap = abs(listed - drawn).reshape(len(listed), -1).max(axis=1)
            gaps = np.maximum(gaps, gap / max(abs(listed).max(), 1e-300))
        return int(gaps.argmin()) if gaps.min() <= _ROUNDING else None

    def check(self, allocations: Floats, payments: Floats) -> None:
        """Raise `EnumerationError` unless these independent real draws could have come from it."""
        counts, known = np.zeros(len(self.chances)), dict[bytes, int | None]()
        for allocation, paid in zip(allocations, payments, strict=True):
            if (key := allocation.tobytes() + paid.tobytes()) not in known:
                known[key] = self.find(allocation, paid)
            if (place := known[key]) is None:
                raise EnumerationError("a real draw gave an outcome that was not enumerated")
            counts[place] += 1
        evidence = len(payments) * divergence(counts / len(payments), self.chances)
        if len(counts) > 1 and evidence.max() > np.log(2 * len(counts) / _DOUBT):
            raise EnumerationError("real draws did not have the chances that were enumerated")


def enumerate_outcomes(draw: OneDraw, profiles: Floats, most: int) -> list[OutcomeDistribution]:
    """The distribution of `draw` on each of a stack of profiles, from at most `most` calls each.

    Whatever goes wrong raises `EnumerationError`, since the enumeration may be to blame. If the
    fault is the mechanism's own, real draws will show it.
    """
    calls = 0

    def on(bids: Floats) -> OutcomeDistribution:
        def once(rng: np.random.Generator) -> tuple[Floats, Floats]:
            nonlocal calls
            calls += 1
            allocation, payments = draw(given, rng)
            return np.array(allocation, np.float64), np.array(payments, np.float64)

        given = bids.copy()
        ways = enumerate_draws(once, most)
        if given.tobytes() != bids.tobytes():
            raise NotEnumerable("it changes its input")
        return _merged(ways)

    try:
        with LOCK, preserved():
            run = seeded(lambda: [on(bids) for bids in profiles], _UNUSUAL_SEED)
        if run.drew:
            raise NotEnumerable(GLOBAL_DRAWS)
    except (NotEnumerable, Exception, SystemExit) as cause:
        error = EnumerationError(_reason(cause))
        error.calls = calls
        raise error from None
    return run.answer


def weighted_mean(chances: Floats, figures: Floats) -> Floats:
    """The means (K, 1, ...) of `figures` (K, S, ...), under `chances` (K, S)."""
    flat = figures.reshape(*chances.shape, -1)
    # Chances add up to 1 only roughly, but what is certain must stay so.
    certain = (flat == flat[:, :1]).all(axis=1, keepdims=True)
    return np.where(certain, flat[:, :1], chances[:, None] @ flat).reshape(figures[:, :1].shape)


def divergence(mean: ArrayLike, chance: ArrayLike) -> Floats:
    """The exponent of Chernoff's bound, for a `mean` of draws in [0, 1] that expect `chance`."""
    seen, stated = np.clip(mean, 0, 1), np.clip(chance, 0, 1)
    return np.asarray(
        scipy.special.rel_entr(seen, stated) + scipy.special.rel_entr(1 - seen, 1 - stated)
    )


def _merged(ways: Sequence[tuple[float, tuple[Floats, Floats]]]) -> OutcomeDistribution:
    outcomes: dict[bytes, tuple[Floats, Floats]] = {}
    totals: dict[bytes, float] = {}
    for chance, outcome in ways:
        key = outcome[0].tobytes() + outcome[1].tobytes()
        outcomes[key], totals[key] = outcome, totals.get(key, 0.0) + chance
    allocations, payments = map(np.array, zip(*outcomes.values(), strict=True))
    if not (np.isfinite(allocations).all() and np.isfinite(payments).all()):
        raise NotEnumerable("one way that its draws can fall gives NaN or infinity")
    chances = np.array(list(totals.values()))
    return OutcomeDistribution(chances / chances.sum(), allocations, payments, len(ways))


def _reason(cause: BaseException) -> str:
    if isinstance(cause, NotEnumerable):
        return str(cause)
    known = isinstance(cause, MechanismError) and cause.problem
    problem = known or f"raised {type(cause).__name__}({str(cause)!r})"
    return f"while its draws were enumerated, it {problem:.200}"
