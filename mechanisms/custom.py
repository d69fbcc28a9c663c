"""A user's own mechanism, written as one function."""

import inspect
import logging
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .answers import AnswerError, read_answer
from .arrays import Floats, Holdings
from .errors import InputError, MechanismError, unknown
from .global_generators import LOCK, preserved, seeded, states
from .libraries import is_library
from .markets import Market, MultiUnit, UnitDemand, WeightedMatroid
from .markets.unit_demand.dependent_rounding import round_assignment
from .mechanism import Mechanism
from .outcome import Expectation
from .seeds import generators

_PUBLIC = ("supply", "quota")
#: Other names for `rng` as the second parameter.
_RNG_NAMES = {"random", "gen", "generator", "random_state", "_rng"}
#: What an LP solver or single precision may leave in an amount.
_AMOUNT_ERROR = 2e-7
CHANGED_INPUT = "changed its input; let it work on bids.copy()"
#: An exact function that draws from a global generator is called again on other seeds: so many
#: times on the first bids where it does, and so many on each later one.
_FIRST_REPEATS, _REPEATS = 300, 3

T = TypeVar("T")
#: From bids and perhaps a generator, to the function's allocation and payments.
_Call = Callable[[Floats, np.random.Generator | None], tuple[Floats, Floats]]


@dataclass
class GlobalDraws:
    """What a function has been seen to do with the generators of `random` and `numpy.random`."""

    #: Whether they changed while it ran, so that it is now called with both seeded.
    suspected: bool = False
    #: The seeds on which it was called again, to see that its draws change no answer.
    repeats: int = 0


@dataclass(frozen=True)
class Custom(Mechanism):
    """`function(bids)` or `function(bids, rng)`, which returns `(allocation, payments)`.

    Without `rng` the result is exact, and in unit demand fractions are probabilities. With `rng` it
    is one draw, and the expectation is exact where the draws can be enumerated. The global
    generators are seeded for a function that uses them, from `rng` if it takes one.

    Args:
        market: The market that the function is for.
        function: Your mechanism. Either part of its answer may be a mapping by bidder, and one
            item's allocation may be flat. Parameters named `supply` and `quota` get the market's.
        options: Values for the function's other parameters, by name.

    Example:
        >>> from burnlab.mechanisms import Custom, UnitDemand
        >>> def second_price(bids, reserve):
        ...     winner, price = bids.argmax(), max(sorted(bids[:, 0])[-2], reserve)
        ...     return ({winner: 1}, {winner: price}) if bids.max() >= price else ({}, None)
        >>> mechanism = Custom(UnitDemand(1), second_price, {"reserve": 2})
        >>> mechanism.expect([[4], [1]]).payments.tolist()
        [2.0, 0.0]
    """

    fast_paths = ("average", "average_stack", "draws")
    function: Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not callable(self.function):
            several = isinstance(self.function, list | tuple)
            advice = " Give one mechanism at a time." if several else ""
            raise InputError(f"a mechanism must be a function, not {self.function!r}.{advice}")
        inner = getattr(self.function, "func", self.function)  # of a functools.partial
        object.__setattr__(self, "name", getattr(inner, "__name__", type(inner).__name__))
        super().__post_init__()
        takes_any = any(p.kind is p.VAR_KEYWORD for p in self._after_bids)
        free = [name for name in self._named if name not in (*_PUBLIC, self._rng_name)]
        for key in () if takes_any else self.options.keys() - set(free):
            raise unknown(f"parameter of {self.name}", key, free)
        public = _PUBLIC if isinstance(self.market, UnitDemand | WeightedMatroid) else _PUBLIC[:1]
        for name, required in self._named.items():
            if required and name not in (*public, *self.options, self._rng_name):
                raise InputError(
                    f"{self.name} needs a value for {name!r}, which the "
                    f"{self.market.name} market does not give. Set it as a parameter."
                )

    def is_exact(self, bidders: int) -> bool:
        return not self.only_draws

    @property
    def only_draws(self) -> bool:
        return self._rng_name is not None

    @property
    def deterministic(self) -> bool:
        return not self.only_draws and not isinstance(self.market, UnitDemand)

    def noise(self, bids: Floats) -> float:
        # Most people find a price by subtracting totals, in which the largest bid sets the error.
        return max(super().noise(bids), 1e-13 * float(self.market.scale(bids).sum()))

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        start = rng.bit_generator.state

        def once(call: _Call) -> tuple[Floats, Floats]:
            rng.bit_generator.state = start
            return call(bids, rng)

        allocation, payments = self._repeatably(once)
        if fault := impossibility(self.market, allocation):
            raise self.fault(f"gave an impossible allocation: {fault}", bids)
        allocation, payments = self._round_fractions(bids, allocation, payments, rng)
        return self.market.holdings(allocation), payments

    def draws(self, bids: Floats, seeds: Sequence[int]) -> tuple[Floats, Floats]:
        allocations = np.empty((len(bids), len(seeds), bids.shape[1], self.market.items))
        payments = np.empty(allocations.shape[:3])

        def fill(call: _Call) -> None:
            for place, rng in generators(len(bids), seeds):
                profile = bids[place[0]]
                answer = call(profile, rng)
                allocations[place], payments[place] = self._round_fractions(profile, *answer, rng)

        self._repeatably(fill)
        return allocations, payments

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        if self.only_draws:
            return super().average(bids, values, seed)
        answer, again = self._repeatably(lambda call: (call(bids, None), call(bids, None)))
        if differ(answer, again):
            raise self.unrepeatable(bids)
        allocation, payments = answer
        return Expectation.known(allocation, self.market.worth(values, allocation), payments)

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        if self.only_draws:
            return super().average_stack(bids, values, seed)
        results = self._repeatably(lambda call: [call(profile, None) for profile in bids])
        allocation, payments = (np.array(part) for part in zip(*results, strict=True))
        return Expectation.known(allocation, self.market.worth(values, allocation), payments)

    def _one_draw(self, bids: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return self._round_fractions(bids, *self._call(bids, rng), rng)

    @cached_property
    def global_draws(self) -> GlobalDraws:
        return GlobalDraws()

    def _repeatably(self, work: Callable[[_Call], T]) -> T:
        """`work` with plain calls; but if one of them draws from a global generator, seeded ones.

        The two agree wherever it draws nothing, so no result depends on when a draw is first seen.
        """
        if not self.global_draws.suspected:
            before = states()
            try:
                result = work(self._call)
            except MechanismError:
                if states() == before:
                    raise
            else:
                if states() == before:
                    return result
            self.global_draws.suspected = True
        with LOCK, preserved():
            return work(self._seeded_draw if self.only_draws else self._seeded_exact)

    def _seeded_draw(self, bids: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        """`rng` moves on only if the function draws, so that a certain outcome is known as one."""
        assert rng is not None
        start, seed = rng.bit_generator.state, int(rng.integers(2**32))
        rng.bit_generator.state = start
        call = seeded(partial(self._call, bids, rng), seed)
        if call.drew:
            rng.random()
        return call.answer

    def _seeded_exact(self, bids: Floats, _: np.random.Generator | None) -> tuple[Floats, Floats]:
        call = partial(self._call, bids, None)
        first = seeded(call, 0)
        if first.drew:
            second = seeded(call, 1)
            # A generator that ends alike from two seeds was seeded by the function itself.
            ends = zip(first.end, second.end, seeded(lambda: None, 0).end, strict=True)
            if any(end not in (other, unused) for end, other, unused in ends):
                self._rule_out_chance(bids, first.answer)
        return first.answer

    def _rule_out_chance(self, bids: Floats, answer: tuple[Floats, Floats]) -> None:
        """A draw may be harmless, as a random pivot is. Refuse one that other seeds show is not."""
        seen = self.global_draws
        count = _REPEATS if seen.repeats else _FIRST_REPEATS
        for seed in range(1 + seen.repeats, 1 + seen.repeats + count):
            if differ(answer, seeded(partial(self._call, bids, None), seed).answer):
                raise self.unrepeatable(bids)
        seen.repeats += count
        _warn_of_draws(self.name)

    def _round_fractions(
        self, bids: Floats, allocation: Floats, payments: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Draw from probabilities. A winner's payment grows with her bid on what she is given."""
        fractions = isinstance(self.market, UnitDemand) and (allocation % 1).any()
        if not fractions or impossibility(self.market, allocation):
            return allocation, payments
        drawn = round_assignment(allocation, rng)
        mean = (allocation * bids).sum(axis=1)
        shares = np.divide((drawn * bids).sum(axis=1), mean, np.ones(len(bids)), where=mean > 0)
        return drawn, payments * shares

    def _call(self, bids: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        given, arguments = self._given(bids), self._arguments(len(bids))
        before = given.tobytes()
        if self._rng_name is not None:
            arguments[self._rng_name] = rng
        try:
            result = self.function(given, **arguments)
        except (Exception, SystemExit) as error:
            raise self.fault(raised(error), bids) from error
        if given.shape != bids.shape or given.tobytes() != before:
            raise self.fault(CHANGED_INPUT, bids)
        return self._checked(result, bids)

    def _given(self, bids: Floats) -> NDArray[Any]:
        """The bids as the function gets them."""
        return bids.copy()

    def _checked(self, result: Any, bids: Floats) -> tuple[Floats, Floats]:
        market = self.market
        try:
            allocation, payments = read_answer(result, len(bids), market)
        except AnswerError as error:
            raise self.fault(str(error), bids) from None
        if market.supply.dtype.kind == "f":
            return allocation, payments
        whole = allocation.round()
        if abs(allocation - whole).max() <= _AMOUNT_ERROR:
            allocation = whole
        elif not isinstance(market, UnitDemand):
            raise self.fault(
                f"returned fractions, which the {market.name} market cannot value. "
                "Give the function an rng parameter, and return one draw",
                bids,
            )
        if isinstance(market, MultiUnit):
            allocation = _first_units(allocation.reshape(len(bids), -1).sum(axis=1), market)
        return allocation, payments

    @cached_property
    def _after_bids(self) -> list[inspect.Parameter]:
        try:
            parameters = list(inspect.signature(self.function).parameters.values())
        except ValueError:
            return []
        if not parameters:
            raise InputError(f"{self.name} must take the bids as its first parameter.")
        return parameters[1:]

    @cached_property
    def _named(self) -> dict[str, bool]:
        """For each named parameter after the bids, whether it needs a value."""
        named = (p for p in self._after_bids if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
        return {p.name: p.default is p.empty for p in named}

    @cached_property
    def _rng_name(self) -> str | None:
        if "rng" in self._named:
            return "rng"
        second = next(iter(self._named), None)
        return second if second in _RNG_NAMES and self._named[second] else None

    def _arguments(self, bidders: int) -> dict[str, Any]:
        """Fresh copies of what it asks for, as a function may count a supply down."""
        market, arguments = self.market, {}
        if "supply" in self._named:
            arguments["supply"] = market.stock.copy()
        if "quota" in self._named and isinstance(market, WeightedMatroid):
            arguments["quota"] = market.quotas(bidders)
        elif "quota" in self._named and isinstance(market, UnitDemand):
            arguments["quota"] = np.ones(bidders, np.int64)
        return arguments | dict(self.options)


def impossibility(market: Market, allocation: Floats) -> str | None:
    """`market.infeasibility`, forgiving a solver's dust in fractions."""
    fault = market.infeasibility(allocation)
    if fault and (allocation % 1).any():
        swept = np.where(abs(allocation) <= _AMOUNT_ERROR, 0, allocation * (1 - _AMOUNT_ERROR))
        return market.infeasibility(swept) and fault
    return fault


def differ(first: Sequence[Floats], second: Sequence[Floats]) -> bool:
    """Whether two answers, each an allocation and payments, differ by more than rounding."""
    return any(abs(a - b).max() > 1e-9 * abs(a).max() for a, b in zip(first, second, strict=True))


def raised(error: BaseException) -> str:
    """The error in words, with the innermost line that it passed in the user's code."""
    return f"raised {type(error).__name__}({str(error)!r}){innermost_line(error)}"


def innermost_line(error: BaseException) -> str:
    """As in " at mine.py:7"; or nothing, if it passed only through burnlab and libraries."""
    frames = traceback.walk_tb(error.__traceback__)
    places = [(frame.f_code.co_filename, line) for frame, line in frames]
    own = [f" at {file}:{line}" for file, line in places if not is_library(file)]
    return own[-1] if own else ""


@cache
def _warn_of_draws(name: str) -> None:
    logging.getLogger(__name__).warning(
        f"{name} draws from a global generator. It is taken as exact, since other seeds gave the "
        "same answers. If a rare draw can change one, give it a parameter named rng."
    )


def _first_units(counts: Floats, market: Market) -> Floats:
    """Counts as rows of ones. What is beyond 0 to m stays in the row, for the checks to find."""
    rows: Floats = np.clip(counts[:, None] - np.arange(market.items), 0, 1)
    rows[:, -1] += counts - rows.sum(axis=1)
    return rows
